//! Inline scripts and styles that a policy allows by their hashes.

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};
use hashbrown::HashSet;
use sha2::{Digest, Sha256, Sha384, Sha512};

use super::{Directive, has, nonce, takes_inline};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Inline {
    Script,
    Style,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Algorithm {
    Sha256,
    Sha384,
    Sha512,
}

const NAMES: [(Algorithm, &str); 3] =
    [(Algorithm::Sha256, "'sha256-"), (Algorithm::Sha384, "'sha384-"), (Algorithm::Sha512, "'sha512-")];

/// The directive of one policy that governs one kind of element, if it has hashes.
#[derive(Debug)]
pub struct HashList {
    pub kind: Inline,
    digests: HashSet<Vec<u8>>,
    algorithms: Vec<Algorithm>,
    nonces: HashSet<Vec<u8>>,
    /// Where in the policy another source can be added.
    pub end: usize,
}

impl Algorithm {
    /// A browser hashes text as its parser has read it, with each line ending in a line feed.
    fn digest(self, written: &[u8]) -> Vec<u8> {
        let mut lines = written.split(|byte| *byte == b'\r');
        let mut text = lines.next().unwrap_or_default().to_vec();
        for line in lines {
            text.push(b'\n');
            text.extend_from_slice(line.strip_prefix(b"\n").unwrap_or(line));
        }
        match self {
            Self::Sha256 => Sha256::digest(text).to_vec(),
            Self::Sha384 => Sha384::digest(text).to_vec(),
            Self::Sha512 => Sha512::digest(text).to_vec(),
        }
    }

    /// The source that allows `text`, with a space before it.
    pub fn source(self, text: &[u8]) -> Vec<u8> {
        let name = NAMES.iter().find(|(it, _)| *it == self).map_or("", |(_, name)| name);
        format!(" {name}{}'", STANDARD.encode(self.digest(text))).into_bytes()
    }
}

/// Browsers take both of base64's alphabets.
fn hash(source: &[u8]) -> Option<(Algorithm, Vec<u8>)> {
    let (start, rest) = source.split_first_chunk::<8>()?;
    let (algorithm, _) = NAMES.iter().find(|(_, name)| start.eq_ignore_ascii_case(name.as_bytes()))?;
    let text = str::from_utf8(rest).ok()?.strip_suffix('\'')?.trim_end_matches('=').replace('-', "+").replace('_', "/");
    Some((*algorithm, STANDARD_NO_PAD.decode(text).ok()?))
}

impl HashList {
    pub fn all_in(policy: &[u8]) -> impl Iterator<Item = Self> {
        [Inline::Script, Inline::Style].into_iter().filter_map(|kind| Self::read(policy, kind))
    }

    fn read(policy: &[u8], kind: Inline) -> Option<Self> {
        let Directive { sources, end } = Directive::governing(policy, kind)?;
        let nonces = sources.iter().filter_map(|source| nonce(source)).map(<[u8]>::to_vec).collect();
        let mut list = Self { kind, digests: HashSet::new(), algorithms: Vec::new(), nonces, end };
        for (algorithm, digest) in sources.iter().filter_map(|source| hash(source)) {
            list.digests.insert(digest);
            list.algorithms.extend((!list.algorithms.contains(&algorithm)).then_some(algorithm));
        }
        (!list.digests.is_empty()).then_some(list)
    }

    /// Whether an element of this kind, with this nonce, needs to have its hash here.
    pub fn governs(&self, kind: Inline, nonce: &[u8]) -> bool {
        self.kind == kind && !self.nonces.contains(nonce)
    }

    /// The algorithm under which it lists `text`.
    pub fn find(&self, text: &[u8]) -> Option<Algorithm> {
        self.algorithms.iter().copied().find(|algorithm| self.digests.contains(&algorithm.digest(text)))
    }
}

/// Whether a policy may allow `style` and event handler attributes by their hashes.
pub fn hashes_attributes(policy: &[u8]) -> bool {
    policy
        .split(|byte| byte.is_ascii_whitespace() || *byte == b';')
        .any(|it| it.eq_ignore_ascii_case(b"'unsafe-hashes'"))
}

/// A header's line with `source`, the hash of an inline script, wherever the script needs it. `None` if a policy lets no
/// script run, or if the hash would switch `'unsafe-inline'` off.
pub fn admitting(line: &[u8], source: &[u8]) -> Option<Vec<u8>> {
    let admit = |policy: &[u8]| {
        let Some(Directive { sources, end }) = Directive::governing(policy, Inline::Script) else {
            return Some(policy.to_vec());
        };
        if takes_inline(&sources) {
            return (!has(&sources, "'strict-dynamic'")).then(|| policy.to_vec());
        }
        let (before, after) = policy.split_at_checked(end)?;
        sources.iter().any(|it| !it.eq_ignore_ascii_case(b"'none'")).then(|| [before, source, after].concat())
    };
    Some(line.split(|byte| *byte == b',').map(admit).collect::<Option<Vec<_>>>()?.join(&b','))
}

#[cfg(test)]
mod tests {
    use super::{Algorithm, HashList, Inline, admitting};

    /// Of `a` and a line feed, by `openssl dgst`.
    const SHA256: &str = "h0KPxSKAPTEGXnvOPPA/5HUJZjHl4Hu9eg/eYMTPJcc=";

    #[test]
    fn a_hash_is_found_however_it_and_the_lines_are_spelt() {
        assert_eq!(Algorithm::Sha256.source(b"a\n"), format!(" 'sha256-{SHA256}'").as_bytes());
        for spelt in [SHA256.into(), SHA256.replace('/', "_").replace('=', "")] {
            let policy = format!("style-src 'self'; default-src 'nonce-n' 'SHA256-{spelt}' ; img-src *");
            let [list] = &HashList::all_in(policy.as_bytes()).collect::<Vec<_>>()[..] else { panic!() };
            assert_eq!(
                ["a\n", "a\r\n", "a\r", "a"].map(|text| list.find(text.as_bytes()).is_some()),
                [true, true, true, false]
            );
            assert_eq!([&b"n"[..], b""].map(|nonce| list.governs(Inline::Script, nonce)), [false, true]);
            assert_eq!(policy.get(list.end..), Some(" ; img-src *"));
        }
    }

    #[test]
    fn a_script_is_admitted_only_where_that_changes_nothing_else() {
        let cases = [
            (
                "script-src 'sha256-a' 'strict-dynamic'; img-src *",
                Some("script-src 'sha256-a' 'strict-dynamic' #; img-src *"),
            ),
            (
                "default-src cdn.test, img-src *,script-src a; script-src-elem b",
                Some("default-src cdn.test #, img-src *,script-src a; script-src-elem b #"),
            ),
            ("script-src cdn.test 'unsafe-inline'", Some("script-src cdn.test 'unsafe-inline'")),
            ("script-src 'nonce-a' 'unsafe-inline'", Some("script-src 'nonce-a' 'unsafe-inline' #")),
            ("default-src 'strict-dynamic' 'unsafe-inline'", None),
            ("img-src *, default-src 'NONE'", None),
            ("script-src", None),
        ];
        for (line, wanted) in cases {
            assert_eq!(admitting(line.as_bytes(), b" #"), wanted.map(Into::into), "{line}");
        }
    }
}
