//! Merges the Ingresses by host, as the controller does.

use hashbrown::{HashMap, HashSet};

use super::catalog as key;
use super::ingress::{Ingress, Service, Snippet};
use super::profile::Profile;
use crate::import::node::Node;

pub struct Server<'c> {
    /// Empty for the one that takes all other hosts.
    pub host: &'c str,
    pub node: &'c Node<'c>,
    /// Those with a rule for it, the oldest first.
    pub ingresses: Vec<&'c Ingress<'c>>,
    /// The first is for `/` and all below it.
    pub locations: Vec<Location<'c>>,
    /// Only the oldest counts.
    pub snippet: Option<(&'c Ingress<'c>, &'c Snippet<'c>)>,
    /// The controller has no certificate for a host without a name.
    pub has_tls: bool,
    positions: HashMap<(&'c str, bool), usize>,
}

pub struct Location<'c> {
    pub node: &'c Node<'c>,
    /// Whose annotations apply.
    pub ingress: &'c Ingress<'c>,
    pub path: &'c str,
    pub is_exact: bool,
    /// Without one, the answer is 404.
    pub service: Option<&'c Service>,
    pub origin: Origin,
}

/// One `location` that the controller writes for a path.
pub struct Spot<'s> {
    pub location: &'s Location<'s>,
    /// The path, which may have been given a final slash.
    pub text: String,
    pub is_exact: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    Listed,
    /// The rest of a named host, which inherits the annotations of its oldest Ingress.
    RestOfHost,
    /// An Ingress with only a `defaultBackend`, whose rewrites and redirects do not apply.
    CatchAll,
    /// The rest of all other hosts, to which no annotation applies.
    Nowhere,
}

pub struct Canary<'c> {
    pub ingress: &'c Ingress<'c>,
    pub service: &'c Service,
}

#[derive(Default)]
pub struct Servers<'c> {
    pub all: Vec<Server<'c>>,
    positions: HashMap<&'c str, usize>,
    /// By the backend that each stands in for.
    pub canaries: HashMap<String, Canary<'c>>,
}

impl<'c> Servers<'c> {
    pub fn merge(ingresses: &'c [Ingress<'c>]) -> Self {
        let mut servers = Self::default();
        let (canaries, main): (Vec<_>, Vec<_>) = ingresses.iter().partition(|it| it.annotations.is_on(key::CANARY));
        for ingress in main.iter().filter(|it| it.rules.is_empty() && it.default_backend.is_some()) {
            if servers.positions.contains_key("") {
                ingress.node.warn("an older Ingress already takes the requests for all other hosts");
            }
            servers.server("", &ingress.node, ingress, Origin::CatchAll);
        }
        for (ingress, rule) in main.iter().flat_map(|ingress| ingress.rules.iter().map(move |rule| (ingress, rule))) {
            let is_unclaimed = rule.host.is_empty() && ingress.default_backend.is_none();
            let origin = match rule.host.as_str() {
                _ if is_unclaimed => Origin::Nowhere,
                "" => Origin::CatchAll,
                _ => Origin::RestOfHost,
            };
            let Some(server) = servers.server(&rule.host, &rule.node, ingress, origin) else { continue };
            if !server.ingresses.last().is_some_and(|last| std::ptr::eq(*last, *ingress)) {
                server.ingresses.push(ingress);
                server.snippet = server.snippet.or(ingress.server_snippet.as_ref().map(|snippet| (*ingress, snippet)));
                server.has_tls |= ingress.has_tls && !server.host.is_empty();
            }
            for path in &rule.paths {
                let (node, service) = (&path.node, Some(&path.service));
                server.add(Location {
                    node,
                    ingress,
                    path: path.text,
                    is_exact: path.is_exact,
                    service,
                    origin: Origin::Listed,
                });
            }
        }
        canaries.into_iter().for_each(|canary| servers.attach(canary));
        for server in servers.all.iter().filter(|server| server.profile().is_none()) {
            server.all_ingresses().for_each(|ingress| ingress.has_mixed_host.set(true));
        }
        servers
    }

    pub fn has(&self, host: &str) -> bool {
        self.positions.contains_key(host)
    }

    fn server(
        &mut self,
        host: &'c str,
        node: &'c Node<'c>,
        ingress: &'c Ingress<'c>,
        origin: Origin,
    ) -> Option<&mut Server<'c>> {
        let position = *self.positions.entry(host).or_insert(self.all.len());
        if position == self.all.len() {
            let service = ingress.default_backend.as_ref();
            let root = Location { node, ingress, path: "/", is_exact: false, service, origin };
            let positions = HashMap::from([(("/", false), 0)]);
            self.all.push(Server {
                host,
                node,
                ingresses: Vec::new(),
                locations: vec![root],
                snippet: None,
                has_tls: false,
                positions,
            });
        }
        self.all.get_mut(position)
    }

    fn attach(&mut self, ingress: &'c Ingress<'c>) {
        let listed = ingress.rules.iter().flat_map(|rule| {
            rule.paths.iter().map(|path| (&path.node, rule.host.as_str(), (path.text, path.is_exact), &path.service))
        });
        let default = ingress.default_backend.iter().map(|service| (&ingress.node, "", ("/", false), service));
        for (node, host, path, service) in default.chain(listed) {
            let server = self.positions.get(host).and_then(|position| self.all.get(*position));
            let location = server.and_then(|server| server.locations.get(*server.positions.get(&path)?));
            let Some(main) = location.and_then(|location| location.service).filter(|main| *main != service) else {
                node.warn("this canary has no effect: no other Ingress has this host, path and path type with another Service");
                continue;
            };
            let first = self.canaries.entry(main.id()).or_insert(Canary { ingress, service });
            if !std::ptr::eq(first.ingress, ingress) || first.service != service {
                node.warn("this canary has no effect: only the first canary of a Service counts");
            }
        }
    }
}

impl<'c> Server<'c> {
    fn add(&mut self, location: Location<'c>) {
        let position = *self.positions.entry((location.path, location.is_exact)).or_insert(self.locations.len());
        match self.locations.get_mut(position) {
            None => self.locations.push(location),
            Some(known) if known.origin == Origin::Listed || known.ingress.rules.is_empty() => {
                location.node.warn(format_args!("never used: {} has this host and path first", known.ingress.id()));
            }
            Some(known) => *known = location,
        }
    }

    /// Those with a rule for it, and the one whose annotations its other paths have. That one may come twice.
    pub fn all_ingresses(&self) -> impl Iterator<Item = &'c Ingress<'c>> {
        self.ingresses.iter().copied().chain(self.locations.first().map(|root| root.ingress))
    }

    /// The one that all its Ingresses have, if they agree.
    pub fn profile(&self) -> Option<&'c Profile<'c>> {
        let first = self.locations.first()?.ingress.profile();
        self.ingresses.iter().all(|it| it.profile().number == first.number).then_some(first)
    }

    /// Notes for the summary that all its Ingresses answer 503 here because of one.
    pub fn close_for(&self, closer: &Ingress<'c>) {
        self.all_ingresses().for_each(|ingress| ingress.note_closed_by(closer));
    }

    pub fn lists(&self, path: &str, is_exact: bool) -> bool {
        self.positions.contains_key(&(path, is_exact))
    }

    /// The location whose annotations turn all paths of the host into patterns.
    pub fn regex_cause(&self) -> Option<&Location<'c>> {
        self.locations.iter().find(|location| location.is_written_as_pattern() || location.rewrites_below())
    }

    /// The Ingresses whose paths here are changed by `cause`, each by its first such path.
    pub fn bystanders(&self, cause: &Location<'_>) -> Vec<&Location<'c>> {
        let mut seen = HashSet::new();
        let is_changed = |it: &&Location<'_>| {
            it.origin == Origin::Listed && !it.is_written_as_pattern() && (it.path != "/" || it.is_exact)
        };
        let others = self.locations.iter().filter(is_changed).filter(|it| !std::ptr::eq(it.ingress, cause.ingress));
        others.filter(|it| seen.insert(std::ptr::from_ref(it.ingress))).collect()
    }
}

impl Location<'_> {
    pub fn has_annotations(&self) -> bool {
        self.origin != Origin::Nowhere
    }

    pub fn rewrites_and_redirects(&self) -> bool {
        matches!(self.origin, Origin::Listed | Origin::RestOfHost)
    }

    pub fn rewrite_target(&self) -> Option<String> {
        self.ingress.annotations.text(key::REWRITE_TARGET).filter(|_| self.rewrites_and_redirects())
    }

    pub fn is_written_as_pattern(&self) -> bool {
        let uses_regex = self.rewrites_and_redirects() && self.ingress.annotations.is_on(key::USE_REGEX);
        uses_regex || self.rewrite_target().is_some_and(|target| target != self.path)
    }

    /// Whether it becomes two locations: its path with a final slash, and its path alone.
    pub fn is_segments(&self) -> bool {
        !self.is_exact && self.path != "/" && !self.is_written_as_pattern()
    }

    /// A target that equals the path differs from the path with a slash.
    fn rewrites_below(&self) -> bool {
        self.is_segments() && !self.path.ends_with('/') && self.rewrite_target().is_some()
    }
}
