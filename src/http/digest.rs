//! A hash for values that leave the module.

/// FNV-1a, which unlike the standard hashers is the same in every release and on every platform.
pub fn fnv(bytes: &[u8]) -> u64 {
    fnv_after(0xcbf2_9ce4_8422_2325, bytes)
}

/// Goes on from the hash of earlier bytes.
pub fn fnv_after(hash: u64, bytes: &[u8]) -> u64 {
    bytes.iter().fold(hash, |hash, byte| (hash ^ u64::from(*byte)).wrapping_mul(0x0100_0000_01b3))
}
