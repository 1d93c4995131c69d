//! The backend and the path for an `auth-url`. A client must have no say in which server is asked.

use crate::http::origin::Origin;
use crate::import::ingress_nginx::context::Context;
use crate::import::ingress_nginx::flow::Groups;
use crate::import::ingress_nginx::servers;
use crate::import::ingress_nginx::snippet::AnnotationSource;
use crate::import::ingress_nginx::snippet::variables::{Landing, lone_variable};
use crate::import::ingress_nginx::{backends, catalog as key, targets};

pub struct Address {
    pub backend: String,
    /// A template for the `Host`, which has no port.
    pub host: String,
    /// A template.
    pub path: String,
}

/// `verifies` is whether an HTTPS server's certificate is checked.
pub fn read(
    url: &str,
    verifies: bool,
    source: AnnotationSource<'_>,
    context: &Context<'_>,
    groups: &mut Groups<'_, '_>,
) -> Result<Address, String> {
    // A value is escaped for the part of the URL that it lands in.
    let url = url.replace("escaped_request_uri", "request_uri");
    let (scheme, rest) = url.split_once("://").ok_or("the URL must start with http:// or https://")?;
    let end = ["/", "?", "$request_uri"].iter().filter_map(|it| rest.find(it)).min().unwrap_or(rest.len());
    let (server, written) = rest.split_at_checked(end).unwrap_or_default();
    let written = if written.starts_with(['/', '$']) { written.into() } else { format!("/{written}") };
    let path = source.names.template(&written, Landing::Url)?;
    let is_own_host = matches!(lone_variable(server), Some("host" | "http_host" | "best_http_host" | "server_name"));
    if is_own_host && let Some((backend, host)) = own_service(&written, source, context, groups) {
        return Ok(Address { backend, host, path });
    }
    let server = source.names.constant(server, context.only_host);
    let server = server.map_err(|unknown| format!("{unknown}, since a client could choose the authorizer by it"))?;
    let origin = Origin::parse(&format!("{scheme}://{server}")).map_err(|cause| cause.to_string())?;
    Ok(Address { backend: targets::declare(&origin, verifies, groups), host: origin.host, path })
}

/// The Service to which the controller would send its own call, and the `Host` that it would get. The Service of `/` may answer 200 to anything.
fn own_service(
    url: &str,
    source: AnnotationSource<'_>,
    context: &Context<'_>,
    groups: &mut Groups<'_, '_>,
) -> Option<(String, String)> {
    let (location, service) = targets::forwarding(url.split('?').next()?, context, groups)?;
    let is_its_own = location.origin == servers::Origin::Listed
        && location.path.trim_start_matches('/').starts_with(|c: char| c.is_ascii_alphanumeric() || "_-".contains(c));
    let has_login =
        [key::AUTH_URL, key::AUTH_TYPE].into_iter().any(|key| location.ingress.annotations.get(key).is_some());
    let host = match location.ingress.annotations.text(key::UPSTREAM_VHOST) {
        Some(host) => Some(host).filter(|host| !host.contains('$'))?,
        None => "${request.host}".into(),
    };
    (is_its_own && !has_login).then(|| {
        backends::declare(service, location.ingress, false, context.cluster, groups, source.node);
        (service.id(), host)
    })
}
