//! A rule's `backendRefs`.

use std::cmp::Reverse;

use super::names;
use crate::config::Backend;
use crate::http::authority::is_host;
use crate::import::node::Node;
use crate::import::output::Output;
use crate::problem::Quoted;

struct Reference {
    /// `name.namespace:port`.
    name: String,
    /// A Service has an address in the cluster's DNS.
    url: Option<String>,
    weight: u32,
}

/// Declares the backend with the greatest weight, and names it. `None` if no backend takes traffic.
pub fn choose(references: &[Node<'_>], namespace: &str, output: &mut Output<'_>) -> Option<String> {
    let read = references.iter().filter_map(|node| Some((read(node, namespace)?, node)));
    let live: Vec<_> = read.filter(|(reference, _)| reference.weight > 0).collect();
    let (chosen, node) = live.iter().min_by_key(|(reference, _)| Reverse(reference.weight))?;
    if references.len() > 1 {
        node.warn(format_args!(
            "backend weights are Envoy's job: every request names {}, and a route for that name can split them by weighted_clusters",
            Quoted(&chosen.name)
        ));
    }
    output.backends.insert(chosen.name.clone(), Backend { url: chosen.url.clone(), ..Backend::default() });
    Some(chosen.name.clone())
}

fn read(node: &Node<'_>, namespace: &str) -> Option<Reference> {
    let name = names::sized(&node.get("name"), 1..=253)?;
    let host = format!("{name}.{}", node.get("namespace").text().unwrap_or(namespace));
    node.require(is_host(host.as_bytes()), format_args!("{} is not a Kubernetes name and namespace", Quoted(&host)))?;
    let (group, kind) = (node.get("group").str(), node.get("kind").text());
    let is_service = group.is_empty() && kind.is_none_or(|kind| kind == "Service");
    let port = node.get("port");
    port.require(port.exists() || !is_service, "a Service needs a port")?;
    let port = port.number::<u16>(1..=65535).map(|port| format!(":{port}")).unwrap_or_default();
    Some(Reference {
        url: is_service.then(|| format!("http://{host}.svc.cluster.local{port}")),
        name: format!("{host}{port}"),
        weight: node.get("weight").number(0..=1_000_000).unwrap_or(1),
    })
}
