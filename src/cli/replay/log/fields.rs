//! The fields of a line as text, and what they mean together.

use std::borrow::Cow;
use std::net::{IpAddr, SocketAddr};

use super::entry::{Entry, Handling, Logged, Skipped, UrlForm};
use crate::http::authority::Authority;
use crate::http::escape::{self, PATH_TEXT, UNSENDABLE};
use crate::http::header::is_token;
use crate::http::reference::Reference;
use crate::http::scheme::Scheme;
use crate::http::{decimal, split_before, split_once};

/// Longer than any name of a host or an upstream.
const NAME_BYTES: usize = 300;
/// The controller's names for what answers unlisted paths, and for what serves error pages.
const DEFAULT_BACKEND: &str = "upstream-default-backend";
/// `NAMESPACE-SERVICE` follows.
const CUSTOM_DEFAULT_BACKEND: &str = "custom-default-backend-";

/// `None` if the format lacks it. It is empty or `-` if the request had no value.
pub type Field<'l> = Option<Cow<'l, [u8]>>;

#[derive(Default)]
pub struct Fields<'l> {
    /// The method, the target and the protocol in one.
    pub request: Field<'l>,
    pub method: Field<'l>,
    /// As sent.
    pub target: Field<'l>,
    /// As sent in Envoy's logs. In nginx's logs it is often `$uri`, which is decoded and has no query.
    pub path: Field<'l>,
    pub query: Field<'l>,
    pub protocol: Field<'l>,
    pub host: Field<'l>,
    pub scheme: Field<'l>,
    pub server_name: Field<'l>,
    pub address: Field<'l>,
    pub user: Field<'l>,
    pub referer: Field<'l>,
    pub user_agent: Field<'l>,
    /// With the headers, so that it is 0 only for a subrequest, or a request that nginx could not parse.
    pub request_length: Field<'l>,
    pub body_length: Field<'l>,
    pub status: Field<'l>,
    /// Envoy's name for the status.
    pub response_code: Field<'l>,
    pub details: Field<'l>,
    pub upstream: Field<'l>,
    pub canary: Field<'l>,
    pub namespace: Field<'l>,
    pub service: Field<'l>,
    pub service_port: Field<'l>,
    pub upstream_address: Field<'l>,
    pub upstream_status: Field<'l>,
}

fn value<'f>(field: &'f Field<'_>) -> Option<&'f [u8]> {
    field.as_deref().filter(|text| !matches!(*text, b"" | b"-"))
}

fn logged<T>(field: &Field<'_>, convert: impl Fn(&[u8]) -> T) -> Logged<T> {
    match (field, value(field)) {
        (None, _) => Logged::Unknown,
        (_, None) => Logged::Absent,
        (_, Some(text)) => Logged::Is(convert(text)),
    }
}

fn printable(text: &[u8]) -> String {
    match str::from_utf8(text) {
        Ok(text) if text.bytes().all(|byte| byte.is_ascii_graphic()) => text.into(),
        _ => String::from_utf8_lossy(&escape::bytes(text, UNSENDABLE)).into_owned(),
    }
}

fn name(text: &[u8]) -> String {
    printable(text.get(..NAME_BYTES).unwrap_or(text))
}

impl Fields<'_> {
    pub fn interpret(&self) -> Result<Entry, Skipped> {
        let status = self.response_code.as_deref().or(self.status.as_deref()).and_then(decimal);
        let has_method = self.method.is_some() || self.request.is_some();
        let status = status.filter(|status| has_method && *status < 1_000).ok_or(Skipped::Unreadable)?;
        let (line_method, line_target, line_protocol) = request_line(value(&self.request).unwrap_or_default());
        let method = value(&self.method).unwrap_or(line_method);
        let target = value(&self.target).or(Some(line_target).filter(|target| !target.is_empty()));
        let (target, url_form) = match (target, value(&self.path)) {
            (Some(target), _) => (target.into(), UrlForm::AsSent),
            (None, Some(path)) if self.is_envoy_s() || path.contains(&b'?') => (path.into(), UrlForm::AsSent),
            (None, Some(path)) => (self.with_query(path), UrlForm::MaybeRewritten { has_query: self.query.is_some() }),
            (None, None) => return Err(Skipped::NoRequest),
        };
        let (scheme, host, url) = split_target(&target).filter(|_| is_token(method)).ok_or(Skipped::NoRequest)?;
        let request_length = value(&self.request_length).and_then(decimal);
        if request_length == Some(0) && status != 400 {
            return Err(Skipped::Subrequest);
        }
        let mut entry = Entry {
            method: name(method),
            url: printable(url),
            url_form,
            host: value(&self.host).or(host).map(name),
            scheme: self.scheme(value(&self.protocol).unwrap_or(line_protocol), scheme),
            address: value(&self.address).and_then(ip),
            user: logged(&self.user, <[u8]>::to_vec),
            referer: logged(&self.referer, <[u8]>::to_vec),
            user_agent: logged(&self.user_agent, <[u8]>::to_vec),
            length: request_length.or_else(|| decimal(value(&self.body_length)?)),
            status,
            handling: self.handling(),
            page_service: None,
            upstream: self.upstream(),
            canary: if self.is_envoy_s() { Logged::Absent } else { logged(&self.canary, name) },
            backend_status: value(&self.upstream_status).and_then(backend_status),
        };
        account_for_default_backend(&mut entry);
        Ok(entry)
    }

    fn is_envoy_s(&self) -> bool {
        self.response_code.is_some()
    }

    fn with_query(&self, path: &[u8]) -> Cow<'_, [u8]> {
        let mut url = Vec::new();
        for (_, unit) in escape::units(path) {
            escape::push(&mut url, if unit == b"%" { b"%25" } else { unit }, PATH_TEXT);
        }
        if let Some(query) = value(&self.query) {
            url.push(b'?');
            url.extend_from_slice(query.strip_prefix(b"?").unwrap_or(query));
        }
        url.into()
    }

    /// nginx speaks HTTP/2 only over TLS, unless it is told otherwise. Envoy speaks it on any port.
    fn scheme(&self, protocol: &[u8], of_target: Option<Scheme>) -> Option<Scheme> {
        let has_tls = match self.is_envoy_s() {
            true => value(&self.server_name).is_some(),
            false => protocol.starts_with(b"HTTP/2") || protocol.starts_with(b"HTTP/3"),
        };
        value(&self.scheme).and_then(Scheme::parse).or(has_tls.then_some(Scheme::Https)).or(of_target)
    }

    fn handling(&self) -> Handling {
        let tries = [&self.upstream_address, &self.upstream_status];
        // nginx puts this between the tries before an internal redirect and the tries after it.
        if tries.iter().filter_map(|it| value(it)).any(|list| list.windows(3).any(|it| it == b" : ")) {
            return Handling::Intercepted;
        }
        match value(&self.details) {
            Some(b"via_upstream") => Handling::Forwarded,
            Some(b"rewright_intercepted") => Handling::Intercepted,
            _ if tries.iter().any(|it| value(it).is_some()) => Handling::Forwarded,
            Some(details) if details.starts_with(b"rewright_") => Handling::Answered,
            _ if tries.iter().all(|it| it.is_none()) => Handling::Unknown,
            _ if self.is_envoy_s() || self.upstream.is_some() => Handling::Answered,
            _ => Handling::Local,
        }
    }

    /// A Service is given the controller's name for it, `NAMESPACE-SERVICE-PORT`.
    fn upstream(&self) -> Option<String> {
        let joined = |parts: [&[u8]; 3]| name(&parts.join(&b'-'));
        let Some(upstream) = value(&self.upstream) else {
            return Some(joined([value(&self.namespace)?, value(&self.service)?, value(&self.service_port)?]));
        };
        // Istio's clusters are `outbound|PORT|SUBSET|SERVICE.NAMESPACE.svc.cluster.local`.
        let of_istio = upstream.strip_prefix(b"outbound|").and_then(|rest| {
            let mut parts = rest.split(|byte| *byte == b'|');
            let (port, mut labels) = (parts.next()?, parts.nth(1)?.split(|byte| *byte == b'.'));
            let (service, namespace) = (labels.next()?, labels.next()?);
            (labels.next()? == b"svc").then(|| joined([namespace, service, port]))
        });
        Some(of_istio.unwrap_or_else(|| name(upstream)))
    }
}

/// The method, the target and the protocol. Old servers take a target with spaces, and no protocol.
fn request_line(line: &[u8]) -> (&[u8], &[u8], &[u8]) {
    let (method, rest) = split_once(line, b' ');
    let rest = rest.unwrap_or_default();
    let (target, protocol) = memchr::memrchr(b' ', rest)
        .and_then(|at| rest.split_at_checked(at))
        .filter(|(_, last)| last.starts_with(b" HTTP/"))
        .unwrap_or((rest, b""));
    (method, target.trim_ascii(), protocol.trim_ascii())
}

type Target<'t> = (Option<Scheme>, Option<&'t [u8]>, &'t [u8]);

/// The scheme, the host and the URL of `/path`, `host/path` or `http://host/path`.
fn split_target(target: &[u8]) -> Option<Target<'_>> {
    let target = split_once(target, b'#').0;
    if target.starts_with(b"/") {
        return Some((None, None, target));
    }
    let scheme = Reference::parse(target).scheme.and_then(Scheme::parse);
    let rest = scheme.map_or(Some(target), |scheme| target.get(scheme.name().len()..)?.strip_prefix(b"://"))?;
    let (host, url) = split_before(rest, |byte| byte == b'/');
    Authority::parse(host).filter(|_| scheme.is_some() || !url.is_empty())?;
    Some((scheme, Some(host), if url.is_empty() { b"/" } else { url }))
}

/// Envoy logs an address with its port.
pub fn ip(text: &[u8]) -> Option<IpAddr> {
    let text = str::from_utf8(text).ok()?;
    text.parse().ok().or_else(|| Some(text.parse::<SocketAddr>().ok()?.ip()))
}

/// That of the last try before any error page, as the 404 in `502, 404 : 200`.
fn backend_status(list: &[u8]) -> Option<u16> {
    decimal(split_once(list, b':').0.rsplit(|byte| *byte == b',').next()?.trim_ascii())
}

/// The default backend is a part of the controller, so its 404 is the controller's answer. As the server of an error page,
/// it replaces the name of the path's own upstream.
fn account_for_default_backend(entry: &mut Entry) {
    let is_default = |name: &mut String| name == DEFAULT_BACKEND || name.starts_with(CUSTOM_DEFAULT_BACKEND);
    let Some(name) = entry.upstream.take_if(is_default) else { return };
    entry.handling = match entry.handling {
        Handling::Forwarded | Handling::Unknown if name == DEFAULT_BACKEND && entry.status == 404 => Handling::Answered,
        // The page replaces an answer of the controller's own, or stands in for a Service without endpoints.
        Handling::Forwarded if entry.status >= 400 => Handling::Answered,
        other => other,
    };
    entry.page_service = name.strip_prefix(CUSTOM_DEFAULT_BACKEND).map(Into::into);
}
