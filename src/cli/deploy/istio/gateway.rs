//! The Gateway that the routes name, in Istio's kind or in Gateway API's.

use serde_json::{Value, json};

use super::attachment::Attachment;
use super::hosts::ANY;
use super::names::{Names, label};
use super::servers::Server;
use super::{GATEWAY_API, grants};
use crate::cli::Failure;
use crate::cli::arguments::RouteKind;
use crate::cli::deploy::insert;
use crate::import::ResourceName;

const MOST_LISTENERS: usize = 64;

/// The grants come first, since Istio looks for them when it first reads a Gateway of its own kind.
pub fn resources(
    kind: RouteKind,
    servers: &[Server],
    attachment: &Attachment<'_>,
    names: &Names<'_>,
) -> Result<Vec<Value>, Failure> {
    let [name] = attachment.gateways[..] else {
        return Err(Failure::Usage("--write-gateway writes one Gateway, so give one --gateway".into()));
    };
    let (version, spec) = match kind {
        RouteKind::VirtualService => ("networking.istio.io/v1".into(), istio_spec(servers, attachment, names)),
        RouteKind::HttpRoute => (format!("{GATEWAY_API}/v1"), gateway_api_spec(servers)?),
    };
    let grants = servers.iter().filter_map(|server| grants::of_secret(&server.secret, names));
    Ok(grants.chain([names.resource(&version, "Gateway", name, spec)]).collect())
}

fn istio_spec(servers: &[Server], attachment: &Attachment<'_>, names: &Names<'_>) -> Value {
    let https = |Server { secret: ResourceName { namespace, name, .. }, hosts }: &Server| {
        let credential = if namespace == names.namespace {
            name.clone()
        } else {
            format!("kubernetes-gateway://{namespace}/{name}")
        };
        json!({
            "port": {"number": 443, "name": label(&format!("https-{namespace}.{name}")), "protocol": "HTTPS"},
            "hosts": hosts,
            "tls": {"mode": "SIMPLE", "credentialName": credential},
        })
    };
    let http = json!({"port": {"number": 80, "name": "http", "protocol": "HTTP"}, "hosts": [ANY]});
    let servers: Value = [http].into_iter().chain(servers.iter().map(https)).collect();
    json!({"selector": attachment.labels, "servers": servers})
}

fn gateway_api_spec(servers: &[Server]) -> Result<Value, Failure> {
    let mut listeners = vec![json!({"name": "http", "port": 80, "protocol": "HTTP"})];
    for Server { secret, hosts } in servers {
        let reference = json!({"name": secret.name, "namespace": secret.namespace});
        for host in hosts {
            let mut listener = json!({"name": label(&format!("https-{host}")), "port": 443, "protocol": "HTTPS"});
            if host != ANY {
                insert(&mut listener, "hostname", host.as_str());
            }
            insert(&mut listener, "tls", json!({"mode": "Terminate", "certificateRefs": [reference]}));
            listeners.push(listener);
        }
    }
    if listeners.len() > MOST_LISTENERS {
        return Err(Failure::Impossible(format!(
            "the Gateway would have {} listeners, one for HTTP and one for each host of a certificate, and Gateway API allows \
             {MOST_LISTENERS}. Use --routes virtual-service, whose Gateway has no such limit, or list wildcards in the `tls` sections",
            listeners.len()
        )));
    }
    Ok(json!({"gatewayClassName": "istio", "listeners": listeners}))
}
