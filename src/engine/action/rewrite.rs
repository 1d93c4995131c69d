//! Changes the path, host and method that the backend is sent.

use std::borrow::Cow;

use super::target::{Built, Target, WrittenTarget};
use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::Setting;
use crate::engine::expression::template::{Resolve, Template};
use crate::engine::expression::variable::Pass;
use crate::engine::matcher::path::PathMatch;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::http::authority::Authority;
use crate::http::header::is_token;
use crate::problem::{Place, Quoted};

const HEAD: &[u8] = b"HEAD";

#[derive(Debug)]
pub struct Rewrite {
    pub target: Target,
    pub host: Option<HostTemplate>,
    method: Option<Template>,
}

impl Rewrite {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &config::Rewrite,
        matched: &PathMatch,
        place: &Place,
    ) -> Option<Self> {
        let host = written.host.as_ref().and_then(|text| HostTemplate::compile(compiler, text, &place.key("host")));
        let method = written.method.as_ref().and_then(|text| {
            let place = place.key("method");
            let template = compiler.template(text, Setting::default(), &place)?;
            let is_valid = template.as_literal().is_none_or(is_method);
            compiler.require(is_valid, &place, format_args!("{} is not a method to rewrite to", Quoted(text)))?;
            if template.as_literal() == Some(HEAD) {
                compiler.warn(&place, "has no effect: a method is never rewritten from or to HEAD");
            }
            Some(template)
        });
        let target = WrittenTarget {
            prefix: written.prefix.as_deref(),
            path: written.path.as_deref(),
            substitute: written.substitute.as_ref(),
            query: written.query,
            allows_fragment: false,
        };
        let mut target = Target::compile(compiler, &target, matched, place)?;
        target.escapes_strictly = written.escape.is_some();
        Some(Self { target, host, method })
    }

    pub fn changes_url(&self) -> bool {
        self.target.changes_url()
    }

    /// Records the new host and method, and returns the new URL of a request that has one.
    pub fn apply<'a>(&'a self, pass: Pass<'_, 'a>) -> Result<Option<Built>, Halt> {
        let headers = &pass.request.headers;
        if let Some(host) = &self.host {
            headers.set(":authority", host.expand(&pass)?);
        }
        if !pass.request.url(Stage::Matched).has_path() {
            return Ok(None);
        }
        if let Some(method) = &self.method {
            let method = method.expand(&pass)?;
            if !is_method(&method) {
                return Err(Refusal::InvalidMethod.into());
            }
            // The client and the backend would disagree about whether the response has a body.
            if *method != *HEAD && *pass.request.method(Stage::Received) != *HEAD {
                headers.set(":method", method);
            }
        }
        self.target.build(pass).map(Some)
    }
}

/// `CONNECT` would turn a request into a tunnel.
pub fn is_method(text: &[u8]) -> bool {
    is_token(text) && text.len() <= 32 && !text.iter().any(u8::is_ascii_lowercase) && text != b"CONNECT"
}

/// A template that must give a host, with an optional port.
#[derive(Debug)]
pub struct HostTemplate(Template);

impl HostTemplate {
    pub fn compile(compiler: &mut Compiler<'_>, text: &str, place: &Place) -> Option<Self> {
        let template = compiler.template(text, Setting::default(), place)?;
        let in_a_host = |byte: &u8| byte.is_ascii_alphanumeric() || b"-._:[]".contains(byte);
        let is_valid = template.literals().flatten().all(in_a_host)
            && template.as_literal().is_none_or(|host| Authority::parse(host).is_some());
        compiler.require(is_valid, place, format_args!("{} is not a host with an optional port", Quoted(text)))?;
        Some(Self(template))
    }

    pub fn as_literal(&self) -> Option<&[u8]> {
        self.0.as_literal()
    }

    pub fn template(&self) -> &Template {
        &self.0
    }

    pub fn expand(&self, values: &dyn Resolve) -> Result<Cow<'_, [u8]>, Halt> {
        let host = self.0.expand(values)?;
        if self.as_literal().is_none() && Authority::parse(&host).is_none() {
            return Err(Refusal::InvalidHost.into());
        }
        Ok(host)
    }
}
