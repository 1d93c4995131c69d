//! Advanced triggers: their conditions, and the `$tyk_context.trigger-…` variables that they store.

use super::api::{Api, Kind, Trigger, TriggerRule};
use super::context::context_variable;
use super::references::refuse_reference;
use crate::config::{Condition, Segment};
use crate::http::header::is_token;
use crate::import::node::Node;
use crate::pattern::{Budget, Pattern};
use crate::problem::Quoted;

/// A rule of a trigger, with its pattern compiled.
pub struct Check<'d> {
    pub kind: Kind,
    name: &'d str,
    pattern: Pattern,
    is_negated: bool,
    /// `None` for an element that is never there.
    element: Option<Condition>,
}

pub fn checks<'d>(trigger: &Trigger<'d>, api: &Api<'_>) -> Vec<Check<'d>> {
    let check = |TriggerRule { kind, name, pattern, negate }: &TriggerRule<'d>| {
        let is_negated = negate.flag();
        if *kind == Kind::Body && pattern.str().is_empty() {
            return None;
        }
        refuse_reference(pattern)?;
        if is_negated && !matches!(kind, Kind::Body | Kind::Path) {
            api.document.depends_on_follow(negate, "a negated rule passes when its element is absent", "it fails");
        }
        let element = match kind {
            // Go keeps `Host` apart from the other headers.
            Kind::Header => {
                (is_token(name.as_bytes()) && !name.eq_ignore_ascii_case("host")).then(|| Condition::header(name))
            }
            Kind::Query => Some(Condition::query(name)),
            Kind::Path => Some(Condition { segment: Some(Segment::ANY), ..Condition::default() }),
            Kind::Metadata => Some(Condition { auth: Some((*name).into()), ..Condition::default() }),
            Kind::Context => context_variable(name, api, pattern).map(|variable| Condition::variable(&variable)),
            Kind::Body => Some(Condition { body: true, ..Condition::default() }),
        };
        Some(Check { kind: *kind, name, pattern: pattern.re2_pattern(pattern.str())?, is_negated, element })
    };
    trigger.rules.iter().filter_map(check).collect()
}

impl Check<'_> {
    /// Tyk splits the path at each `/`, so an empty piece comes first.
    fn passes_on_empty_piece(&self) -> bool {
        self.kind == Kind::Path && self.pattern.is_match(b"", &Budget::default()) == Ok(!self.is_negated)
    }

    fn test(&self) -> Option<Condition> {
        let source = Some(self.pattern.source().to_owned());
        let (regex, not_regex) = if self.is_negated { (None, source) } else { (source, None) };
        Some(Condition { regex, not_regex, ..self.element.clone()? })
    }

    pub fn condition(&self, follows_gateway: bool) -> Condition {
        let passes_if_absent = self.is_negated && !follows_gateway && !matches!(self.kind, Kind::Body | Kind::Path);
        match self.test().zip(self.element.clone()) {
            _ if self.passes_on_empty_piece() => Condition::all(Vec::new()),
            None if passes_if_absent => Condition::all(Vec::new()),
            None => Condition::any(Vec::new()),
            Some((test, element)) if passes_if_absent => Condition::any(vec![element.negated(), test]),
            Some((test, _)) => test,
        }
    }

    /// The numbers that follow this rule's name in a variable, if the variable is this rule's.
    fn numbers_in(&self, variable: &str) -> Option<Vec<usize>> {
        let name = if self.kind == Kind::Body { "payload" } else { self.name };
        let (start, rest) = variable.split_at_checked(name.len())?;
        if start != name && !(self.kind == Kind::Header && start.eq_ignore_ascii_case(name)) {
            return None;
        }
        rest.strip_prefix('-')
            .map_or(rest.is_empty().then(Vec::new), |rest| rest.split('-').map(|it| it.parse().ok()).collect())
    }
}

/// The variables that have been stored by the time that a target is used.
pub struct Stored<'r, 'd> {
    pub api: &'r Api<'d>,
    /// The checks that have run, for each trigger so far.
    pub triggers: Vec<&'r [Check<'d>]>,
    /// What the variables that were asked for need the rule to capture.
    pub captures: Vec<Condition>,
}

impl Stored<'_, '_> {
    /// The native variable for what follows `trigger-`, or `None` if it is always empty.
    pub fn variable(&mut self, text: &str, node: &Node<'_>) -> Option<String> {
        let (trigger, name) = text.split_once('-').unwrap_or((text, ""));
        let checks =
            trigger.parse().ok().and_then(|trigger: usize| self.triggers.get(trigger)).copied().unwrap_or_default();
        let found =
            checks.iter().enumerate().filter_map(|(position, check)| Some((position, check, check.numbers_in(name)?)));
        let Some((position, check, numbers)) = found.min_by_key(|(_, _, numbers)| (numbers.is_empty(), numbers.len()))
        else {
            if !self.api.document.follows_gateway() {
                node.warn(format_args!("no rule stores {}, so it is empty", Quoted(&format!("trigger-{text}"))));
            }
            return None;
        };
        let follows_gateway = self.api.document.follows_gateway();
        let is_single = matches!(check.kind, Kind::Metadata | Kind::Context);
        let (nth, group) = match numbers.as_slice() {
            [] if is_single || check.kind == Kind::Body => (0, None),
            [group] if is_single && follows_gateway => (0, Some(*group)),
            [nth] => (*nth, None),
            [nth, group] if !(is_single && follows_gateway) => (*nth, Some(*group)),
            _ => return None,
        };
        let source = check.pattern.source();
        if group.is_none() && !(source.starts_with('^') && source.ends_with('$')) {
            self.api.document.depends_on_follow(
                node,
                "a trigger variable is the whole value",
                "it is the matched text",
            );
        }
        let group = match group {
            Some(group) if group >= check.pattern.group_count() => return None,
            Some(group) => Some(group + 1),
            // The documentation knows one value of a body, and leaves later matches to the gateway.
            None => (follows_gateway || (check.kind == Kind::Body && nth > 0)).then_some(0),
        };
        let nth = nth.checked_sub(check.passes_on_empty_piece().into()).filter(|nth| *nth < crate::limits::MATCHES)?;
        let label = format!("trigger{trigger}-rule{position}");
        let capture = check.test().filter(|_| !check.is_negated || group.is_none())?.labelled(&label);
        if !self.captures.contains(&capture) {
            self.captures.push(capture);
        }
        Some(format!("{label}[{nth}]{}", group.map(|group| format!(".{group}")).unwrap_or_default()))
    }
}
