//! A pattern for `$host$uri`, as a pattern for the host and one for the path.

use crate::foreign::pcre;
use crate::pattern::has_top_level_alternation;

/// The path starts at the first slash or at the group that opens with it, or else at a final `(.*)`. `None` if the
/// pattern has no single such place.
pub fn split(written: &str) -> Option<(String, String)> {
    let is_rest = |text: &str| matches!(opened(text).unwrap_or(text).trim_end_matches([')', '$']), ".*" | ".+");
    let (mut depth, mut at) = (0_usize, 0);
    for token in pcre::tokens(written) {
        let (host, path) = written.split_at_checked(at)?;
        if depth == 0 && (starts_with_slash(opened(path).unwrap_or(path)) || is_rest(path)) {
            // A pattern that starts with its path finds that anywhere.
            let parts =
                if host.is_empty() { (host.into(), path.into()) } else { (format!("{host}$"), format!("^{path}")) };
            return Some(parts).filter(|_| !has_top_level_alternation(written));
        }
        match token {
            "(" => depth += 1,
            ")" => depth = depth.saturating_sub(1),
            _ if starts_with_slash(token) => return None,
            _ => {}
        }
        at += token.len();
    }
    // Every path has a slash, so a `$` here would match nothing.
    (!written.ends_with('$')).then(|| (written.into(), "^/".into()))
}

fn starts_with_slash(text: &str) -> bool {
    text.starts_with('/') || text.starts_with(r"\/")
}

/// What follows the opening of a group.
fn opened(text: &str) -> Option<&str> {
    let inside = text.strip_prefix('(')?;
    match inside.strip_prefix('?') {
        Some(rest) => rest.strip_prefix(':').or_else(|| rest.split_once('>').map(|(_, rest)| rest)),
        None => Some(inside),
    }
}

/// Whether the first part of a split pattern spells a host, which no path could start with.
pub fn is_a_name(host: &str) -> bool {
    let takes_slash = [".*", ".+", "[^", r"\S", r"\W", r"\D"].iter().any(|it| host.replace(r"\.", "").contains(it));
    let name = host.trim_start_matches(['^', '(', '?', ':']);
    host.starts_with('^') && name.contains('.') && !name.starts_with('.') && !takes_slash
}

#[cfg(test)]
mod tests {
    use super::{is_a_name, split};

    #[test]
    fn the_host_ends_where_the_path_starts() {
        let cases = [
            (r"^a\.test/b$", Some((r"^a\.test$", "^/b$"))),
            (r"^(www\.)?a\.test(?<p>\/.*)$", Some((r"^(www\.)?a\.test$", r"^(?<p>\/.*)$"))),
            (r"^[^/]+\.test(.*)", Some((r"^[^/]+\.test$", "^(.*)"))),
            (r"a\.test", Some((r"a\.test", "^/"))),
            ("/b", Some(("", "/b"))),
            (r"^(a\.test/b|c\.test/d)", None),
            (r"^a\.test/b|c", None),
            (r"\.html$", None),
        ];
        for (written, wanted) in cases {
            assert_eq!(split(written), wanted.map(|(host, path)| (host.into(), path.into())), "{written}");
        }
        assert_eq!(
            [r"^(www\.)?a\.test$", r"^(.*)\.php$", "^$", r"a\.test$"].map(is_a_name),
            [true, false, false, false]
        );
    }
}
