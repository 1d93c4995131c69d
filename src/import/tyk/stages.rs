//! Turns an API's middleware into a chain of groups.

use super::api::{Endpoint, HeaderTransform, Version};
use super::translator::{Translator, is_from_client};
use super::variables;
use crate::config::{Edit, Group, RequestEdits, ResponseEdits, Rule};
use crate::import::output::{answer, is_editable, removals, rule_from};

impl<'d> Translator<'_, 'd, '_> {
    /// The API's groups, in order. The first has the API's own name.
    pub fn groups(&mut self) -> Vec<Group> {
        let api = self.api;
        let Some(versioning) = &api.versioning else {
            return api.versions.iter().flat_map(|version| self.version_groups(version, &api.group)).collect();
        };
        let mut groups = vec![self.choose_version(versioning)];
        for version in &api.versions {
            groups.extend(self.version_groups(version, &self.version_group(version.name)));
        }
        groups
    }

    fn version_groups(&mut self, version: &Version<'d>, name: &str) -> Vec<Group> {
        let mut stages = Vec::new();
        let mut add = |stage: &str, rules: Vec<Rule>| {
            stages.extend((!rules.is_empty()).then(|| (format!("{name}/{stage}"), rules)))
        };
        add("start", self.start(version));
        add(
            "request-headers",
            self.endpoint_rules(&version.request_endpoints, |rule, edits| {
                rule.request = RequestEdits::of(edits, Vec::new())
            }),
        );
        add(
            "response-headers",
            self.endpoint_rules(&version.response_endpoints, |rule, edits| rule.response = ResponseEdits::of(edits)),
        );
        let (rewrites, exits) = self.rewrite_rules(version, name);
        add("rewrite", rewrites);
        let forward = format!("{name}/forward");
        let mut groups = Vec::new();
        let following: Vec<String> =
            stages.iter().skip(1).map(|(name, _)| name.clone()).chain([forward.clone()]).collect();
        for ((name, mut rules), next) in stages.into_iter().zip(following) {
            if rules.last().is_some_and(|last| last.matches.is_some()) {
                rules.push(rule_from(&self.api.node));
            }
            let goes_on = |rule: &&mut Rule| rule.next.is_none() && rule.dispatch.is_none() && rule.respond.is_none();
            rules.iter_mut().filter(goes_on).for_each(|rule| rule.next = Some(next.clone()));
            groups.push(Group::new(name, rules));
        }
        groups.extend(self.forward_groups(version, name, forward, &exits));
        groups.first_mut().into_iter().for_each(|first| first.name = name.into());
        groups
    }

    /// Turns clients away from internal endpoints, and makes the global header transforms.
    fn start(&mut self, version: &Version<'d>) -> Vec<Rule> {
        let refuse = |endpoint: &Endpoint<'d, ()>| {
            let matches = endpoint.matching(vec![is_from_client(), endpoint.test(&self.api.listen_path)?]);
            Some(Rule { matches, respond: answer(403, "this endpoint is internal"), ..rule_from(&endpoint.node) })
        };
        let mut rules: Vec<Rule> = version.internal.iter().filter_map(refuse).collect();
        let request = RequestEdits::of(self.edits(&version.request_headers), Vec::new());
        let response = ResponseEdits::of(self.edits(&version.response_headers));
        if request.is_some() || response.is_some() {
            rules.push(Rule { request, response, ..rule_from(&self.api.node) });
        }
        rules
    }

    fn endpoint_rules(
        &mut self,
        endpoints: &[Endpoint<'d, HeaderTransform<'d>>],
        put: fn(&mut Rule, Vec<Edit>),
    ) -> Vec<Rule> {
        let rule = |endpoint: &Endpoint<'d, HeaderTransform<'d>>| {
            let matches = endpoint.matching(vec![endpoint.test(&self.api.listen_path)?]);
            let mut rule = Rule { matches, ..rule_from(&endpoint.node) };
            put(&mut rule, self.edits(&endpoint.settings));
            Some(rule)
        };
        endpoints.iter().filter_map(rule).collect()
    }

    fn edits(&mut self, transform: &HeaderTransform<'d>) -> Vec<Edit> {
        let added = transform.add.iter().filter(|(name, value)| is_editable(name, value));
        let added = added.map(|(name, value)| {
            Edit::set(name, variables::translate(value.str(), value, self.api, None, self.output.config))
        });
        removals(&transform.remove).into_iter().chain(added).collect()
    }
}
