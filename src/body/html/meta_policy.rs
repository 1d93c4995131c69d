//! Adds to a `<meta>` policy the hashes that allowed scripts and styles will have once they are rewritten. The policy
//! comes before them, so the page is held from there on. `inline.rs` then changes only what has its hash.

use hashbrown::HashSet;
use memchr::memmem;

use super::element::Element;
use super::inline::{self, Hashes, MOST_LISTS};
use super::tags::Tags;
use crate::body::edits::Edits;
use crate::body::unescape::Escapes;
use crate::body::{Scanner, from, part};
use crate::http::policy::hashes::HashList;

/// A policy counts only in the head, which any other element ends.
const IN_HEAD: [&str; 9] = ["html", "head", "meta", "link", "script", "style", "title", "base", "noscript"];
const PAGE_END: &[u8] = b"</html>";
/// Little of the body is then parsed a second time.
const SLICE_BYTES: usize = 512;

pub struct MetaPolicy {
    state: State,
    is_xml: bool,
    /// Those of the headers, which have gone out and can take no other hash.
    fixed: Hashes,
}

enum State {
    /// With how much of the text has been read.
    InHead(Tags, usize),
    /// The text starts with the `<meta>`. So much of it lacks the page's end.
    Holding(usize),
    Done,
}

/// A list in a `<meta>`, and what it gains.
struct OpenList {
    list: HashList,
    at: usize,
    sources: Vec<u8>,
}

impl Scanner for MetaPolicy {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        let start = self.search_head(text, edits.tag_limit);
        let State::Holding(searched) = &mut self.state else { return start };
        let held = part(text, start..text.len().min(start.saturating_add(edits.tag_limit)));
        let end = memmem::find(from(held, *searched), PAGE_END).map(|at| *searched + at);
        *searched = held.len().saturating_sub(PAGE_END.len());
        if end.is_none() && !is_last && held.len() < edits.tag_limit {
            return start;
        }
        self.state = State::Done;
        edits.nested(start, |edits| self.add_hashes(part(held, 0..end.unwrap_or(held.len())), edits));
        text.len()
    }

    fn holds_possible_ends(&self) -> bool {
        matches!(self.state, State::Holding(_))
    }
}

impl MetaPolicy {
    pub fn new(is_xml: bool, fixed: Hashes) -> Self {
        Self { state: State::InHead(Tags::new(is_xml), 0), is_xml, fixed }
    }

    /// Returns how much of `text` can go on.
    fn search_head(&mut self, text: &[u8], tag_limit: usize) -> usize {
        let (tags, seen) = match &mut self.state {
            State::InHead(tags, seen) => (tags, seen),
            State::Holding(_) => return 0,
            State::Done => return text.len(),
        };
        loop {
            *seen = text.len().min(*seen + SLICE_BYTES.max(*seen));
            let (found, passed) = tags.read(part(text, 0..*seen), tag_limit);
            for element in found.tags.iter().filter_map(|tag| Element::of(tag, &found, text)) {
                if inline::policy_of(&element).is_some_and(|policy| HashList::all_in(&policy.text).next().is_some()) {
                    self.state = State::Holding(0);
                    return element.range.start;
                }
                if !element.is_enclosed && !IN_HEAD.iter().any(|name| element.is(name)) {
                    self.state = State::Done;
                    return text.len();
                }
            }
            if *seen == text.len() {
                tags.forget(passed);
                *seen -= passed;
                return passed;
            }
        }
    }

    fn add_hashes(&self, text: &[u8], edits: &mut Edits<'_>) {
        let found = Tags::new(self.is_xml).read(text, edits.tag_limit).0;
        let (mut lists, mut added) = (Vec::<OpenList>::new(), HashSet::new());
        for (position, tag) in found.tags.iter().enumerate() {
            let Some(element) = Element::of(tag, &found, text) else { continue };
            if let Some((policy, content)) = inline::policy_of(&element).zip(element.value("content")) {
                let open = |list: HashList| OpenList {
                    at: content.start + policy.offset(list.end),
                    list,
                    sources: Vec::new(),
                };
                lists.extend(HashList::all_in(&policy.text).map(open).take(MOST_LISTS - lists.len()));
            }
            let Some(((kind, mut scanner), next)) =
                inline::scanner_for(&element, true).zip(found.tags.get(position + 1))
            else {
                continue;
            };
            let written = part(text, element.range.end..next.start());
            let changed = edits.preview(written, |edits| scanner.scan(written, true, edits));
            if changed == written || self.fixed.governing(kind, &element).next().is_some() {
                continue;
            }
            for open in lists.iter_mut().filter(|open| open.list.governs(kind, element.written("nonce"))) {
                let source = open.list.find(written).map(|algorithm| algorithm.source(&changed));
                open.sources.extend(source.filter(|it| added.insert((open.at, it.clone()))).unwrap_or_default());
            }
        }
        lists.sort_by_key(|open| open.at);
        for OpenList { at, mut sources, .. } in lists.into_iter().filter(|open| !open.sources.is_empty()) {
            Escapes::Markup.escape(&mut sources);
            edits.insert(at, sources);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::body::sample::{Mount, in_chunks};
    use crate::body::{Deep, Hashes, Page, Rewriter, Syntax};
    use crate::http::policy::hashes::Algorithm;

    const STYLE: &str = "a{b:url(/a)}";
    const MAPPED: &str = "a{b:url(/p/a)}";

    fn source(text: &str) -> String {
        String::from_utf8(Algorithm::Sha256.source(text.as_bytes())).unwrap()
    }

    fn meta(sources: &str) -> String {
        format!(r#"<meta content="img-src *; style-src{sources}; font-src *" http-equiv=content-security-policy>"#)
    }

    /// The policy once it has gained the hash of the mapped style.
    fn grown() -> String {
        meta(&(source(STYLE) + &source(MAPPED).replace(' ', "&#32;").replace('\'', "&#39;")))
    }

    fn rewriter(header: &str) -> Rewriter {
        let mut hashes = Hashes::default();
        hashes.add(header.as_bytes());
        let page = Page { deep: Some(Deep { hashes: hashes.clone(), frame_script: None }), ..Page::links(false) };
        Rewriter::new(Vec::new(), [Syntax::MetaPolicy(hashes, false), Syntax::Html(page)])
    }

    fn check(header: &str, page: &str, wanted: &str) {
        for size in [page.len() / 50 + 1, usize::MAX] {
            assert!(in_chunks(rewriter(header), page.as_bytes(), size) == wanted.as_bytes(), "{size}: {page:.300}");
        }
    }

    #[test]
    fn each_policy_gains_the_new_hash_once_and_what_it_forbade_stays() {
        let (policy, grown, forbidden) = (meta(&source(STYLE)), grown(), "<style>b{c:url(/a)}</style>");
        let styles = |text: &str| format!("<style>{text}</style>{forbidden}<body><style>{text}</style>");
        check(
            "",
            &format!("<head>{policy}{policy}{}", styles(STYLE)),
            &format!("<head>{grown}{grown}{}", styles(MAPPED)),
        );
    }

    #[test]
    fn a_forbidden_text_is_not_changed_into_an_allowed_one() {
        let page = format!("{}<style>{STYLE}</style>", meta(&source(MAPPED)));
        check("", &page, &page);
    }

    #[test]
    fn what_cannot_get_its_new_hash_stays() {
        let (policy, style) = (meta(&source(STYLE)), format!("<style>{STYLE}</style>"));
        let header = format!("default-src{}", source(STYLE));
        let pages = [
            (&*header, style.clone()),
            (&header, format!("{policy}{style}")),
            ("", format!("{policy}{}{style}", "<br>".repeat(300_000))),
            ("", format!("{policy}</html>{style}")),
            ("", meta(" 'nonce-a' 'sha256-aaaa'").repeat(17) + "<style nonce=a>a{b:url(/b)}</style>"),
            ("style-src 'unsafe-hashes' 'sha256-aa'", "<p style=b:url(/a) onclick=location.a>".into()),
        ];
        pages.iter().for_each(|(header, page)| check(header, page, page));
    }

    #[test]
    fn a_listed_script_that_cannot_be_followed_is_reported() {
        for (script, is_reported) in [("(];location.a", true), ("location.a", false)] {
            let policy = meta(&source(script)).replace("style-src", "script-src");
            let mut rewriter = rewriter("");
            rewriter.write(format!("{policy}<script>{script}</script>").into(), true, &Mount);
            assert_eq!(rewriter.is_incomplete(), is_reported, "{script}");
        }
    }

    #[test]
    fn a_nonce_or_a_policy_without_hashes_leaves_the_text_free() {
        let page = |text: &str| format!("<style nonce=n>{text}</style>");
        for header in [format!("style-src 'nonce-n'{}", source(STYLE)), format!("script-src{}", source(STYLE))] {
            check(&header, &page(STYLE), &page(MAPPED));
        }
    }

    #[test]
    fn only_a_page_with_hashes_in_its_head_is_held() {
        let (policy, sent) = (meta(&source(STYLE)), |page: &str| rewriter("").write(page.into(), false, &Mount));
        for page in [format!("{}<p>", meta(" 'self'")), format!("<body>{policy}<p>"), format!("{policy}</html>")] {
            assert_eq!(sent(&page), page.as_bytes());
        }
        assert_eq!(sent(&format!("<head>{policy}<p>")), b"<head>");
    }
}
