//! Puts code before a worker's own.

use crate::body::edits::Edits;
use crate::body::{BYTE_ORDER_MARK, Scanner, from, part};
use crate::http::split_once;

/// How far into a worker's script `"use strict"` is looked for.
const PROLOGUE_BYTES: usize = 4 << 10;
const STRICT: [&[u8]; 2] = [b"\"use strict\"", b"'use strict'"];

pub struct Worker(pub Option<Vec<u8>>);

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
