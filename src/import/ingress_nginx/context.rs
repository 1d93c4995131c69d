//! What the locations of one host share while they are translated.

use std::borrow::Cow;

use super::catalog as key;
use super::cluster::Cluster;
use super::ingress::Ingress;
use super::profile::Profile;
use super::servers::{Location, Server, Servers};
use super::snippet::headers::Headers;
use super::snippet::script::Script;
use super::snippet::steps::Step;
use super::snippet::variables::Names;
use super::snippet::{self, AnnotationSource, Block, unread};
use super::syntax::{self, Directive};
use super::{backends, config_keys, guards};
use crate::config::{Intercept, MapResponses, Proxies, Toggle};
use crate::foreign::pcre;
use crate::import::node::Node;

pub struct Context<'c> {
    pub cluster: &'c Cluster<'c>,
    pub servers: &'c Servers<'c>,
    pub server: &'c Server<'c>,
    /// `None` if its Ingresses have different ones.
    pub profile: Option<&'c Profile<'c>>,
    /// The host's `server-snippet`, with the controller's directives around it.
    directives: Cow<'c, [Directive]>,
    /// The variables that its snippets and paths give a value, sorted.
    pub declared: Vec<String>,
    /// See `Names::deciding`.
    deciding: Vec<String>,
    /// The group that selects a location.
    pub selection: String,
    /// Whether a guard of the whole host is not implemented.
    pub is_closed: bool,
    /// Those behind which its clients are looked for.
    pub proxies: Option<&'c Proxies>,
    /// The only host that it serves, if there is one.
    pub only_host: Option<&'c str>,
    /// What reading its snippets once counts for.
    pub size: usize,
    filters_bodies: bool,
    rewrites: bool,
}

impl<'c> Context<'c> {
    pub fn new(cluster: &'c Cluster<'c>, servers: &'c Servers<'c>, server: &'c Server<'c>) -> Self {
        let (profile, own) = (server.profile(), server.snippet.map_or(&[][..], |(_, snippet)| &snippet.directives));
        let is_waived = |guard: &str| server.all_ingresses().all(|ingress| ingress.waives(guard));
        let directives = profile.map_or(own.into(), |profile| snippet::between(&profile.server, own, &is_waived));
        let of_authorizers: Vec<_> = server.all_ingresses().flat_map(auth_snippets).collect();
        let mut snippets: Vec<&[Directive]> = vec![&directives];
        snippets.extend(of_authorizers.iter().map(Vec::as_slice));
        snippets.extend(server.all_ingresses().filter_map(|it| Some(&*it.path_snippet.as_ref()?.directives)));
        let is_used = |profile: &Profile<'_>| server.all_ingresses().any(|it| it.profile().number == profile.number);
        for profile in cluster.profiles.iter().filter(|profile| is_used(profile)) {
            snippets.extend(profile.location.iter().chain([&profile.http]).map(Vec::as_slice));
        }
        let mut declared: Vec<String> =
            server.locations.iter().flat_map(|it| pcre::group_names(it.path)).map(str::to_ascii_lowercase).collect();
        let mut deciding = Vec::new();
        for directives in &snippets {
            snippet::declare(directives, &mut declared);
            snippet::find_deciding(directives, &mut deciding);
        }
        // The rules that set these are left out for a path that answers before them.
        let has_affinity = |it: &Location<'_>| {
            [key::AFFINITY, key::UPSTREAM_HASH_BY].into_iter().any(|key| it.ingress.annotations.get(key).is_some())
        };
        if server.locations.iter().any(has_affinity) {
            declared.extend([backends::KEY, backends::IS_NEW].map(Into::into));
        }
        for names in [&mut declared, &mut deciding] {
            names.sort();
            names.dedup();
        }
        let has_alias = server.ingresses.iter().any(|it| it.annotations.get(key::SERVER_ALIAS).is_some());
        let closer = server.ingresses.iter().find(|ingress| guards::closes_hosts(ingress));
        if let Some(closer) = closer {
            server.close_for(closer);
        }
        // A waiver says that Envoy's own address is the right one.
        let proxies = profile.and_then(|profile| profile.proxies.as_ref());
        let proxies = proxies.filter(|(key, _)| !server.all_ingresses().any(|ingress| ingress.waives(key)));
        Self {
            cluster,
            servers,
            server,
            profile,
            declared,
            deciding,
            selection: format!("ingress-nginx/paths/{}", server.host),
            is_closed: closer.is_some(),
            proxies: proxies.map(|(_, proxies)| proxies),
            only_host: Some(server.host).filter(|host| !host.is_empty() && !host.starts_with('*') && !has_alias),
            size: snippets.iter().map(|it| snippet::size(it)).sum(),
            filters_bodies: snippets.iter().any(|it| snippet::has(it, "sub_filter")),
            rewrites: snippets.iter().any(|it| snippet::has(it, "rewrite")),
            directives,
        }
    }

    /// `own` has the namespace, the Ingress, the Service, its port and the path, which only a location knows.
    pub fn names<'s>(&'s self, own: [&str; 5], profile: Option<&'s Profile<'s>>) -> Names<'s> {
        let keys = ["namespace", "ingress_name", "service_name", "service_port", "location_path"];
        let server_name = if self.server.host.is_empty() { "_" } else { self.server.host };
        let constants = keys.into_iter().zip(own).chain([("server_name", server_name)]);
        let lookups = profile.map_or(&[][..], |profile| &profile.lookups);
        let constants = constants.map(|(key, text)| (key, text.into())).collect();
        let mut names = Names::new(constants, &self.declared, &self.deciding, lookups);
        names.follows_rewrites = self.rewrites;
        names
    }

    pub fn server_directives(&self) -> &[Directive] {
        &self.directives
    }

    /// The host's directives, as they read for the Ingress and with the names of `source`.
    pub fn server_block<'s>(&'s self, source: AnnotationSource<'s>) -> Block<'s> {
        let node = self.server.snippet.map_or(source.node, |(_, snippet)| &snippet.node);
        (&self.directives, AnnotationSource { node, ..source })
    }

    /// The controller maps nothing back. Switching mapping off in one pass would stop `sub_filter` in a later one.
    pub fn mapping(&self, ingress: &Ingress<'_>) -> Option<Toggle<MapResponses>> {
        match ingress.maps_responses {
            true => None,
            false if self.filters_bodies => {
                Some(Toggle::Options(MapResponses { pairs_only: true, ..Default::default() }))
            }
            false => Some(Toggle::Switch(false)),
        }
    }

    /// That of a location.
    pub fn script<'s>(
        &'s self,
        source: AnnotationSource<'s>,
        node: &'s Node<'s>,
        steps: &'s [Step],
        headers: &'s Headers,
        pages: &'s [Intercept],
    ) -> Script<'s> {
        Script {
            node,
            names: source.names,
            steps,
            headers,
            pages,
            hidden: &[],
            hsts: source.ingress.profile().hsts(source.ingress.hsts),
            is_absolute: !source.ingress.annotations.is_on(key::RELATIVE_REDIRECTS),
            mapping: self.mapping(source.ingress),
            selection: Some(&self.selection),
        }
    }
}

/// Its own and the controller's. A mistake in one is reported with the authorizer.
fn auth_snippets(ingress: &Ingress<'_>) -> impl Iterator<Item = Vec<Directive>> + use<> {
    let texts = [ingress.annotations.get(key::AUTH_SNIPPET), ingress.profile().get(config_keys::AUTH_SNIPPET)];
    texts.map(|text| syntax::parse(&text?.text).ok()).into_iter().flatten()
}

/// The directives that apply to a location, from the innermost block outwards.
#[derive(Clone, Copy)]
pub struct Blocks<'s> {
    pub own: Block<'s>,
    pub server: Block<'s>,
    pub http: Block<'s>,
}

impl Blocks<'_> {
    pub fn headers(&self) -> Headers {
        let [own, server, http] =
            [self.own, self.server, self.http].map(|(block, source)| Headers::read(block, source));
        own.within(&server.within(&http))
    }
}

/// The directives of a profile's `http` block, less the guards that are waived.
pub fn http_directives<'p>(profile: &'p Profile<'_>, is_waived: &dyn Fn(&str) -> bool) -> Cow<'p, [Directive]> {
    if profile.http.iter().any(unread::is_guard) {
        return unread::without_waived(&profile.http, is_waived).into();
    }
    profile.http.as_slice().into()
}
