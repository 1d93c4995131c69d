//! Where a client goes to sign in.

use crate::engine::action::redirect::redirect_to;
use crate::engine::action::rewrite::HostTemplate;
use crate::engine::action::target::OwnPath;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::variable::Pass;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::reply::{Cause, Reply};
use crate::http::reference::looks_like_a_host;
use crate::http::scheme::Scheme;
use crate::problem::{Place, Quoted};

/// Its parts are apart, so that each value is escaped for the part that it lands in.
#[derive(Debug)]
pub struct SignIn {
    /// Without a scheme, it has the client's.
    server: Option<(Option<Scheme>, HostTemplate)>,
    path: OwnPath,
}

impl SignIn {
    pub fn compile(compiler: &mut Compiler<'_>, url: &str, place: &Place) -> Option<Self> {
        let (server, path) = match url.split_once("://").filter(|_| !url.starts_with('/')) {
            Some((scheme, rest)) => {
                let known = Scheme::parse(scheme.as_bytes());
                let cause = format_args!("{} is not http, https or ${{request.scheme}}", Quoted(scheme));
                compiler.require(known.is_some() || scheme == "${request.scheme}", place, cause)?;
                let ends = ["/", "?", "#", "${request.url", "${request.path"].map(|start| rest.find(start));
                let (host, path) = rest.split_at_checked(ends.into_iter().flatten().min().unwrap_or(rest.len()))?;
                (Some((known, HostTemplate::compile(compiler, host, place)?)), path)
            }
            None => {
                let cause = format_args!("{} must start with http://, https:// or one /", Quoted(url));
                compiler.require(url.starts_with('/') && !looks_like_a_host(url.as_bytes()), place, cause)?;
                (None, url)
            }
        };
        let path = if path.starts_with(['/', '$']) { path.into() } else { format!("/{path}") };
        Some(Self { server, path: OwnPath::compile_with_fragment(compiler, &path, place)? })
    }

    pub fn redirect(&self, pass: Pass<'_, '_>) -> Result<Reply, Halt> {
        let path = self.path.expand(&pass)?;
        let location = match &self.server {
            Some((scheme, host)) => {
                let scheme = scheme.unwrap_or_else(|| pass.request.scheme());
                [scheme.name().as_bytes(), b"://", &host.expand(&pass)?, &path].concat()
            }
            None if looks_like_a_host(&path) => return Err(Refusal::InvalidPath.into()),
            None => path,
        };
        redirect_to(location, 302, Cause::Denied)
    }
}
