//! Picks the version of an API that a request asks for.

use super::api::Versioning;
use super::translator::Translator;
use crate::config::{Condition, Dispatch, Edit, Group, Match, RequestEdits, Rewrite, Rule, Substitute, Toggle};
use crate::import::output::{answer, rule_from};
use crate::pattern::escape;

impl Translator<'_, '_, '_> {
    pub fn choose_version(&self, versioning: &Versioning<'_>) -> Group {
        let own = self.api.versions.iter().map(|version| {
            (version.name, Rule { next: Some(self.version_group(version.name)), ..rule_from(&versioning.node) })
        });
        let others = versioning.others.iter().flatten().filter_map(|(name, id)| {
            let Some(group) = self.names.group_with_id(&id.text) else {
                id.node.warn("no imported API has this id, so the version is unknown");
                return None;
            };
            let dispatch = Some(Toggle::Options(Dispatch { group: Some(group.into()), ..Dispatch::default() }));
            Some((*name, Rule { dispatch, ..rule_from(&id.node) }))
        });
        let choices: Vec<(&str, Rule)> = own.chain(others).collect();
        let namable = choices.iter().filter(|_| versioning.location.is_some());
        let mut rules: Vec<Rule> = namable.map(|(name, rule)| self.enter(versioning, Some(name), rule)).collect();
        let default = match versioning.default {
            "self" if versioning.others.is_some() => choices.first(),
            default => choices.iter().find(|(name, _)| *name == default && !default.is_empty()),
        };
        if let Some((_, rule)) = default {
            let mut rule = self.enter(versioning, None, rule);
            rule.matches.take_if(|_| versioning.falls_back || versioning.location.is_none());
            rules.push(rule);
        }
        if rules.is_empty() && versioning.location.is_none() {
            versioning.node.warn("with no place for a version and no default one, every request is refused, as in Tyk");
        }
        if rules.last().is_none_or(|last| last.matches.is_some()) {
            let status = if versioning.others.is_some() { 404 } else { 403 };
            rules.push(Rule {
                respond: answer(status, "the API version is missing or unknown"),
                ..rule_from(&versioning.node)
            });
        }
        Group::new(self.api.group.clone(), rules)
    }

    /// `onward`, for requests that ask for a version by `name`, or with `None` for those that ask for none.
    fn enter(&self, versioning: &Versioning<'_>, name: Option<&str>, onward: &Rule) -> Rule {
        let (key, listen_path) = (versioning.key, &self.api.listen_path);
        let location = versioning.location.unwrap_or_default();
        let element = Condition {
            first: true,
            ..if location == "header" { Condition::header(key) } else { Condition::query(key) }
        };
        let when = match (location, name) {
            ("url", Some(name)) => listen_path.test_rest(&format!("^/{}(?:/|$)", escape(name))),
            ("url", None) => listen_path.test_rest("^/*$"),
            (_, Some(name)) => element.equals(name),
            (_, None) => element.matching(".").negated(),
        };
        let mut rule =
            Rule { matches: Some(Match { when: Some(Box::new(when)), ..Match::default() }), ..onward.clone() };
        let mut cut = String::new();
        match (location, name) {
            _ if !versioning.strips || location.is_empty() => {}
            ("header", _) => rule.request = RequestEdits::of(vec![Edit::remove(key)], Vec::new()),
            ("url", name) => cut = name.map(|name| format!("/?{}(?:/|$)", escape(name))).unwrap_or_default(),
            _ => rule.request = RequestEdits::of(Vec::new(), vec![Edit::remove(key)]),
        }
        // Another definition knows nothing of this one's listen path.
        let leaves = onward.dispatch.is_some() && self.api.strips_listen_path;
        if leaves || !cut.is_empty() {
            let path = &listen_path.pattern;
            let with = if leaves {
                ""
            } else if path.ends_with('/') {
                "$1"
            } else {
                "$1/"
            };
            let substitute =
                Substitute { regex: format!("^({path}){cut}"), with: with.into(), group: None, once: true };
            rule.rewrite = Some(Rewrite { substitute: Some(substitute), ..Rewrite::default() });
        }
        rule
    }
}
