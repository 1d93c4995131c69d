//! The changes that scanners find in a chunk.

use std::ops::Range;

use percent_encoding::AsciiSet;

use super::omission::Omission;
use super::unescape::{Escapes, Unescaped};
use super::{from, marker, part};
use crate::http::byte_set::ByteSet;
use crate::http::escape::{self, UNUSUAL};
use crate::http::path::common_suffix;
use crate::http::reference::{Reference, looks_like_a_host};
use crate::http::scheme::Scheme;
use crate::http::split_before;
use crate::limits;

/// Without these, configured text cannot end a URL in HTML, XML, CSS, JSON or a header.
const UNSAFE_IN_TEXT: &AsciiSet = &UNUSUAL.add(b'\'').add(b'\\').add(b'(').add(b')').add(b',');

/// The usual bytes of a prefix, none of which is in `UNSAFE_IN_TEXT`.
static USUAL: ByteSet = ByteSet::new(&[b'-'..=b':', b'A'..=b'Z', b'_'..=b'_', b'a'..=b'z']);

pub trait MapUrl {
    /// The public form of a URL, unless it stays. What a client has supplied for it must be `escape::INERT_PATH`.
    fn map(&self, url: &[u8]) -> Option<Vec<u8>>;

    /// The client's scheme, host and port, as they start a URL.
    fn public_origin(&self) -> Option<Vec<u8>>;

    fn is_public_host(&self, authority: &[u8]) -> bool;

    /// Hears once of each reason for which a part of a body stays.
    fn omitted(&self, _why: Omission) {}
}

pub struct Edits<'m> {
    urls: &'m dyn MapUrl,
    /// In the order of the text.
    list: Vec<Edit>,
    /// Where the text that is being scanned starts in the chunk.
    base: usize,
    /// How many more bytes the edits may take.
    room: usize,
    /// The longest tag or import map that a scanner may hold.
    pub tag_limit: usize,
    /// Set under a `<base>` on another host, which is then the host of every URL that names none.
    pub is_based_elsewhere: bool,
    /// Each is listed once.
    pub omissions: Vec<Omission>,
}

struct Edit {
    range: Range<usize>,
    text: Vec<u8>,
}

pub fn escape_url(url: &[u8]) -> Vec<u8> {
    let mut out = Vec::with_capacity(url.len());
    escape::push(&mut out, url, UNSAFE_IN_TEXT);
    out
}

/// `url` with the start that `mapped` gives it, escaped. The end that they share keeps its bytes.
pub fn with_url_mapped(url: &[u8], mapped: &[u8]) -> Vec<u8> {
    let kept = common_suffix(url, mapped);
    [&escape_url(part(mapped, 0..mapped.len() - kept.len())), kept].concat()
}

fn names_a_host(url: &[u8]) -> bool {
    Reference::parse(url).authority.is_some()
}

impl<'m> Edits<'m> {
    pub fn new(urls: &'m dyn MapUrl, room: usize, tag_limit: usize) -> Self {
        Self { urls, list: Vec::new(), base: 0, room, tag_limit, is_based_elsewhere: false, omissions: Vec::new() }
    }

    pub fn replace(&mut self, range: Range<usize>, text: Vec<u8>) {
        if self.reserve(1, text.len()) {
            self.replace_reserved(range, text);
        }
    }

    /// Takes room for edits that add so many bytes in all, if there is room.
    pub fn reserve(&mut self, edits: usize, bytes: usize) -> bool {
        let room = self.room.checked_sub(bytes + edits * size_of::<Edit>());
        match room {
            Some(room) => self.room = room,
            None => self.omit(Omission::Growth),
        }
        room.is_some()
    }

    pub fn replace_reserved(&mut self, range: Range<usize>, text: Vec<u8>) {
        self.list.push(Edit { range: self.base + range.start..self.base + range.end, text });
    }

    pub fn insert(&mut self, at: usize, text: Vec<u8>) {
        self.replace(at..at, text);
    }

    /// Maps the URL in a range of `text`, which may have space around it.
    pub fn url(&mut self, text: &[u8], range: Range<usize>) {
        let url = part(text, range.clone()).trim_ascii_start();
        let (start, url) = (range.end - url.len(), url.trim_ascii_end());
        let Some(mut mapped) = (url.len() <= limits::LINK_BYTES).then(|| self.mapped(url)).flatten() else { return };
        let kept = common_suffix(url, &mapped).len();
        mapped.truncate(mapped.len() - kept);
        self.replace(
            start..start + url.len() - kept,
            if USUAL.has_all(&mapped) { mapped } else { escape_url(&mapped) },
        );
    }

    /// Maps a whole URL, and has the module leave what it names as it is.
    pub fn url_of_unchanged(&mut self, url: &[u8]) {
        self.url(url, 0..url.len());
        let is_http = Reference::parse(url.trim_ascii()).scheme.is_none_or(|scheme| Scheme::parse(scheme).is_some());
        let sent = split_before(url.trim_ascii_end(), |byte| byte == b'#').0;
        if is_http && !sent.is_empty() && !self.leads_elsewhere(url) {
            let separator = if sent.contains(&b'?') { "&" } else { "?" };
            self.insert(sent.len(), [separator, marker::UNCHANGED].concat().into_bytes());
        }
    }

    fn mapped(&self, url: &[u8]) -> Option<Vec<u8>> {
        if !self.is_based_elsewhere {
            return self.urls.map(url);
        }
        let mapped = self.urls.map(names_a_host(url).then_some(url)?)?;
        Some(if names_a_host(&mapped) { mapped } else { [self.urls.public_origin()?, mapped].concat() })
    }

    /// Whether a URL, once mapped, is on another host than the client's.
    pub fn leads_elsewhere(&self, url: &[u8]) -> bool {
        let (url, mapped) = (url.trim_ascii(), self.mapped(url.trim_ascii()));
        match Reference::parse(mapped.as_deref().unwrap_or(url)).authority {
            Some(authority) => !self.urls.is_public_host(authority),
            None => self.is_based_elsewhere || looks_like_a_host(url) && mapped.is_none(),
        }
    }

    /// Scans a text that starts at `offset` in the current one.
    pub fn nested<T>(&mut self, offset: usize, scan: impl FnOnce(&mut Self) -> T) -> T {
        self.base += offset;
        let result = scan(self);
        self.base -= offset;
        result
    }

    /// Scans a range of `text` as it reads without its escapes, and escapes what is put into it.
    pub fn unescaped(
        &mut self,
        text: &[u8],
        range: Range<usize>,
        escapes: Escapes,
        scan: impl FnOnce(&[u8], &mut Self),
    ) {
        let (first, start) = (self.list.len(), self.base + range.start);
        let unescaped = Unescaped::new(part(text, range), escapes);
        let base = std::mem::take(&mut self.base);
        scan(&unescaped.text, self);
        self.base = base;
        for Edit { range, text } in self.list.iter_mut().skip(first) {
            *range = start + unescaped.offset(range.start)..start + unescaped.offset(range.end);
            escapes.escape(text);
        }
    }

    /// Maps a URL that may be written with escapes.
    pub fn escaped_url(&mut self, text: &[u8], range: Range<usize>, escapes: Escapes) {
        self.unescaped(text, range, escapes, |url, edits| edits.url(url, 0..url.len()));
    }

    /// What `scan` would make of `text`, without changing the chunk.
    pub fn preview<T>(&mut self, text: &[u8], scan: impl FnOnce(&mut Self) -> T) -> Vec<u8> {
        let mut edits = Self { list: Vec::new(), base: 0, omissions: std::mem::take(&mut self.omissions), ..*self };
        scan(&mut edits);
        self.omissions = std::mem::take(&mut edits.omissions);
        edits.apply(text.to_vec())
    }

    pub fn omit(&mut self, why: Omission) {
        if !self.omissions.contains(&why) {
            self.omissions.push(why);
        }
    }

    /// Makes the edits so far.
    pub fn apply(&mut self, text: Vec<u8>) -> Vec<u8> {
        if self.list.is_empty() {
            return text;
        }
        let growth: usize = self.list.iter().map(|edit| edit.text.len()).sum();
        let (mut out, mut copied) = (Vec::with_capacity(text.len() + growth), 0);
        for edit in self.list.drain(..) {
            if let Some(before) = text.get(copied..edit.range.start) {
                out.extend_from_slice(before);
                out.extend_from_slice(&edit.text);
                copied = edit.range.end;
            }
        }
        out.extend_from_slice(from(&text, copied));
        out
    }
}

#[cfg(test)]
mod tests {
    use super::{USUAL, escape_url};

    #[test]
    fn no_usual_byte_needs_an_escape() {
        let usual: Vec<u8> = (0..=255).filter(|byte| USUAL.has(*byte)).collect();
        assert_eq!(escape_url(&usual), usual);
    }
}
