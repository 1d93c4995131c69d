//! Maps the URLs in a request's headers to the backend's side. A header that an edit has written stays.

use super::embedded::map_bracketed;
use super::inverse::Inverse;
use crate::engine::action::header_edits::edit_lines;
use crate::engine::action::redirect::origin;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::request::Request;
use crate::http::authority::Authority;
use crate::http::header::is_valid_value;
use crate::http::path::has_dot_segment;
use crate::http::reference::Reference;
use crate::http::scheme::Scheme;

struct Sides<'s> {
    inverse: &'s Inverse,
    client: Option<Authority<'s>>,
    client_scheme: Scheme,
    /// The host that the backend is sent, if that is another, and the scheme by which it knows itself.
    backend: Option<(Authority<'s>, Scheme)>,
}

#[derive(PartialEq)]
enum Side {
    Public,
    /// Only the new `Host` would make this look like the application's own.
    Impostor,
    Other,
}

/// Gives a header line's new text, or nothing if it stays.
type MapLine<'m> = dyn Fn(&[u8]) -> Result<Option<Vec<u8>>, Halt> + 'm;

pub fn map(request: &Request<'_>, inverse: &Inverse, backend_scheme: Scheme) -> Result<(), Halt> {
    let (client, sent) = (request.authority(Stage::Received), request.authority(Stage::Edited));
    let backend = Authority::parse(&sent).filter(|_| sent != client).map(|host| (host, backend_scheme));
    let sides = Sides { inverse, client: Authority::parse(&client), client_scheme: request.scheme(), backend };
    let edit = |name: &'static str, map: &MapLine<'_>| {
        if request.headers.is_changed(name, Stage::Edited) {
            return Ok(0);
        }
        edit_lines(&request.headers, name, |line| match map(line)? {
            Some(line) if !is_valid_value(&line) => Err(Refusal::UrlTooLong.into()),
            line => Ok(line),
        })
    };
    let moves = matches!(&*request.method(Stage::Edited), b"COPY" | b"MOVE");
    edit("origin", &|line| Ok(sides.origin(Reference::parse(line))))?;
    edit("referer", &|line| Ok(sides.referer(Reference::parse(line))))?;
    edit("if", &|line| Ok(map_bracketed(line, |url| sides.resource(Reference::parse(url)).ok())))?;
    edit("destination", &|line| match sides.resource(Reference::parse(line)) {
        // The backend would take it for one of its own paths, outside its prefix or not.
        Err(refusal) if moves => Err(refusal.into()),
        mapped => Ok(mapped.ok()),
    })?;
    Ok(())
}

impl Sides<'_> {
    fn side(&self, url: Reference<'_>) -> Side {
        let Some((scheme, named)) = url.scheme.and_then(Scheme::parse).zip(url.authority.and_then(Authority::parse))
        else {
            return Side::Other;
        };
        let is = |known: Authority<'_>| {
            let port = |it: Authority<'_>| it.port.unwrap_or(scheme.default_port());
            known.host.eq_ignore_ascii_case(named.host) && port(known) == port(named)
        };
        // Behind a balancer that ends TLS, a page on https can seem to come over http.
        if self.client.is_some_and(is) && (scheme == self.client_scheme || scheme == Scheme::Https) {
            Side::Public
        } else if self.backend.is_some_and(|(host, _)| is(host)) {
            Side::Impostor
        } else {
            Side::Other
        }
    }

    /// `url` on the backend's origin, with another path.
    fn moved(&self, url: Reference<'_>, path: &[u8]) -> Vec<u8> {
        let start = match (url.scheme.zip(url.authority), self.backend) {
            (None, _) => Vec::new(),
            (_, Some((Authority { host, port }, scheme))) => origin(scheme, host, port),
            (Some((scheme, authority)), None) => [scheme, b"://", authority].concat(),
        };
        [&start, path, url.rest].concat()
    }

    fn origin(&self, url: Reference<'_>) -> Option<Vec<u8>> {
        match self.side(url) {
            Side::Public => (url.path.is_empty() && url.rest.is_empty()).then(|| self.moved(url, b"")),
            Side::Impostor => Some(b"null".into()),
            Side::Other => None,
        }
    }

    /// An empty result removes the header.
    fn referer(&self, url: Reference<'_>) -> Option<Vec<u8>> {
        match self.side(url) {
            // A referrer policy can cut the URL down to its origin.
            Side::Public => self
                .inverse
                .to_backend(url.path)
                .or((url.path == b"/").then(|| b"/".into()))
                .map(|path| self.moved(url, &path)),
            Side::Impostor => Some(Vec::new()),
            Side::Other => None,
        }
    }

    fn resource(&self, url: Reference<'_>) -> Result<Vec<u8>, Refusal> {
        if has_dot_segment(url.path) {
            return Err(Refusal::DotSegment);
        }
        let is_here = match url.authority {
            Some(named) => {
                Authority::parse(named).zip(self.client).is_some_and(|(named, client)| client.agrees_with(named, false))
            }
            None => url.scheme.is_none() && url.path.starts_with(b"/"),
        };
        let path = self.inverse.to_backend(url.path).filter(|path| is_here && !path.starts_with(b"//"));
        path.map(|path| self.moved(url, &path)).ok_or(Refusal::ForeignDestination)
    }
}
