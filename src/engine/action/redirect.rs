//! A redirect that a rule answers with.

use super::edit::Edit;
use super::query_edits;
use super::rewrite::HostTemplate;
use super::target::{Target, WrittenTarget};
use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::variable::Pass;
use crate::engine::matcher::path::PathMatch;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::reply::{Cause, Reply};
use crate::http::authority::Authority;
use crate::http::header::is_valid_value;
use crate::http::scheme::Scheme;
use crate::problem::Place;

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
    pub status: u16,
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
            None => pass.request.authority(Stage::Received),
        };
        let Authority { host, port } = Authority::parse(&authority).ok_or(Refusal::InvalidHost)?;
        // The client's port belongs to the client's scheme.
        let port = self.port.or(port.filter(|_| self.host.is_some() || self.scheme.is_none()));
        let built = self.target.build(pass)?;
        let url = query_edits::apply(query_edits, &built.url, pass)?.unwrap_or(built.url);
        let origin = origin(self.scheme.unwrap_or_else(|| pass.request.scheme()), host, port);
        redirect_to([&origin, url.bytes(), &built.fragment].concat(), self.status, Cause::Redirect)
    }
}
