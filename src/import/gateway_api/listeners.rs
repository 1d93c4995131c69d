//! A Gateway's listeners, and the routes that each allows.

use serde_json::Value;

use super::names;
use super::resources::{GROUP, Resource, Resources, namespace_id};
use crate::http::scheme::Scheme;
use crate::import::node::Node;
use crate::import::resource::{list_at, text_at};
use crate::problem::Quoted;

/// Kubernetes puts this label on every Namespace.
const NAME_LABEL: &str = "kubernetes.io/metadata.name";

pub struct Listener<'d> {
    pub node: Node<'d>,
    pub name: &'d str,
    pub port: u16,
    /// Empty for any.
    pub hostname: &'d str,
    /// `None` for a protocol that carries no HTTP routes.
    pub scheme: Option<Scheme>,
    allows_http_routes: bool,
    namespaces: Namespaces<'d>,
}

pub enum Namespaces<'d> {
    None,
    Only(String),
    All,
    Selected(Node<'d>),
}

pub fn read<'d>(gateway: &Resource<'d>) -> Vec<Listener<'d>> {
    let (list, mut seen) = (gateway.spec().get("listeners"), Vec::new());
    let nodes = list.at_most(64);
    list.require(!nodes.is_empty(), "needs at least one listener");
    let read_one = |node: Node<'d>| {
        let name = names::sized(&node.get("name"), 1..=253)?;
        names::once(name, &mut seen, &node)?;
        let (allowed, protocol) = (node.get("allowedRoutes"), node.get("protocol").required_text()?);
        let kinds = allowed.get("kinds").at_most(8);
        let is_http_route = |kind: &Node<'_>| {
            kind.get("kind").str() == "HTTPRoute" && kind.get("group").text().is_none_or(|it| it == GROUP)
        };
        Some(Listener {
            name,
            port: node.get("port").required()?.number(1..=65535)?,
            hostname: names::hostname(&node.get("hostname"), true).unwrap_or_default(),
            scheme: Scheme::parse(protocol.as_bytes()),
            allows_http_routes: kinds.is_empty() || kinds.iter().any(is_http_route),
            namespaces: Namespaces::read(&allowed.get("namespaces"), gateway),
            node,
        })
    };
    nodes.into_iter().filter_map(read_one).collect()
}

impl<'d> Namespaces<'d> {
    pub fn read(node: &Node<'d>, owner: &Resource<'d>) -> Self {
        match node.get("from").word(&["Same", "All", "Selector", "None"]) {
            Some("All") => Self::All,
            Some("None") => Self::None,
            Some("Selector") => node.get("selector").present().map_or(Self::None, Self::Selected),
            _ => Self::Only(owner.id.namespace.clone()),
        }
    }

    pub fn take(&self, namespace: &str, resources: &Resources<'_>) -> bool {
        match self {
            Self::None => false,
            Self::Only(own) => own == namespace,
            Self::All => true,
            Self::Selected(selector) => selects(selector, namespace, resources),
        }
    }
}

impl Listener<'_> {
    /// Why a route in `namespace` cannot attach, if it cannot.
    pub fn objection(&self, namespace: &str, resources: &Resources<'_>) -> Option<&'static str> {
        if self.scheme.is_none() {
            Some("its protocol is not HTTP or HTTPS")
        } else if !self.allows_http_routes {
            Some("its allowedRoutes has no HTTPRoute")
        } else if !self.namespaces.take(namespace, resources) {
            Some("its allowedRoutes does not take the route's namespace")
        } else {
            None
        }
    }

    /// Reports what the Gateway asks of this listener's connections.
    pub fn report_unimplemented(&self, gateway: &Resource<'_>) {
        let tls = gateway.spec().get("tls");
        if self.scheme == Some(Scheme::Https) {
            let checks = [self.node.get("tls").get("frontendValidation"), tls.get("frontend")];
            for check in checks.iter().filter(|check| names_authorities(check.value)) {
                check.warn_unguarded("the check of clients' certificates", super::VENDOR.name);
            }
        }
        for own in [gateway.spec().get("backendTLS"), tls.get("backend")] {
            if let Some(certificate) = own.get("clientCertificateRef").present() {
                certificate.warn("a client certificate for backends is not implemented, and none is sent");
            }
        }
    }
}

fn names_authorities(check: &Value) -> bool {
    ["/caCertificateRefs", "/default/validation/caCertificateRefs", "/perPort"]
        .iter()
        .any(|pointer| !list_at(check, pointer).is_empty())
}

/// Whether a label selector takes a namespace. A test of a label that cannot be known passes, with a warning.
fn selects(selector: &Node<'_>, namespace: &str, resources: &Resources<'_>) -> bool {
    let (given, mut is_guess) = (resources.get(&namespace_id(namespace)), false);
    let mut holds = |key: &str, test: &dyn Fn(Option<&str>) -> bool| match given {
        _ if key == NAME_LABEL => test(Some(namespace)),
        Some(given) => test(given.labels().and_then(|labels| labels.get(key)?.as_str())),
        None => {
            is_guess = true;
            true
        }
    };
    let mut is_selected = true;
    for (key, wanted) in selector.get("matchLabels").entries() {
        is_selected &= holds(key, &|label| label == Some(wanted.str()));
    }
    for expression in selector.get("matchExpressions").items() {
        let is_listed = |label: &str| list_at(expression.value, "/values").iter().any(|value| value == label);
        let operator = expression.get("operator").required();
        let operator = operator.and_then(|it| it.word(&["In", "NotIn", "Exists", "DoesNotExist"]));
        is_selected &= holds(text_at(expression.value, "/key"), &|label| match operator {
            Some("In") => label.is_some_and(is_listed),
            Some("NotIn") => !label.is_some_and(is_listed),
            Some("Exists") => label.is_some(),
            _ => label.is_none(),
        });
    }
    if is_selected && is_guess {
        selector.warn(format_args!(
            "the Namespace {} is not given, so its labels are unknown, and its routes are allowed",
            Quoted(namespace)
        ));
    }
    is_selected
}
