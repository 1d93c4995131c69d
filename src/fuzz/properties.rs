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

const LOG_LINES: [&str; 3] = [
    r#"10.0.0.1 - u [1/Jan/2026:00:00:00 +0000] "GET /a/b?c HTTP/1.1" 404 9 "-" "x" 80 0.1 [n-a-80] [] a:1, b:1 1, 1 0, 0 502, 404 id"#,
    r#"{"vhost": "a.test", "method": "GET", "path": "/a/b", "status": 404, "upstream_status": -, "upstream_name": "n-a-80"}"#,
    "2026-01-01T00:00:00Z 10.0.0.1 GET a.test/a/b 301 rewright_redirect - 0ms",
];
const LOG_NOISE: &str = "\x1b|\\x1B|\\u001b|\\x0A|\\n|\\|\"|[|] |{|}|:|,| : | |\r|\n|%|é|\u{9b}|\0|-";

proptest! {
    #![proptest_config(seeded(128))]

    #[test]
    fn a_damaged_log_is_reported_as_text(
        lines in vec((select(&LOG_LINES[..]), 0..130_usize, 0..3_usize, select(LOG_NOISE.split('|').collect::<Vec<_>>())), 1..80),
    ) {
        let damaged = |(line, at, cut, noise): &(&str, usize, usize, &str)| {
            format!("{}{noise}{}\n", line.get(..*at).unwrap_or(line), line.get(at + cut..).unwrap_or_default())
        };
        fuzz::log(lines.iter().map(damaged).collect::<String>().as_bytes());
    }
}
