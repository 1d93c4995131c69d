//! The arguments of `istio`.

use clap::{Args, ValueEnum};

use super::{Addressing, Inputs, pair};

#[derive(Args)]
pub struct Istio {
    /// The module's image, such as oci://registry.example.com/rewright:0.1.0
    #[arg(long, value_name = "URL")]
    pub image: String,
    /// A Secret in the same namespace with which to pull the image
    #[arg(long, value_name = "NAME")]
    pub pull_secret: Option<String>,
    /// The digest that the image, or a module from a URL, must have
    #[arg(long, value_name = "HEX", value_parser = digest)]
    pub sha256: Option<String>,
    /// The resource's name
    #[arg(long, default_value = "rewright")]
    pub name: String,
    /// Its namespace, which must be the workload's or Istio's root namespace
    #[arg(long, short)]
    pub namespace: Option<String>,
    /// A label of the workload [default: istio=ingressgateway, or with http-route the Gateway]
    #[arg(long = "selector", value_name = "KEY=VALUE", value_parser = pair)]
    pub selectors: Vec<(String, String)>,
    /// A Gateway, GatewayClass, Service or ServiceEntry to attach to, in place of a selector
    #[arg(long = "target-ref", value_name = "KIND/NAME", conflicts_with = "selectors")]
    pub target_refs: Vec<String>,
    /// Apply to the requests that a sidecar receives
    #[arg(long, requires = "selectors")]
    pub sidecar: bool,
    /// Write a TrafficExtension (Istio 1.30 and later) instead of a WasmPlugin
    #[arg(long)]
    pub traffic_extension: bool,
    /// Write an EnvoyFilter even if no rule reads the body, so that the kind never changes
    #[arg(long)]
    pub envoy_filter: bool,
    /// What an EnvoyFilter follows; it runs only where that is [default: jwt if the rules read claims]
    #[arg(long, value_enum)]
    pub after: Option<After>,
    /// What Istio does if the module fails; Istio 1.26 and older lack reload
    #[arg(long, value_enum, default_value = "reload")]
    pub on_failure: OnFailure,
    /// Also write the routes to the backends, as this kind
    #[arg(long, value_enum, value_name = "KIND", conflicts_with = "sidecar", requires = "namespace")]
    pub routes: Option<RouteKind>,
    /// The Gateway of those routes, in the same namespace [default: those in --target-ref]
    #[arg(long = "gateway", value_name = "NAME", requires = "routes")]
    pub gateways: Vec<String>,
    /// Also write that Gateway, with the certificates of the Ingresses
    #[arg(long, requires = "routes")]
    pub write_gateway: bool,
    /// A host of those routes [default: those of the rules]
    #[arg(long = "host", value_name = "HOST", requires = "routes")]
    pub hosts: Vec<String>,
    #[command(flatten)]
    pub addressing: Addressing,
    /// Fail, and write nothing, if a path of an Ingress would answer 503
    #[arg(long)]
    pub strict: bool,
    /// Print JSON instead of YAML
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum OnFailure {
    Reload,
    Close,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum After {
    /// The authorizer of a CUSTOM AuthorizationPolicy
    Authorizer,
    /// A RequestAuthentication, which comes after that
    Jwt,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum RouteKind {
    VirtualService,
    HttpRoute,
}

fn digest(text: &str) -> Result<String, &'static str> {
    let hex = text.strip_prefix("sha256:").unwrap_or(text);
    let is_valid = hex.len() == 64 && hex.bytes().all(|byte| byte.is_ascii_hexdigit());
    is_valid.then(|| hex.to_ascii_lowercase()).ok_or("expected 64 hex digits")
}
