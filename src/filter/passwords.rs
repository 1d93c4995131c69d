//! Checks passwords, without letting wrong ones take a worker's time or keep out a user who has signed in.

use std::cell::Cell;
use std::time::Duration;

use sha2::{Digest, Sha256};
use subtle::ConstantTimeEq;

use super::process;
use crate::secrets::htpasswd;

/// Hashing may take one part in so many of a worker's time.
const SHARE: u32 = 10;
/// How much of the time before now may be drawn on.
const SAVINGS: Duration = Duration::from_secs(3);

thread_local! {
    /// The time by which the hashing so far has been paid for.
    static PAID_AT: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

/// `None` if the worker has done its share of hashing for now.
pub fn verifies(hash: &[u8], password: &[u8]) -> Option<bool> {
    // All workers share this, and it outlasts a reload. Only a right password adds an entry, one for each hash.
    let key = format!("rewright password {:02x?}", Sha256::digest(hash).as_slice());
    let proof = Sha256::new().chain_update(hash).chain_update(password).finalize();
    if let Some(known) = process::shared(&key) {
        return Some(known.ct_eq(&proof).into());
    }
    let start = process::now();
    // A clock that is set back must not keep everybody out.
    let paid_at = PAID_AT.get().clamp(start.saturating_sub(SAVINGS), start + SAVINGS * SHARE);
    PAID_AT.set(paid_at);
    if paid_at > start {
        return None;
    }
    let is_right = htpasswd::verifies(hash, password);
    PAID_AT.set(paid_at + process::now().saturating_sub(start) * SHARE);
    if is_right {
        process::share(&key, &proof);
    }
    Some(is_right)
}
