//! Finds the tags of a page with `lol_html`. That only reports positions: its own output would respell each tag
//! that it changed, and each text that is not valid in its encoding.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use lol_html::html_content::{Comment, Element, EndTag};
use lol_html::{DocumentContentHandlers, ElementContentHandlers, HandlerResult, HtmlRewriter, Selector, Settings};

use super::context::{Context, Role};
use super::long_tag::LongTag;
use crate::body::{from, part};
use crate::http::split_before;
use crate::limits;

/// The parser keeps each element that is not closed, and pages leave out `</p>` and `</li>`. So it is replaced after
/// one tag for this many bytes of the limit on a tag, which bounds its memory alike.
const BYTES_FOR_AN_OPEN_TAG: usize = 512;
/// A new parser costs as much as this many bytes of tags, and one more for each element of its context. A tag that closes
/// itself gets a new parser only if earlier tags have paid for that, so that no page costs out of proportion.
const BYTES_FOR_A_PARSER: usize = 24;
const MOST_CREDIT: usize = 1 << 10;
const SLICE_BYTES: usize = 16 << 10;
const CDATA: &str = "<![CDATA[";
/// Of the three namespaces, only HTML's ends so.
const END_OF_HTML_NAMESPACE: &str = "html";

thread_local! {
    static EVERY_ELEMENT: Option<Selector> = "*".parse().ok();
}

/// All positions count from the start of the text that was last read.
#[derive(Default)]
pub struct Found {
    pub tags: Vec<Tag>,
    pub attributes: Vec<Attribute>,
}

pub enum Tag {
    /// With the positions of its attributes in the list, and whether it is inside an `svg`, a `math` or a `template`.
    Start { range: Range<usize>, attributes: Range<usize>, is_enclosed: bool },
    /// Where an element ends that holds text, or is otherwise part of the context.
    End(usize),
}

impl Tag {
    pub fn start(&self) -> usize {
        let (Self::Start { range: Range { start, .. }, .. } | Self::End(start)) = self;
        *start
    }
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
    /// In a tag that is too long to hold, or in a CDATA section.
    Skipping(LongTag),
    Failed,
}

#[derive(Default)]
struct Shared {
    found: Found,
    context: Context,
    is_xml: bool,
    /// A copy of what the parser is reading, and where that starts. The parser allocates each name that it is asked for.
    slice: Vec<u8>,
    slice_start: usize,
    /// Set while a new parser reads the tags that bring it to the context. They are not in the text.
    is_catching_up: bool,
    /// Turns the parser's positions into the text's. It wraps, as the parser may have started before the text.
    shift: usize,
    /// The position up to which the parser is done.
    passed: usize,
    count: usize,
    credit: usize,
    tag_limit: usize,
    restart_at: Option<usize>,
    /// Where the comment starts that ends at `restart_at`, if it may be the start of a CDATA section.
    possible_cdata: Option<usize>,
}

impl Tags {
    pub fn new(is_xml: bool) -> Self {
        Self {
            shared: Rc::new(RefCell::new(Shared { is_xml, credit: BYTES_FOR_A_PARSER, ..Shared::default() })),
            ..Self::default()
        }
    }

    pub fn is_xml(&self) -> bool {
        self.shared.borrow().is_xml
    }

    /// Returns the tags that are new in `text`, and the position before which no other can start.
    pub fn read(&mut self, text: &[u8], tag_limit: usize) -> (Found, usize) {
        self.shared.borrow_mut().tag_limit = tag_limit;
        while self.seen < text.len() {
            match &mut self.state {
                State::BetweenTags => self.start_parser(&[]),
                State::Parsing(parser) => {
                    let slice = part(text, self.seen..text.len().min(self.seen + SLICE_BYTES));
                    self.shared.borrow_mut().copy(slice, self.seen);
                    let is_ok = parser.write(slice).is_ok();
                    self.seen += slice.len();
                    let mut shared = self.shared.borrow_mut();
                    if let Some(at) = shared.restart_at.take() {
                        (self.state, self.seen) = match shared.possible_cdata.take() {
                            Some(start) if from(text, start).starts_with(CDATA.as_bytes()) => {
                                (State::Skipping(LongTag::cdata()), start)
                            }
                            _ => (State::BetweenTags, at),
                        };
                    } else if !is_ok {
                        (self.state, self.has_skipped) = (State::Failed, true);
                    } else if self.seen - shared.passed > tag_limit {
                        let held = from(text, shared.passed);
                        let is_cdata = shared.is_xml && held.starts_with(CDATA.as_bytes());
                        self.state = State::Skipping(if is_cdata { LongTag::cdata() } else { LongTag::starting(held) });
                        self.seen = shared.passed;
                        self.has_skipped |= !is_cdata;
                    }
                }
                State::Skipping(tag) => {
                    let end = tag.end_in(from(text, self.seen));
                    let length = end.unwrap_or(text.len() - self.seen);
                    self.seen += length;
                    self.shared.borrow_mut().earn(length);
                    if end.is_some() {
                        let skipped = tag.short_form();
                        self.start_parser(&skipped);
                    }
                }
                State::Failed => self.seen = text.len(),
            }
        }
        let mut shared = self.shared.borrow_mut();
        shared.slice = Vec::new();
        let passed = if matches!(self.state, State::Parsing(_)) { shared.passed } else { self.seen };
        (std::mem::take(&mut shared.found), passed)
    }

    /// The next text lacks this many bytes at its start.
    pub fn forget(&mut self, length: usize) {
        let mut shared = self.shared.borrow_mut();
        self.seen = self.seen.saturating_sub(length);
        (shared.shift, shared.passed) = (shared.shift.wrapping_sub(length), shared.passed.saturating_sub(length));
    }

    /// `skipped` is a tag that the last parser did not finish, and that can change the context.
    fn start_parser(&mut self, skipped: &[u8]) {
        let Some(mut parser) = new_parser(&self.shared) else { return self.state = State::Failed };
        let mut shared = self.shared.borrow_mut();
        let tags = [&shared.context.take_start_tags(), skipped].concat();
        (shared.is_catching_up, shared.shift) = (true, self.seen);
        drop(shared);
        let is_ok = tags.is_empty() || parser.write(&tags).is_ok();
        let mut shared = self.shared.borrow_mut();
        (shared.is_catching_up, shared.shift) = (false, self.seen.wrapping_sub(tags.len()));
        (shared.passed, shared.count) = (self.seen, 0);
        self.state = match shared.restart_at.take() {
            Some(_) => State::BetweenTags,
            None if is_ok => State::Parsing(parser),
            None => State::Failed,
        };
    }
}

/// The name of the tag that starts at `start`.
pub fn name_at(text: &[u8], start: usize) -> &[u8] {
    split_before(from(text, start + 1), |byte| byte.is_ascii_whitespace() || matches!(byte, b'/' | b'>')).0
}

fn new_parser(shared: &Rc<RefCell<Shared>>) -> Option<Box<HtmlRewriter<'static, Sink>>> {
    let (for_tags, for_sink) = (Rc::clone(shared), Rc::clone(shared));
    let handlers = ElementContentHandlers::default()
        .element(move |element: &mut Element<'_, '_>| for_tags.borrow_mut().add(element, &for_tags));
    let sink: Sink = Box::new(move |bytes| for_sink.borrow_mut().passed += bytes.len());
    EVERY_ELEMENT.with(|selector| {
        let mut settings = Settings::new()
            .with_strict(false)
            .append_element_content_handler((std::borrow::Cow::Borrowed(selector.as_ref()?), handlers));
        if shared.borrow().is_xml {
            let shared = Rc::clone(shared);
            let on_comment = move |comment: &mut Comment<'_>| shared.borrow_mut().add_comment(comment);
            settings =
                settings.append_document_content_handler(DocumentContentHandlers::default().comments(on_comment));
        }
        Some(Box::new(HtmlRewriter::new(settings, sink)))
    })
}

impl Shared {
    fn copy(&mut self, slice: &[u8], start: usize) {
        slice.clone_into(&mut self.slice);
        self.slice_start = start;
    }

    /// The tags that a new parser is shown first all stand where it starts.
    fn position(&self, in_parser: usize) -> usize {
        if self.is_catching_up { self.shift } else { in_parser.wrapping_add(self.shift) }
    }

    fn shifted(&self, range: Range<usize>) -> Range<usize> {
        self.position(range.start)..self.position(range.end)
    }

    fn add(&mut self, element: &mut Element<'_, '_>, shared: &Rc<RefCell<Self>>) -> HandlerResult {
        let range = self.shifted(element.source_location().bytes());
        if !self.is_catching_up {
            self.count += 1;
            if self.count > self.tag_limit.div_ceil(BYTES_FOR_AN_OPEN_TAG) {
                return self.restart(range.start);
            }
            self.earn(range.len());
            // Whether or not this one happened to arrive whole.
            if range.len() <= limits::TAG_BYTES {
                self.add_start(element, range.clone());
            }
        }
        let is_html = element.namespace_uri().ends_with(END_OF_HTML_NAMESPACE);
        let known = match range.start.checked_sub(self.slice_start) {
            Some(start) if !self.is_catching_up => self.context.role_of(name_at(&self.slice, start), is_html),
            _ => self.context.role_of(element.tag_name_preserve_case().as_bytes(), is_html),
        };
        let Some((name, role)) = known else { return Ok(()) };
        if element.is_self_closing() && (role == Role::Foreign || role == Role::HoldsHtml || !is_html || self.is_xml) {
            // The parser would take `<svg/>`, and XHTML's `<script/>`, for the start of an element's content.
            let is_misread = role == Role::Foreign || is_html;
            if !is_misread || self.pay_for_a_parser() {
                self.found.tags.push(Tag::End(range.end));
                return if is_misread { self.restart(range.end) } else { Ok(()) };
            }
        }
        let (depth, shared) = (self.context.open((name, role)), Rc::clone(shared));
        if let Some(handlers) = element.end_tag_handlers() {
            handlers.push(Box::new(move |tag: &mut EndTag<'_>| {
                shared.borrow_mut().add_end(depth, tag.source_location().bytes().start);
                Ok(())
            }));
        }
        Ok(())
    }

    /// The parser takes XHTML's CDATA section for a comment that ends at the first `>`, and the rest of it for markup.
    fn add_comment(&mut self, comment: &Comment<'_>) -> HandlerResult {
        let (range, text) = (self.shifted(comment.source_location().bytes()), comment.text());
        self.earn(range.len());
        if text.starts_with(CDATA.trim_start_matches("<!")) && !text.ends_with("]]") && self.pay_for_a_parser() {
            self.possible_cdata = Some(range.start);
            return self.restart(range.end);
        }
        Ok(())
    }

    fn earn(&mut self, bytes: usize) {
        self.credit = MOST_CREDIT.min(self.credit + bytes);
    }

    fn pay_for_a_parser(&mut self) -> bool {
        let cost = if self.is_catching_up { 0 } else { BYTES_FOR_A_PARSER + self.context.depth() };
        self.credit.checked_sub(cost).map(|left| self.credit = left).is_some()
    }

    fn restart(&mut self, at: usize) -> HandlerResult {
        self.restart_at = Some(at);
        Err("time for a new parser".into())
    }

    fn add_start(&mut self, element: &Element<'_, '_>, range: Range<usize>) {
        let first = self.found.attributes.len();
        for attribute in element.attributes() {
            if let Some((name, value)) = attribute.name_source_location().zip(attribute.value_source_location()) {
                self.found
                    .attributes
                    .push(Attribute { name: self.shifted(name.bytes()), value: self.shifted(value.bytes()) });
            }
        }
        self.found.tags.push(Tag::Start {
            range,
            attributes: first..self.found.attributes.len(),
            is_enclosed: self.context.depth() > 0,
        });
    }

    fn add_end(&mut self, depth: usize, at: usize) {
        self.context.close(depth);
        self.found.tags.push(Tag::End(self.position(at)));
    }
}

#[cfg(test)]
mod tests {
    use super::{Tag, Tags};

    #[test]
    fn tags_that_close_themselves_get_new_parsers_in_proportion_to_the_page() {
        let page = "<svg>".repeat(63) + &"<svg/>".repeat(10_000);
        let found = Tags::new(false).read(page.as_bytes(), usize::MAX).0;
        let parsers = found.tags.iter().filter(|tag| matches!(tag, Tag::End(_))).count();
        assert!((1..page.len() / 63).contains(&parsers), "{parsers}");
    }
}
