//! Finds the rule that serves a URL on some backend's host.

use hashbrown::HashMap;

use super::prefixes::Prefixes;
use super::rule::{Action, Rule};
use crate::engine::action::backend::{Backend, Instance};
use crate::engine::action::mapping_options::Mapping;
use crate::engine::action::target::{NewPath, Target};
use crate::engine::expression::replacement::Replacement;
use crate::engine::expression::template::{Part, Slot};
use crate::engine::expression::variable::{Variable, VariableSource};
use crate::engine::matcher::hosts::Hosts;
use crate::engine::matcher::path::{PathMatch, Piece};
use crate::engine::matcher::trie::{Edge, End, Trie};
use crate::http::authority::{Authority, comparable};
use crate::http::digest::fnv_after;
use crate::pattern::Budget;
use crate::problem::Problems;

#[derive(Debug, Default)]
pub struct Directory {
    /// By rewritten host and port, and then by backend prefix.
    mounts: HashMap<(Vec<u8>, Port), Trie<Vec<Mount>>>,
    /// Changes with the mounts and the backends' addresses, by which any rule's links can be mapped. See `http::etag`.
    pub stamp: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Port {
    Written(Option<u16>),
    /// Every mount is also listed here, for URLs that name no port.
    Any,
}

/// A rule whose prefixes are the same for every request.
#[derive(Clone, Debug)]
pub struct Mount {
    pub rule: usize,
    pub prefixes: Prefixes,
    pub hosts: Hosts,
}

impl Directory {
    pub fn new(rules: &[Rule], backends: &[Backend], default_backend: Option<usize>, problems: &Problems) -> Self {
        let mut directory = Self::default();
        for backend in backends.iter().filter(|backend| !backend.instances.is_empty()) {
            directory.add_to_stamp([backend.name.as_bytes(), &[backend.written.instance_host.into()]]);
            backend.instances.iter().for_each(|it| directory.add_to_stamp([it.origin.authority().as_bytes()]));
        }
        for rule in rules.iter().filter(|rule| rule.next_pass.is_none()).take_while(|_| !problems.is_full()) {
            let Action::Forward(rewrite) = &rule.action else { continue };
            let derives = match &rule.mapping {
                Mapping::Silent => true,
                Mapping::Off => false,
                Mapping::On(options) => !options.pairs_only,
            };
            let rewritten = rewrite.as_ref().and_then(|rewrite| Authority::parse(rewrite.host.as_ref()?.as_literal()?));
            let backend = rule.fixed_backend(default_backend).and_then(|id| backends.get(id));
            let Some(prefixes) =
                fixed_prefixes(rule, rewrite.as_ref().map(|rewrite| &rewrite.target)).filter(|_| derives)
            else {
                continue;
            };
            let by_url = matches!(&rule.mapping, Mapping::On(options) if options.backend_url);
            let mount = Mount { rule: rule.id, prefixes, hosts: rule.hosts.clone() };
            let instances = backend.and_then(|backend| backend.known_instances(by_url)).map_or(&[][..], |it| it);
            for authority in rewritten.into_iter().chain(instances.iter().map(Instance::authority)) {
                directory.insert(authority, &mount);
            }
        }
        directory
    }

    fn add_to_stamp<'t>(&mut self, texts: impl IntoIterator<Item = &'t [u8]>) {
        self.stamp = texts.into_iter().fold(self.stamp, |stamp, text| fnv_after(fnv_after(stamp, text), b"\n"));
    }

    fn insert(&mut self, authority: Authority<'_>, mount: &Mount) {
        let port = authority.port.unwrap_or_default().to_le_bytes();
        self.add_to_stamp([authority.host, &port, &mount.prefixes.public, &mount.prefixes.backend]);
        self.add_to_stamp(mount.hosts.keys().iter().map(|key| &**key));
        for port in [Port::Written(authority.port), Port::Any] {
            let trie = self.mounts.entry((comparable(authority.host), port)).or_default();
            trie.update(&[Edge::Literal(&mount.prefixes.backend)], End::Open, |mounts| {
                // Nothing after a mount for any host would ever be chosen.
                if !mounts.last().is_some_and(|last| last.hosts.is_any() || last.rule == mount.rule) {
                    mounts.push(mount.clone());
                }
            });
        }
    }

    /// The mounts on a host whose backend prefix starts `path`: a list for each prefix, the longest first.
    pub fn mounts(&self, authority: Authority<'_>, exact_port: bool, path: &[u8]) -> Vec<&[Mount]> {
        let ports: &[Port] = match (authority.port, exact_port) {
            (port, true) => &[Port::Written(port)],
            (None, false) => &[Port::Any],
            (port, false) => &[Port::Written(port), Port::Written(None)],
        };
        let mut found: Vec<&[Mount]> = Vec::new();
        for trie in ports.iter().filter_map(|port| self.mounts.get(&(comparable(authority.host), *port))) {
            let start = found.len();
            trie.visit(path, |mounts| found.insert(start, mounts));
        }
        found
    }
}

fn fixed_prefixes(rule: &Rule, target: Option<&Target>) -> Option<Prefixes> {
    let matched: &[u8] = match &rule.path {
        PathMatch::Prefix(prefix) | PathMatch::Exact(prefix) => prefix,
        _ => b"",
    };
    let prefixes = match (target.map_or(&NewPath::Unchanged, |target| &target.path), &rule.path) {
        (NewPath::Prefix(template), _) => Prefixes::new(matched, template.as_literal()?),
        (NewPath::Unchanged, PathMatch::Any | PathMatch::Prefix(_) | PathMatch::Exact(_)) => {
            Prefixes::new(matched, matched)
        }
        (NewPath::Unchanged, _) => before_the_rest(&rule.path).map(|public| Prefixes::new(&public, &public))?,
        (NewPath::Whole(template), _) => match template.parts() {
            [
                Part::Literal(backend),
                Part::Slot(Slot::Request(Variable { source: VariableSource::PathCapture(1), modifiers, .. })),
            ] if !backend.contains(&b'?') && !modifiers.maps() => Prefixes::new(&before_the_rest(&rule.path)?, backend),
            _ => return None,
        },
    };
    let renames_prefix = |substitute: &Replacement| {
        substitute.pattern.is_match(&[&prefixes.backend, &b"/"[..]].concat(), &Budget::default()) != Ok(false)
    };
    if target.and_then(|target| target.substitute.as_ref()).is_some_and(renames_prefix) { None } else { Some(prefixes) }
}

/// The literal start of a match that is such a start and one capture of all that follows.
fn before_the_rest(path: &PathMatch) -> Option<Vec<u8>> {
    match path {
        PathMatch::Template(pieces) => match pieces.as_slice() {
            [Piece::Literal(start), Piece::Rest(_)] => Some(start.clone()),
            _ => None,
        },
        PathMatch::Regex(pattern) => match pattern.after_prefix().trim_end_matches('$') {
            "(.*)" | "(.+)" if pattern.prefix().ends_with(b"/") => Some(pattern.prefix().into()),
            "(/.*)" | "(/.*)?" | "/?(.*)" => Some(pattern.prefix().into()),
            _ => None,
        },
        _ => None,
    }
}
