//! What to tell a user whose key or word is unknown.

use super::typed::keys_of;
use super::{Config, Match, Rule};
use crate::problem::choices;

/// These load and validate like any other. `docs/importer-keys.md` describes them.
const FOR_IMPORTERS: [&str; 19] = [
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
