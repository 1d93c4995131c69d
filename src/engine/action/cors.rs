//! Cross-origin resource sharing: preflights, and the headers of other responses.

use std::borrow::Cow;

use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::matcher::hosts::{self, keys_for};
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Refusal;
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::message::request::Request;
use crate::http::authority::{Authority, comparable};
use crate::http::header::{Header, is_token, is_valid_value};
use crate::http::reference::Reference;
use crate::http::scheme::Scheme;
use crate::problem::{Place, Quoted};

const ALLOW_ORIGIN: &str = "access-control-allow-origin";
const ALLOW_CREDENTIALS: &str = "access-control-allow-credentials";
const EXPOSE_HEADERS: &str = "access-control-expose-headers";

#[derive(Debug)]
pub struct Cors {
    origins: Vec<AllowedOrigin>,
    methods: List,
    headers: List,
    exposed: String,
    credentials: bool,
    max_age: Option<u32>,
}

#[derive(Debug)]
pub struct Grant {
    origin: Vec<u8>,
    credentials: bool,
}

#[derive(Debug)]
enum AllowedOrigin {
    Any,
    /// `null`, or an origin with a scheme of its own, such as an app's.
    Text(String),
    /// No host means any host.
    Web {
        scheme: Scheme,
        host: Option<Box<[u8]>>,
        port: u16,
    },
}

#[derive(Debug)]
enum List {
    /// `*`, which browsers do not honour with credentials, so that echoing the request is always right.
    Echo,
    Fixed(String),
}

/// The method that a preflight asks about, if this request is one.
pub fn preflight_method<'v>(request: &'v Request<'_>) -> Option<Cow<'v, [u8]>> {
    if *request.method(Stage::Received) != *b"OPTIONS" {
        return None;
    }
    request.headers.first("origin", Stage::Received)?;
    request.headers.first("access-control-request-method", Stage::Received)
}

impl Cors {
    pub fn compile(compiler: &mut Compiler<'_>, written: &config::Cors, place: &Place) -> Self {
        let mut tokens = |names: &[String], key: &str| {
            compiler.each(names, &place.key(key), |compiler, name, place| {
                compiler.require(
                    is_token(name.as_bytes()),
                    place,
                    format_args!("{} is not a valid name", Quoted(name)),
                )?;
                Some(name.clone())
            })
        };
        let list = |names: Vec<String>| {
            if names.iter().any(|it| it == "*") { List::Echo } else { List::Fixed(names.join(", ")) }
        };
        let (methods, headers) =
            (tokens(&written.allow_methods, "allowMethods"), tokens(&written.allow_headers, "allowHeaders"));
        let mut exposed = tokens(&written.expose_headers, "exposeHeaders");
        exposed.retain(|name| name != "*" || !written.allow_credentials);
        let origins = compiler.each(&written.allow_origins, &place.key("allowOrigins"), |compiler, text, place| {
            let cause = format_args!("{} is not * or an origin such as https://*.example.com", Quoted(text));
            compiler.check(place, AllowedOrigin::parse(text).ok_or(cause))
        });
        let (credentials, max_age) = (written.allow_credentials, written.max_age);
        Self {
            origins,
            methods: list(methods),
            headers: list(headers),
            exposed: exposed.join(", "),
            credentials,
            max_age,
        }
    }

    /// What the request's `Origin` gets, if it is allowed.
    pub fn grant(&self, request: &Request<'_>) -> Option<Grant> {
        let origin =
            request.headers.first("origin", Stage::Received).filter(|it| !it.is_empty() && is_valid_value(it))?;
        let mut takers = self.origins.iter().filter(|allowed| allowed.takes(&origin)).peekable();
        takers.peek()?;
        // Any page can have the origin `null`, in a sandboxed frame.
        let is_trusted = *origin != *b"null" || takers.any(|allowed| !matches!(allowed, AllowedOrigin::Any));
        Some(Grant { credentials: self.credentials && is_trusted, origin: origin.to_vec() })
    }

    pub fn preflight(&self, request: &Request<'_>) -> Reply {
        let varying = ["Origin", "Access-Control-Request-Method, Access-Control-Request-Headers"];
        let mut headers: Vec<Header> = varying.map(|names| ("vary".into(), names.into())).into();
        let Some(grant) = self.grant(request) else {
            return Reply {
                cause: Cause::Preflight,
                status: 403,
                headers,
                body: b"the origin is not allowed\n".into(),
            };
        };
        let value = |list: &List, asked: &str| match list {
            List::Echo => request.headers.first(asked, Stage::Received).unwrap_or_default().into_owned(),
            List::Fixed(names) => names.clone().into_bytes(),
        };
        headers.extend([
            (ALLOW_ORIGIN.into(), grant.origin),
            (ALLOW_CREDENTIALS.into(), if grant.credentials { "true" } else { "" }.into()),
            (EXPOSE_HEADERS.into(), self.exposed.clone().into()),
            ("access-control-allow-methods".into(), value(&self.methods, "access-control-request-method")),
            ("access-control-allow-headers".into(), value(&self.headers, "access-control-request-headers")),
            ("access-control-max-age".into(), self.max_age.map(|age| age.to_string()).unwrap_or_default().into_bytes()),
        ]);
        headers.retain(|(_, value)| !value.is_empty() && is_valid_value(value));
        Reply { cause: Cause::Preflight, status: 200, headers, body: Vec::new() }
    }

    /// The rule alone decides who may read a response, whatever an edit has set.
    pub fn decorate<'a>(&'a self, grant: Option<&'a Grant>, headers: &Headers<'a>) {
        headers.vary_by("Origin");
        headers.replace(ALLOW_ORIGIN, grant.map(|grant| Cow::from(&grant.origin)));
        headers.replace(ALLOW_CREDENTIALS, grant.filter(|grant| grant.credentials).map(|_| Cow::from(b"true")));
        if grant.is_none() || !self.exposed.is_empty() {
            headers.replace(EXPOSE_HEADERS, grant.map(|_| Cow::from(self.exposed.as_bytes())));
        }
    }
}

/// Removes a backend's own CORS headers.
pub fn remove_backends(headers: &Headers<'_>) -> Result<(), Refusal> {
    headers.remove_where(|name| name.starts_with("access-control-"))
}

impl AllowedOrigin {
    fn parse(text: &str) -> Option<Self> {
        if text == "*" || text == "null" {
            return Some(if text == "*" { Self::Any } else { Self::Text(text.into()) });
        }
        let (scheme, authority) = text.split_once("://")?;
        let Some(scheme) = Scheme::parse(scheme.as_bytes()) else {
            return (is_token(scheme.as_bytes()) && Authority::parse(authority.as_bytes()).is_some())
                .then(|| Self::Text(text.into()));
        };
        let named = authority.strip_prefix('*').map_or_else(|| authority.to_owned(), |rest| format!("x{rest}"));
        let port = Authority::parse(named.as_bytes())?.port.unwrap_or(scheme.default_port());
        let is_any_host = authority == "*" || authority.starts_with("*:");
        Some(Self::Web { scheme, host: if is_any_host { None } else { Some(hosts::key(authority).ok()?) }, port })
    }

    fn takes(&self, origin: &[u8]) -> bool {
        match self {
            Self::Any => true,
            Self::Text(text) => text.as_bytes() == origin,
            Self::Web { scheme, host, port } => {
                let url = Reference::parse(origin);
                let is_bare = url.path.is_empty() && url.rest.is_empty();
                let Some(sent) = url.authority.and_then(Authority::parse).filter(|_| is_bare) else { return false };
                url.scheme.and_then(Scheme::parse) == Some(*scheme)
                    && sent.port.unwrap_or(scheme.default_port()) == *port
                    && host.as_deref().is_none_or(|host| keys_for(&comparable(sent.host)).any(|key| key == host))
            }
        }
    }
}
