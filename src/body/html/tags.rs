//! Finds the tags of a page with `lol_html`. That only reports positions: its own output would respell each tag
//! that it changed, and each text that is not valid in its encoding.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use lol_html::html_content::{Element, EndTag};
use lol_html::{ElementContentHandlers, HandlerResult, HtmlRewriter, Selector, Settings};

use crate::body::{from, part};
use crate::limits;

/// The parser keeps each element that is not closed, and pages leave out `</p>` and `</li>`. So it is replaced after
/// this many tags.
const TAGS_FOR_A_PARSER: usize = 2_000;
const SLICE_BYTES: usize = 16 << 10;
const HTML_NAMESPACE: &str = "http://www.w3.org/1999/xhtml";

thread_local! {
    /// Every element, and those whose text may hold URLs.
    static SELECTORS: Option<(Selector, Selector)> = "*".parse().ok().zip("style,script,noscript".parse().ok());
}

/// All positions count from the start of the text that was last read.
#[derive(Default)]
pub struct Found {
    pub tags: Vec<Tag>,
    pub attributes: Vec<Attribute>,
}

pub enum Tag {
    /// With the positions of its attributes in the list.
    Start { range: Range<usize>, attributes: Range<usize> },
    /// Where a `style`, `script` or `noscript` ends.
    End(usize),
}

pub struct Attribute {
    pub name: Range<usize>,
    pub value: Range<usize>,
}

#[derive(Default)]
pub struct Tags {
    state: State,
    shared: Rc<RefCell<Shared>>,
    /// How much of the text has been read before.
    seen: usize,
    /// Whether a tag was too long to be reported.
    pub has_skipped: bool,
}

type Sink = Box<dyn FnMut(&[u8])>;

#[derive(Default)]
enum State {
    #[default]
    BetweenTags,
    Parsing(Box<HtmlRewriter<'static, Sink>>),
    /// In a tag that is too long to hold.
    Skipping(InTag),
    Failed,
}

#[derive(Clone, Copy, PartialEq)]
enum InTag {
    Names,
    BeforeValue,
    Unquoted,
    Quoted(u8),
}

#[derive(Default)]
struct Shared {
    found: Found,
    /// Turns the parser's positions into the text's. It wraps, as the parser may have started before the text.
    shift: usize,
    /// The position up to which the parser is done.
    passed: usize,
    count: usize,
    restart_at: Option<usize>,
}

impl Tags {
    /// Returns the tags that are new in `text`, and the position before which no other can start.
    pub fn read(&mut self, text: &[u8]) -> (Found, usize) {
        while self.seen < text.len() {
            match &mut self.state {
                State::BetweenTags => self.start_parser(),
                State::Parsing(parser) => {
                    let slice = part(text, self.seen..text.len().min(self.seen + SLICE_BYTES));
                    let is_ok = parser.write(slice).is_ok();
                    self.seen += slice.len();
                    let mut shared = self.shared.borrow_mut();
                    if let Some(at) = shared.restart_at.take() {
                        (self.state, self.seen) = (State::BetweenTags, at);
                    } else if !is_ok {
                        (self.state, self.has_skipped) = (State::Failed, true);
                    } else if self.seen - shared.passed > limits::TAG_BYTES {
                        (self.state, self.seen, self.has_skipped) =
                            (State::Skipping(InTag::Names), shared.passed, true);
                    }
                }
                State::Skipping(place) => {
                    match from(text, self.seen).iter().position(|byte| place.is_ended_by(*byte)) {
                        Some(length) => (self.state, self.seen) = (State::BetweenTags, self.seen + length + 1),
                        None => self.seen = text.len(),
                    }
                }
                State::Failed => self.seen = text.len(),
            }
        }
        let mut shared = self.shared.borrow_mut();
        let passed = if matches!(self.state, State::Parsing(_)) { shared.passed } else { self.seen };
        (std::mem::take(&mut shared.found), passed)
    }

    /// The next text lacks this many bytes at its start.
    pub fn forget(&mut self, length: usize) {
        let mut shared = self.shared.borrow_mut();
        self.seen = self.seen.saturating_sub(length);
        (shared.shift, shared.passed) = (shared.shift.wrapping_sub(length), shared.passed.saturating_sub(length));
    }

    fn start_parser(&mut self) {
        let mut shared = self.shared.borrow_mut();
        (shared.shift, shared.passed, shared.count) = (self.seen, self.seen, 0);
        let [for_tags, for_ends, for_sink] = [(); 3].map(|()| Rc::clone(&self.shared));
        let tags = ElementContentHandlers::default()
            .element(move |element: &mut Element<'_, '_>| for_tags.borrow_mut().add(element));
        let ends = ElementContentHandlers::default().element(move |element: &mut Element<'_, '_>| {
            watch_end(element, &for_ends);
            Ok(())
        });
        let sink: Sink = Box::new(move |bytes| for_sink.borrow_mut().passed += bytes.len());
        self.state = SELECTORS.with(|selectors| {
            let Some((every, with_text)) = selectors else { return State::Failed };
            let settings = Settings::new()
                .with_strict(false)
                .append_element_content_handler((std::borrow::Cow::Borrowed(every), tags))
                .append_element_content_handler((std::borrow::Cow::Borrowed(with_text), ends));
            State::Parsing(Box::new(HtmlRewriter::new(settings, sink)))
        });
    }
}

fn watch_end(element: &mut Element<'_, '_>, shared: &Rc<RefCell<Shared>>) {
    let shared = Rc::clone(shared);
    let end = element.source_location().bytes().end;
    match element.end_tag_handlers() {
        Some(handlers) => handlers.push(Box::new(move |tag: &mut EndTag<'_>| {
            shared.borrow_mut().add_end(tag.source_location().bytes().start);
            Ok(())
        })),
        None => shared.borrow_mut().add_end(end),
    }
}

impl Shared {
    fn shifted(&self, range: Range<usize>) -> Range<usize> {
        range.start.wrapping_add(self.shift)..range.end.wrapping_add(self.shift)
    }

    fn add(&mut self, element: &Element<'_, '_>) -> HandlerResult {
        let range = self.shifted(element.source_location().bytes());
        self.count += 1;
        // Inside SVG a new parser would misread some tags, so there it comes only when the old one has grown large.
        let is_due = self.count > TAGS_FOR_A_PARSER
            && (element.namespace_uri() == HTML_NAMESPACE || self.count > 10 * TAGS_FOR_A_PARSER);
        if is_due {
            self.restart_at = Some(range.start);
            return Err("time for a new parser".into());
        }
        // Whether or not this one happened to arrive whole.
        if range.len() > limits::TAG_BYTES {
            return Ok(());
        }
        let first = self.found.attributes.len();
        for attribute in element.attributes() {
            if let Some((name, value)) = attribute.name_source_location().zip(attribute.value_source_location()) {
                self.found
                    .attributes
                    .push(Attribute { name: self.shifted(name.bytes()), value: self.shifted(value.bytes()) });
            }
        }
        self.found.tags.push(Tag::Start { range, attributes: first..self.found.attributes.len() });
        Ok(())
    }

    fn add_end(&mut self, at: usize) {
        self.found.tags.push(Tag::End(at.wrapping_add(self.shift)));
    }
}

impl InTag {
    fn is_ended_by(&mut self, byte: u8) -> bool {
        *self = match (*self, byte) {
            (Self::Quoted(quote), _) if byte == quote => Self::Names,
            (Self::Quoted(_), _) => *self,
            (_, b'>') => return true,
            (Self::Names, b'=') => Self::BeforeValue,
            (Self::BeforeValue, b'"' | b'\'') => Self::Quoted(byte),
            (Self::BeforeValue, _) if !byte.is_ascii_whitespace() => Self::Unquoted,
            (Self::Unquoted, _) if byte.is_ascii_whitespace() => Self::Names,
            _ => *self,
        };
        false
    }
}
