//! The entity tag of a rewritten body. It is weak, as the bytes are not the backend's, and carries a stamp of the
//! settings, so that a copy made under other settings is not taken for fresh.

fn spelt(stamp: u64) -> String {
    format!("{:08x}", (stamp ^ stamp >> 32) as u32)
}

pub fn is_strong(tag: &[u8]) -> bool {
    tag.starts_with(b"\"")
}

/// `None` for what is no entity tag.
pub fn stamped(tag: &[u8], stamp: u64) -> Option<Vec<u8>> {
    let stamp = spelt(stamp);
    let (kind, quoted) = tag.strip_prefix(b"W/").map_or((b"+s", tag), |quoted| (b"+w", quoted));
    let opaque = quoted.strip_prefix(b"\"")?.strip_suffix(b"\"")?;
    Some([b"W/\"", opaque, kind, stamp.as_bytes(), b"\""].concat())
}

/// A list of tags with the backend's own in place of those with this stamp. `None` if none has it.
pub fn unstamped(list: &[u8], stamp: u64) -> Option<Vec<u8>> {
    let stamp = spelt(stamp);
    let original = |tag: &[u8]| {
        let tag = tag.trim_ascii();
        let marked = tag.strip_prefix(b"W/").unwrap_or(tag).strip_suffix(b"\"")?.strip_suffix(stamp.as_bytes())?;
        match marked.split_last_chunk()? {
            (start, b"+s") => Some([start, b"\""].concat()),
            (start, b"+w") => Some([b"W/", start, b"\""].concat()),
            _ => None,
        }
    };
    let tags = list.split(|byte| *byte == b',').map(|tag| original(tag).unwrap_or_else(|| tag.into()));
    Some(tags.collect::<Vec<_>>().join(&b',')).filter(|new| new != list)
}

#[cfg(test)]
mod tests {
    use super::{stamped, unstamped};

    #[test]
    fn a_tag_comes_back_as_the_backend_sent_it_under_the_same_stamp_alone() {
        for tag in [&b"\"a\""[..], b"W/\"a+s\"", b"\"\""] {
            let sent = stamped(tag, 1).unwrap();
            assert!(sent.starts_with(b"W/\""));
            assert_eq!([unstamped(&sent, 1), unstamped(&sent, 2)], [Some(tag.into()), None]);
        }
        assert_eq!(unstamped(b"\"x\", W/\"a+s00000001\"", 1), Some(b"\"x\",\"a\"".into()));
        assert_eq!(stamped(b"unquoted", 1), None);
    }
}
