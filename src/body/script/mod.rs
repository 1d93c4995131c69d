//! The script that maps what a page's own scripts do at run time, and the ways in which it gets there.

use std::sync::LazyLock;

use serde_json::json;

use super::edits::{Edits, escape_url};
use super::unescape::Escapes;
use super::{Scanner, from, part};
use crate::http::digest::fnv;
use crate::http::policy::ScriptPolicy;
use crate::http::split_once;

/// Where it is served, under the public prefix.
pub const PATH: &str = "/_rewright/mount.js";

/// How far into a worker's script `"use strict"` is looked for.
const PROLOGUE_BYTES: usize = 4 << 10;
const STRICT: [&[u8]; 2] = [b"\"use strict\"", b"'use strict'"];
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// In the order in which they run. `wrapper.d.ts` says how they are joined.
const FILES: [&str; 9] = [
    include_str!("settings.js"),
    include_str!("urls.js"),
    include_str!("markup.js"),
    include_str!("hooks.js"),
    include_str!("reports.js"),
    include_str!("network.js"),
    include_str!("elements.js"),
    include_str!("styles.js"),
    include_str!("navigation.js"),
];

/// On one line, which keeps the line numbers of a worker's own code.
static FUNCTION: LazyLock<String> = LazyLock::new(|| {
    let is_code = |line: &&str| !line.is_empty() && !["//", "/*", "* ", "*/"].iter().any(|it| line.starts_with(it));
    let lines: Vec<&str> = FILES.iter().flat_map(|file| file.lines()).map(str::trim).filter(is_code).collect();
    format!(r#"(function rewright(scope, given) {{ "use strict"; {} }})"#, lines.join(" "))
});

pub static CODE: LazyLock<String> = LazyLock::new(|| format!("{}(self);", *FUNCTION));

/// Changes with the code, so that a browser may keep that for ever.
pub static QUERY: LazyLock<String> = LazyLock::new(|| format!("v={:08x}", fnv(CODE.as_bytes()) as u32));

/// What the script must know of a mount.
pub struct Settings<'s> {
    /// With what a client has supplied escaped, since the script writes it into markup.
    pub public: Vec<u8>,
    pub backend: &'s [u8],
    /// Those by which the backend knows itself, in lower case and with any port.
    pub hosts: Vec<Vec<u8>>,
}

impl Settings<'_> {
    /// Digests, so that a page does not publish internal names.
    fn hosts(&self) -> String {
        self.hosts.iter().map(|host| (fnv(host) as u32).to_string()).collect::<Vec<_>>().join("-")
    }

    pub fn element(&self, policy: &ScriptPolicy<'_>) -> Vec<u8> {
        let attributes = [
            ("src", [&escape_url(&self.public), PATH.as_bytes(), b"?", QUERY.as_bytes()].concat()),
            ("data-backend", escape_url(self.backend)),
            ("data-hosts", self.hosts().into_bytes()),
            ("data-inline", if policy.allows_inline { "" } else { "no" }.into()),
            ("nonce", policy.nonce.unwrap_or_default().to_vec()),
        ];
        let mut element = b"<script".to_vec();
        for (name, mut value) in attributes.into_iter().filter(|(_, value)| !value.is_empty()) {
            Escapes::Markup.escape(&mut value);
            element.extend([b" ", name.as_bytes(), b"=\"", &value, b"\""].concat());
        }
        [&element, &b"></script>"[..]].concat()
    }

    /// A worker has no element to read, and may not be allowed to import, so it gets the code itself.
    pub fn for_worker(&self) -> Vec<u8> {
        let text = |path: &[u8]| String::from_utf8_lossy(&escape_url(path)).into_owned();
        let settings = json!({"prefix": text(&self.public), "backend": text(self.backend), "hosts": self.hosts()});
        format!("{}(self, {settings}); ", *FUNCTION).into_bytes()
    }
}

/// Puts code before a worker's own.
pub(super) struct Worker(pub Option<Vec<u8>>);

impl Scanner for Worker {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        if self.0.is_none() || text.is_empty() {
            return text.len();
        }
        let opening = part(text, 0..text.len().min(PROLOGUE_BYTES));
        let own_code = after_preamble(opening);
        let statement = after_comments(own_code.unwrap_or_default());
        let is_strict = STRICT.iter().any(|directive| statement.starts_with(directive));
        let may_change = [BYTE_ORDER_MARK, b"#!"].iter().any(|preamble| preamble.starts_with(statement))
            || STRICT.iter().chain(&[&b"//"[..]]).any(|start| start.starts_with(statement));
        if may_change && !is_strict && text.len() < PROLOGUE_BYTES && !is_last {
            return 0;
        }
        if let Some((code, own_code)) = self.0.take().zip(own_code) {
            // The directive counts only at the very start.
            let directive: &[u8] = if is_strict { b"\"use strict\"; " } else { b"" };
            edits.insert(opening.len() - own_code.len(), [directive, &code].concat());
        }
        text.len()
    }

    fn holds_possible_ends(&self) -> bool {
        true
    }
}

/// What follows a byte order mark and a `#!` line. `None` if that line does not end.
fn after_preamble(script: &[u8]) -> Option<&[u8]> {
    let rest = script.strip_prefix(BYTE_ORDER_MARK).unwrap_or(script);
    if rest.starts_with(b"#!") { split_once(rest, b'\n').1 } else { Some(rest) }
}

fn after_comments(mut code: &[u8]) -> &[u8] {
    loop {
        code = match code.trim_ascii_start() {
            [b'/', b'/', comment @ ..] => split_once(comment, b'\n').1.unwrap_or_default(),
            [b'/', b'*', comment @ ..] => {
                memchr::memmem::find(comment, b"*/").map_or(&[], |end| from(comment, end + 2))
            }
            code => return code,
        };
    }
}

#[cfg(test)]
mod tests {
    use crate::body::sample::{Mount, check, check_pair};
    use crate::body::{Rewriter, Syntax};

    const WORKER: fn() -> Syntax = || Syntax::Worker(b"/p".into());

    #[test]
    fn the_code_follows_what_must_come_first_in_a_worker() {
        check(WORKER, &["@@a()", "\u{feff}@@a()", "#!/bin/node\n@@a()", ""]);
    }

    #[test]
    fn nothing_is_held_once_the_first_statement_has_begun() {
        let mut rewriter = Rewriter::new(Vec::new(), Some(WORKER()));
        assert_eq!(rewriter.write(b"/* a */ 'use".into(), false, &Mount), b"");
        assert_eq!(rewriter.write(b"r'".into(), false, &Mount), b"/p/* a */ 'user'");
    }

    #[test]
    fn a_strict_worker_stays_strict() {
        check_pair(WORKER, b"/* a */ // b\n'use strict'", b"\"use strict\"; /p/* a */ // b\n'use strict'");
    }
}
