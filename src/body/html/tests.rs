use crate::body::sample::{Mount, check, check_pair, in_chunks};
use crate::body::{Injection, Page, Rewriter, Syntax};
use crate::limits;

const HTML: fn() -> Syntax = || Syntax::Html(Page::links(false));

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
        let script = Some(Injection { element: b"/p".into(), is_navigation });
        Syntax::Html(Page { script, ..Page::default() })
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
    check(|| Syntax::Html(Page::links(true)), &[page]);
    check(HTML, &["<script src='@@/a.js'/><a href='/b'></script><svg/><script>'<a href=/c>'</script><a href=@@/d>"]);
}

#[test]
fn a_cdata_section_of_xhtml_is_text() {
    let pages = [
        "<p><![CDATA[<a href='/a'>]]]<a href='/b'>]>]]]></p><a href='@@/c'/>",
        "<pre><![CDATA[a]]><!--[CDATA[--><a href='@@/a'/><![CDATA[<script>]]><a href='@@/b'/></pre>",
        "<style><![CDATA[a>b{c:url(@@/a)}]]></style><svg><![CDATA[><a href='/b'>]]></svg>",
        &"<![CDATA[><a href='/b'>]]>".repeat(20),
    ];
    check(|| Syntax::Html(Page::links(true)), &pages);
    check(HTML, &["<![CDATA[><a href='@@/a'>]]>"]);
    let long = format!("<![CDATA[{}<b><a href='/a'>]]><a href='@@/b'/>", "x".repeat(2 << 20));
    let rewriter = Rewriter::new(Vec::new(), Some(Syntax::Html(Page::links(true))));
    assert!(in_chunks(rewriter, long.replace("@@", "").as_bytes(), 1 << 16) == long.replace("@@", "/p").as_bytes());
}

#[test]
fn a_new_parser_goes_on_in_the_context_of_the_old() {
    let paths = "<path d=a/>".repeat(25_000).replace("a/", "'a'/");
    let after = "<title/><style/><use href=@@/a /></svg><title><a href=/b></title><a href=@@/c>";
    let pages = [
        format!("<svg>{paths}{after}"),
        format!("<svg><svg>{paths}</svg>{after}"),
        format!("<svg><foreignObject>{}<textarea><a href=/b></textarea></foreignObject>{after}", "<br>".repeat(5_000)),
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
        assert_eq!(String::from_utf8(out).unwrap().replace(&long, "…"), page.replace("@@", "/p").replace(&long, "…"));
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
    let page = |link: &str| format!("<img src='data:{}' a=\"'>\" b=/b><a href={link}>", "<a href=/a>".repeat(100_000));
    for size in [1_000, 60_000, usize::MAX] {
        assert!(
            in_chunks(Rewriter::new(Vec::new(), Some(HTML())), page("/a").as_bytes(), size) == page("/p/a").as_bytes()
        );
    }
    let mut rewriter = Rewriter::new(Vec::new(), Some(HTML()));
    rewriter.write(page("/a").as_bytes()[..1_090_000].to_vec(), false, &Mount);
    assert!(rewriter.is_incomplete() && !rewriter.is_holding());
}
