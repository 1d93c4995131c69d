//! Finds the `href` elements in WebDAV's 207 answers, whatever the prefix of their namespace.

use memchr::{memchr, memmem};

use super::edits::Edits;
use super::unescape::Escapes;
use super::{Scanner, from, part};
use crate::limits;

const CDATA: (&[u8], &[u8]) = (b"<![CDATA[", b"]]>");
const COMMENT: (&[u8], &[u8]) = (b"<!--", b"-->");

#[derive(Default)]
pub struct Multistatus {
    /// What ends the comment or the CDATA section that is being skipped.
    skipping_to: Option<&'static [u8]>,
}

impl Scanner for Multistatus {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        let mut at = 0;
        loop {
            if let Some(end) = self.skipping_to {
                let Some(length) = memmem::find(from(text, at), end) else {
                    return at.max(text.len().saturating_sub(end.len() - 1));
                };
                (at, self.skipping_to) = (at + length + end.len(), None);
            }
            let Some(length) = memchr(b'<', from(text, at)) else { return text.len() };
            at += length;
            let ahead = part(text, at..text.len().min(at + limits::LINK_BYTES));
            if let Some((start, end)) = [CDATA, COMMENT].into_iter().find(|(start, _)| ahead.starts_with(start)) {
                (at, self.skipping_to) = (at + start.len(), Some(end));
                continue;
            }
            let is_decided = edits.nested(at, |edits| element(ahead, edits)).is_some();
            if !is_decided && !is_last && ahead.len() < limits::LINK_BYTES {
                return at;
            }
            at += 1;
        }
    }
}

/// Maps the element that starts `text`, if it is an `href`. `None` if more must be seen to tell.
fn element(text: &[u8], edits: &mut Edits<'_>) -> Option<()> {
    let name_end = 1 + from(text, 1).iter().position(|byte| byte.is_ascii_whitespace() || b"</>".contains(byte))?;
    if part(text, 1..name_end).rsplit(|byte| *byte == b':').next() != Some(b"href") {
        return Some(());
    }
    let start = memchr(b'>', text)? + 1;
    let end = start + memchr(b'<', from(text, start))?;
    let after = from(text, end);
    if part(text, 0..start).ends_with(b"/>") {
        return Some(());
    }
    match after.strip_prefix(CDATA.0) {
        Some(url) => edits.url(text, end + CDATA.0.len()..end + CDATA.0.len() + memmem::find(url, CDATA.1)?),
        None if CDATA.0.starts_with(after) => return None,
        None => edits.escaped_url(text, start..end, Escapes::Markup),
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use crate::body::Syntax;
    use crate::body::sample::check;

    #[test]
    fn an_href_is_found_under_any_prefix() {
        let cases = [
            "<D:href>@@/a</D:href><href xmlns='DAV:'>\n @@/b&amp;c </href><ns0:href>@@&#47;d</ns0:href>",
            "<d:href><![CDATA[@@/a&b]]></d:href>",
        ];
        check(|| Syntax::Multistatus, &cases);
    }

    #[test]
    fn other_text_stays() {
        let cases = [
            "<D:displayname>/a</D:displayname><D:href/>/b<xhref>/c</xhref></D:href>/d<",
            "<!-- <href>/a</href> --><![CDATA[<href>/b</href>]]><href>@@/c</href>",
        ];
        check(|| Syntax::Multistatus, &cases);
    }
}
