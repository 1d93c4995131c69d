//! Respells a PCRE pattern for our regex engine. Look-ahead at a fixed place becomes a pattern of its own.

use super::re2;

#[derive(Debug, Default, PartialEq)]
pub struct Translated {
    pub source: String,
    /// A pattern for each look-ahead, with whether that pattern must match or must not.
    pub look_aheads: Vec<(String, bool)>,
    /// The name and the number of each named group.
    pub names: Vec<(String, usize)>,
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Untranslatable {
    #[error("{0} is not supported")]
    Feature(&'static str),
    #[error("look-ahead is supported only after ^ and text of a fixed length, outside repeats and alternatives")]
    LookAhead,
    #[error("a possessive repeat is not supported")]
    Possessive,
    #[error("a group is not closed")]
    OpenGroup,
    #[error(transparent)]
    Other(#[from] re2::Untranslatable),
}

const REFUSED: [(&str, &str); 14] = [
    ("(?<=", "look-behind"),
    ("(?<!", "look-behind"),
    ("(?>", "an atomic group"),
    ("(?|", "a branch reset"),
    ("(?(", "a conditional group"),
    ("(?R", "recursion"),
    ("(?&", "recursion"),
    ("(?P>", "recursion"),
    ("(?P=", "a backreference"),
    ("(?x", "the flag x"),
    ("(*", "a control verb"),
    (r"\g", "a backreference"),
    (r"\k", "a backreference"),
    (r"\K", r"\K"),
];

/// In PCRE `$` also matches before a final newline, which a decoded path can have.
pub const END: &str = r"(?:\n?$)";
/// This group's alternatives exclude each other, so a look-ahead after the group is still at a fixed place.
const SEGMENT_END: &str = "(/|$)";

/// A group whose `)` has not been read yet.
struct Open {
    holds_look_ahead: bool,
}

#[derive(Default)]
struct Translator {
    out: String,
    result: Translated,
    groups: usize,
    open: Vec<Open>,
    is_anchored: bool,
    /// Whether the pattern read so far can match in more than one way.
    is_variable: bool,
    has_look_ahead: bool,
}

pub fn translate(source: &str, ignores_case: bool) -> Result<Translated, Untranslatable> {
    if source.len() > crate::limits::PATTERN_BYTES {
        return Err(re2::Untranslatable::TooLong.into());
    }
    let mut translator = Translator { out: if ignores_case { "(?i)" } else { "" }.into(), ..Translator::default() };
    translator.copy(source)?;
    Ok(Translated { source: finish(&translator.out)?, ..translator.result })
}

/// Hands the syntax that PCRE shares with RE2 to RE2's translator.
fn finish(source: &str) -> Result<String, Untranslatable> {
    Ok(re2::translate_with_ascii_case(source)?)
}

/// The names of a pattern's groups, found without checking the pattern.
pub fn group_names(source: &str) -> impl Iterator<Item = &str> {
    source.split("(?").skip(1).filter_map(name_of_group).map(|(name, _)| name)
}

/// Splits the text after a `(?` into the group's name and the rest, if the group has a name.
fn name_of_group(text: &str) -> Option<(&str, &str)> {
    let name = text.strip_prefix("P<").or_else(|| text.strip_prefix(['<', '\'']))?;
    let end = name.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').filter(|end| *end > 0)?;
    let (name, rest) = name.split_at_checked(end)?;
    Some((name, rest.strip_prefix(['>', '\''])?))
}

pub fn tokens(mut source: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let (token, rest) = split_token(source)?;
        source = rest;
        Some(token)
    })
}

/// The first atom or operator, and the rest. An escape, a class and a counted repeat are one token each.
fn split_token(text: &str) -> Option<(&str, &str)> {
    let mut chars = text.chars();
    let rest = match chars.next()? {
        '\\' if text.starts_with(r"\Q") => text.split_once(r"\E").map_or("", |(_, rest)| rest),
        '\\' => chars.next().map_or("", |_| chars.as_str()),
        '[' => after_class(chars.as_str()),
        '{' => {
            let counts = chars.as_str().trim_start_matches(|c: char| c.is_ascii_digit() || c == ',');
            counts.strip_prefix('}').filter(|_| counts.len() < chars.as_str().len()).unwrap_or(chars.as_str())
        }
        _ => chars.as_str(),
    };
    text.split_at_checked(text.len() - rest.len())
}

fn after_class(class: &str) -> &str {
    let class = class.strip_prefix('^').unwrap_or(class);
    let mut chars = class.strip_prefix(']').unwrap_or(class).chars();
    while let Some(c) = chars.next() {
        match (c, chars.as_str().strip_prefix(':').and_then(|name| name.split_once(":]"))) {
            (']', _) => break,
            ('\\', _) => drop(chars.next()),
            ('[', Some((name, rest))) if !name.contains(']') => chars = rest.chars(),
            _ => {}
        }
    }
    chars.as_str()
}

fn is_repeat(token: &str) -> bool {
    matches!(token, "*" | "+" | "?") || (token.starts_with('{') && token.len() > 1)
}

fn starts_with_repeat(text: &str) -> bool {
    split_token(text).is_some_and(|(token, _)| is_repeat(token))
}

/// The inside of a group that has been opened, and what follows its `)`.
fn split_group(text: &str) -> Option<(&str, &str)> {
    let (mut rest, mut depth) = (text, 0_usize);
    loop {
        let (token, after) = split_token(rest)?;
        match token {
            ")" if depth == 0 => return Some((text.get(..text.len() - rest.len())?, after)),
            ")" => depth -= 1,
            "(" => depth += 1,
            _ => {}
        }
        rest = after;
    }
}

/// A pattern for any text that does not start with `literal`. `None` unless `literal` is short, plain text.
fn other_than(literal: &str) -> Option<String> {
    let (mut rest, mut start, mut alternatives) = (literal, String::new(), Vec::new());
    while let Some((token, after)) = split_token(rest) {
        let escaped =
            token.strip_prefix('\\').filter(|c| c.len() == 1 && c.starts_with(|c: char| c.is_ascii_punctuation()));
        let is_plain = token.len() == 1 && token.starts_with(|c: char| c.is_ascii_alphanumeric() || "/_-".contains(c));
        if !(is_plain || escaped.is_some()) || alternatives.len() == 32 {
            return None;
        }
        alternatives.push(format!("{start}(?:$|[^{token}])"));
        start.push_str(token);
        rest = after;
    }
    (!alternatives.is_empty()).then(|| alternatives.join("|"))
}

impl Translator {
    fn copy(&mut self, mut text: &str) -> Result<(), Untranslatable> {
        while let Some((token, rest)) = split_token(text) {
            if let Some((_, feature)) = REFUSED.iter().find(|(start, _)| text.starts_with(start)) {
                return Err(Untranslatable::Feature(feature));
            }
            text = match (token, text.strip_prefix(SEGMENT_END)) {
                (_, Some(rest)) => {
                    self.groups += 1;
                    self.out.extend(["(/|", END, ")"]);
                    rest
                }
                ("(", _) => self.open_group(rest)?,
                _ => self.copy_token(token, rest).map(|()| rest)?,
            };
        }
        Ok(())
    }

    fn copy_token(&mut self, token: &str, rest: &str) -> Result<(), Untranslatable> {
        let splits_look_ahead = match token {
            "|" => self.open.last().map_or(self.has_look_ahead, |open| open.holds_look_ahead),
            ")" => self.open.pop().is_some_and(|open| open.holds_look_ahead) && starts_with_repeat(rest),
            _ => false,
        };
        if splits_look_ahead {
            return Err(Untranslatable::LookAhead);
        }
        if is_repeat(token) && rest.starts_with('+') {
            return Err(Untranslatable::Possessive);
        }
        self.is_anchored |= matches!(token, "^" | r"\A");
        self.is_variable |= token == "|" || is_repeat(token);
        self.out.push_str(match token {
            "$" | r"\Z" => END,
            r"\h" => r"[\t ]",
            r"\e" => r"\x1B",
            r"\N" => r"[^\n]",
            other => {
                other.strip_prefix('\\').filter(|escaped| !escaped.starts_with(|c: char| c.is_ascii())).unwrap_or(other)
            }
        });
        Ok(())
    }

    /// Copies a group's opening from the text after its `(`, and returns the text that is still to be read.
    fn open_group<'t>(&mut self, text: &'t str) -> Result<&'t str, Untranslatable> {
        let special = text.strip_prefix('?');
        let (opening, rest) = match (special, special.and_then(name_of_group)) {
            (_, Some((name, rest))) => {
                self.result.names.push((name.into(), self.groups + 1));
                ("", rest)
            }
            (Some(comment), _) if comment.starts_with('#') => {
                return comment.split_once(')').map(|(_, rest)| rest).ok_or(Untranslatable::OpenGroup);
            }
            (Some(ahead), _) if ahead.starts_with(['=', '!']) => return self.look_ahead(ahead),
            (Some(number), _) if number.starts_with(|c: char| c.is_ascii_digit()) => {
                return Err(Untranslatable::Feature("recursion"));
            }
            (Some(rest), _) => ("?", rest),
            (None, _) => ("", text),
        };
        self.groups += usize::from(opening.is_empty());
        self.open.push(Open { holds_look_ahead: false });
        self.out.extend(["(", opening]);
        Ok(rest)
    }

    fn look_ahead<'t>(&mut self, text: &'t str) -> Result<&'t str, Untranslatable> {
        let must_match = text.starts_with('=');
        let (inside, rest) = text.get(1..).and_then(split_group).ok_or(Untranslatable::OpenGroup)?;
        if !self.is_anchored
            && !self.is_variable
            && !self.has_look_ahead
            && self.open.is_empty()
            && matches!(rest, "" | ".*")
        {
            // The match can be anywhere, so "not followed by" must be spelt out.
            let follows = other_than(inside).filter(|_| !must_match).ok_or(Untranslatable::LookAhead)?;
            self.result.look_aheads.push((finish(&format!("{}(?:{follows})", self.out))?, true));
            return Ok(rest);
        }
        let is_fixed = self.is_anchored && !self.is_variable && !starts_with_repeat(rest);
        if !is_fixed || self.result.look_aheads.len() == crate::limits::LOOK_AHEADS {
            return Err(Untranslatable::LookAhead);
        }
        // The inner translator is not anchored, so it refuses a look-ahead inside this look-ahead.
        let mut inner = Self { is_variable: true, ..Self::default() };
        inner.copy(inside)?;
        if must_match && inner.groups > 0 {
            return Err(Untranslatable::Feature("a capturing group inside a positive look-ahead"));
        }
        let whole = format!("{}(?:{}){}", self.out, inner.out, ")".repeat(self.open.len()));
        self.result.look_aheads.push((finish(&whole)?, must_match));
        // The look-ahead's groups capture nothing, but empty groups keep the numbers of later groups right.
        self.out.push_str(&"()".repeat(inner.groups));
        self.groups += inner.groups;
        self.has_look_ahead = true;
        self.open.iter_mut().for_each(|open| open.holds_look_ahead = true);
        Ok(rest)
    }
}

#[cfg(test)]
mod tests {
    use super::translate;
    use crate::pattern::Patterns;

    /// The last group, if the text matches.
    fn last_group(source: &str, text: &'static str) -> Option<&'static str> {
        let translated = translate(source, true).unwrap();
        let find = |source: &str| {
            Patterns::default().compile(source).unwrap().find(text.as_bytes(), &Default::default()).unwrap()
        };
        let holds = translated.look_aheads.iter().all(|(source, must_match)| find(source).is_some() == *must_match);
        text.get(find(&translated.source).filter(|_| holds)?.pop()??)
    }

    #[test]
    fn patterns_keep_the_meaning_that_they_have_in_pcre() {
        let cases = [
            (r"^/(?!api|static/)(.*)", "/x/api", Some("x/api")),
            (r"^/(?!api|static/)(.*)", "/STATIC/", None),
            (r"^/v.\d/((?!in).*)", "/v12/out", Some("out")),
            (r"^/v.\d/((?!in).*)", "/v12/in", None),
            (r"^/a(/|$)(?=b)(?!(b)c)(.*)", "/a/bd", Some("bd")),
            (r"^/a(/|$)(?=b)(?!(b)c)(.*)", "/a/bc", None),
            (r"^(?!/a[)]$)(.*)", "/a)", None),
            (r"^/(admin)$", "/admin\n", Some("admin")),
            (r"^/[$|(](?'n'\h{x})(?#note)\Z", "/$ {x}", Some(" {x}")),
            (r"^/(café)", "/CAFé", Some("CAFé")),
            (r"^\/(\Q$+\E)", "/$+", Some("$+")),
            (r"^/(\é\Qü\E)", "/éü", Some("éü")),
        ];
        for (source, text, wanted) in cases {
            assert_eq!(last_group(source, text), wanted, "{source} on {text:?}");
        }
    }

    #[test]
    fn names_keep_their_numbers_past_a_look_ahead() {
        assert_eq!(
            translate(r"^(?!(a))(?<x>b)(?:c)(?P<y>d)", false).unwrap().names,
            [("x".into(), 2), ("y".into(), 3)]
        );
    }

    #[test]
    fn what_cannot_be_expressed_is_refused_by_name() {
        let elsewhere = [
            r"/(?!a|b)",
            r"/(?!a)(.*)",
            r"^/a*(?!b)",
            r"^/((?!a).)*$",
            r"^/(?!a)b|c",
            r"^/(a|(?!b))",
            r"^/((?!a)b|c)",
            r"^(?!^(?!a))",
        ];
        let others = [
            ("(?<!a)", "look-behind"),
            ("(?>a)", "atomic"),
            ("a++", "possessive"),
            (r"(a)\1", "backreference"),
            ("(?1)", "recursion"),
            ("^(?=(a))", "capturing group"),
        ];
        for (source, cause) in
            elsewhere.map(|source| (source, "look-ahead is supported only")).into_iter().chain(others)
        {
            assert!(translate(source, false).unwrap_err().to_string().contains(cause), "{source}");
        }
    }
}
