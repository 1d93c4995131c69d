//! The PCRE pattern of a row, and the native tests that find it in a request.

use super::remark::Remark;
use super::route::RowSource;
use crate::config::{Condition, Decode, PathMatch, RequestPart};
use crate::foreign::pcre::{self, Translated, Untranslatable};
use crate::http::escape;
use crate::pattern::{self, Pattern, Patterns};

/// The name of the test that holds the captures of a pattern for the whole URL.
pub const URL_TEST: &str = "url";

/// The same for a pattern for the host.
pub const HOST_TEST: &str = "host";

/// The form of the URL that a pattern was written for.
#[derive(Clone, Copy, PartialEq)]
pub enum Spelling {
    AsSent,
    Decoded,
    /// As sent, unless the pattern has no escape and names a character that is never sent as it is.
    Either,
}

pub struct RowPattern {
    /// Without flags. Its groups have no names, since a rule can hold the pattern twice.
    translated: Translated,
    compiled: Pattern,
    flags: &'static str,
    is_decoded: bool,
    /// Set if the pattern may not mean here what it means in PCRE.
    pub doubt: Option<Remark>,
}

impl RowPattern {
    pub fn new(written: &str, ignores_case: bool, spelling: Spelling) -> Result<Self, Remark> {
        let (source, is_decoded) = match spelling {
            Spelling::Either if written.contains('%') => (&*as_sent(written), false),
            Spelling::Either => (written, pcre::tokens(written).any(names_escaped_character)),
            known => (written, known == Spelling::Decoded),
        };
        let (translated, doubt) = match pcre::translate(source, false) {
            Ok(translated) => (translated, None),
            Err(cause) => {
                let native =
                    as_native(source, &cause).ok_or_else(|| Remark::error(format_args!("invalid pattern: {cause}")))?;
                (
                    native,
                    Some(Remark::warning(format_args!(
                        "{cause}, so the pattern is read in the syntax of native rules"
                    ))),
                )
            }
        };
        let compiled = Patterns::default().compile(&translated.source);
        let compiled = compiled.map_err(|cause| Remark::error(cause.of_source(written)))?;
        Ok(Self { translated, compiled, flags: if ignores_case { "(?i)" } else { "" }, is_decoded, doubt })
    }

    /// In the native syntax, without the flags and the look-aheads.
    pub fn source(&self) -> &str {
        &self.translated.source
    }

    pub fn group_count(&self) -> usize {
        self.compiled.group_count()
    }

    pub fn group_named(&self, name: &str) -> Option<usize> {
        self.translated.names.iter().find(|(known, _)| known == name).map(|(_, number)| *number)
    }

    pub fn has_look_ahead(&self) -> bool {
        !self.translated.look_aheads.is_empty()
    }

    /// Whether it may need a query in order to match.
    pub fn mentions_query(&self) -> bool {
        [r"\?", "[?", "=", "&"].iter().any(|sign| self.source().contains(sign))
    }

    /// Searches the path. The captures are `${1}` and so on.
    pub fn in_path(&self) -> RowSource {
        let decode = self.is_decoded.then_some(Decode::Always);
        self.row_source(Some(self.source().into()), self.look_aheads(RequestPart::Path, decode).collect())
    }

    /// Searches the host. The captures are those of `HOST_TEST`.
    pub fn in_host(&self) -> Vec<Condition> {
        let found = self.test(RequestPart::Host, None, self.source()).labelled(HOST_TEST);
        self.look_aheads(RequestPart::Host, None).chain([found]).collect()
    }

    /// Searches the path and the query for `whole`, a form of this pattern. The captures are those of `URL_TEST`.
    pub fn in_url(&self, whole: &str) -> RowSource {
        // With `always`, the slashes of a capture would be escaped.
        let found = self.test(RequestPart::Url, self.is_decoded.then_some(Decode::Retry), whole).labelled(URL_TEST);
        let look_aheads = self.look_aheads(RequestPart::Url, self.is_decoded.then_some(Decode::Always));
        // The index finds rules by their paths, so the rule gets a pattern that takes the path of every such URL.
        let start = String::from_utf8_lossy(self.compiled.prefix());
        let path = match start.split('?').next().unwrap_or_default() {
            _ if !self.mentions_query() => Some(whole.into()),
            "" => None,
            start => Some(format!("^{}", pattern::escape(start))),
        };
        self.row_source(path, look_aheads.chain([found]).collect())
    }

    fn test(&self, part: RequestPart, decode: Option<Decode>, source: &str) -> Condition {
        Condition { decode, ..Condition::request(part).matching(&format!("{}{source}", self.flags)) }
    }

    fn look_aheads(&self, part: RequestPart, decode: Option<Decode>) -> impl Iterator<Item = Condition> {
        self.translated.look_aheads.iter().map(move |(source, must_match)| match must_match {
            true => self.test(part, decode, source),
            false => self.test(part, decode, source).negated(),
        })
    }

    fn row_source(&self, path: Option<String>, tests: Vec<Condition>) -> RowSource {
        RowSource::Pattern {
            path: path
                .map(|source| PathMatch { regex: Some(format!("{}{source}", self.flags)), ..PathMatch::default() }),
            test: (!tests.is_empty()).then(|| Box::new(Condition::all(tests))),
            normalizes_path: self.is_decoded,
        }
    }
}

fn names_escaped_character(token: &str) -> bool {
    token == "{"
        || token.contains(|c: char| c == ' ' || !c.is_ascii())
        || [r"\s", r"\h"].iter().any(|it| token.contains(it))
}

/// For a pattern that spells some characters by their escapes and others not. Clients differ in the case of the digits.
fn as_sent(written: &str) -> String {
    let respelt = |token: &str| match token.strip_prefix('\\').unwrap_or(token) {
        _ if token == r"\s" => "(?:%20)".into(),
        one if one.chars().count() == 1 && (one == " " || !one.is_ascii()) => {
            format!("(?i:{})", escape::text(one, escape::UNSENDABLE))
        }
        _ => token.to_owned(),
    };
    pcre::tokens(written).map(respelt).collect()
}

/// Lists of format version 1 could use all that our own engine takes, such as `(?x)`, and must go on loading.
fn as_native(source: &str, cause: &Untranslatable) -> Option<Translated> {
    // Our engine would read `a++` as a repeat of a repeat.
    let compiled = Patterns::default().compile(source).ok().filter(|_| *cause != Untranslatable::Possessive)?;
    let names: Vec<(String, usize)> =
        compiled.group_names().zip(0..).filter_map(|(name, number)| Some((name?.into(), number))).collect();
    let unnamed = names.iter().fold(source.to_owned(), |source, (name, _)| {
        source.replace(&format!("(?P<{name}>"), "(").replace(&format!("(?<{name}>"), "(")
    });
    Some(Translated { source: unnamed, look_aheads: Vec::new(), names })
}
