//! What a `Content-Security-Policy` lets one more script do.

pub mod hashes;

use self::hashes::Inline;
use super::authority::{Authority, host_of};
use super::escape::decode;
use super::scheme::Scheme;
use super::{decimal, split_before};

/// Where the script is served, on the page's own origin.
#[derive(Clone, Copy)]
pub struct ScriptUrl<'u> {
    pub scheme: Scheme,
    /// `None` if the client's `Host` is not valid.
    pub authority: Option<Authority<'u>>,
    pub path: &'u [u8],
}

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
    pub fn read(enforced: &'p [impl AsRef<[u8]>], reported: &'p [impl AsRef<[u8]>], url: ScriptUrl<'_>) -> Self {
        let nonces =
            policies(enforced).chain(policies(reported)).filter_map(script_sources).flatten().filter_map(nonce);
        let with = |nonce: Option<&'p [u8]>| Self {
            nonce,
            allows_file: policies(enforced).all(|policy| allows(policy, nonce, &|sources| takes_file(sources, url))),
            allows_inline: policies(enforced).all(|policy| {
                allows(policy, nonce, &takes_inline) && Directive::named(policy, "require-trusted-types-for").is_none()
            }),
        };
        nonces.take(8).map(|nonce| with(Some(nonce))).find(|it| it.allows_file).unwrap_or_else(|| with(None))
    }
}

pub fn policies(lines: &[impl AsRef<[u8]>]) -> impl Iterator<Item = &[u8]> {
    lines.iter().flat_map(|line| line.as_ref().split(|byte| *byte == b','))
}

struct Directive<'p> {
    sources: Vec<&'p [u8]>,
    /// Where in the policy its last word ends.
    end: usize,
}

impl<'p> Directive<'p> {
    /// Of those with one name, the first counts.
    fn named(policy: &'p [u8], name: &str) -> Option<Self> {
        let mut next = 0;
        policy.split(|byte| *byte == b';').find_map(|directive| {
            let end = next + directive.trim_ascii_end().len();
            next += directive.len() + 1;
            let mut words = directive.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
            words.next()?.eq_ignore_ascii_case(name.as_bytes()).then(|| Self { sources: words.collect(), end })
        })
    }

    fn governing(policy: &'p [u8], kind: Inline) -> Option<Self> {
        let names = match kind {
            Inline::Script => ["script-src-elem", "script-src", "default-src"],
            Inline::Style => ["style-src-elem", "style-src", "default-src"],
        };
        names.into_iter().find_map(|name| Self::named(policy, name))
    }
}

fn script_sources(policy: &[u8]) -> Option<Vec<&[u8]>> {
    Directive::governing(policy, Inline::Script).map(|directive| directive.sources)
}

fn nonce(source: &[u8]) -> Option<&[u8]> {
    let (start, rest) = source.split_first_chunk::<7>()?;
    let is_base64 = |text: &&[u8]| text.iter().all(|byte| byte.is_ascii_alphanumeric() || b"+/-_=".contains(byte));
    rest.strip_suffix(b"'").filter(is_base64).filter(|text| !text.is_empty() && start.eq_ignore_ascii_case(b"'nonce-"))
}

fn allows(policy: &[u8], own: Option<&[u8]>, without_nonce: &dyn Fn(&[&[u8]]) -> bool) -> bool {
    script_sources(policy).is_none_or(|sources| {
        (own.is_some() && sources.iter().any(|source| nonce(source) == own))
            || (!has(&sources, "'strict-dynamic'") && without_nonce(&sources))
    })
}

fn has(sources: &[&[u8]], keyword: &str) -> bool {
    sources.iter().any(|source| source.eq_ignore_ascii_case(keyword.as_bytes()))
}

fn takes_file(sources: &[&[u8]], url: ScriptUrl<'_>) -> bool {
    has(sources, "'self'") || sources.iter().any(|source| !source.starts_with(b"'") && url.is_under(source))
}

impl ScriptUrl<'_> {
    /// Whether a source such as `https:` or `*.example.com:*/js/` takes it. Behind a balancer that ends TLS a page on
    /// https seems to be on http, so there a source may name either.
    fn is_under(self, source: &[u8]) -> bool {
        let (scheme, rest) = match split_before(source, |byte| byte == b':') {
            (scheme, b":") => return Scheme::parse(scheme).is_some(),
            (scheme, [b':', b'/', b'/', rest @ ..]) => (Some(scheme), rest),
            _ => (None, source),
        };
        let Some((scheme, own)) = scheme.map_or(Some(self.scheme), Scheme::parse).zip(self.authority) else {
            return false;
        };
        let (authority, path) = split_before(rest, |byte| byte == b'/');
        let (host, own_host) = (host_of(authority).to_ascii_lowercase(), own.host.to_ascii_lowercase());
        let takes_host = host.strip_prefix(b"*").map_or(host == own_host, |suffix| own_host.ends_with(suffix));
        let is_default = |port: Option<u16>| matches!(port, None | Some(80 | 443));
        let takes_port = match authority.get(host.len()..).unwrap_or_default() {
            b":*" => true,
            [b':', digits @ ..] => decimal(digits)
                .is_some_and(|port| Some(port) == own.port || is_default(own.port) && is_default(Some(port))),
            _ => source == b"*" || own.port.is_none_or(|port| port == scheme.default_port()),
        };
        let (path, own_path) = (decode(path), decode(self.path));
        let takes_path =
            if path.last().is_none_or(|last| *last == b'/') { own_path.starts_with(&path) } else { own_path == path };
        takes_host && takes_port && takes_path
    }
}

fn takes_inline(sources: &[&[u8]]) -> bool {
    let overrides = |source: &&[u8]| nonce(source).is_some() || source.to_ascii_lowercase().starts_with(b"'sha");
    has(sources, "'unsafe-inline'") && !sources.iter().any(overrides)
}

#[cfg(test)]
mod tests {
    use super::{Authority, Scheme, ScriptPolicy, ScriptUrl};

    fn url(authority: &str) -> ScriptUrl<'_> {
        ScriptUrl { scheme: Scheme::Https, authority: Authority::parse(authority.as_bytes()), path: b"/a/b/mount.js" }
    }

    #[test]
    fn a_source_must_name_the_page_s_host_and_the_script_s_path() {
        let allows = |authority: &str, source: &str| {
            ScriptPolicy::read(&[format!("script-src {source}")], &[""; 0], url(authority)).allows_file
        };
        for source in ["*", "https:", "WWW.a.test", "*.a.test:443", "https://*.test/a/", "www.a.test:*/%61/b/mount.js"]
        {
            assert!(allows("www.a.test", source), "{source}");
        }
        for source in
            ["cdn.test", "a.test", "data: blob:", "wss://www.a.test", "www.a.test:81", "www.a.test/a", "*/js/"]
        {
            assert!(!allows("www.a.test", source), "{source}");
        }
        assert_eq!(["*", "a.test:81", "a.test"].map(|source| allows("a.test:81", source)), [true, true, false]);
    }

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
                ScriptPolicy::read(&[policy], &[""; 0], url("a.test")),
                ScriptPolicy { nonce, allows_file, allows_inline },
                "{policy}"
            );
        }
    }

    #[test]
    fn a_policy_that_only_reports_gives_its_nonce() {
        assert_eq!(ScriptPolicy::read(&[""; 0], &["script-src 'nonce-a'"], url("a.test")).nonce, Some(&b"a"[..]));
    }
}
