//! The targets for the scanners of bodies.

use crate::body::sample::in_chunks;
use crate::body::{Deep, FrameScript, Hashes, Injection, Literal, Page, Rewriter, Syntax, json};

/// A body's result does not depend on where its chunks are cut, and loses none of its bytes.
pub fn body(data: &[u8]) {
    let Some((size, text)) = data.split_first() else { return };
    fn html(is_xml: bool) -> Rewriter {
        let script = Some(Injection { element: b"<script>".into(), is_navigation: false });
        Rewriter::new(Vec::new(), Some(Syntax::Html(Page { script, ..Page::links(is_xml) })))
    }
    // Short of memory, the result depends on the chunks. The limit is lower than any in use, so that small inputs pass it.
    let mut frugal = if size % 4 == 0 { deep_page() } else { html(size % 2 == 1) };
    frugal.tag_limit = 16 + usize::from(*size) * 8;
    assert_only_gains(text, &in_chunks(frugal, text, usize::from(size % 16) + 1));
    let rewriters: [fn() -> Rewriter; 8] = [
        || html(false),
        || html(true),
        deep_page,
        || Rewriter::new(Vec::new(), Some(Syntax::Json(json::OF_MANIFEST))),
        || Rewriter::new(Vec::new(), Some(Syntax::Css)),
        || Rewriter::new(Vec::new(), Some(Syntax::Multistatus)),
        || Rewriter::new(Vec::new(), Some(Syntax::Worker(b"code".into()))),
        || {
            Rewriter::new(
                [("a", "aa"), ("ab", "abb"), ("/a/", "/a//")]
                    .map(|(text, with)| Literal::new(text.as_bytes(), with.as_bytes()))
                    .into(),
                None,
            )
        },
    ];
    rewriters.into_iter().for_each(|rewriter| assert_steady(rewriter, text, usize::from(*size) + 1));
}

/// The same for a script. Each NUL stands for enough space to have the code before it skimmed, which no short chunk is.
pub fn script(data: &[u8]) {
    let Some((size, text)) = data.split_first() else { return };
    let text = text.splitn(20, |byte| *byte == 0).collect::<Vec<_>>().join(&[b' '; 600][..]);
    assert_steady(|| Rewriter::new(Vec::new(), Some(Syntax::Script)), &text, usize::from(*size) + 1);
}

fn deep_page() -> Rewriter {
    let deep = Some(Deep {
        frame_script: Some(FrameScript { element: b"<script>".into(), nonce: Vec::new() }.into()),
        ..Deep::default()
    });
    Rewriter::new(
        Vec::new(),
        [Syntax::MetaPolicy(Hashes::default(), false), Syntax::Html(Page { deep, ..Page::links(false) })],
    )
}

fn assert_steady(rewriter: fn() -> Rewriter, text: &[u8], size: usize) {
    let whole = in_chunks(rewriter(), text, usize::MAX);
    assert_eq!(whole.escape_ascii().to_string(), in_chunks(rewriter(), text, size).escape_ascii().to_string());
    assert_only_gains(text, &whole);
}

/// Only an absolute URL on the sample's host gets shorter.
fn assert_only_gains(text: &[u8], result: &[u8]) {
    let mut result = result.iter();
    assert!(text.iter().any(|byte| b":&\\".contains(byte)) || text.iter().all(|byte| result.any(|it| it == byte)));
}
