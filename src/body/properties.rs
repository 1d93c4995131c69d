//! What must hold of any body, tried on generated ones with a fixed seed.

use proptest::collection::vec;
use proptest::prelude::{Strategy, prop_assert_eq, proptest};
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::sample::in_chunks;
use super::{Rewriter, Syntax};
use crate::fuzz;

const MARKUP: &str = "<a href=|<img srcset=|<p style=|<iframe srcdoc=|<style>|</style>|<script type=importmap>|</script>|\
    <noscript>|</noscript>|<svg>|</svg>|<head>|<!--|-->|<![CDATA[|]]>|<d:href>|</d:href>|<|>|>|\"|\"|'| |\n|,|url(|)|@import |\
    image-set(|/*|*/|\\|&quot;|&#47;|&|{\"imports\":{\"|\":\"|\"}}|é|a|ab";

fn text(more: &'static [&'static str]) -> impl Strategy<Value = String> {
    vec(select(MARKUP.split('|').chain(more.iter().copied()).collect::<Vec<_>>()), 0..30).prop_map(|it| it.concat())
}

proptest! {
    #![proptest_config(Config { cases: 1_500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_result_does_not_depend_on_the_chunks_and_only_gains_prefixes(text in text(&["/a", "/a", "/a"]), size in 0..9_u8) {
        fuzz::body(&[&[size], text.as_bytes()].concat());
    }

    #[test]
    fn a_body_without_urls_is_unchanged(text in text(&["http://other.test", "a.png"]), size in 1..40_usize) {
        // A slash that could start a URL is taken away.
        let text = text.replace("&#47;", "").replace("/*", "-*").replace("*/", "*-");
        for syntax in [Syntax::Html { maps_links: true, script: None, is_xml: false }, Syntax::Css, Syntax::Multistatus] {
            prop_assert_eq!(in_chunks(Rewriter::new(Vec::new(), Some(syntax)), text.as_bytes(), size), text.as_bytes());
        }
    }
}
