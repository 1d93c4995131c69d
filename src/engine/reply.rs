//! The replies that a rule sends itself: redirects and direct responses.

use super::compiler::Compiler;
use super::edit::Edit;
use super::headers::Moment;
use super::local_reply::{Cause, Reply};
use super::path_match::PathMatch;
use super::refusal::{Halt, Refusal};
use super::rewrite::HostTemplate;
use super::scope::Setting;
use super::target::{Target, WrittenTarget};
use super::template::Template;
use super::variable::Pass;
use super::{header_edits, query_edits};
use crate::http::authority::Authority;
use crate::http::header::{is_framing, is_valid_value};
use crate::http::scheme::Scheme;
use crate::problem::{Place, Quoted};
use crate::{config, limits};

#[derive(Debug, thiserror::Error)]
#[error("{0} is not a redirect status: use 301, 302, 303, 307 or 308")]
pub struct InvalidStatus(u16);

pub fn redirect_status(status: u16) -> Result<u16, InvalidStatus> {
    matches!(status, 301..=303 | 307 | 308).then_some(status).ok_or(InvalidStatus(status))
}

pub fn redirect_to(location: Vec<u8>, status: u16, cause: Cause) -> Result<Reply, Halt> {
    if !is_valid_value(&location) {
        return Err(Refusal::UrlTooLong.into());
    }
    Ok(Reply { cause, status, headers: vec![("location".into(), location)], body: Vec::new() })
}

/// `scheme://host`, and the port unless it is the scheme's default.
pub fn origin(scheme: Scheme, host: &[u8], port: Option<u16>) -> Vec<u8> {
    let port = port.filter(|port| *port != scheme.default_port()).map(|port| format!(":{port}")).unwrap_or_default();
    [scheme.name().as_bytes(), b"://", host, port.as_bytes()].concat()
}

#[derive(Debug)]
pub struct Redirect {
    status: u16,
    scheme: Option<Scheme>,
    host: Option<HostTemplate>,
    port: Option<u16>,
    target: Target,
}

impl Redirect {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &config::Redirect,
        matched: &PathMatch,
        place: &Place,
    ) -> Option<Self> {
        let status = compiler.check(&place.key("status"), redirect_status(written.status.unwrap_or(302)));
        compiler.require(written.port != Some(0), &place.key("port"), "a port is from 1 to 65535");
        let host = written.host.as_ref().and_then(|text| HostTemplate::compile(compiler, text, &place.key("host")));
        let target = WrittenTarget {
            prefix: written.prefix.as_deref(),
            path: written.path.as_deref(),
            substitute: written.substitute.as_ref(),
            query: written.query,
            allows_fragment: true,
        };
        let target = Target::compile(compiler, &target, matched, place)?;
        Some(Self { status: status?, scheme: written.scheme, host, port: written.port, target })
    }

    pub fn reply(&self, query_edits: &[Edit], pass: Pass<'_, '_>) -> Result<Reply, Halt> {
        let authority = match &self.host {
            Some(host) => host.expand(&pass)?,
            None => pass.view.authority(Moment::Arrived),
        };
        let Authority { host, port } = Authority::parse(&authority).ok_or(Refusal::InvalidHost)?;
        // The client's port belongs to the client's scheme.
        let port = self.port.or(port.filter(|_| self.host.is_some() || self.scheme.is_none()));
        let built = self.target.build(pass)?;
        let url = query_edits::apply(query_edits, &built.url, pass)?.unwrap_or(built.url);
        let origin = origin(self.scheme.unwrap_or_else(|| pass.view.scheme()), host, port);
        redirect_to([&origin, url.bytes(), &built.fragment].concat(), self.status, Cause::Redirect)
    }
}

#[derive(Debug)]
pub struct Respond {
    status: u16,
    headers: Vec<(String, Template)>,
    body: Vec<u8>,
}

impl Respond {
    pub fn compile(compiler: &mut Compiler<'_>, written: &config::Respond, place: &Place) -> Self {
        let (status, body) = (written.status, written.body.clone().unwrap_or_default().into_bytes());
        compiler.require((200..=599).contains(&status), &place.key("status"), "a status is from 200 to 599");
        let limit = limits::DEFAULT_BODY_BYTES as usize;
        compiler.require(
            body.len() <= limit,
            &place.key("body"),
            format_args!("longer than the limit of {limit} bytes"),
        );
        let may_have_body = !matches!(status, 204 | 304);
        compiler.require(may_have_body || body.is_empty(), &place.key("body"), format_args!("a {status} has no body"));
        let is_few = written.headers.len() <= limits::REPLY_HEADERS;
        compiler.require(
            is_few,
            &place.key("headers"),
            format_args!("more than the limit of {}", limits::REPLY_HEADERS),
        );
        let headers = compiler.each(&written.headers, &place.key("headers"), |compiler, header, place| {
            let name = compiler.header_name(&header.name, &place.key("name"))?;
            compiler.require(
                !is_framing(&name),
                &place.key("name"),
                format_args!("Envoy sets {} itself", Quoted(&name)),
            )?;
            Some((name, compiler.header_template(&header.value, Setting::default(), &place.key("value"))?))
        });
        Self { status, headers, body }
    }

    pub fn reply(&self, pass: Pass<'_, '_>) -> Result<Reply, Halt> {
        let mut headers = Vec::new();
        for (name, template) in &self.headers {
            match header_edits::line(template, &pass)? {
                Some(line) => headers.push((name.clone(), line.into_owned())),
                None => pass.view.headers.skip_edit(),
            }
        }
        Ok(Reply { cause: Cause::Respond, status: self.status, headers, body: self.body.clone() })
    }
}
