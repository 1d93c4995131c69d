//! `rewright envoy`: the Envoy configuration that a rule set needs.

mod access_log;
mod clusters;
mod compressor;
mod given_addresses;
mod http1;
pub mod listener;
mod matcher;
mod routes;

use serde_json::{Value, json};

use super::addresses::Addresses;
use super::{insert, plugin};
use crate::cli::arguments::{self, Proxy};
use crate::cli::project::Project;
use crate::cli::tools::Module;
use crate::cli::{Failure, lints, output};
use crate::engine::rules::rule_set::RuleSet;

const MODULE_IF_UNKNOWN: &str = "/etc/envoy/rewright.wasm";

/// The parts that depend on the rules. `serve` can swap each while Envoy runs.
pub struct Parts {
    pub clusters: Vec<Value>,
    /// Those for named backends.
    pub routes: Vec<Value>,
    /// Those for all other requests.
    pub fallback_routes: Vec<Value>,
    pub filter: Value,
    pub is_native: bool,
    pub compresses: bool,
    /// For the listener, which `serve` does not swap.
    pub keeps_request_id: bool,
}

impl Parts {
    pub fn new(project: &Project, rule_set: &RuleSet, proxy: &Proxy, module: &Module) -> Result<Self, Failure> {
        let (certificates, keys) = (proxy.listening.tls_cert.len(), proxy.listening.tls_key.len());
        if certificates != keys {
            return Err(Failure::Usage(format!(
                "each --tls-cert needs its --tls-key, but they are given {certificates} and {keys} times"
            )));
        }
        if project.migration.believes_forwarded_proto && proxy.listening.trusted_hops == 0 {
            output::warn(
                "the controller has use-forwarded-headers, but Envoy believes no X-Forwarded-Proto without --trusted-hops. \
                 Behind a proxy that ends TLS, redirects to HTTPS would loop",
            );
        }
        let addresses = Addresses::resolve(rule_set, &proxy.addressing, |_| false)?;
        let (routes, fallback_routes) = routes::all(rule_set, &addresses);
        Ok(Self {
            clusters: clusters::all(&addresses, proxy.ca_file.as_deref()),
            routes,
            fallback_routes,
            filter: filter(&given_addresses::declared_in(&project.config, rule_set, &addresses), rule_set, module),
            is_native: module.is_native,
            compresses: compresses(rule_set),
            keeps_request_id: project.has_ingresses(),
        })
    }
}

fn filter(config: &Value, rule_set: &RuleSet, module: &Module) -> Value {
    if !module.is_native {
        let file = module.file.as_ref().map_or(MODULE_IF_UNKNOWN.into(), |file| file.to_string_lossy());
        return plugin::filter(config, rule_set, &json!({"local": {"filename": file}}), "FAIL_RELOAD");
    }
    if rule_set.needs.identity {
        output::warn(
            "the native build cannot read a JWT's claims: a request with a JWT gets 503 where a rule reads `auth`",
        );
    }
    if rule_set.needs.certificate {
        output::warn(
            "the native build cannot read a whole certificate: a client with one gets 503 where a rule reads it",
        );
    }
    plugin::native_filter(config, module.file.as_deref())
}

pub fn run(arguments: &arguments::Envoy) -> Result<(), Failure> {
    let project = lints::read_with_warnings(&arguments.inputs)?.strictly(arguments.strict);
    let rule_set = project.usable()?;
    let module = Module::find(&arguments.proxy)?;
    if module.file.is_none() {
        let file =
            if module.is_native { "librewright.so from ENVOY_DYNAMIC_MODULES_SEARCH_PATH" } else { MODULE_IF_UNKNOWN };
        let source = if module.is_inside() { ", which `rewright module FILE` writes" } else { "" };
        output::notice(format_args!("the bootstrap loads {file}{source}; --module names another file"));
    }
    let Parts { clusters, routes, fallback_routes, filter, compresses, keeps_request_id, .. } =
        Parts::new(&project, rule_set, &arguments.proxy, &module)?;
    let listener = listener::Listener {
        flags: &arguments.proxy.listening,
        access_log: arguments.proxy.listening.access_log.as_deref(),
        routes: ("route_config", listener::route_configuration([routes, fallback_routes].concat())),
        filter: ("typed_config", filter),
        compresses,
        body_limit: rule_set.reading.body_limit,
        keeps_request_id,
    };
    let mut bootstrap = json!({
        "static_resources": {"listeners": listener.to_values(), "clusters": clusters},
        "overload_manager": listener::overload_manager(),
    });
    if let Some(port) = arguments.admin_port {
        insert(&mut bootstrap, "admin", json!({"address": socket("127.0.0.1", port)}));
    }
    output::document(&bootstrap, arguments.yaml)
}

pub fn compresses(rule_set: &RuleSet) -> bool {
    rule_set.rules.iter().filter_map(|rule| rule.steering.as_ref()).any(|steering| steering.compresses())
}

fn socket(address: &str, port: u16) -> Value {
    json!({"socket_address": {"address": address, "port_value": port}})
}
