//! The literal text that a pattern starts with.

use super::SUBSTITUTE;

/// Text that every match starts the haystack with, and the rest of the pattern after it. It may be shorter
/// than it could be, never longer.
pub fn literal_prefix(source: &str) -> (String, &str) {
    let anchored = source.strip_prefix('^').or_else(|| source.strip_prefix(r"\A"));
    let Some(mut rest) = anchored.filter(|_| !has_top_level_alternation(source)) else {
        return (String::new(), source);
    };
    let mut prefix = String::new();
    loop {
        let mut chars = rest.chars();
        let literal = match chars.next() {
            Some('\\') => chars.next().filter(|c| c.is_ascii_punctuation() && !matches!(c, '<' | '>')),
            other => other.filter(|c| !r".+*?()|[]{}^$".contains(*c) && *c != SUBSTITUTE),
        };
        // An empty flag group does not shield what precedes it from a quantifier.
        let after = chars.as_str();
        let sets_flags = after.strip_prefix("(?").is_some_and(|flags| !flags.starts_with([':', 'P', '<']));
        match literal {
            Some(c) if !after.starts_with(['*', '?', '{', '+']) && !sets_flags => prefix.push(c),
            _ => return (prefix, rest),
        }
        rest = after;
    }
}

/// Whether a `|` outside all groups may split the pattern. It errs towards true.
pub fn has_top_level_alternation(source: &str) -> bool {
    // In verbose mode a comment can hide a bracket.
    if source.contains('#') && source.contains("(?") {
        return source.contains('|');
    }
    let (mut depth, mut rest) = (0_usize, source.as_bytes());
    loop {
        rest = match rest {
            [] => return false,
            [b'\\', _, rest @ ..] => rest,
            [b'[', rest @ ..] => after_class(rest),
            [b'|', ..] if depth == 0 => return true,
            [byte, rest @ ..] => {
                depth = (depth + usize::from(*byte == b'(')).saturating_sub(usize::from(*byte == b')'));
                rest
            }
        };
    }
}

fn after_class(class: &[u8]) -> &[u8] {
    let class = class.strip_prefix(b"^").unwrap_or(class);
    let mut rest = class.strip_prefix(b"]").unwrap_or(class);
    loop {
        rest = match rest {
            [] => return rest,
            [b']', rest @ ..] => return rest,
            [b'[', b':', rest @ ..] => crate::http::split_once(rest, b']').1.unwrap_or_default(),
            [b'\\', _, rest @ ..] | [_, rest @ ..] => rest,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::has_top_level_alternation;
    use crate::pattern::Patterns;

    #[test]
    fn the_prefix_is_the_text_that_every_match_starts_with() {
        for (source, prefix) in [(r"^/a\.b(c)", "/a.b"), ("^/ab?", "/a"), ("/a", ""), ("^/a|^/b", ""), ("(?i)^/a", "")]
        {
            assert_eq!(Patterns::default().compile(source).unwrap().prefix(), prefix.as_bytes(), "{source}");
        }
    }

    #[test]
    fn a_bar_in_a_group_or_class_or_after_a_backslash_splits_nothing() {
        assert_eq!(["(a|b)", "[]|]", r"a\|b", "(a)|b"].map(has_top_level_alternation), [false, false, false, true]);
    }
}
