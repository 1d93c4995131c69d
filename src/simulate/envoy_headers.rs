//! What Envoy makes of a message's headers before any filter sees them, with the settings of `rewright envoy`.

use crate::engine::message::headers::Change;
use crate::engine::message::source::HeaderSource;
use crate::http::header::{FORWARDED_PROTO, Header};
use crate::http::scheme::Scheme;

/// Envoy keeps one line of each of these, and joins repeats by commas.
const JOINED_IN_REQUESTS: &str = "accept accept-encoding access-control-request-headers \
    access-control-request-method access-control-request-private-network authentication authorization cache-control \
    cdn-loop content-encoding content-type grpc-accept-encoding grpc-timeout if-match if-modified-since if-none-match \
    if-range if-unmodified-since origin pragma proxy-status referer user-agent via x-client-trace-id x-forwarded-for \
    x-forwarded-host x-forwarded-port x-forwarded-proto x-request-id";
const JOINED_IN_RESPONSES: &str = "access-control-allow-credentials access-control-allow-headers \
    access-control-allow-methods access-control-allow-origin access-control-allow-private-network \
    access-control-expose-headers access-control-max-age age cache-control content-encoding content-type date etag \
    expires last-modified location server vary via x-request-id";

/// What Envoy adds to every request.
pub const ADDED_BY_ENVOY: [&str; 4] = ["x-forwarded-for", FORWARDED_PROTO, "x-envoy-external-address", "x-request-id"];
/// Envoy's is random, so an example may give its own.
const REQUEST_ID: &str = "00000000-0000-4000-8000-000000000000";

pub struct Client<'c> {
    pub scheme: Scheme,
    pub address: &'c str,
    pub body: Option<&'c str>,
}

pub fn received_request(mut headers: Vec<Header>, client: &Client<'_>) -> Vec<Header> {
    let connection = HeaderSource::first(&headers, "connection").unwrap_or_default().to_ascii_lowercase();
    let is_nominated = |name: &str| connection.split(|byte| *byte == b',').any(|it| it.trim_ascii() == name.as_bytes());
    let upgrade = HeaderSource::first(&headers, "upgrade");
    let upgrades = is_nominated("upgrade") && upgrade.is_some_and(|it| it.eq_ignore_ascii_case(b"websocket"));
    let is_chunked = HeaderSource::first(&headers, "transfer-encoding").is_some();
    headers.retain(|(name, value)| match name.as_str() {
        "connection" | "upgrade" => upgrades,
        "te" => value == b"trailers",
        "keep-alive" | "proxy-connection" | "transfer-encoding" => false,
        name => !is_nominated(name),
    });
    if let Some(body) = client.body.filter(|_| !is_chunked) {
        Change::Set("content-length", body.len().to_string().into_bytes().into()).apply(&mut headers);
    }
    let [forwarded_for, proto, external_address, request_id] = ADDED_BY_ENVOY;
    let id = HeaderSource::first(&headers, request_id).unwrap_or_else(|| REQUEST_ID.into());
    let added = [
        Change::Add(forwarded_for, client.address.as_bytes().into()),
        Change::Set(proto, client.scheme.name().as_bytes().into()),
        Change::Set(external_address, client.address.as_bytes().into()),
        Change::Set(request_id, id.into()),
    ];
    added.into_iter().for_each(|change| change.apply(&mut headers));
    joined_request(headers)
}

pub fn joined_request(headers: Vec<Header>) -> Vec<Header> {
    joined(headers, JOINED_IN_REQUESTS)
}

pub fn joined_response(headers: Vec<Header>) -> Vec<Header> {
    joined(headers, JOINED_IN_RESPONSES)
}

pub fn is_joined_by_envoy(name: &str) -> bool {
    JOINED_IN_REQUESTS.split(' ').chain(JOINED_IN_RESPONSES.split(' ')).any(|it| it.eq_ignore_ascii_case(name))
}

fn joined(headers: Vec<Header>, names: &str) -> Vec<Header> {
    let mut lines: Vec<Header> = Vec::new();
    for (name, value) in headers {
        let is_joined = names.split(' ').any(|it| it == name);
        match lines.iter_mut().filter(|_| is_joined).find(|(earlier, _)| *earlier == name) {
            Some((_, line)) if line.is_empty() => *line = value,
            Some((_, line)) if !value.is_empty() => line.extend([b",", value.as_slice()].concat()),
            Some(_) => {}
            None => lines.push((name, value)),
        }
    }
    lines
}
