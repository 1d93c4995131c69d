//! Collects what the importers produce.

use std::collections::BTreeMap;

use super::node::Node;
use crate::config::{Backend, Config, Edit, Match, PathMatch, Respond, Rule, Toggle};
use crate::engine::action::steering::OWN_PREFIX;
use crate::http::header::{is_framing, is_token};
use crate::http::origin::Origin;
use crate::limits;
use crate::problem::Quoted;

pub struct Output<'c> {
    pub config: &'c mut Config,
    pub backends: BTreeMap<String, Backend>,
    /// Rules made so far. Importers stop soon after the limit, and compiling then reports it.
    count: usize,
}

impl<'c> Output<'c> {
    pub fn new(config: &'c mut Config) -> Self {
        Self { config, backends: BTreeMap::new(), count: 0 }
    }

    /// Accounts for rules about to be made. False once there are too many.
    pub fn reserve(&mut self, rules: usize, node: &Node<'_>) -> bool {
        let was_within = self.count <= limits::RULES;
        self.count = self.count.saturating_add(rules);
        let cause = format_args!("the imports make more than the limit of {} rules", limits::RULES);
        was_within && node.require(self.count <= limits::RULES, cause).is_some()
    }

    pub fn has_room(&self, rules: usize) -> bool {
        self.count.saturating_add(rules) <= limits::RULES
    }

    /// Runs a translation. If that gives up, the rules that it has accounted for no longer count.
    pub fn attempt(&mut self, translate: impl FnOnce(&mut Self) -> bool) -> bool {
        let count = self.count;
        let is_done = translate(self);
        if !is_done {
            self.count = count;
        }
        is_done
    }

    /// Declares a backend named after its address, or that with a number if its settings differ from a namesake's.
    pub fn backend_at(&mut self, origin: &Origin, settings: Backend) -> String {
        let (backend, mut name) = (Backend { url: Some(origin.url()), ..settings }, origin.host_and_port());
        let is_same = |known: &Backend| {
            let known_origin = known.url.as_deref().and_then(|url| Origin::parse(url).ok());
            known_origin.is_some_and(|known| known.scheme == origin.scheme)
                && Backend { url: None, ..known.clone() } == Backend { url: None, ..backend.clone() }
        };
        for number in 2.. {
            if is_same(self.backends.entry(name.clone()).or_insert_with(|| backend.clone())) {
                break;
            }
            name = format!("{}-{number}", origin.host_and_port());
        }
        name
    }

    /// What the user's own `backends` says of an imported one takes precedence.
    pub fn finish(self) {
        let grouped = self.config.groups.iter_mut().flat_map(|group| &mut group.rules);
        for rule in self.config.rules.iter_mut().chain(grouped).filter(|rule| rule.origin.is_some()) {
            // No vendor refuses a request for an empty variable.
            if rule.rewrite.as_ref().and_then(|rewrite| rewrite.path.as_ref()).is_some_and(|path| path.contains("${")) {
                rule.compat.get_or_insert_default().allow_empty_segments = true;
            }
        }
        for (name, imported) in self.backends {
            let own = self.config.backends.entry(name).or_default();
            if own.url.is_none() && own.instances.is_empty() {
                (own.url, own.instances) = (imported.url, imported.instances);
            }
            if !own.has_authorities() {
                own.ca_pem = imported.ca_pem;
            }
            if own.subject_alt_names.is_empty() {
                own.subject_alt_names = imported.subject_alt_names;
            }
            own.server_name = own.server_name.take().or(imported.server_name);
            own.instance_host |= imported.instance_host;
            own.insecure |= imported.insecure;
            own.http2 |= imported.http2;
            own.instance_header = own.instance_header.take().or(imported.instance_header);
            own.sticky = own.sticky.take().or(imported.sticky);
            own.connect_timeout_ms = own.connect_timeout_ms.or(imported.connect_timeout_ms);
        }
    }
}

/// An empty rule that stands for `node` in messages.
pub fn rule_from(node: &Node<'_>) -> Rule {
    Rule { origin: Some(node.place.clone()), ..Rule::default() }
}

/// A valid rule name made of a vendor's text.
pub fn rule_name(text: &str) -> Option<String> {
    Some(text.chars().filter(|c| !c.is_control()).take(120).collect::<String>()).filter(|name| !name.is_empty())
}

pub fn on_path(path: PathMatch) -> Match {
    Match { path: Some(path), ..Match::default() }
}

pub fn answer(status: u16, reason: &str) -> Option<Respond> {
    Some(Respond { status, headers: Vec::new(), body: Some(format!("{reason}\n")) })
}

/// `mapResponses` for a vendor that maps nothing unless the import asks for it.
pub fn map_only_if<T>(asked: Option<bool>) -> Option<Toggle<T>> {
    (asked != Some(true)).then_some(Toggle::Switch(false))
}

/// Whether a header can be edited. If not, that is reported.
pub fn is_editable(name: &str, node: &Node<'_>) -> bool {
    let lower = name.to_ascii_lowercase();
    let is_editable = is_token(name.as_bytes()) && !is_framing(&lower) && !lower.starts_with(OWN_PREFIX);
    if !is_editable {
        node.warn(format_args!("the header {} cannot be edited, and is left alone", Quoted(name)));
    }
    is_editable
}

/// Removals of those of the named headers that can be edited.
pub fn removals(names: &[Node<'_>]) -> Vec<Edit> {
    names.iter().filter(|name| is_editable(name.str(), name)).map(|name| Edit::remove(name.str())).collect()
}
