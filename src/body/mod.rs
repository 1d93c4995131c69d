//! Rewrites a response's body as it streams. Scanners only find what to change, so all other bytes stay.

mod css;
mod edits;
mod html;
mod import_map;
mod javascript;
pub mod json;
pub mod marker;
mod multistatus;
mod omission;
mod replace;
pub mod script;
mod unescape;

use self::edits::Edits;
pub use self::edits::{MapUrl, with_url_mapped};
pub use self::html::{Deep, FrameScript, Hashes, Injection, Page, refresh_url};
pub use self::omission::Omission;
pub use self::replace::Literal;
use crate::limits;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// Finds the edits in one kind of text. They must not depend on where the chunks are cut.
trait Scanner {
    /// Returns how many bytes of `text` it is done with. The next call gets the others again, with more after them.
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize;

    /// Whether a well-formed body can end in the bytes that the scanner is not done with. None ends inside a tag.
    fn holds_possible_ends(&self) -> bool {
        false
    }
}

/// What a body is searched as.
pub enum Syntax {
    Html(Page),
    /// The same, for its `<meta>` policies. With the hashes in its headers, and whether it is XHTML.
    MetaPolicy(Hashes, bool),
    Css,
    /// WebDAV's 207.
    Multistatus,
    Script,
    Json(json::Keys),
    /// A worker's script, before which this code goes.
    Worker(Vec<u8>),
}

pub struct Rewriter {
    steps: Vec<Step>,
    /// The longest tag or import map to hold until it is whole. It may change between chunks.
    pub tag_limit: usize,
    is_html: bool,
    has_started: bool,
    omissions: Vec<Omission>,
}

struct Step {
    scanner: Box<dyn Scanner>,
    held: Vec<u8>,
}

impl Rewriter {
    /// The literals are replaced first, so that they are written as the backend sends them. Each syntax then
    /// sees the result of the one before.
    pub fn new(literals: Vec<Literal>, syntaxes: impl IntoIterator<Item = Syntax>) -> Self {
        let mut is_html = false;
        let replace = (!literals.is_empty()).then(|| Box::new(replace::Replace(literals)) as Box<dyn Scanner>);
        let links = syntaxes.into_iter().map(|syntax| -> Box<dyn Scanner> {
            is_html |= matches!(syntax, Syntax::Html(_));
            match syntax {
                Syntax::Html(page) => Box::new(html::Html::new(page)),
                Syntax::MetaPolicy(fixed, is_xml) => Box::new(html::MetaPolicy::new(is_xml, fixed)),
                Syntax::Css => Box::<css::Css>::default(),
                Syntax::Multistatus => Box::<multistatus::Multistatus>::default(),
                Syntax::Script => Box::<javascript::JavaScript>::default(),
                Syntax::Json(keys) => Box::new(json::Json::new(keys)),
                Syntax::Worker(code) => Box::new(script::Worker(Some(code))),
            }
        });
        let steps = replace.into_iter().chain(links).map(|scanner| Step { scanner, held: Vec::new() }).collect();
        Self { steps, tag_limit: limits::TAG_BYTES, is_html, has_started: false, omissions: Vec::new() }
    }

    /// What can be sent on after this chunk.
    pub fn write(&mut self, mut chunk: Vec<u8>, is_last: bool, urls: &dyn MapUrl) -> Vec<u8> {
        let room = chunk.len().saturating_mul(4).saturating_add(limits::CHUNK_GROWTH_BYTES);
        let (mut edits, known) = (Edits::new(urls, room, self.tag_limit), self.omissions.len());
        edits.omissions = std::mem::take(&mut self.omissions);
        // UTF-16, by its byte order mark.
        if !self.has_started && matches!(chunk.first(), Some(0xfe | 0xff)) {
            self.steps.clear();
            edits.omit(Omission::WideCharset);
        }
        self.has_started |= !chunk.is_empty();
        for step in &mut self.steps {
            chunk = step.write(chunk, is_last, &mut edits);
        }
        self.omissions = edits.omissions;
        self.omissions.iter().skip(known).for_each(|why| urls.omitted(*why));
        chunk
    }

    /// Whether some bytes have come and not gone on.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn is_holding(&self) -> bool {
        self.steps.iter().any(|step| !step.held.is_empty())
    }

    /// Whether its result depends on `tag_limit`.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn holds_tags(&self) -> bool {
        self.is_html
    }

    /// Whether a well-formed body can end in the bytes that are held.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn holds_possible_end(&self) -> bool {
        self.steps.iter().any(|step| !step.held.is_empty() && step.scanner.holds_possible_ends())
    }

    /// Whether a part has gone on as it was.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn is_incomplete(&self) -> bool {
        !self.omissions.is_empty()
    }
}

impl Step {
    fn write(&mut self, chunk: Vec<u8>, is_last: bool, edits: &mut Edits<'_>) -> Vec<u8> {
        if self.held.is_empty() {
            self.held = chunk;
        } else {
            self.held.extend_from_slice(&chunk);
        }
        let done = self.scanner.scan(&self.held, is_last, edits);
        let done = if is_last { self.held.len() } else { done.min(self.held.len()) };
        if done == 0 {
            return Vec::new();
        }
        let rest = self.held.split_off(done);
        edits.apply(std::mem::replace(&mut self.held, rest))
    }
}

/// A range of a text. One that does not lie in it is empty, so that no mistake can panic.
fn part(text: &[u8], range: std::ops::Range<usize>) -> &[u8] {
    text.get(range).unwrap_or_default()
}

fn from(text: &[u8], start: usize) -> &[u8] {
    text.get(start..).unwrap_or_default()
}

/// For tests and fuzzing: a mount of `http://in.test/` at `https://out.test/p`.
#[cfg(any(fuzzing, test))]
pub mod sample {
    use super::{MapUrl, Rewriter};

    pub struct Mount;

    impl MapUrl for Mount {
        fn map(&self, url: &[u8]) -> Option<Vec<u8>> {
            let path = url.strip_prefix(b"http://in.test").unwrap_or(url);
            (path.starts_with(b"/") && !path.starts_with(b"//") && !path.starts_with(b"/p/"))
                .then(|| [b"/p", path].concat())
        }

        fn public_origin(&self) -> Option<Vec<u8>> {
            Some(b"https://out.test".into())
        }

        fn is_public_host(&self, authority: &[u8]) -> bool {
            authority == b"out.test"
        }
    }

    pub fn in_chunks(mut rewriter: Rewriter, text: &[u8], size: usize) -> Vec<u8> {
        let mut out: Vec<u8> = text.chunks(size).flat_map(|it| rewriter.write(it.to_vec(), false, &Mount)).collect();
        out.extend(rewriter.write(Vec::new(), true, &Mount));
        out
    }

    /// Each `@@` in a case marks where the prefix must be put, wherever the chunks are cut.
    #[cfg(test)]
    pub fn check(syntax: fn() -> super::Syntax, cases: &[&str]) {
        for case in cases {
            check_pair(syntax, case.replace("@@", "").as_bytes(), case.replace("@@", "/p").as_bytes());
        }
    }

    #[cfg(test)]
    pub fn check_pair(syntax: fn() -> super::Syntax, text: &[u8], wanted: &[u8]) {
        for size in [1, 2, 7, usize::MAX] {
            let got = in_chunks(Rewriter::new(Vec::new(), Some(syntax())), text, size);
            assert_eq!(got.escape_ascii().to_string(), wanted.escape_ascii().to_string(), "in chunks of {size}");
        }
    }
}
