//! Valid text that was probably meant otherwise: mostly another tool's syntax.

use std::net::IpAddr;

use serde_json::Value;

use super::written::{self, placed};
use crate::config::{Edit, Rule, Toggle};
use crate::problem::{Place, Problems, Quoted};

/// Gives a doubt about a text, if it has one.
type Doubt<'d> = &'d dyn Fn(&str) -> Option<String>;

struct Slips<'s>(&'s mut Problems);

pub fn find(rule: &Rule, place: &Place, problems: &mut Problems) {
    let mut slips = Slips(problems);
    slips.in_match(rule, place);
    slips.in_target(rule, place);
    slips.in_pairs(rule, &place.key("mapResponses"));
    written::edits(rule, place).iter().for_each(|(place, edit)| slips.in_edit(edit, place));
    find_idle_edits(rule, &place.key("request"), problems);
    if rule
        .cors
        .as_ref()
        .is_some_and(|cors| cors.allow_credentials && cors.allow_origins.iter().any(|it| is_any_site(it)))
    {
        let cause = "with allowCredentials, a * lets every site read what its visitors can; list the origins";
        problems.warn(&place.key("cors").key("allowOrigins"), cause);
    }
}

/// Edits of the query are not idle in a redirect, whose `Location` gets them.
fn find_idle_edits(rule: &Rule, place: &Place, problems: &mut Problems) {
    let answers = rule.redirect.is_some() || rule.respond.is_some();
    let Some(edits) = rule.request.as_ref().filter(|_| answers && rule.intercept.is_empty()) else { return };
    let query = rule.respond.as_ref().map(|_| ("query", &edits.query));
    let lists = [("headers", &edits.headers), ("cookies", &edits.cookies)].into_iter().chain(query);
    for (key, _) in lists.filter(|(_, list)| !list.is_empty()) {
        let cause = "these edits have no effect, since the rule answers and forwards nothing; the answer's own headers \
            go under `response`";
        problems.warn(&place.key(key), cause);
    }
}

pub fn find_in_redirects(config: &Value, problems: &mut Problems) {
    let entries = config.get("redirects").and_then(Value::as_array).into_iter().flatten().enumerate();
    for (index, entry) in entries {
        for key in ["from", "to"] {
            if let Some(doubt) = entry.get(key).and_then(Value::as_str).and_then(variable) {
                problems.warn(&Place::top("redirects").index(index).key(key), doubt);
            }
        }
        if let Some(doubt) = entry.get("from").and_then(Value::as_str).and_then(unnormalised) {
            problems.warn(&Place::top("redirects").index(index).key("from"), doubt);
        }
    }
}

impl Slips<'_> {
    fn check(&mut self, owner: &Place, key: &str, text: &Option<String>, doubt: Doubt<'_>) {
        if let Some(doubt) = text.as_deref().and_then(doubt) {
            self.0.warn(&owner.key(key), doubt);
        }
    }

    fn in_match(&mut self, rule: &Rule, place: &Place) {
        if let Some(path) = rule.matches.as_ref().and_then(|matches| matches.path.as_ref()) {
            let place = place.key("match").key("path");
            self.check(&place, "prefix", &path.prefix, &|text| wildcard(text).or_else(|| variable(text)));
            self.check(&place, "exact", &path.exact, &|text| wildcard(text).or_else(|| variable(text)));
            self.check(&place, "regex", &path.regex, &variable_in_pattern);
        }
        self.check(place, "mount", &rule.mount.as_ref().map(|mount| mount.options().at), &wildcard);
        for written::Test { place, condition, .. } in written::tests(rule, place) {
            self.check(&place, "equals", &condition.equals, &|text| variable(text).or_else(|| range(text)));
            self.check(&place, "regex", &condition.regex, &variable_in_pattern);
            self.check(&place, "equals", &condition.equals.clone().filter(|_| condition.response.is_some()), &status);
            self.check(&place, "notRegex", &condition.not_regex, &variable_in_pattern);
            for (key, name) in
                [("header", &condition.header), ("query", &condition.query), ("cookie", &condition.cookie)]
            {
                self.check(&place, key, name, &name_pattern);
            }
        }
    }

    fn in_target(&mut self, rule: &Rule, place: &Place) {
        let rewrite = rule.rewrite.as_ref().map(|it| ("rewrite", &it.path, &it.substitute));
        let redirect = rule.redirect.as_ref().map(|it| ("redirect", &it.path, &it.substitute));
        for (key, path, substitute) in rewrite.into_iter().chain(redirect) {
            self.check(&place.key(key), "path", path, &foreign_capture);
            if let Some(substitute) = substitute.clone() {
                let place = place.key(key).key("substitute");
                self.check(&place, "regex", &Some(substitute.regex), &variable_in_pattern);
                self.check(&place, "with", &Some(substitute.with), &foreign_capture);
            }
        }
    }

    fn in_pairs(&mut self, rule: &Rule, place: &Place) {
        let Some(Toggle::Options(options)) = &rule.map_responses else { return };
        let lists = [
            ("locations", &options.locations),
            ("cookiePaths", &options.cookie_paths),
            ("cookieDomains", &options.cookie_domains),
        ];
        for (place, pair) in lists.into_iter().flat_map(|(key, pairs)| placed(pairs, place.key(key))) {
            let star = |text: &str| {
                text.contains('*').then(|| "the * stands for itself; a pattern goes in `regex`".to_owned())
            };
            self.check(&place, "from", &pair.from, &|text| variable(text).or_else(|| star(text)));
            self.check(&place, "regex", &pair.regex, &variable_in_pattern);
        }
    }

    fn in_edit(&mut self, edit: &Edit, place: &Place) {
        let Edit { set, append, default, remove, rename, replace, to, .. } = edit;
        let names = [
            ("set", set),
            ("append", append),
            ("default", default),
            ("remove", remove),
            ("rename", rename),
            ("replace", replace),
            ("to", to),
            ("amend", &edit.amend.clone().filter(|name| name != "*")),
        ];
        for (key, name) in names {
            let advice = if key == "remove" { "; `removeMatching` takes one, such as ^utm_" } else { "" };
            self.check(place, key, name, &|name| variable(name).or_else(|| Some(name_pattern(name)? + advice)));
        }
        self.check(place, "removeMatching", &edit.remove_matching, &|source| {
            variable_in_pattern(source).or_else(|| star_in_pattern(source))
        });
        self.check(
            place,
            "allow",
            &edit.allow.iter().flatten().find(|name| name_pattern(name).is_some()).cloned(),
            &name_pattern,
        );
        self.check(place, "regex", &edit.regex, &variable_in_pattern);
    }
}

fn is_any_site(origin: &str) -> bool {
    origin.rsplit("://").next().is_some_and(|host| host == "*" || host.starts_with("*:"))
}

fn name_pattern(name: &str) -> Option<String> {
    let is_pattern = name.contains('*') || name.starts_with('^');
    variable(name).or_else(|| is_pattern.then(|| format!("this is the one name {}, not a pattern", Quoted(name))))
}

fn star_in_pattern(source: &str) -> Option<String> {
    let start =
        source.strip_suffix('*').filter(|start| start.chars().all(|c| c.is_alphanumeric() || "-_".contains(c)))?;
    Some(format!("this is a regular expression, found anywhere in a name; for names that start so, write ^{start}"))
}

fn variable(text: &str) -> Option<String> {
    written::variables(text).next().map(written::not_expanded)
}

/// `${1}` is a valid pattern, and so is a variable whose `$` and braces have been escaped to get past an error.
fn variable_in_pattern(source: &str) -> Option<String> {
    variable(&source.replace(r"\{", "{").replace(r"\}", "}"))
}

fn range(text: &str) -> Option<String> {
    let (address, length) = text.split_once('/')?;
    let is_range = address.parse::<IpAddr>().is_ok() && length.parse::<u8>().is_ok();
    is_range.then(|| "`equals` compares text, so no address equals this range; use `cidr`".into())
}

fn status(text: &str) -> Option<String> {
    let is_status = text.len() == 3 && text.bytes().all(|byte| byte.is_ascii_digit());
    (!is_status).then(|| "a status is three digits; for a class such as 4xx, write `regex: ^4`".into())
}

fn unnormalised(source: &str) -> Option<&'static str> {
    let path = source.split('?').next().unwrap_or_default();
    if path.contains("//") {
        return Some("this source never matches, since Envoy merges repeated slashes before the rules see a path");
    }
    let has_dots = path.split('/').any(|segment| matches!(segment, "." | ".."));
    has_dots.then_some("this source never matches, since Envoy resolves . and .. before the rules see a path")
}

fn wildcard(path: &str) -> Option<String> {
    path.contains('*').then(|| "the * stands for itself; a `prefix` takes all below it without one".into())
}

/// `\1` as in Envoy's routes, or `{id}` as in a path template.
fn foreign_capture(target: &str) -> Option<String> {
    target.char_indices().find_map(|(at, c)| {
        let (before, after) = (target.get(..at)?, target.get(at + 1..)?);
        let name = match c {
            '\\' => after.get(..1).filter(|digit| digit.parse::<u8>().is_ok())?,
            '{' if !before.ends_with('$') => {
                // Stopping at the next `{` too keeps a run of them linear.
                let (name, rest) = after.split_at_checked(after.find(['{', '}'])?)?;
                rest.starts_with('}').then(|| name.trim_end_matches('*'))?
            }
            _ => return None,
        };
        Some(format!("the {c} is sent as it stands; a capture is written {}", Quoted(&format!("${{{name}}}"))))
    })
}
