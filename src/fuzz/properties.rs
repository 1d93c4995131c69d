//! The fuzz targets' promises, tried on generated inputs with a fixed seed.

use proptest::collection::vec;
use proptest::prelude::{Strategy, any, prop_assert_eq, proptest};
use proptest::sample::select;
use serde_json::json;

use crate::body::sample::in_chunks;
use crate::body::{Page, Rewriter, Syntax};
use crate::fuzz;
use crate::simulate::properties::{hostile, seeded};

const MARKUP: &str = "<a href=|<img srcset=|<p style=|<iframe srcdoc=|<style>|</style>|<script type=importmap>|</script>|\
    <noscript>|</noscript>|<svg>|</svg>|<head>|<!--|-->|<![CDATA[|]]>|<d:href>|</d:href>|<|>|>|\"|\"|'| |\n|,|url(|)|@import |\
    image-set(|/*|*/|\\|&quot;|&#47;|&|{\"imports\":{\"|\":\"|\"}}|é|a|ab|\
    <script>|location.a|<script integrity=a src=|<a onclick=|<meta http-equiv=content-security-policy content=|</html>";

const CODE: &str = "location|location|.location|.|?.|a|b |if|for|await |of |new |var |return |typeof |import|from|function|\
    {location}=|(a)|[a]|{}|{a:|(|)|[|]|{|}|,|,|;|:|=|=|==|=>|+|++|?|&&|!|...|/|/a/|//|/*|*/|<|<!--|'/a'|\"|`|${|\\|\n| |1|é|\0|\0|\0";

/// Most brackets are closed, since the scanner stops at one that is not.
fn code() -> impl Strategy<Value = String> {
    let tokens = || vec(select(CODE.split('|').collect::<Vec<_>>()), 0..5).prop_map(|it| it.concat());
    tokens().prop_recursive(4, 24, 3, |inner| {
        let group = (inner, select(&[("(", ")"), ("[", "]"), ("{", "}"), ("", "")][..]));
        vec(group.prop_map(|(inside, (open, close))| format!("{open}{inside}{close}")), 1..4).prop_map(|it| it.concat())
    })
}

fn text(more: &'static [&'static str]) -> impl Strategy<Value = String> {
    vec(select(MARKUP.split('|').chain(more.iter().copied()).collect::<Vec<_>>()), 0..30).prop_map(|it| it.concat())
}

proptest! {
    #![proptest_config(seeded(1_500))]

    #[test]
    fn the_result_does_not_depend_on_the_chunks_and_only_gains_prefixes(text in text(&["/a", "/a", "/a"]), size in 0..9_u8) {
        fuzz::body(&[&[size], text.as_bytes()].concat());
    }

    #[test]
    fn a_script_s_result_does_not_depend_on_the_chunks(code in code(), size in 0..9_u8) {
        fuzz::script(&[&[size], code.as_bytes(), b"\0/location.a/(location).b"].concat());
    }

    #[test]
    fn a_body_without_urls_is_unchanged(text in text(&["http://other.test", "a.png"]), size in 1..40_usize) {
        // A slash that could start a URL is taken away.
        let text = text.replace("&#47;", "").replace("/*", "-*").replace("*/", "*-");
        for syntax in [Syntax::Html(Page::links(false)), Syntax::Css, Syntax::Multistatus] {
            prop_assert_eq!(in_chunks(Rewriter::new(Vec::new(), Some(syntax)), text.as_bytes(), size), text.as_bytes());
        }
    }
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn whatever_an_edit_writes_parses(first in hostile(), second in hostile(), noise in vec(any::<u8>(), 0..20)) {
        let template = format!("${{a}}{}${{header.x}}${{b.1}}", first.replace('$', "$$"));
        let cookie = format!("a=b; Path=/app{first}; Domain=in.test\0{second}");
        fuzz::query(&[format!("a={first}&r={second}&").as_bytes(), &noise].concat());
        fuzz::template(format!("{template}\0{second}").as_bytes());
        fuzz::url(format!("{first}\0/app{second}").as_bytes());
        fuzz::cookie(cookie.as_bytes());
        fuzz::sheet(&[format!("/{first},/{second}\n").as_bytes(), &noise].concat());
        fuzz::configuration(json!({"rules": [{"match": {"path": {"regex": first}}, "redirect": {"path": format!("/{second}")}}]}).to_string().as_bytes());
    }
}
