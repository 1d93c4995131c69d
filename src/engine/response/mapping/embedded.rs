//! URLs that stand inside other text in a header.

use super::{Mapper, Verdict};
use crate::body::with_url_mapped;
use crate::http::escape::{self, COMPONENT};
use crate::http::query::{self, Parameter};
use crate::http::reference::Reference;
use crate::http::{length_up_to, split_before, split_once};

impl Mapper<'_> {
    pub(super) fn link(&self, line: &[u8]) -> Option<Vec<u8>> {
        map_bracketed(line, |url| Some(with_url_mapped(url, &self.report("link", url, self.url(url).ok()?)?)))
    }

    /// Maps the quoted realm of each challenge.
    pub(super) fn realm(&self, line: &[u8]) -> Option<Vec<u8>> {
        Some(map_quoted(line, |before, text| {
            let name = before.trim_ascii_end().strip_suffix(b"=").unwrap_or_default().trim_ascii_end();
            let is_realm = name
                .rsplit(|byte| matches!(byte, b' ' | b','))
                .next()
                .is_some_and(|it| it.eq_ignore_ascii_case(b"realm"));
            is_realm.then(|| self.for_elsewhere("realm", text)).flatten()
        }))
    }

    pub(super) fn speculation_rules(&self, line: &[u8]) -> Option<Vec<u8>> {
        Some(map_quoted(line, |_, url| self.report("speculation-rules", url, self.url(url).ok()?)))
    }

    /// Maps the values of the parameters that the rule names, whichever host the URL is on.
    pub(super) fn parameters(&self, url: &[u8]) -> Option<Vec<u8>> {
        let (before, fragment) = split_before(url, |byte| byte == b'#');
        let (start, query) = split_once(before, b'?');
        let mapped = |parameter: Parameter<'_>| {
            self.options.location_parameters.iter().find(|name| name.as_bytes() == &*parameter.name())?;
            let value = self.for_elsewhere("location parameter", &parameter.value())?;
            Some([split_once(parameter.0, b'=').0, b"=", &escape::bytes(&value, COMPONENT)].concat())
        };
        let query: Vec<Vec<u8>> =
            query::parameters(query?).map(|it| mapped(it).unwrap_or_else(|| it.0.into())).collect();
        Some([start, b"?", &query.join(&b'&'), fragment].concat())
    }

    /// Maps a URL that its reader may not resolve against ours, so that an absolute one stays absolute.
    fn for_elsewhere(&self, what: &str, url: &[u8]) -> Option<Vec<u8>> {
        let is_absolute = |url: &[u8]| Reference::parse(url).authority.is_some();
        let verdict = match self.url(url).ok().filter(|_| is_absolute(url) || url.starts_with(b"/"))? {
            Verdict::Mapped(after, by) if is_absolute(url) && !is_absolute(&after) => {
                Verdict::Mapped([self.client_origin().ok()?, after].concat(), by)
            }
            verdict => verdict,
        };
        self.report(what, url, verdict)
    }
}

/// Maps each `<url>` outside quotes, as in `Link` and WebDAV's `If`.
pub fn map_bracketed(line: &[u8], map: impl Fn(&[u8]) -> Option<Vec<u8>>) -> Option<Vec<u8>> {
    let (mut out, mut rest) = (Vec::new(), line);
    while !rest.is_empty() {
        let (before, next) = split_before(rest, |byte| matches!(byte, b'<' | b'"'));
        out.extend_from_slice(before);
        let Some((&opening, inside)) = next.split_first() else { break };
        let (text, after) =
            if opening == b'<' { split_before(inside, |byte| byte == b'>') } else { split_quoted(inside) };
        out.push(opening);
        out.extend_from_slice(
            (opening == b'<' && !after.is_empty()).then(|| map(text)).flatten().as_deref().unwrap_or(text),
        );
        out.extend(after.first());
        rest = after.get(1..).unwrap_or_default();
    }
    (out != line).then_some(out)
}

/// Maps each quoted URL. `map` also gets the text before it.
fn map_quoted(line: &[u8], map: impl Fn(&[u8], &[u8]) -> Option<Vec<u8>>) -> Vec<u8> {
    let (mut out, mut rest) = (Vec::new(), line);
    while let (before, Some(inside)) = split_once(rest, b'"') {
        let (text, after) = split_quoted(inside);
        let mapped = map(before, text).map(|it| with_url_mapped(text, &it));
        let (quote, next) = after.split_at_checked(1).unwrap_or_default();
        out.extend([before, b"\"", mapped.as_deref().unwrap_or(text), quote].concat());
        rest = next;
    }
    [&out, rest].concat()
}

/// The text up to the quote that closes it, and all from that on.
fn split_quoted(text: &[u8]) -> (&[u8], &[u8]) {
    text.split_at_checked(length_up_to(b'"', text).unwrap_or(text.len())).unwrap_or_default()
}
