//! Decides whether a request may pass: by asking another backend, or by its password.

mod basic;
mod progress;
mod sign_in;

use self::basic::Basic;
pub use self::progress::{Progress, Verdict};
use self::sign_in::SignIn;
use super::backend::Backend;
use super::backend_names::{CompileBackend, fixed_backend};
use super::call_headers::CallHeaders;
use super::header_edits::edit_lines;
use super::rewrite::is_method;
use super::target::OwnPath;
use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::Setting;
use crate::engine::expression::stored::{Assignments, Stored};
use crate::engine::expression::template::{Resolve, Slot};
use crate::engine::expression::value::Value;
use crate::engine::expression::variable::Pass;
use crate::engine::message::call::{Answer, CALL_HEADER, Call, is_for_envoy};
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::reply::{Cause, Reply};
use crate::http::header::{FORWARDED_PROTO, Header, is_valid_value};
use crate::pattern::Budget;
use crate::problem::{Place, Quoted};

/// An authorizer needs the client's, even if it answers with others for the backend.
const CREDENTIALS: [&str; 3] = ["authorization", "cookie", "proxy-authorization"];

#[derive(Debug)]
pub enum Authorize {
    Basic(Basic),
    Ask(Box<Authorizer>),
}

#[derive(Debug)]
pub struct Authorizer {
    /// A position in the rule set's backends.
    pub backend: usize,
    path: OwnPath,
    method: String,
    headers: CallHeaders,
    pub variables: Assignments,
    copy: Vec<String>,
    sign_in: Option<SignIn>,
}

impl Authorize {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &config::Authorize,
        place: &Place,
        backend: &mut CompileBackend<'_>,
    ) -> Option<Self> {
        let config::Authorize { backend: name, path, method, headers, variables, copy, sign_in, basic } = written;
        compiler.one_of(place, &[("backend", name.is_some()), ("basic", basic.is_some())])?;
        if let Some(basic) = basic {
            for (key, is_given) in [
                ("path", path.is_some()),
                ("method", method.is_some()),
                ("headers", !headers.is_empty()),
                ("variables", !variables.is_empty()),
                ("copy", !copy.is_empty()),
                ("signIn", sign_in.is_some()),
            ] {
                compiler.require(!is_given, &place.key(key), "has no effect beside `basic`, which asks no backend");
            }
            return Basic::compile(compiler, basic, &place.key("basic")).map(Self::Basic);
        }
        let backend = fixed_backend(compiler, name.as_ref()?, &place.key("backend"), backend);
        let path = OwnPath::compile(compiler, path.as_deref().unwrap_or("/"), Setting::default(), &place.key("path"));
        let copy = compiler.each(copy, &place.key("copy"), |compiler, name, place| {
            let name = compiler.header_name(name, place)?;
            let cause = format_args!("{} is Envoy's or the module's to set", Quoted(&name));
            compiler.require(!is_for_envoy(&name) && name != FORWARDED_PROTO, place, cause).map(|()| name.clone())
        });
        let sign_in = sign_in.as_ref().and_then(|url| SignIn::compile(compiler, url, &place.key("signIn")));
        let method = method.clone().unwrap_or_else(|| "GET".into());
        let cause = format_args!("{} is not an upper-case method that can be sent", Quoted(&method));
        compiler.require(is_method(method.as_bytes()), &place.key("method"), cause);
        let headers = CallHeaders::compile(compiler, headers, Setting::default(), &place.key("headers"));
        let variables =
            Assignments::compile(compiler, variables, Setting { sees_answer: true, ..Setting::default() }, place);
        let (backend, path) = (backend?, path?);
        Some(Self::Ask(Authorizer { backend, path, method, headers, variables, copy, sign_in }.into()))
    }

    pub fn backend(&self) -> Option<usize> {
        if let Self::Ask(authorizer) = self { Some(authorizer.backend) } else { None }
    }
}

impl Authorizer {
    /// Many backends read `X_User` as `X-User`.
    fn copies(&self, name: &str) -> bool {
        let fold = |byte: u8| if byte == b'_' { b'-' } else { byte };
        self.copy.iter().any(|copied| copied.bytes().map(fold).eq(name.bytes().map(fold)))
    }

    pub fn question(&self, backend: &Backend, pass: Pass<'_, '_>) -> Result<Call, Halt> {
        let request = pass.request;
        if request.headers.first(CALL_HEADER, Stage::Received).is_some() {
            return Err(Refusal::AuthorizerFailed.into());
        }
        let (scheme, authority) = (request.scheme().name().as_bytes(), request.authority(Stage::Received));
        let (method, url) = (request.method(Stage::Received), request.url(Stage::Received).bytes());
        let address = request.address().unwrap_or_default();
        let described: [(&str, &[u8]); 8] = [
            (FORWARDED_PROTO, scheme),
            ("x-forwarded-host", &authority),
            ("x-forwarded-uri", url),
            ("x-forwarded-method", &method),
            ("x-forwarded-for", address),
            ("x-real-ip", address),
            ("x-original-url", &[scheme, b"://", &authority, url].concat()),
            ("x-original-method", &method),
        ];
        // An authorizer believes these, so a client must not be able to describe another request than its own.
        let is_believed = |name: &str| {
            let name = name.replace('_', "-");
            name.starts_with("x-forwarded-")
                || name.starts_with("x-original-")
                || matches!(&*name, "forwarded" | "x-real-ip")
        };
        let mut lines: Vec<Header> = request.headers.lines(Stage::Received)?;
        lines.retain(|(name, _)| !is_believed(name) && (!self.copies(name) || CREDENTIALS.contains(&name.as_str())));
        lines.extend(
            described
                .into_iter()
                .filter(|(_, value)| !value.is_empty())
                .map(|(name, value)| (name.into(), value.into())),
        );
        let host = backend.own_host().unwrap_or_else(|| authority.to_vec());
        let call = Call::new(Some(backend.cluster().into()), &self.method, &host, &self.path.expand(&pass)?, lines);
        self.headers.apply(call, &pass)
    }

    fn verdict<'a>(&'a self, answer: &Answer, pass: Pass<'_, 'a>) -> Result<Verdict, Halt> {
        let mut verdict = Verdict { denial: self.denial(answer, pass)?.map(Box::new), ..Verdict::default() };
        if verdict.denial.is_none() {
            self.copy(Some(answer), pass)?;
            verdict.cookies = answer.values("set-cookie").map(<[u8]>::to_vec).collect();
        }
        verdict.variables = self.variables_of(answer, pass)?;
        Ok(verdict)
    }

    fn variables_of(&self, answer: &Answer, pass: Pass<'_, '_>) -> Result<Stored, Halt> {
        if self.variables.is_empty() {
            return Ok(Stored::default());
        }
        let status = (":status".into(), answer.status.to_string().into_bytes());
        let others = answer.headers.iter().filter(|(name, _)| name != ":status").cloned();
        let lines: Vec<Header> = std::iter::once(status).chain(others).collect();
        self.variables.evaluate(&WithAnswer { pass, answer: Headers::new(&lines) })
    }

    /// Puts an answer's headers in the request. Without an answer, it only takes the client's out.
    fn copy<'a>(&'a self, answer: Option<&Answer>, pass: Pass<'_, 'a>) -> Result<(), Halt> {
        let headers = &pass.request.headers;
        headers.disown_where(|name| self.copies(name))?;
        // Envoy keeps this header on an upgrade, and the next proxy would drop each header that it names.
        edit_lines(headers, "connection", |line| {
            let is_kept = |name: &&[u8]| !self.copies(&String::from_utf8_lossy(name.trim_ascii()).to_ascii_lowercase());
            Ok(Some(line.split(|byte| *byte == b',').filter(is_kept).collect::<Vec<_>>().join(&b',')))
        })?;
        for name in &self.copy {
            let values = answer.into_iter().flat_map(|answer| answer.values(name));
            headers.correct(name, &values.filter(|value| is_valid_value(value)).collect::<Vec<_>>());
        }
        Ok(())
    }

    /// What the client gets, unless the answer lets its request through.
    fn denial(&self, answer: &Answer, pass: Pass<'_, '_>) -> Result<Option<Reply>, Halt> {
        Ok(match (answer.status, &self.sign_in) {
            (200..=299, _) => None,
            (401, Some(sign_in)) => {
                let mut reply = sign_in.redirect(pass)?;
                reply.headers.extend(answer.values("set-cookie").map(|line| ("set-cookie".into(), line.into())));
                Some(reply)
            }
            (300..=399 | 401 | 403, _) => Some(answer.clone().into_reply(Cause::Denied)),
            _ => return Err(Refusal::AuthorizerFailed.into()),
        })
    }
}

struct WithAnswer<'p, 'a> {
    pass: Pass<'p, 'a>,
    answer: Headers<'p>,
}

impl Resolve for WithAnswer<'_, '_> {
    fn resolve(&self, slot: &Slot) -> Result<Value<'_>, Halt> {
        if let Slot::Response(variable) = slot { variable.value(&self.answer) } else { self.pass.resolve(slot) }
    }

    fn budget(&self) -> &Budget {
        self.pass.budget()
    }
}
