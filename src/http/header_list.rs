//! Headers packed into one buffer: their count, the size of each name and value, and then each with a NUL after it.
//! A proxy-wasm host hands them over in this form, so reading all of them takes one allocation.

use super::header::Header;

const NUMBER: usize = size_of::<u32>();

#[derive(Debug)]
pub struct HeaderList {
    bytes: Vec<u8>,
    /// The bits of all names. Most that are asked for are absent, and this shows it without a search.
    names: u64,
}

/// The factor keeps the names that mapping looks for apart from those that most responses have.
fn bit(name: &[u8]) -> u64 {
    1 << ((9 * name.len() + usize::from(name.last().copied().unwrap_or(0))) % 64)
}

impl HeaderList {
    pub fn new(headers: &[Header]) -> Self {
        Self::pack(headers.iter().map(|(name, value)| (name.as_bytes(), value.as_slice())))
    }

    pub fn pack<'h>(lines: impl ExactSizeIterator<Item = (&'h [u8], &'h [u8])> + Clone) -> Self {
        let size: usize = lines.clone().map(|(name, value)| name.len() + value.len() + 2 * (NUMBER + 1)).sum();
        let (mut bytes, mut names) = (Vec::with_capacity(NUMBER + size), 0);
        bytes.extend((lines.len() as u32).to_le_bytes());
        for (name, value) in lines.clone() {
            bytes.extend((name.len() as u32).to_le_bytes());
            bytes.extend((value.len() as u32).to_le_bytes());
            names |= bit(name);
        }
        for (name, value) in lines {
            for text in [name, value] {
                bytes.extend_from_slice(text);
                bytes.push(0);
            }
        }
        Self { bytes, names }
    }

    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        let list = Self { bytes, names: 0 };
        Self { names: list.iter().fold(0, |bits, (name, _)| bits | bit(name)), ..list }
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// If not, it certainly lacks the name.
    pub fn may_have(&self, name: &str) -> bool {
        self.names & bit(name.as_bytes()) != 0
    }

    /// The names and values. It ends early at anything malformed.
    pub fn iter(&self) -> impl Iterator<Item = (&[u8], &[u8])> {
        let split = |(count, rest): (&[u8; NUMBER], _)| {
            <[u8]>::split_at_checked(rest, (u32::from_le_bytes(*count) as usize).checked_mul(2 * NUMBER)?)
        };
        let (mut sizes, mut texts) = self.bytes.split_first_chunk().and_then(split).unwrap_or_default();
        let mut next = move || {
            let (size, text);
            (size, sizes) = sizes.split_first_chunk::<NUMBER>()?;
            (text, texts) = texts.split_at_checked(u32::from_le_bytes(*size) as usize)?;
            texts = texts.get(1..)?;
            Some(text)
        };
        std::iter::from_fn(move || Some((next()?, next()?)))
    }

    pub fn values(&self, name: &str) -> impl Iterator<Item = &[u8]> {
        self.iter().filter(move |(candidate, _)| *candidate == name.as_bytes()).map(|(_, value)| value)
    }
}

#[cfg(test)]
mod tests {
    use super::HeaderList;

    #[test]
    fn a_usual_response_shows_without_a_search_that_it_has_nothing_to_map() {
        let names = ":status server date content-type content-length etag cache-control last-modified vary";
        let list = HeaderList::new(&names.split(' ').map(|name| (name.into(), Vec::new())).collect::<Vec<_>>());
        assert_eq!(["location", "content-location", "refresh", "set-cookie"].map(|it| list.may_have(it)), [false; 4]);
    }

    #[test]
    fn a_list_that_is_cut_short_ends_early() {
        let bytes = HeaderList::new(&[("a".into(), "1".into()), ("a".into(), Vec::new())]).bytes;
        assert_eq!(HeaderList::from_bytes(bytes.clone()).values("a").collect::<Vec<_>>(), [&b"1"[..], b""]);
        assert!((0..bytes.len()).all(|length| HeaderList::from_bytes(bytes[..length].to_vec()).iter().count() < 2));
    }
}
