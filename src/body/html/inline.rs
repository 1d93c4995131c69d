//! The text of `<script>` and `<style>`, and the hashes by which a policy may allow it.

use std::rc::Rc;

use memchr::memmem;

use super::element::Element;
use crate::body::css::Css;
use crate::body::edits::Edits;
use crate::body::import_map::ImportMap;
use crate::body::javascript::JavaScript;
use crate::body::json::{Json, OF_SPECULATION_RULES};
use crate::body::unescape::{Escapes, Unescaped};
use crate::body::{Omission, Scanner};
use crate::http::media_type;
use crate::http::policy::hashes::{HashList, Inline, hashes_attributes};

/// With more, all that they could govern stays as it is.
pub const MOST_LISTS: usize = 16;

/// The scanner for an element's text, if there is anything to find in it.
pub fn scanner_for(element: &Element<'_>, is_deep: bool) -> Option<(Inline, Box<dyn Scanner>)> {
    if element.is("style") {
        return Some((Inline::Style, Box::<Css>::default()));
    }
    let kind = element.is("script").then(|| media_type::essence(element.written("type")))?;
    let scanner: Box<dyn Scanner> = match kind.as_str() {
        "importmap" => Box::new(ImportMap::new(is_deep)),
        _ if !is_deep => return None,
        "speculationrules" => Box::new(Json::new(OF_SPECULATION_RULES)),
        _ if matches!(&*kind, "" | "module") || media_type::is_javascript(&kind) => Box::<JavaScript>::default(),
        _ => return None,
    };
    Some((Inline::Script, scanner))
}

/// The policy that a `<meta>` sets.
pub fn policy_of<'t>(element: &Element<'t>) -> Option<Unescaped<'t>> {
    let is_policy = element.is("meta") && !element.is_enclosed && element.has("http-equiv", "content-security-policy");
    let content = is_policy.then(|| element.value("content"))??;
    Some(Unescaped::new(element.text.get(content)?, Escapes::Markup))
}

/// The hashes in the policies that are in force.
#[derive(Clone, Default)]
pub struct Hashes {
    lists: Vec<Rc<HashList>>,
    /// Whether attributes may be allowed by theirs.
    pub cover_attributes: bool,
}

impl Hashes {
    pub fn add(&mut self, policy: &[u8]) {
        self.cover_attributes |= hashes_attributes(policy);
        self.lists.extend(HashList::all_in(policy).map(Rc::new).take(MOST_LISTS + 1 - self.lists.len()));
    }

    pub fn governing(&self, kind: Inline, element: &Element<'_>) -> impl Iterator<Item = &Rc<HashList>> {
        let nonce = element.written("nonce");
        self.lists.iter().filter(move |list| list.governs(kind, nonce))
    }

    /// Lets `scanner` make only changes that leave an element as allowed, or as forbidden, as it was.
    pub(super) fn guard(
        &self,
        kind: Inline,
        element: &Element<'_>,
        is_xml: bool,
        scanner: Box<dyn Scanner>,
    ) -> Box<dyn Scanner> {
        let (lists, is_left): (Vec<_>, _) =
            (self.governing(kind, element).cloned().collect(), self.lists.len() > MOST_LISTS);
        let has_references = kind == Inline::Script && (is_xml || element.is_enclosed);
        if lists.is_empty() && !is_left && !has_references {
            scanner
        } else {
            Box::new(Whole { scanner, lists, has_references, is_left })
        }
    }
}

/// Text that is read whole, and changed only if each list has both its hashes.
struct Whole {
    scanner: Box<dyn Scanner>,
    lists: Vec<Rc<HashList>>,
    /// Whether `&quot;` is a quote, as in XHTML and SVG. The scanner would misread any such reference.
    has_references: bool,
    is_left: bool,
}

impl Scanner for Whole {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        self.is_left |= text.len() > edits.tag_limit;
        if self.is_left {
            edits.omit(if self.lists.is_empty() { Omission::LongTag } else { Omission::Hash });
            return text.len();
        }
        if !is_last {
            return 0;
        }
        if self.has_references
            && ["&quot;", "&apos;", "&amp;", "&lt;", "&gt;", "&#"]
                .iter()
                .any(|it| memmem::find(text, it.as_bytes()).is_some())
        {
            edits.omit(Omission::Syntax);
            return text.len();
        }
        let changed = edits.preview(text, |edits| self.scanner.scan(text, true, edits));
        let is_listed = |text: &[u8]| self.lists.iter().all(|list| list.find(text).is_some());
        if changed != text && is_listed(text) {
            if is_listed(&changed) { edits.replace(0..text.len(), changed) } else { edits.omit(Omission::Hash) }
        }
        text.len()
    }
}
