//! Finds the URLs in a page, and the place for the script.

mod attributes;
mod context;
mod element;
mod inline;
mod long_tag;
mod meta_policy;
mod tags;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::rc::Rc;

use memchr::memmem;

use self::attributes::Holds;
pub use self::attributes::refresh_url;
use self::element::Element;
pub use self::inline::Hashes;
pub use self::meta_policy::MetaPolicy;
use self::tags::Tags;
use super::css::Css;
use super::edits::Edits;
use super::javascript::JavaScript;
use super::unescape::{Escapes, Unescaped};
use super::{Omission, Scanner, from, part};

const DOCTYPE: &[u8] = b"<!doctype";
/// How deep pages may stand in each other's `srcdoc` and `noscript`.
const DEPTH: u8 = 3;

/// The script's element, to be put first in a page.
pub struct Injection {
    pub element: Vec<u8>,
    /// Whether a browser will show the body as a page. If not, a fragment such as `<tr>` gets no script.
    pub is_navigation: bool,
}

/// What is done to a page.
#[derive(Default)]
pub struct Page {
    pub maps_links: bool,
    pub script: Option<Injection>,
    /// Whether it is XHTML or SVG, where any element can close itself.
    pub is_xml: bool,
    pub deep: Option<Deep>,
}

/// What rewriting a page's own scripts needs.
#[derive(Clone, Default)]
pub struct Deep {
    pub hashes: Hashes,
    pub frame_script: Option<Rc<FrameScript>>,
}

/// For a frame that has its page in `srcdoc`.
pub struct FrameScript {
    pub element: Vec<u8>,
    /// That in the element, or empty. Styles can read an attribute, so it goes only where the nonce is already.
    pub nonce: Vec<u8>,
}

impl Page {
    /// One whose links are mapped, and no more.
    pub fn links(is_xml: bool) -> Self {
        Self { maps_links: true, is_xml, ..Self::default() }
    }
}

#[derive(Default)]
pub struct Html {
    tags: Tags,
    maps_links: bool,
    script: Option<Injection>,
    deep: Option<Deep>,
    /// The first visible bytes, which tell a page from a fragment.
    opening: Vec<u8>,
    /// How much of the text has been seen before.
    seen: usize,
    /// For the text of the element that is open.
    content: Option<Box<dyn Scanner>>,
    /// Whether its `<base>` is on another host. Only the first that has an `href` counts.
    is_based_elsewhere: Option<bool>,
    depth: u8,
}

impl Scanner for Html {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        let visible = from(text, self.seen).iter().filter(|byte| byte.is_ascii_graphic());
        self.opening.extend(visible.take(DOCTYPE.len() - self.opening.len()));
        // A page inside another has that page's base until it names its own.
        let outer_base = edits.is_based_elsewhere;
        edits.is_based_elsewhere = self.is_based_elsewhere.unwrap_or(outer_base);
        let (found, passed) = self.tags.read(text, edits.tag_limit);
        let mut content_start = 0;
        for tag in &found.tags {
            if let Some(mut content) = self.content.take() {
                let inside = part(text, content_start..tag.start());
                edits.nested(content_start, |edits| content.scan(inside, true, edits));
            }
            if let Some(element) = Element::of(tag, &found, text) {
                self.start_tag(&element, edits);
                content_start = element.range.end;
            }
        }
        let mut done = if is_last { text.len() } else { passed };
        if let Some(content) = &mut self.content {
            let rest = part(text, content_start..done);
            done = content_start + edits.nested(content_start, |edits| content.scan(rest, is_last, edits));
        }
        if self.tags.has_skipped {
            edits.omit(Omission::LongTag);
        }
        edits.is_based_elsewhere = outer_base;
        self.tags.forget(done);
        self.seen = text.len() - done;
        done
    }
}

impl Html {
    pub fn new(Page { maps_links, script, is_xml, deep }: Page) -> Self {
        Self { maps_links, script, deep, tags: Tags::new(is_xml), ..Self::default() }
    }

    fn inner(&self, is_xml: bool, script: Option<Injection>) -> Option<Self> {
        let page = || Page { script, deep: self.deep.clone(), ..Page::links(is_xml) };
        (self.depth < DEPTH).then(|| Self { depth: self.depth + 1, ..Self::new(page()) })
    }

    fn frame(&self, page: &[u8]) -> Option<Self> {
        let has = |text: &[u8]| memmem::find(page, text).is_some();
        let script = self.deep.as_ref().and_then(|deep| deep.frame_script.as_ref());
        let script = script.filter(|script| has(b"<script") && has(&script.nonce));
        self.inner(false, script.map(|script| Injection { element: script.element.clone(), is_navigation: true }))
    }

    /// Whether an attribute is searched for what its name says that it holds.
    fn searches(&self, holds: Holds, name: &[u8], refreshes: bool) -> bool {
        let is_hashed = self.deep.as_ref().is_some_and(|deep| deep.hashes.cover_attributes);
        match holds {
            Holds::Refresh => refreshes,
            Holds::Script => self.deep.is_some() && !is_hashed,
            Holds::Css => !is_hashed || !name.eq_ignore_ascii_case(b"style"),
            _ => true,
        }
    }

    fn start_tag(&mut self, element: &Element<'_>, edits: &mut Edits<'_>) {
        let script = self.script_due_at(element);
        let (before, after) = if element.is("head") { (None, script) } else { (script, None) };
        before.into_iter().for_each(|script| edits.insert(element.range.start, script));
        if self.maps_links {
            let refreshes = element.is("meta") && element.has("http-equiv", "refresh");
            let hashed_url = self.deep.as_ref().and_then(|_| hashed_url(element));
            for attribute in element.attributes {
                let name = part(element.text, attribute.name.clone());
                if let Some(holds) =
                    attributes::holds(element.name, name).filter(|it| self.searches(*it, name, refreshes))
                {
                    let holds = if hashed_url.as_ref() == Some(&attribute.value) { Holds::HashedUrl } else { holds };
                    self.attribute(element.text, attribute.value.clone(), holds, edits);
                }
            }
            if element.is("base") && !element.is_enclosed {
                self.note_base(element, edits);
            } else if element.is("noscript") {
                self.content = self.inner(self.tags.is_xml(), None).map(|html| Box::new(html) as _);
            } else if let Some((kind, scanner)) = inline::scanner_for(element, self.deep.is_some()) {
                self.content = Some(match &self.deep {
                    Some(deep) => deep.hashes.guard(kind, element, self.tags.is_xml(), scanner),
                    None => scanner,
                });
            } else if let Some(deep) = &mut self.deep
                && let Some(policy) = inline::policy_of(element)
            {
                deep.hashes.add(&policy.text);
            }
        }
        after.into_iter().for_each(|script| edits.insert(element.range.end, script));
    }

    fn note_base(&mut self, element: &Element<'_>, edits: &mut Edits<'_>) {
        if let Some(href) = element.value("href").filter(|_| self.is_based_elsewhere.is_none()) {
            edits.is_based_elsewhere =
                edits.leads_elsewhere(&Unescaped::new(part(element.text, href), Escapes::Markup).text);
            self.is_based_elsewhere = Some(edits.is_based_elsewhere);
        }
    }

    /// The script goes into `head`, or where that is left out, before the first element in `html`.
    fn script_due_at(&mut self, element: &Element<'_>) -> Option<Vec<u8>> {
        let script = self.script.as_mut()?;
        let is_of_a_page = ["html", "head", "body"].iter().any(|name| element.is(name));
        script.is_navigation |=
            self.opening.eq_ignore_ascii_case(DOCTYPE) || (self.opening.starts_with(b"<") && is_of_a_page);
        self.script.take_if(|_| !element.is("html")).filter(|script| script.is_navigation).map(|script| script.element)
    }

    fn attribute(&self, text: &[u8], value: Range<usize>, holds: Holds, edits: &mut Edits<'_>) {
        edits.unescaped(text, value, Escapes::Markup, |value, edits| match holds {
            Holds::Url => edits.url(value, 0..value.len()),
            Holds::HashedUrl => edits.url_of_unchanged(value),
            Holds::UrlList => attributes::url_list(value, edits),
            Holds::SourceSet => attributes::source_set(value, edits),
            Holds::Refresh => refresh_url(value).into_iter().for_each(|range| edits.url(value, range)),
            Holds::Css if !value.contains(&b'(') => {}
            Holds::Css => drop(Css::default().scan(value, true, edits)),
            Holds::Html => drop(self.frame(value).map(|mut html| html.scan(value, true, edits))),
            Holds::Script => drop(JavaScript::default().scan(value, true, edits)),
        });
    }
}

/// A `modulepreload` keeps its URL: its hash then stops the module wherever `integrity.js` cannot redirect the import.
fn hashed_url(element: &Element<'_>) -> Option<Range<usize>> {
    let name = match element {
        _ if element.is("script") => "src",
        _ if element.is("link") && !element.has("rel", "modulepreload") => "href",
        _ => return None,
    };
    element.value(name).filter(|_| !element.written("integrity").is_empty())
}
