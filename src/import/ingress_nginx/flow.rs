//! nginx runs directives in order, and a group of rules takes its first match. So a script becomes a chain of groups,
//! which is built from its end: each step is put before the flow that follows it.

use std::collections::BTreeMap;

use super::address_lists::Tested;
use crate::config::{Condition, Edit, Group, Match, RequestEdits, RequestPart, ResponseEdits, Rule};
use crate::engine::expression::scope::is_name;
use crate::import::node::Node;
use crate::import::output::{Output, rule_from};
use crate::limits;

pub type Variables = BTreeMap<String, String>;

/// Rules of which the last takes any request. They are kept last first.
pub struct Flow(Vec<Rule>);

/// The labels of tests that give templates what no variable does, as the passes so far have left it.
pub const PATH: &str = "path";
pub const QUERY: &str = "query-mark";
/// A parameter's name follows.
pub const PARAMETER: &str = "argument-";

impl Flow {
    pub fn of(rule: Rule) -> Self {
        Self(vec![rule])
    }

    /// Puts a rule before the others. One that takes any request replaces them.
    pub fn after(mut self, rule: Rule) -> Self {
        if rule.matches.is_none() {
            self.0.clear();
        }
        self.0.push(rule);
        self
    }

    pub fn first(&self) -> Option<&Rule> {
        self.0.last()
    }
}

pub fn when(condition: Condition) -> Match {
    Match { when: Some(Box::new(condition)), ..Match::default() }
}

pub fn and(mut matches: Match, condition: Condition) -> Match {
    let conditions = matches.when.take().map(|known| *known).into_iter().chain([condition]).collect();
    Match { when: Some(Box::new(Condition::all(conditions))), ..matches }
}

pub struct Groups<'g, 'c> {
    pub output: &'g mut Output<'c>,
    pub address_lists: Tested,
    /// The latest rules that have compiled alone.
    pub passed_trial: Vec<Rule>,
    /// The last that a request can reach comes first.
    made: Vec<Group>,
    /// Snippets are translated for each path, so that a small Ingress can ask for very much.
    parts: usize,
    /// Error pages have a limit of their own, past which they are left out: a stored cluster must not stop loading for them.
    parts_of_pages: usize,
    is_full: bool,
    /// Whether the translation can be tried again with less, so that a limit is no error yet.
    may_retry: bool,
    /// The positions in `made` of the latest groups that only edit.
    last_passes: Vec<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pages {
    Translated,
    LeftOut,
}

impl<'g, 'c> Groups<'g, 'c> {
    pub fn new(output: &'g mut Output<'c>, may_retry: bool, pages: Pages) -> Self {
        let (address_lists, passed_trial, made, last_passes) = Default::default();
        Self {
            output,
            address_lists,
            passed_trial,
            made,
            parts: 0,
            parts_of_pages: if pages == Pages::Translated { 0 } else { limits::IMPORTED_PARTS },
            is_full: false,
            may_retry,
            last_passes,
        }
    }

    /// Accounts for rules, and for edits, directives or stretches of text. False once there are too many.
    pub fn reserve(&mut self, rules: usize, parts: usize, node: &Node<'_>) -> bool {
        if !self.is_full {
            self.parts = self.parts.saturating_add(parts);
            let cause = format_args!(
                "the Ingresses make more than the limit of {} edits and directives",
                limits::IMPORTED_PARTS
            );
            self.is_full = (self.may_retry && (self.parts > limits::IMPORTED_PARTS || !self.output.has_room(rules)))
                || !self.output.reserve(rules, node)
                || node.require(self.parts <= limits::IMPORTED_PARTS, cause).is_none();
        }
        !self.is_full
    }

    pub fn has_room_for_pages(&self) -> bool {
        self.parts_of_pages < limits::IMPORTED_PARTS
    }

    /// What one path takes beyond the limit of the pages counts as its other parts do.
    pub fn reserve_for_pages(&mut self, parts: usize, node: &Node<'_>) {
        let within = parts.min(limits::IMPORTED_PARTS - self.parts_of_pages);
        self.parts_of_pages += within;
        // A page for the module's own answer also takes rules and edits.
        self.may_retry |= within > 0;
        self.reserve(0, parts - within, node);
    }

    pub fn reserve_edits(&mut self, edits: &[Edit], node: &Node<'_>) {
        let size = |edit: &Edit| {
            1 + [&edit.value, &edit.regex, &edit.with].into_iter().flatten().map(String::len).sum::<usize>() / 256
        };
        self.reserve(0, edits.iter().map(size).sum(), node);
    }

    pub fn add_named(&mut self, name: String, flow: Flow, node: &Node<'_>) -> String {
        let mut rules = flow.0;
        rules.reverse();
        rules.iter_mut().for_each(add_captures);
        if self.reserve(rules.len(), 0, node) {
            self.made.push(Group { name: name.clone(), normalize_paths: true, rules });
        }
        name
    }

    /// The name of a group that runs the flow.
    pub fn add(&mut self, flow: Flow, node: &Node<'_>) -> String {
        match flow.0.as_slice() {
            [only @ Rule { next: Some(next), .. }]
                if *only == Rule { next: only.next.clone(), origin: only.origin.clone(), ..Rule::default() } =>
            {
                next.clone()
            }
            _ => self.add_named(format!("ingress-nginx/{}", self.made.len()), flow, node),
        }
    }

    /// The name of a group that makes these edits and ends the passes. Most paths under one controller can share theirs.
    pub fn last_pass(&mut self, request: Vec<Edit>, response: Vec<Edit>, node: &Node<'_>) -> String {
        let (request, response) = (RequestEdits::of(request, Vec::new()), ResponseEdits::of(response));
        let is_same =
            |group: &&Group| group.rules.iter().all(|it| (&it.request, &it.response) == (&request, &response));
        if let Some(known) = self.last_passes.iter().rev().take(16).filter_map(|at| self.made.get(*at)).find(is_same) {
            return known.name.clone();
        }
        request.iter().for_each(|it| self.reserve_edits(&it.headers, node));
        response.iter().for_each(|it| self.reserve_edits(&it.headers, node));
        self.last_passes.push(self.made.len());
        self.add(Flow::of(Rule { request, response, ..rule_from(node) }), node)
    }

    /// Moves a flow into a group, so that other rules can go on with it too, and gives the group's name.
    pub fn share(&mut self, flow: &mut Flow, node: &Node<'_>) -> String {
        let name = self.add(Flow(std::mem::take(&mut flow.0)), node);
        *flow = Flow::of(jump(&name, node));
        name
    }

    /// A rule that sets variables and goes on with the flow, if a request matches.
    pub fn branch(&mut self, matches: Option<Match>, variables: Variables, mut flow: Flow, node: &Node<'_>) -> Rule {
        let is_lone = variables.is_empty() && flow.0.len() == 1;
        match flow.0.pop_if(|only| is_lone && only.matches.is_none()) {
            Some(only) => Rule { matches, ..only },
            None => Rule { matches, variables, ..jump(&self.add(flow, node), node) },
        }
    }

    /// A flow that begins by setting variables.
    pub fn setting(&mut self, variables: Variables, flow: Flow, node: &Node<'_>) -> Flow {
        if variables.is_empty() { flow } else { Flow::of(self.branch(None, variables, flow, node)) }
    }

    pub fn count(&self) -> usize {
        self.made.len()
    }

    /// Drops the groups that were added since there were so many.
    pub fn truncate(&mut self, count: usize) {
        self.made.truncate(count);
        self.last_passes.retain(|position| *position < count);
    }

    pub fn may_retry(&self) -> bool {
        self.may_retry
    }

    pub fn finish(self) {
        self.output.config.groups.extend(self.made.into_iter().rev());
    }
}

pub fn jump(group: &str, node: &Node<'_>) -> Rule {
    Rule { next: Some(group.into()), ..rule_from(node) }
}

pub fn templates(rule: &Rule) -> Vec<&String> {
    let edits = rule.request.iter().flat_map(|it| &it.headers).chain(rule.response.iter().flat_map(|it| &it.headers));
    let of_edits = edits.flat_map(|edit| [&edit.value, &edit.with]).flatten();
    let of_rewrite = rule.rewrite.iter().flat_map(|it| [&it.path, &it.host]).flatten();
    let of_reply = rule.respond.iter().flat_map(|it| it.headers.iter().map(|header| &header.value).chain(&it.body));
    let of_authorizer = rule.authorize.iter().flat_map(|it| {
        it.headers.iter().map(|header| &header.value).chain(&it.path).chain(&it.sign_in).chain(it.variables.values())
    });
    let of_pages = rule.intercept.iter().flat_map(|page| {
        let headers =
            page.respond.iter().flat_map(|it| &it.headers).chain(page.fetch.iter().flat_map(|it| &it.headers));
        headers.map(|header| &header.value).chain(page.fetch.iter().map(|it| &it.path))
    });
    of_edits
        .chain(of_rewrite)
        .chain(of_reply)
        .chain(of_authorizer)
        .chain(of_pages)
        .chain(rule.variables.values())
        .collect()
}

/// Adds the tests that the rule's templates refer to.
pub fn add_captures(rule: &mut Rule) {
    rule.captures = captures(&templates(rule));
}

fn captures(templates: &[&String]) -> Vec<Condition> {
    let is_used = |label: &str| templates.iter().any(|text| text.split("${").skip(1).any(|it| it.starts_with(label)));
    let mut captures = Vec::new();
    if is_used(PATH) {
        captures.push(Condition::request(RequestPart::Path).labelled(PATH));
    }
    if is_used(QUERY) {
        captures.push(Condition::request(RequestPart::Url).matching(r"(?s)(\?)(.+)").labelled(QUERY));
    }
    let parameters =
        templates.iter().flat_map(|text| text.split("${").skip(1)).filter_map(|it| it.strip_prefix(PARAMETER));
    let mut seen = hashbrown::HashSet::new();
    for name in parameters.filter_map(|it| it.split('.').next()).filter(|name| is_name(name) && seen.insert(*name)) {
        let test = Condition::request(RequestPart::Query).matching(&format!("(?i)(?:^|&){name}=([^&]*)"));
        captures.push(test.labelled(&format!("{PARAMETER}{name}")));
    }
    captures
}
