//! What Envoy's `normalize_path` and `merge_slashes` make of a path before any filter sees it.

use crate::http::escape::{self, UNUSUAL, is_unreserved};

pub fn normalize(path: &[u8]) -> Vec<u8> {
    let is_plain = path.starts_with(b"/") && path.iter().all(|byte| *byte == b'/' || is_unreserved(*byte));
    if is_plain && !path.windows(2).any(|pair| matches!(pair, b"//" | b"/.")) {
        return path.to_vec();
    }
    let mut spelt = Vec::new();
    for (byte, unit) in escape::units(path) {
        match unit {
            _ if is_unreserved(byte) => spelt.push(byte),
            b"\\" => spelt.push(b'/'),
            _ => escape::push(&mut spelt, unit, UNUSUAL),
        }
    }
    let (mut kept, mut ends_in_slash): (Vec<&[u8]>, bool) = (Vec::new(), false);
    for segment in spelt.split(|byte| *byte == b'/').skip(1) {
        // The pinned Envoy also takes `..;x` for a dot segment.
        let name = crate::http::split_once(segment, b';').0;
        ends_in_slash = segment.is_empty() || matches!(name, b"." | b"..");
        match name {
            b"." => {}
            b".." => drop(kept.pop()),
            _ => kept.push(segment),
        }
    }
    let mut normal: Vec<u8> = kept.into_iter().filter(|it| !it.is_empty()).flat_map(|it| [b"/", it].concat()).collect();
    normal.extend((ends_in_slash || normal.is_empty()).then_some(b'/'));
    normal
}

#[cfg(test)]
mod tests {
    use super::normalize;

    #[test]
    fn dots_slashes_and_needless_escapes_go() {
        for (path, normal) in
            [("/a/../../b", "/b"), ("//a//.", "/a/"), ("/%61%2f%2e", "/a%2f."), ("/a\\{b}", "/a/%7Bb%7D")]
        {
            assert_eq!(normalize(path.as_bytes()), normal.as_bytes(), "{path}");
        }
    }
}
