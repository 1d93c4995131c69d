//! What a `Content-Security-Policy` lets one more script do. The policy itself is never changed.

#[derive(Debug, PartialEq)]
pub struct ScriptPolicy<'p> {
    pub nonce: Option<&'p [u8]>,
    /// Whether a file from the page's own origin may run, with that nonce.
    pub allows_file: bool,
    /// Whether it may add an import map.
    pub allows_inline: bool,
}

impl<'p> ScriptPolicy<'p> {
    /// Every enforced policy must allow a script. One that only reports still gives its nonce.
    pub fn read(enforced: &'p [impl AsRef<[u8]>], reported: &'p [impl AsRef<[u8]>]) -> Self {
        let nonces =
            policies(enforced).chain(policies(reported)).filter_map(script_sources).flatten().filter_map(nonce);
        let with = |nonce: Option<&'p [u8]>| Self {
            nonce,
            allows_file: policies(enforced).all(|policy| allows(policy, nonce, takes_own_file)),
            allows_inline: policies(enforced).all(|policy| {
                allows(policy, nonce, takes_inline) && directive(policy, "require-trusted-types-for").is_none()
            }),
        };
        nonces.take(8).map(|nonce| with(Some(nonce))).find(|it| it.allows_file).unwrap_or_else(|| with(None))
    }
}

fn policies(lines: &[impl AsRef<[u8]>]) -> impl Iterator<Item = &[u8]> {
    lines.iter().flat_map(|line| line.as_ref().split(|byte| *byte == b','))
}

/// The sources of the first directive with a name.
fn directive<'p>(policy: &'p [u8], name: &str) -> Option<Vec<&'p [u8]>> {
    policy.split(|byte| *byte == b';').find_map(|directive| {
        let mut words = directive.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        words.next()?.eq_ignore_ascii_case(name.as_bytes()).then(|| words.collect())
    })
}

fn script_sources(policy: &[u8]) -> Option<Vec<&[u8]>> {
    ["script-src-elem", "script-src", "default-src"].into_iter().find_map(|name| directive(policy, name))
}

fn nonce(source: &[u8]) -> Option<&[u8]> {
    let (start, rest) = source.split_first_chunk::<7>()?;
    let is_base64 = |text: &&[u8]| text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"+/-_=".contains(byte));
    rest.strip_suffix(b"'").filter(is_base64).filter(|text| !text.is_empty() && start.eq_ignore_ascii_case(b"'nonce-"))
}

fn allows(policy: &[u8], own: Option<&[u8]>, without_nonce: fn(&[&[u8]]) -> bool) -> bool {
    script_sources(policy).is_none_or(|sources| {
        (own.is_some() && sources.iter().any(|source| nonce(source) == own))
            || (!has(&sources, "'strict-dynamic'") && without_nonce(&sources))
    })
}

fn has(sources: &[&[u8]], keyword: &str) -> bool {
    sources.iter().any(|source| source.eq_ignore_ascii_case(keyword.as_bytes()))
}

/// Any host may be the page's own, and the browser has the last word.
fn takes_own_file(sources: &[&[u8]]) -> bool {
    has(sources, "'self'") || sources.iter().any(|source| !source.starts_with(b"'"))
}

fn takes_inline(sources: &[&[u8]]) -> bool {
    let overrides = |source: &&[u8]| nonce(source).is_some() || source.to_ascii_lowercase().starts_with(b"'sha");
    has(sources, "'unsafe-inline'") && !sources.iter().any(overrides)
}

#[cfg(test)]
mod tests {
    use super::ScriptPolicy;

    #[test]
    fn the_directive_that_governs_scripts_decides() {
        let cases = [
            ("img-src 'none'", "", true, true),
            ("default-src 'self'", "", true, false),
            ("default-src 'none'; SCRIPT-SRC 'self' 'unsafe-inline'", "", true, true),
            ("style-src 'nonce-a'; script-src 'strict-dynamic' 'nonce-b+/='", "b+/=", true, true),
            ("script-src 'nonce-a'; script-src-elem 'nonce-b'", "b", true, true),
            ("script-src 'nonce-a' 'nonce-b', default-src 'nonce-b'", "b", true, true),
            ("script-src 'nonce-a'; require-trusted-types-for 'script'", "a", true, false),
            ("script-src 'self' 'unsafe-inline' 'sha256-a'", "", true, false),
            ("script-src 'self' 'strict-dynamic' 'sha256-a'", "", false, false),
            ("script-src 'nonce-\"><b'", "", false, false),
            ("default-src 'none'", "", false, false),
        ];
        for (policy, nonce, allows_file, allows_inline) in cases {
            let nonce = Some(nonce.as_bytes()).filter(|it| !it.is_empty());
            assert_eq!(
                ScriptPolicy::read(&[policy], &[""; 0]),
                ScriptPolicy { nonce, allows_file, allows_inline },
                "{policy}"
            );
        }
    }

    #[test]
    fn a_policy_that_only_reports_gives_its_nonce() {
        assert_eq!(ScriptPolicy::read(&[""; 0], &["script-src 'nonce-a'"]).nonce, Some(&b"a"[..]));
    }
}
