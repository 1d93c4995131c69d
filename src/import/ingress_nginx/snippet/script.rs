//! Turns the steps of a host or a location into a flow.

use super::headers::{Headers, only_if};
use super::proxying::OWN_ORIGIN;
use super::steps::{Flag, If, Reply, Rewrite, Step};
use super::variables::Names;
use crate::config::{
    self, Answerer, Authorize, Compat, Condition, Dispatch, Edit, Intercept, MapResponses, QueryPolicy, RequestPart,
    Respond, ResponseEdits, ResponseHeader, Rule, Toggle,
};
use crate::import::ingress_nginx::flow::{Flow, Groups, QUERY, Variables, and, jump, when};
use crate::import::node::Node;
use crate::import::output::rule_from;

/// The position of the last `if` that held. In nginx only that one's headers apply.
const LAST_IF: &str = "last-if";
/// Set once a `rewrite` without a flag has changed the path.
const REWRITTEN: &str = "path-rewritten";
/// How often nginx selects a location again.
const CYCLES: u32 = 10;

const TYPES: [(&str, &str); 7] = [
    ("html?", "text/html"),
    ("svg", "image/svg+xml"),
    ("txt", "text/plain"),
    ("json", "application/json"),
    ("xml", "text/xml"),
    ("js", "application/javascript"),
    ("css", "text/css"),
];

pub struct Script<'s> {
    pub node: &'s Node<'s>,
    pub names: &'s Names<'s>,
    pub steps: &'s [Step],
    pub headers: &'s Headers,
    /// The error pages.
    pub pages: &'s [Intercept],
    /// For the headers of a page or of an authorizer's answer that the client must not see.
    pub hidden: &'s [Edit],
    /// The value of `Strict-Transport-Security`.
    pub hsts: Option<String>,
    /// Whether a `Location` that is a path gets a scheme and a host.
    pub is_absolute: bool,
    /// For the rules that rewrite.
    pub mapping: Option<Toggle<MapResponses>>,
    /// The group that selects a location, if this is the script of one.
    pub selection: Option<&'s str>,
}

fn last_if(position: usize) -> Condition {
    Condition::variable(&format!("var.{LAST_IF}")).equals(&position.to_string())
}

fn answers(steps: &[Step]) -> bool {
    let leaves =
        |step: &Step| matches!(step, Step::Break | Step::Rewrite(Rewrite { flag: Flag::Break | Flag::Last, .. }));
    steps.iter().take_while(|step| !leaves(step)).any(|step| matches!(step, Step::Reply(_)))
}

fn rewrites_without_flag(steps: &[Step]) -> bool {
    steps.iter().any(|step| match step {
        Step::Rewrite(rewrite) => rewrite.flag == Flag::GoOn,
        Step::If(block) => rewrites_without_flag(&block.steps),
        _ => false,
    })
}

impl Script<'_> {
    /// The blocks whose headers apply to an answer that is given later.
    fn lasting_blocks(&self) -> impl Iterator<Item = (usize, &Headers)> {
        self.steps.iter().enumerate().filter_map(|(position, step)| match step {
            Step::If(block) if !block.headers.is_empty() && !answers(&block.steps) => Some((position, &block.headers)),
            _ => None,
        })
    }

    fn selects_again(&self) -> bool {
        self.selection.is_some() && rewrites_without_flag(self.steps)
    }

    /// What must be set as the script is entered, since it can be entered again.
    pub fn fresh_variables(&self) -> Variables {
        let names = [(LAST_IF, self.lasting_blocks().next().is_some()), (REWRITTEN, self.selects_again())];
        names.into_iter().filter(|(_, is_used)| *is_used).map(|(name, _)| (name.into(), String::new())).collect()
    }

    /// For a response that is decided inside an `if`, or outside any.
    pub fn response_edits(&self, inside: Option<&Headers>) -> Vec<Edit> {
        let is_https = Condition::request(RequestPart::Scheme).equals("https");
        let hsts = self.hsts.as_ref().map(|value| only_if(&Edit::set("strict-transport-security", value), is_https));
        let mut edits = Vec::from_iter(hsts);
        if let Some(inside) = inside {
            let Headers { replaced, added, .. } = inside.clone().within(self.headers);
            return [edits, replaced, added].concat();
        }
        edits.extend(self.headers.replaced.iter().cloned());
        let mut hiding = Vec::new();
        for (position, block) in self.lasting_blocks() {
            edits.extend(block.replaced.iter().chain(&block.added).map(|edit| only_if(edit, last_if(position))));
            hiding.extend((!block.added.is_empty()).then(|| position.to_string()));
        }
        let is_hidden = Condition::variable(&format!("var.{LAST_IF}")).matching(&format!("^(?:{})$", hiding.join("|")));
        let own =
            |edit: &Edit| if hiding.is_empty() { edit.clone() } else { only_if(edit, is_hidden.clone().negated()) };
        edits.extend(self.headers.added.iter().map(own));
        edits
    }

    /// `end` is what follows the script.
    pub fn flow(&self, end: Flow, groups: &mut Groups<'_, '_>) -> Flow {
        if self.steps.is_empty() {
            return end;
        }
        let stop = groups.add(end, self.node);
        let mut rest = Flow::of(jump(&stop, self.node));
        if self.selects_again() {
            let is_rewritten = when(Condition::variable(&format!("var.{REWRITTEN}")));
            rest = rest.after(Rule { matches: Some(is_rewritten), ..self.select_again(&stop) });
        }
        self.run(self.steps, None, rest, &stop, groups)
    }

    /// The pages for the module's own answers with these statuses.
    pub fn own_pages(&self, statuses: &[u16], groups: &mut Groups<'_, '_>) -> Vec<Intercept> {
        let for_status = |status: &u16| {
            let page = self.pages.iter().find(|it| it.statuses.contains(status) && it.from != [Answerer::Envoy])?;
            let own = || Intercept { statuses: vec![*status], from: vec![Answerer::Rules], ..page.clone() };
            page.from.contains(&Answerer::Rules).then(own)
        };
        self.counted(statuses.iter().filter_map(for_status).collect(), groups)
    }

    /// The pages for the answers to a forwarded request.
    pub fn forwarded_pages(&self, groups: &mut Groups<'_, '_>) -> Vec<Intercept> {
        let mut pages = self.pages.to_vec();
        pages.iter_mut().for_each(|page| page.from.retain(|it| *it != Answerer::Rules));
        self.counted(pages, groups)
    }

    fn counted(&self, pages: Vec<Intercept>, groups: &mut Groups<'_, '_>) -> Vec<Intercept> {
        let size = |page: &Intercept| {
            let body = page.respond.as_ref().and_then(|it| it.body.as_ref()).map_or(0, String::len);
            let headers =
                page.respond.iter().flat_map(|it| &it.headers).chain(page.fetch.iter().flat_map(|it| &it.headers));
            1 + (body + headers.map(|it| 64 + it.value.len()).sum::<usize>()) / 256
        };
        groups.reserve_for_pages(pages.iter().map(size).sum(), self.node);
        pages
    }

    /// Runs other steps, which have no headers of their own, before `rest`. A `Break` goes on with the group `stop`.
    pub fn aside(&self, steps: &[Step], rest: Flow, stop: &str, groups: &mut Groups<'_, '_>) -> Flow {
        Script { steps, hsts: self.hsts.clone(), mapping: None, ..*self }.run(steps, None, rest, stop, groups)
    }

    /// The rule that lets a request go on to a group, if a login allows.
    pub fn gate(&self, authorize: Authorize, next: &str, node: &Node<'_>, groups: &mut Groups<'_, '_>) -> Rule {
        Rule {
            authorize: Some(authorize.into()),
            compat: Some(Compat { allow_empty_segments: true, ..Compat::default() }),
            ..self.interim(self.own_pages(&[401, 403, 503], groups), next, node, groups)
        }
    }

    /// A rule that may refuse a request. Its edits are for that case, since the later rules have their own.
    pub fn interim(&self, pages: Vec<Intercept>, next: &str, node: &Node<'_>, groups: &mut Groups<'_, '_>) -> Rule {
        let edits = [self.hidden.to_vec(), self.response_edits(None)].concat();
        groups.reserve_edits(&edits, node);
        let dispatch = Dispatch { group: Some(next.into()), limit: Some(CYCLES), forget_response_edits: true };
        let (response, dispatch) = (ResponseEdits::of(edits), Some(Toggle::Options(dispatch)));
        Rule { intercept: pages, response, dispatch, ..rule_from(node) }
    }

    fn select_again(&self, stop: &str) -> Rule {
        let Some(selection) = self.selection else { return jump(stop, self.node) };
        let dispatch = Dispatch { group: Some(selection.into()), limit: Some(CYCLES), forget_response_edits: false };
        Rule { dispatch: Some(Toggle::Options(dispatch)), ..rule_from(self.node) }
    }

    fn run(
        &self,
        steps: &[Step],
        inside: Option<&Headers>,
        mut rest: Flow,
        stop: &str,
        groups: &mut Groups<'_, '_>,
    ) -> Flow {
        let reached = steps
            .iter()
            .position(|step| matches!(step, Step::Reply(_) | Step::Break))
            .map_or(steps.len(), |last| last + 1);
        for (position, step) in steps.iter().enumerate().take(reached).rev() {
            if !groups.reserve(0, 1, self.node) {
                break;
            }
            rest = match step {
                Step::Set(name, template) => groups.setting([(name.clone(), template.clone())].into(), rest, self.node),
                Step::If(block) => self.branch(position, block, rest, stop, groups),
                Step::Reply(reply) => Flow::of(self.reply(reply, inside, groups)),
                Step::Rewrite(rewrite) => self.rewrite(rewrite, inside, rest, stop, groups),
                Step::Break => Flow::of(jump(stop, self.node)),
            };
        }
        rest
    }

    fn branch(&self, position: usize, block: &If, mut rest: Flow, stop: &str, groups: &mut Groups<'_, '_>) -> Flow {
        let (If { test, steps, headers }, node) = (block, self.node);
        let after = if answers(steps) { stop.into() } else { groups.share(&mut rest, node) };
        let held = self.run(steps, Some(headers), Flow::of(jump(&after, node)), stop, groups);
        let captures = |regex| test.regex.as_ref().map(|_| self.names.captures(regex, test.matches.path.is_some()));
        let (mut found, mut missed) =
            (captures(test.regex.as_ref()).unwrap_or_default(), captures(None).unwrap_or_default());
        if self.lasting_blocks().next().is_some() && !answers(steps) {
            let variables = if test.is_negated { &mut missed } else { &mut found };
            variables.insert(LAST_IF.into(), position.to_string());
        }
        let (if_found, if_missed) = if test.is_negated { (rest, held) } else { (held, rest) };
        let first = groups.branch(Some(test.matches.clone()), found, if_found, node);
        groups.setting(missed, if_missed, node).after(first)
    }

    fn rewrite(
        &self,
        rewrite: &Rewrite,
        inside: Option<&Headers>,
        mut rest: Flow,
        stop: &str,
        groups: &mut Groups<'_, '_>,
    ) -> Flow {
        let (Rewrite { regex, target, keeps_query, flag, place_in_file }, node) = (rewrite, self.node);
        let mut variables = self.names.captures(Some(regex), true);
        variables.extend(
            self.names.declared.iter().find(|name| *name == super::INTERNAL).map(|name| (name.clone(), "1".into())),
        );
        let onward = match flag {
            Flag::Redirect(status) => {
                let rest = groups.setting(self.names.captures(None, true), rest, node);
                return self.redirect(rewrite, *status, inside, rest, groups);
            }
            Flag::Break => jump(stop, node),
            Flag::Last => self.select_again(stop),
            Flag::GoOn => {
                variables.extend(self.selects_again().then(|| (REWRITTEN.into(), "1".into())));
                jump(&groups.share(&mut rest, node), node)
            }
        };
        let path = if target.starts_with(['/', '$']) { target.clone() } else { format!("/{target}") };
        let rule = Rule {
            matches: Some(regex.on_path()),
            rewrite: Some(config::Rewrite {
                path: Some(path),
                query: (!keeps_query).then_some(QueryPolicy::Drop),
                ..Default::default()
            }),
            compat: Some(Compat { drop_empty_query: true, ..Compat::default() }),
            map_responses: self.mapping.clone(),
            variables,
            origin: place_in_file.clone().or_else(|| onward.origin.clone()),
            ..onward
        };
        let flow = groups.setting(self.names.captures(None, true), rest, node).after(rule);
        // nginx refuses a path that comes out empty.
        let groups_alone = target.split("${").skip(usize::from(target.starts_with("${") || target.is_empty()));
        let empties = groups_alone.map(|part| part.strip_suffix('}').filter(|number| number.parse::<u8>().is_ok()));
        let Some(empties) = empties.map(|number| Some(Condition::variable(number?).equals(""))).collect() else {
            return flow;
        };
        let matches = Some(and(regex.on_path(), Condition::all(empties)));
        flow.after(Rule { matches, ..self.reply(&Reply { status: 500, text: None }, inside, groups) })
    }

    fn redirect(
        &self,
        rewrite: &Rewrite,
        status: u16,
        inside: Option<&Headers>,
        rest: Flow,
        groups: &mut Groups<'_, '_>,
    ) -> Flow {
        let mut rule = |query: &str, matches| {
            let reply = Reply { status, text: Some(format!("{}{query}", rewrite.target)) };
            let rule = self.reply(&reply, inside, groups);
            Rule { matches: Some(matches), origin: rewrite.place_in_file.clone().or(rule.origin), ..rule }
        };
        let matches = rewrite.regex.on_path();
        match rewrite.keeps_query {
            false => rest.after(rule("", matches)),
            true if !rewrite.target.contains('?') => rest.after(rule(&format!("${{{QUERY}.0}}"), matches)),
            true => {
                let has_query = and(matches.clone(), Condition::request(RequestPart::Query).matching("(?s)."));
                rest.after(rule("", matches)).after(rule(&format!("&${{{QUERY}.2}}"), has_query))
            }
        }
    }

    pub fn reply(&self, Reply { status, text }: &Reply, inside: Option<&Headers>, groups: &mut Groups<'_, '_>) -> Rule {
        let header = |name: &str, value: String| vec![ResponseHeader { name: name.into(), value }];
        let (mut respond, mut edits) = (Respond { status: *status, ..Respond::default() }, Vec::new());
        let mut compat = Compat { reset_stream: *status == 444, ..Compat::default() };
        match text.as_ref().filter(|text| !text.is_empty() && !matches!(status, 204 | 304)) {
            Some(url) if Reply::is_redirect(*status) => {
                let origin = if self.is_absolute && url.starts_with('/') { OWN_ORIGIN } else { "" };
                respond.headers = header("location", format!("{origin}{url}"));
                if self.is_absolute && url.starts_with('$') && !url.starts_with("${request.scheme}") {
                    let (regex, with) = (Some("^/".into()), Some(format!("{OWN_ORIGIN}/")));
                    edits.push(Edit { replace: Some("location".into()), regex, with, ..Edit::default() });
                }
            }
            Some(body) => {
                (respond.body, compat.expand_body) = (Some(body.clone()), body.contains('$'));
                let media_type = self.headers.default_type.as_deref().unwrap_or("text/html");
                respond.headers = header("content-type", crate::engine::expression::template::literal(media_type));
                edits.extend(TYPES.map(|(extension, media_type)| {
                    let has_it = Condition::request(RequestPart::Path).matching(&format!(r"(?i)\.{extension}$"));
                    only_if(&Edit::set("content-type", media_type), has_it)
                }));
            }
            None => respond.body = reason(*status).map(|reason| format!("{reason}\n")),
        }
        // nginx sends a text as it is.
        let intercept = if text.is_none() { self.own_pages(&[*status], groups) } else { Vec::new() };
        edits.extend(self.hidden.iter().filter(|_| !intercept.is_empty()).cloned());
        edits.extend(self.response_edits(inside));
        groups.reserve_edits(&edits, self.node);
        let compat = (compat != Compat::default()).then_some(compat);
        Rule { respond: Some(respond), response: ResponseEdits::of(edits), intercept, compat, ..rule_from(self.node) }
    }
}

fn reason(status: u16) -> Option<&'static str> {
    match status {
        403 => Some("forbidden"),
        404 => Some("not found"),
        503 => Some("service unavailable"),
        _ => None,
    }
}
