//! What the locations of one host share while they are translated.

use super::catalog as key;
use super::cluster::Cluster;
use super::ingress::Ingress;
use super::servers::{Location, Server, Servers};
use super::snippet::headers::Headers;
use super::snippet::script::Script;
use super::snippet::steps::Step;
use super::snippet::variables::Names;
use super::snippet::{self, AnnotationSource};
use super::syntax::Directive;
use super::{backends, guards};
use crate::config::{MapResponses, Toggle};
use crate::foreign::pcre;
use crate::import::node::Node;

pub struct Context<'c> {
    pub cluster: &'c Cluster<'c>,
    pub servers: &'c Servers<'c>,
    pub server: &'c Server<'c>,
    /// The variables that its snippets and paths give a value, sorted.
    pub declared: Vec<String>,
    /// The group that selects a location.
    pub selection: String,
    /// The group that adds the controller's headers.
    pub forwarding: &'c str,
    /// Whether a guard of the whole host is not implemented.
    pub is_closed: bool,
    /// The only host that it serves, if there is one.
    pub only_host: Option<&'c str>,
    /// What reading its snippets once counts for.
    pub size: usize,
    filters_bodies: bool,
}

impl<'c> Context<'c> {
    pub fn new(
        cluster: &'c Cluster<'c>,
        servers: &'c Servers<'c>,
        server: &'c Server<'c>,
        forwarding: &'c str,
    ) -> Self {
        let of_paths = server.all_ingresses();
        let snippets: Vec<_> =
            of_paths.filter_map(|it| it.path_snippet.as_ref()).chain(server.snippet.map(|it| it.1)).collect();
        let mut declared: Vec<String> =
            server.locations.iter().flat_map(|it| pcre::group_names(it.path)).map(str::to_ascii_lowercase).collect();
        snippets.iter().for_each(|it| snippet::declare(&it.directives, &mut declared));
        // The rules that set these are left out for a path that answers before them.
        let has_affinity = |it: &Location<'_>| {
            [key::AFFINITY, key::UPSTREAM_HASH_BY].into_iter().any(|key| it.ingress.annotations.get(key).is_some())
        };
        if server.locations.iter().any(has_affinity) {
            declared.extend([backends::KEY, backends::IS_NEW].map(Into::into));
        }
        declared.sort();
        declared.dedup();
        let has_alias = server.ingresses.iter().any(|it| it.annotations.get(key::SERVER_ALIAS).is_some());
        let closer = server.ingresses.iter().find(|ingress| guards::closes_hosts(ingress));
        if let Some(closer) = closer {
            server.close_for(closer);
        }
        Self {
            cluster,
            servers,
            server,
            declared,
            selection: format!("ingress-nginx/paths/{}", server.host),
            forwarding,
            is_closed: closer.is_some(),
            only_host: Some(server.host).filter(|host| !host.is_empty() && !host.starts_with('*') && !has_alias),
            size: snippets.iter().map(|it| snippet::size(&it.directives)).sum(),
            filters_bodies: snippets.iter().any(|it| it.node.str().contains("sub_filter")),
        }
    }

    /// `own` has the namespace, the Ingress, the Service, its port and the path, which only a location knows.
    pub fn names(&self, own: [&str; 5]) -> Names<'_> {
        let keys = ["namespace", "ingress_name", "service_name", "service_port", "location_path"];
        let server_name = if self.server.host.is_empty() { "_" } else { self.server.host };
        let constants = keys.into_iter().zip(own).chain([("server_name", server_name)]);
        Names::new(constants.map(|(key, text)| (key, text.into())).collect(), &self.declared)
    }

    /// The host's snippet, as it reads with these names.
    pub fn server_snippet<'s>(&'s self, names: &'s Names<'s>) -> Option<(&'s [Directive], AnnotationSource<'s>)> {
        let (ingress, snippet) = self.server.snippet?;
        Some((&snippet.directives, AnnotationSource { ingress, node: &snippet.node, names, directive: None }))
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
    ) -> Script<'s> {
        Script {
            node,
            names: source.names,
            steps,
            headers,
            hsts: source.ingress.hsts,
            is_absolute: !source.ingress.annotations.is_on(key::RELATIVE_REDIRECTS),
            mapping: self.mapping(source.ingress),
            selection: Some(&self.selection),
        }
    }
}
