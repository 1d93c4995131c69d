//! Finds the URLs in a page, and the place for the script.

mod attributes;
mod context;
mod long_tag;
mod tags;

use std::ops::Range;

use self::attributes::Holds;
pub use self::attributes::refresh_url;
use self::tags::{Attribute, Tag, Tags};
use super::css::Css;
use super::edits::Edits;
use super::import_map::ImportMap;
use super::unescape::{Escapes, Unescaped};
use super::{Omission, Scanner, from, part};
use crate::http::split_before;

const DOCTYPE: &[u8] = b"<!doctype";
/// How deep pages may stand in each other's `srcdoc` and `noscript`.
const DEPTH: u8 = 3;

/// The script's element, to be put first in a page.
pub struct Injection {
    pub element: Vec<u8>,
    /// Whether a browser will show the body as a page. If not, a fragment such as `<tr>` gets no script.
    pub is_navigation: bool,
}

#[derive(Default)]
pub struct Html {
    tags: Tags,
    maps_links: bool,
    script: Option<Injection>,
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

/// A start tag in a text.
struct Element<'t> {
    text: &'t [u8],
    range: Range<usize>,
    name: &'t [u8],
    attributes: &'t [Attribute],
    is_enclosed: bool,
}

impl Element<'_> {
    fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }

    /// Of attributes with one name, browsers read the first.
    fn value(&self, name: &str) -> Option<Range<usize>> {
        let is_named = |it: &&Attribute| part(self.text, it.name.clone()).eq_ignore_ascii_case(name.as_bytes());
        self.attributes.iter().find(is_named).map(|attribute| attribute.value.clone())
    }

    fn has(&self, name: &str, value: &str) -> bool {
        self.value(name).is_some_and(|range| part(self.text, range).trim_ascii().eq_ignore_ascii_case(value.as_bytes()))
    }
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
            let (Tag::Start { range: Range { start, .. }, .. } | Tag::End(start)) = tag;
            if let Some(mut content) = self.content.take() {
                edits.nested(content_start, |edits| content.scan(part(text, content_start..*start), true, edits));
            }
            if let Tag::Start { range, attributes, is_enclosed } = tag {
                let name = split_before(from(text, range.start + 1), |byte| {
                    byte.is_ascii_whitespace() || matches!(byte, b'/' | b'>')
                })
                .0;
                let attributes = found.attributes.get(attributes.clone()).unwrap_or_default();
                self.start_tag(
                    &Element { text, range: range.clone(), name, attributes, is_enclosed: *is_enclosed },
                    edits,
                );
                content_start = range.end;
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
    pub fn new(maps_links: bool, script: Option<Injection>, is_xml: bool) -> Self {
        Self { maps_links, script, tags: Tags::new(is_xml), ..Self::default() }
    }

    fn inner(&self, is_xml: bool) -> Option<Self> {
        (self.depth < DEPTH).then(|| Self { depth: self.depth + 1, ..Self::new(true, None, is_xml) })
    }

    fn start_tag(&mut self, element: &Element<'_>, edits: &mut Edits<'_>) {
        let script = self.script_due_at(element);
        let (before, after) = if element.is("head") { (None, script) } else { (script, None) };
        before.into_iter().for_each(|script| edits.insert(element.range.start, script));
        if self.maps_links {
            let refreshes = element.is("meta") && element.has("http-equiv", "refresh");
            for attribute in element.attributes {
                let holds = attributes::holds(element.name, part(element.text, attribute.name.clone()));
                if let Some(holds) = holds.filter(|holds| refreshes || *holds != Holds::Refresh) {
                    self.attribute(element.text, attribute.value.clone(), holds, edits);
                }
            }
            if element.is("base") && !element.is_enclosed {
                self.note_base(element, edits);
            } else if element.is("style") {
                self.content = Some(Box::<Css>::default());
            } else if element.is("script") && element.has("type", "importmap") {
                self.content = Some(Box::<ImportMap>::default());
            } else if element.is("noscript") {
                self.content = self.inner(self.tags.is_xml()).map(|html| Box::new(html) as _);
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
            Holds::UrlList => attributes::url_list(value, edits),
            Holds::SourceSet => attributes::source_set(value, edits),
            Holds::Refresh => refresh_url(value).into_iter().for_each(|range| edits.url(value, range)),
            Holds::Css if !value.contains(&b'(') => {}
            Holds::Css => drop(Css::default().scan(value, true, edits)),
            Holds::Html => drop(self.inner(false).map(|mut html| html.scan(value, true, edits))),
        });
    }
}

#[cfg(test)]
mod tests {
    use crate::body::sample::{Mount, check, check_pair, in_chunks};
    use crate::body::{Injection, Rewriter, Syntax};
    use crate::limits;

    const HTML: fn() -> Syntax = || Syntax::Html { maps_links: true, script: None, is_xml: false };

    #[test]
    fn every_attribute_that_holds_a_url_is_mapped_and_keeps_its_spelling() {
        let cases = [
            "<A  HREF = '@@/a?b=1&amp;c' ping='@@/a  @@/b'>/a</a><img src=@@/a alt=/b /><base href=\" @@/ \">",
            "<form action=@@/a><button formaction='@@/b'><object data=@@/c><video poster=@@/d><q cite=@@/e>",
            "<img srcset='@@/a 1x,@@/b,c 2x , @@/d, @@/e'><link imagesrcset=@@/a>",
            "<meta content='0; URL=@@/a' http-equiv=Refresh><meta name=a content='0; url=/a'>",
            "<a href='@@&#x2F;a'><p style='background:url(&quot;@@/a&quot;)'>",
            "<svg><use xlink:href='@@/a#b' fill='url(@@/a#b)'/><style/>url(/a)<style>a{b:url(@@/a)}</style></svg>",
            "<iframe srcdoc='<img src=&quot;@@/a&quot;>'></iframe><noscript><img src=@@/a></noscript>",
            "<style>@import '@@/a'; a{b:url(@@/b)}</style>url(/c)<template><a href=@@/a></template>",
        ];
        check(HTML, &cases);
    }

    #[test]
    fn what_is_no_link_stays() {
        let cases = [
            "<!-- <a href=/a> --><script>'<a href=/a>'</script><textarea><a href=/a></textarea><title><a href=/a></title>",
            "<a href><a href=''><a href=a/b><a href=//other.test/a><a href='#/a'><a data-href=/a><p action=/a data=/a>",
            "<a href='/unclosed",
        ];
        check(HTML, &cases);
    }

    #[test]
    fn under_a_base_on_another_host_only_urls_with_the_backend_s_host_are_mapped() {
        let stay = "<base href=/><a href=/a><style>a{b:url(/b)}</style><iframe srcdoc='<a href=/c>'></iframe>";
        check_pair(
            HTML,
            format!("<base target=a><base href=' &#47;/cdn.test/'>{stay}<a href=http://in.test/d>").as_bytes(),
            format!("<base target=a><base href=' &#47;/cdn.test/'>{stay}<a href=https://out.test/p/d>").as_bytes(),
        );
        check_pair(HTML, b"<base href=http://in.test/><a href=/a>", b"<base href=/p/><a href=/p/a>");
        let own = [
            "<template><base href=//cdn.test/></template><svg><base href=//cdn.test/ /></svg><a href=@@/a>",
            "<base href=https://out.test/p/><base href=//cdn.test/><a href=@@/a>",
            "<iframe srcdoc='<base href=//cdn.test><a href=/a>'></iframe><a href=@@/a>",
        ];
        check(HTML, &own);
    }

    #[test]
    fn bytes_of_any_charset_stay() {
        check_pair(
            HTML,
            b"\xe9<a title='\x95\x5c\xff' href='http://in.test/\xe9'>\0",
            b"\xe9<a title='\x95\x5c\xff' href='/p/\xe9'>\0",
        );
        check_pair(HTML, b"\xff\xfe<a href=/a>", b"\xff\xfe<a href=/a>");
    }

    #[test]
    fn the_script_comes_first_in_a_page_and_never_in_a_fragment() {
        fn with_script(is_navigation: bool) -> Syntax {
            Syntax::Html {
                maps_links: false,
                script: Some(Injection { element: b"/p".into(), is_navigation }),
                is_xml: false,
            }
        }
        let pages = [
            "<!-- a --><html lang=a>\n<head b>@@<script></script><head>",
            "\u{feff} <!DOCTYPE html>@@<title><head>",
            "@@<body>",
        ];
        check(|| with_script(false), &pages);
        check(|| with_script(false), &["<tr><td><a href=/a>", r#"{"a": "<html><head>"}"#, ""]);
        check(|| with_script(true), &["a @@<p>"]);
    }

    #[test]
    fn a_meta_element_may_have_any_number_of_attributes() {
        let page = format!("<meta {}content='0;url=@@/a' http-equiv=refresh>", "content=a ".repeat(90_000));
        let out = in_chunks(Rewriter::new(Vec::new(), Some(HTML())), page.replace("@@", "").as_bytes(), usize::MAX);
        assert!(out == page.replace("@@", "/p").as_bytes());
    }

    #[test]
    fn elements_that_are_never_closed_take_no_memory() {
        let page = "<li><a href=@@/a>a<style>a{b:url(@@/a)}</style>".repeat(3_000);
        let out = in_chunks(Rewriter::new(Vec::new(), Some(HTML())), page.replace("@@", "").as_bytes(), 1_001);
        assert!(out == page.replace("@@", "/p").as_bytes());
    }

    #[test]
    fn any_element_of_xhtml_can_close_itself() {
        let page = "<script src='@@/a.js'/><title/><a href='@@/b'/><style/>url(/c)<script>'<a href=/d>'</script>";
        check(|| Syntax::Html { maps_links: true, script: None, is_xml: true }, &[page]);
        check(
            HTML,
            &["<script src='@@/a.js'/><a href='/b'></script><svg/><script>'<a href=/c>'</script><a href=@@/d>"],
        );
    }

    #[test]
    fn a_cdata_section_of_xhtml_is_text() {
        let pages = [
            "<p><![CDATA[<a href='/a'>]]]<a href='/b'>]>]]]></p><a href='@@/c'/>",
            "<pre><![CDATA[a]]><!--[CDATA[--><a href='@@/a'/><![CDATA[<script>]]><a href='@@/b'/></pre>",
            "<style><![CDATA[a>b{c:url(@@/a)}]]></style><svg><![CDATA[><a href='/b'>]]></svg>",
            &"<![CDATA[><a href='/b'>]]>".repeat(20),
        ];
        check(|| Syntax::Html { maps_links: true, script: None, is_xml: true }, &pages);
        check(HTML, &["<![CDATA[><a href='@@/a'>]]>"]);
        let long = format!("<![CDATA[{}<b><a href='/a'>]]><a href='@@/b'/>", "x".repeat(2 << 20));
        let rewriter = Rewriter::new(Vec::new(), Some(Syntax::Html { maps_links: true, script: None, is_xml: true }));
        assert!(in_chunks(rewriter, long.replace("@@", "").as_bytes(), 1 << 16) == long.replace("@@", "/p").as_bytes());
    }

    #[test]
    fn a_new_parser_goes_on_in_the_context_of_the_old() {
        let paths = "<path d=a/>".repeat(25_000).replace("a/", "'a'/");
        let after = "<title/><style/><use href=@@/a /></svg><title><a href=/b></title><a href=@@/c>";
        let pages = [
            format!("<svg>{paths}{after}"),
            format!("<svg><svg>{paths}</svg>{after}"),
            format!(
                "<svg><foreignObject>{}<textarea><a href=/b></textarea></foreignObject>{after}",
                "<br>".repeat(5_000)
            ),
            format!("<svg><p>{}<script>'<a href=/b>'</script><a href=@@/c>", "<br>".repeat(5_000)),
        ];
        for page in pages {
            let out = in_chunks(Rewriter::new(Vec::new(), Some(HTML())), page.replace("@@", "").as_bytes(), 10_001);
            assert!(out == page.replace("@@", "/p").as_bytes(), "{page:.30}");
        }
    }

    /// A rewriter that is short of memory.
    fn frugal() -> Rewriter {
        Rewriter { tag_limit: limits::SHORT_TAG_BYTES, ..Rewriter::new(Vec::new(), Some(HTML())) }
    }

    #[test]
    fn what_follows_a_tag_past_the_limit_is_read_as_that_tag_says() {
        let long = "x".repeat(40_000);
        let pages = [
            format!("<script a={long}>'<a href=/a>'</script><a href=@@/b>"),
            format!("<TEXTAREA\na='{long}'/><a href=/a></textarea><a href=@@/b>"),
            format!("<script>a</script {long}><a href=@@/b>"),
            format!("<style>a{{b:url(@@/a)}}</style {long}>url(/a)<a href=@@/b>"),
            format!("<svg a={long}><title/><a href=@@/a></svg>"),
            format!("<svg a='{long}'/><title><a href=/a></title><a href=@@/b>"),
            format!("<svg><image href='{long}'/><title/><a href=@@/a></svg>"),
            format!("<p><!-- {long} > <a href=/a> --><a href=@@/b>"),
            format!("<script type=importmap>{long}<a href=/a></script><a href=@@/b>"),
        ];
        for (page, size) in pages.iter().flat_map(|page| [(page, 1_000), (page, usize::MAX)]) {
            let out = in_chunks(frugal(), page.replace("@@", "").as_bytes(), size);
            assert_eq!(
                String::from_utf8(out).unwrap().replace(&long, "…"),
                page.replace("@@", "/p").replace(&long, "…")
            );
        }
    }

    #[test]
    fn long_text_after_what_only_began_like_a_tag_is_no_long_tag() {
        let long = "x ='".repeat(10_001);
        let starts = ["a < b", "a <1", "</}>", "</>", "<?a>", "<!a>", "<!doctype a>", "<!-- <a -->"];
        let in_text = ["</b ", "</scripts ", "</", "<b ", "<!-- </b ", "<!-- <scripts ", "<!"];
        let pages = starts.map(|start| format!("{start}{long}<a href=@@/a>")).into_iter().chain(
            ["script", "style", "title"]
                .iter()
                .flat_map(|name| in_text.map(|start| format!("<{name}>{start}{long}</{name}><a href=@@/a>"))),
        );
        let is_exact = |page: &String| {
            in_chunks(frugal(), page.replace("@@", "").as_bytes(), 1_000) == page.replace("@@", "/p").as_bytes()
        };
        let wrong: Vec<String> = pages.filter(|page| !is_exact(page)).map(|page| format!("{page:.24}")).collect();
        assert_eq!(wrong, [""; 0]);
    }

    #[test]
    fn a_lower_limit_lets_go_of_the_tag_that_is_held() {
        let mut rewriter = Rewriter::new(Vec::new(), Some(HTML()));
        let start = format!("<img src=/a alt='{}", "x".repeat(100_000));
        assert_eq!(rewriter.write(start.clone().into(), false, &Mount), b"");
        rewriter.tag_limit = limits::SHORT_TAG_BYTES;
        assert!(rewriter.write(b"x".into(), false, &Mount) == format!("{start}x").as_bytes());
        assert_eq!(rewriter.write(b"'><a href=/b>".into(), true, &Mount), b"'><a href=/p/b>");
    }

    #[test]
    fn a_tag_past_the_limit_goes_on_whole_and_later_links_are_mapped() {
        let page =
            |link: &str| format!("<img src='data:{}' a=\"'>\" b=/b><a href={link}>", "<a href=/a>".repeat(100_000));
        for size in [1_000, 60_000, usize::MAX] {
            assert!(
                in_chunks(Rewriter::new(Vec::new(), Some(HTML())), page("/a").as_bytes(), size)
                    == page("/p/a").as_bytes()
            );
        }
        let mut rewriter = Rewriter::new(Vec::new(), Some(HTML()));
        rewriter.write(page("/a").as_bytes()[..1_090_000].to_vec(), false, &Mount);
        assert!(rewriter.is_incomplete() && !rewriter.is_holding());
    }
}
