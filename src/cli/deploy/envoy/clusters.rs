//! A cluster for each backend and store, and one for each instance that a client can ask for.

use std::net::IpAddr;
use std::path::Path;

use serde_json::{Value, json};

use super::socket;
use crate::cli::deploy::addresses::{Addresses, Server};
use crate::cli::deploy::tls::{server_name, verified_names};
use crate::cli::deploy::{TYPE, duration, insert};
use crate::config;
use crate::engine::action::backend::Instance;
use crate::engine::action::backend::tls::is_uri;
use crate::http::scheme::Scheme;

/// The files of trusted authorities on Debian, Red Hat and Alpine. The official Envoy image has the first file.
const SYSTEM_AUTHORITIES: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

const UNLIMITED: u32 = 1_000_000_000;

pub fn instance_cluster(backend: &str, instance: &Instance) -> String {
    format!("{backend}/{}", instance.id)
}

pub fn all(addresses: &Addresses<'_>, ca_file: Option<&str>) -> Vec<Value> {
    let [usual, ..] = SYSTEM_AUTHORITIES;
    let authorities =
        ca_file.or_else(|| SYSTEM_AUTHORITIES.into_iter().find(|file| Path::new(file).exists())).unwrap_or(usual);
    // `further` has the names that backends give their clusters, besides their own.
    let (mut clusters, mut further) = (Vec::new(), std::collections::HashSet::new());
    for located in &addresses.backends {
        let settings = located.backend.map(|backend| backend.written.clone()).unwrap_or_default();
        clusters.push(cluster(located.name, &located.servers, &settings, authorities));
        if let Some(name) =
            settings.cluster.as_deref().filter(|name| addresses.backends.iter().all(|it| it.name != *name))
            && further.insert(name.to_owned())
        {
            clusters.push(cluster(name, &located.servers, &settings, authorities));
        }
        for server in located.servers.iter().filter(|_| settings.instance_header.is_some()) {
            let name = instance_cluster(located.name, &server.instance);
            clusters.push(cluster(&name, std::slice::from_ref(server), &settings, authorities));
        }
    }
    for (store, address) in &addresses.stores {
        let server = Server {
            instance: Instance { id: store.cluster.clone(), origin: address.clone() },
            address: address.clone(),
        };
        let settings = config::Backend { ca_file: store.ca_file.clone(), ..config::Backend::default() };
        clusters.push(cluster(&store.cluster, &[server], &settings, authorities));
    }
    clusters
}

fn cluster(name: &str, servers: &[Server], settings: &config::Backend, authorities: &str) -> Value {
    let endpoints: Vec<Value> = servers.iter().map(|server| endpoint(server, servers.len() > 1, settings)).collect();
    let mut cluster = json!({
        "name": name,
        "type": if servers.iter().all(|server| server.address.is_ip()) { "STATIC" } else { "STRICT_DNS" },
        "dns_lookup_family": "V4_PREFERRED",
        "connect_timeout": duration(settings.connect_timeout_ms.unwrap_or(5_000)),
        // Envoy's defaults are 1,024 connections and 3 retries at a time. These leave the limiting to the listeners.
        "circuit_breakers": {"thresholds": [{
            "max_connections": UNLIMITED, "max_pending_requests": UNLIMITED, "max_requests": UNLIMITED, "max_retries": UNLIMITED,
        }]},
        "load_assignment": {"cluster_name": name, "endpoints": [{"lb_endpoints": endpoints}]},
    });
    if settings.sticky.is_some() {
        insert(&mut cluster, "lb_policy", "RING_HASH");
    }
    if settings.http2 {
        let options = "extensions.upstreams.http.v3.HttpProtocolOptions";
        let http2 =
            json!({"@type": format!("{TYPE}{options}"), "explicit_http_config": {"http2_protocol_options": {}}});
        insert(&mut cluster, "typed_extension_protocol_options", json!({format!("envoy.{options}"): http2}));
    }
    let secure: Vec<&Server> = servers.iter().filter(|server| server.address.scheme == Scheme::Https).collect();
    // Each instance has its own name to send and to verify.
    let for_instance = |server: &&Server| json!({"name": server.instance.id, "match": {"id": server.instance.id}, "transport_socket": tls(server, settings, authorities)});
    match (secure.as_slice(), servers) {
        ([], _) => {}
        ([only], [_]) => insert(&mut cluster, "transport_socket", tls(only, settings, authorities)),
        _ => insert(&mut cluster, "transport_socket_matches", secure.iter().map(for_instance).collect::<Value>()),
    }
    cluster
}

fn endpoint(server: &Server, is_one_of_several: bool, settings: &config::Backend) -> Value {
    let mut endpoint = json!({"address": socket(server.address.bare_host(), server.address.port())});
    if settings.instance_host {
        insert(&mut endpoint, "hostname", server.instance.origin.authority());
    }
    let id = json!({"id": server.instance.id});
    let mut entry = json!({"endpoint": endpoint});
    if is_one_of_several || settings.instance_header.is_some() {
        insert(
            &mut entry,
            "metadata",
            json!({"filter_metadata": {"rewright": id, "envoy.transport_socket_match": id}}),
        );
    }
    entry
}

fn tls(server: &Server, settings: &config::Backend, authorities: &str) -> Value {
    let mut common = json!({
        "tls_params": {"tls_maximum_protocol_version": "TLSv1_3"},
        "alpn_protocols": [if settings.http2 { "h2" } else { "http/1.1" }],
    });
    if !settings.insecure {
        let names: Value = verified_names(settings, &[&server.address]).into_iter().map(subject_alt_name).collect();
        let trusted = match &settings.ca_pem {
            Some(pem) => json!({"inline_string": pem}),
            None => json!({"filename": settings.ca_file.as_deref().unwrap_or(authorities)}),
        };
        insert(
            &mut common,
            "validation_context",
            json!({"trusted_ca": trusted, "match_typed_subject_alt_names": names}),
        );
    }
    let mut context = json!({"@type": format!("{TYPE}extensions.transport_sockets.tls.v3.UpstreamTlsContext"), "common_tls_context": common});
    if let Some(name) = server_name(settings, &server.address) {
        insert(&mut context, "sni", name);
    }
    json!({"name": "envoy.transport_sockets.tls", "typed_config": context})
}

fn subject_alt_name(name: &str) -> Value {
    // Envoy compares the text of an address, which it writes in the shortest form.
    let (kind, name) = match name.parse::<IpAddr>() {
        Ok(address) => ("IP_ADDRESS", address.to_string()),
        Err(_) if is_uri(name) => ("URI", name.into()),
        Err(_) => ("DNS", name.to_ascii_lowercase()),
    };
    json!({"san_type": kind, "matcher": {"exact": name}})
}
