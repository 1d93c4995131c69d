//! The lines of an htpasswd file, and the check of a password against one.

use crate::http::{decimal, split_before, split_once};
use crate::limits;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    Apr1,
    Bcrypt,
    Sha1,
    ShaCrypt,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Unusable {
    #[error("its hash is none of apr1, bcrypt and SHA")]
    Scheme,
    #[error("its bcrypt cost is above the limit of {}", limits::BCRYPT_COST)]
    Cost,
    #[error("its rounds are above the limit of {}", limits::SHA_CRYPT_ROUNDS)]
    Rounds,
}

/// Each user with their hash. A comment may follow the hash, after a colon or a space.
pub fn entries(file: &[u8]) -> impl Iterator<Item = (&[u8], &[u8])> {
    let lines = file.strip_prefix("\u{feff}".as_bytes()).unwrap_or(file).split(|byte| matches!(byte, b'\n' | b'\r'));
    lines.map(<[u8]>::trim_ascii).filter(|line| !line.is_empty() && !line.starts_with(b"#")).map(|line| {
        let (user, rest) = split_once(line, b':');
        (user, split_before(rest.unwrap_or_default(), |byte| byte == b':' || byte.is_ascii_whitespace()).0)
    })
}

impl Scheme {
    pub fn of(hash: &[u8]) -> Result<Self, Unusable> {
        let is_at_most =
            |digits: &[u8], limit: u32| decimal::<u32>(split_once(digits, b'$').0).is_some_and(|it| it <= limit);
        match hash {
            [b'$', b'2', b'a' | b'b' | b'y', b'$', rest @ ..] => {
                is_at_most(rest, limits::BCRYPT_COST).then_some(Self::Bcrypt).ok_or(Unusable::Cost)
            }
            [b'$', b'5' | b'6', b'$', rest @ ..] => match rest.strip_prefix(b"rounds=") {
                Some(rounds) if !is_at_most(rounds, limits::SHA_CRYPT_ROUNDS) => Err(Unusable::Rounds),
                _ => Ok(Self::ShaCrypt),
            },
            _ if hash.starts_with(b"$apr1$") => Ok(Self::Apr1),
            _ if hash.starts_with(b"{SHA}") => Ok(Self::Sha1),
            _ => Err(Unusable::Scheme),
        }
    }
}

/// Each scheme compares in constant time.
#[cfg(not(target_os = "unknown"))]
pub fn verifies(hash: &[u8], password: &[u8]) -> bool {
    use base64::Engine;
    use sha_crypt::PasswordVerifier;
    use sha1::Digest;
    use subtle::ConstantTimeEq;

    let Some(text) = str::from_utf8(hash).ok().filter(|text| text.is_ascii()) else { return false };
    match Scheme::of(hash) {
        Ok(Scheme::Apr1) => crypt3_rs::crypt::apr1::verify(password, text),
        Ok(Scheme::Bcrypt) => bcrypt::verify(password, text).unwrap_or(false),
        Ok(Scheme::ShaCrypt) => sha_crypt::ShaCrypt::default().verify_password(password, text).is_ok(),
        Ok(Scheme::Sha1) => {
            let digest = base64::engine::general_purpose::STANDARD.encode(sha1::Sha1::digest(password));
            format!("{{SHA}}{digest}").as_bytes().ct_eq(hash).into()
        }
        Err(_) => false,
    }
}

#[cfg(all(test, not(target_os = "unknown")))]
mod tests {
    use super::{Scheme, Unusable, entries, verifies};

    /// Of `pässword`, by `openssl passwd`, `openssl sha1` and libxcrypt.
    const HASHES: [&str; 5] = [
        "$apr1$saltsalt$553eXAj/BD3irf9w9nutz/",
        "$5$rounds=1000$salt$8Qlrzcg02hl0iG46fyJngMlkB/56kCY.02CT4SF.pz0",
        "$6$rounds=1000$salt$DNnGWyR87BHJVRF4CRGX3CANxtuzsozxbUHU2oqG.Z1zRdeS2SXx3K.zowU3vArlEsvyG6OqsJ.SzTjyDd7Ec.",
        "{SHA}I7dElEdfX4dJgLdnbVEeI9iG2mQ=",
        "$2y$04$abcdefghijklmnopqrstuum174eFeoTj0DHmtuueFaS3Wde4P7wHG",
    ];

    #[test]
    fn each_scheme_takes_its_password_alone() {
        for hash in HASHES {
            let takes = |password: &str| verifies(hash.as_bytes(), password.as_bytes());
            assert_eq!(["pässword", "password", "pässword ", ""].map(takes), [true, false, false, false], "{hash}");
        }
    }

    #[test]
    fn a_hash_that_is_cut_short_takes_no_password() {
        for hash in HASHES {
            assert!(
                (0..hash.len()).all(|length| !verifies(&hash.as_bytes()[..length], "pässword".as_bytes())),
                "{hash}"
            );
        }
    }

    #[test]
    fn plain_text_and_costly_hashes_are_unusable() {
        let unusable =
            ["secret", "", "$2y$13$a", "$2y$+4$a", "$6$rounds=100001$a$b"].map(|it| Scheme::of(it.as_bytes()).err());
        let [scheme, cost] = [|| Some(Unusable::Scheme), || Some(Unusable::Cost)];
        assert_eq!(unusable, [scheme(), scheme(), cost(), cost(), Some(Unusable::Rounds)]);
    }

    #[test]
    fn a_file_may_have_comments_and_any_line_ends() {
        let found: Vec<_> = entries("\u{feff}a:1 # Ann\r\n# b:2\n\n c:3:note \rd".as_bytes()).collect();
        assert_eq!(found, [(&b"a"[..], &b"1"[..]), (b"c", b"3"), (b"d", b"")]);
    }
}
