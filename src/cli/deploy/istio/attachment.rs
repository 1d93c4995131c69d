//! Which proxies the module is for, and which Gateways its routes.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{GATEWAY_API, names};
use crate::cli::Failure;
use crate::cli::arguments::{self, RouteKind};
use crate::problem::Quoted;

const TARGET_GROUPS: [(&str, &str); 4] =
    [("Gateway", GATEWAY_API), ("GatewayClass", GATEWAY_API), ("Service", ""), ("ServiceEntry", "networking.istio.io")];
/// The labels that name a Gateway API gateway on its pods.
const GATEWAY_LABELS: [&str; 2] = ["gateway.networking.k8s.io/gateway-name", "istio.io/gateway-name"];
const MOST_TARGETS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
struct Target<'a> {
    group: &'static str,
    kind: &'static str,
    name: &'a str,
}

pub struct Attachment<'a> {
    /// Empty if `labels` select the proxies.
    targets: Vec<Target<'a>>,
    pub labels: BTreeMap<&'a str, &'a str>,
    /// Those of the routes. Empty without `--routes`.
    pub gateways: Vec<&'a str>,
    is_sidecar: bool,
}

impl<'a> Target<'a> {
    fn parse(text: &'a str) -> Result<Self, Failure> {
        let (kind, name) = text.split_once('/').unwrap_or(("Gateway", text));
        let known = TARGET_GROUPS.iter().find(|(known, _)| known.eq_ignore_ascii_case(kind) && !name.is_empty());
        let unknown = || Failure::Usage(format!("--target-ref {} is not such as Gateway/public", Quoted(text)));
        known.map(|(kind, group)| Self { group, kind, name }).ok_or_else(unknown)
    }
}

impl<'a> Attachment<'a> {
    pub fn new(arguments: &'a arguments::Istio) -> Result<Self, Failure> {
        let mut attachment = Self {
            targets: Vec::new(),
            labels: arguments.selectors.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect(),
            gateways: Vec::new(),
            is_sidecar: arguments.sidecar,
        };
        for text in &arguments.target_refs {
            add_once(&mut attachment.targets, Target::parse(text)?);
        }
        if let Some(kind) = arguments.routes {
            attachment.choose_gateways(&arguments.gateways)?;
            attachment.follow_routes(kind)?;
        }
        if attachment.targets.len() > MOST_TARGETS {
            let cause = format!("a plugin can be attached to {MOST_TARGETS} resources, and no more");
            return Err(Failure::Usage(cause));
        }
        if attachment.labels.is_empty() {
            attachment.labels.insert("istio", "ingressgateway");
        }
        Ok(attachment)
    }

    fn choose_gateways(&mut self, given: &'a [String]) -> Result<(), Failure> {
        given.iter().for_each(|name| add_once(&mut self.gateways, name));
        if given.is_empty() {
            self.gateways = self.targets.iter().filter(|it| it.kind == "Gateway").map(|it| it.name).collect();
        }
        if self.gateways.is_empty() {
            return Err(Failure::Usage("--routes needs the name of a Gateway, in --gateway".into()));
        }
        self.gateways.iter().try_for_each(|name| names::check("gateway", name))
    }

    /// Routes on a proxy without the module serve nothing.
    fn follow_routes(&mut self, kind: RouteKind) -> Result<(), Failure> {
        let selects = |gateway: &&str| GATEWAY_LABELS.iter().any(|key| self.labels.get(key) == Some(gateway));
        let names_gateway_api =
            !self.targets.is_empty() || GATEWAY_LABELS.iter().any(|key| self.labels.contains_key(key));
        match kind {
            RouteKind::VirtualService if self.gateways.contains(&"mesh") => {
                Err(Failure::Usage("--gateway mesh stands for all sidecars, whose routes are not Rewright's to write".into()))
            }
            RouteKind::VirtualService if names_gateway_api => Err(Failure::Usage(
                "this mixes two kinds of Gateway: a VirtualService is for Istio's own, and --target-ref or this \
                 --selector is for Gateway API's. Use --routes http-route, or select the pods of Istio's own"
                    .into(),
            )),
            RouteKind::HttpRoute if self.labels.is_empty() => {
                for name in &self.gateways {
                    add_once(&mut self.targets, Target { group: GATEWAY_API, kind: "Gateway", name });
                }
                Ok(())
            }
            RouteKind::HttpRoute if !self.gateways.iter().all(selects) => Err(Failure::Usage(
                "this mixes two kinds of Gateway: an HTTPRoute is for Gateway API's, and --selector is for the pods of \
                 Istio's own. Leave --selector out, or use --routes virtual-service"
                    .into(),
            )),
            RouteKind::VirtualService | RouteKind::HttpRoute => Ok(()),
        }
    }

    /// A sidecar has a route for every request, and Services are served by waypoints, which take no `EnvoyFilter`.
    pub fn may_be_on_gateway(&self) -> bool {
        !self.is_sidecar && (self.targets.is_empty() || self.targets.iter().any(|it| it.group == GATEWAY_API))
    }

    /// The start of a resource's `spec`. The kinds differ in the two keys that lead to the labels.
    pub fn spec(&self, selector_key: &str, labels_key: &str) -> Value {
        if self.targets.is_empty() {
            return json!({selector_key: {labels_key: self.labels}});
        }
        let reference = |Target { group, kind, name }: &Target<'_>| json!({"group": group, "kind": kind, "name": name});
        json!({"targetRefs": self.targets.iter().map(reference).collect::<Value>()})
    }
}

fn add_once<T: PartialEq>(list: &mut Vec<T>, item: T) {
    if !list.contains(&item) {
        list.push(item);
    }
}
