//! What to tell a user whose key or word is unknown.

use super::typed::keys_of;
use super::{BodyReplacement, Config, Edit, Match, Redirect, RedirectEntry, Rule};
use crate::problem::choices;

/// These load and validate like any other. `docs/importer-keys.md` describes them.
pub const FOR_IMPORTERS: [&str; 19] = [
    "after",
    "captures",
    "claimedAddress",
    "compat",
    "decode",
    "escape",
    "exactPort",
    "forgetResponseEdits",
    "hops",
    "instanceHeader",
    "keepIfInvalid",
    "longestOnly",
    "normalize",
    "notRegex",
    "pairsOnly",
    "periodSeconds",
    "redirectsOnly",
    "siblingRules",
    "tokenSubject",
];

/// Keys that mean the same in different places. Where a place has two of one family, the earlier is the nearer.
const SPELLINGS: [&[&str]; 3] = [&["from", "text", "regex"], &["with", "to"], &["default", "fallback"]];

const STATUS_DEFAULTS: &str = "Its default is 301 in the table `redirects`, and 302 in a rule's `redirect`";

/// For a number that was written with a unit. The key's name says which unit it is in.
pub fn unit_of(key: &str) -> &'static str {
    match key {
        _ if key.ends_with("Bytes") => "; the unit is bytes, so 1 MiB is 1048576",
        _ if key.ends_with("Ms") => "; the unit is milliseconds, so 10 seconds are 10000",
        _ if key.ends_with("Seconds") || key == "maxAge" => "; the unit is seconds, so an hour is 3600",
        _ => "",
    }
}

fn for_other_spelling(text: &str, known: &[&str]) -> Option<String> {
    let (is_entry, is_redirect) = (known == keys_of::<RedirectEntry>(), known == keys_of::<Redirect>());
    Some(match text {
        "permanent" | "code" | "statusCode" if is_entry || is_redirect => format!("; write `status`. {STATUS_DEFAULTS}"),
        "to" | "with" if is_redirect => "; write `path`, and `host` for another site. The default `status` is 302 here, and 301 in the table `redirects`".into(),
        "from" if is_redirect => "; a rule's source goes under `match.path`, and `from` is for the table `redirects`".into(),
        "source" if is_entry => "; write `from`".into(),
        "destination" | "target" if is_entry => "; write `to`".into(),
        "regex" if is_entry => "; `from` is an exact path, and a pattern needs a rule with `match.path.regex`".into(),
        "regex" if known == keys_of::<BodyReplacement>() => "; write `text`, which is literal: bodies take no pattern".into(),
        "from" if known == keys_of::<Edit>() => "; write `rename` for a name, or `regex` for a part of a value".into(),
        _ => {
            let family = SPELLINGS.iter().find(|family| family.contains(&text))?;
            format!("; here it is spelt `{}`", family.iter().find(|key| known.contains(key))?)
        }
    })
}

pub fn is_other_spelling(text: &str, known: &[&str]) -> bool {
    for_other_spelling(text, known).is_some()
}

/// An unknown key may also be another place's spelling of one that is known.
pub fn for_unknown_key(text: &str, known: &[&str]) -> String {
    let has_replacement = ["with", "to", "default", "fallback"].iter().any(|key| known.contains(key));
    let respelt = (has_replacement || known == keys_of::<Redirect>()).then(|| for_other_spelling(text, known));
    respelt.flatten().unwrap_or_else(|| for_unknown(text, known))
}

pub fn for_unknown(text: &str, known: &[&str]) -> String {
    let is_in = |keys: &[&str]| keys.contains(&text);
    let (top, rule, matches) = (keys_of::<Config>(), keys_of::<Rule>(), keys_of::<Match>());
    if known == top && is_in(rule) {
        format!("; it belongs in a rule, as in `rules: [{{{text}: ...}}]`")
    } else if (known == top || known == rule) && is_in(matches) {
        "; it belongs under a rule's `match`".into()
    } else if known == rule && is_in(top) {
        "; it belongs at the top level".into()
    } else {
        choices(text, &known.iter().copied().filter(|it| !FOR_IMPORTERS.contains(it)).collect::<Vec<_>>())
    }
}
