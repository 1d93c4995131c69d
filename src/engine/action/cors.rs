//! Cross-origin resource sharing: preflights, and the headers of other responses.

use std::borrow::Cow;

use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::matcher::hosts::{self, keys_for};
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::message::request::Request;
use crate::http::authority::{Authority, comparable};
use crate::http::header::{is_token, is_valid_value};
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

    /// The request's `Origin`, if it is allowed.
    pub fn allowed_origin(&self, request: &Request<'_>) -> Option<Vec<u8>> {
        let origin =
            request.headers.first("origin", Stage::Received).filter(|it| !it.is_empty() && is_valid_value(it))?;
        self.origins.iter().any(|allowed| allowed.takes(&origin)).then(|| origin.into_owned())
    }

    /// The headers that every response has are left to `decorate`.
    pub fn preflight(&self, request: &Request<'_>, is_allowed: bool) -> Reply {
        let vary = ("vary".into(), b"Access-Control-Request-Method, Access-Control-Request-Headers".into());
        if !is_allowed {
            let body = b"the origin is not allowed\n".into();
            return Reply { cause: Cause::Preflight, status: 403, headers: vec![vary], body };
        }
        let value = |list: &List, asked: &str| match list {
            List::Echo => request.headers.first(asked, Stage::Received).unwrap_or_default().into_owned(),
            List::Fixed(names) => names.clone().into_bytes(),
        };
        let mut headers = vec![
            ("access-control-allow-methods".into(), value(&self.methods, "access-control-request-method")),
            ("access-control-allow-headers".into(), value(&self.headers, "access-control-request-headers")),
            ("access-control-max-age".into(), self.max_age.map(|age| age.to_string()).unwrap_or_default().into_bytes()),
            vary,
        ];
        headers.retain(|(_, value)| !value.is_empty() && is_valid_value(value));
        Reply { cause: Cause::Preflight, status: 200, headers, body: Vec::new() }
    }

    /// The rule alone decides who may read a response, so a backend's own grant is replaced or removed.
    pub fn decorate<'a>(&'a self, origin: Option<&'a [u8]>, headers: &Headers<'a>) {
        let vary = headers.values("vary", Stage::Edited).unwrap_or_default();
        let mut varying = vary.iter().flat_map(|line| line.split(|byte| *byte == b',')).map(<[u8]>::trim_ascii);
        if !varying.any(|name| name == b"*" || name.eq_ignore_ascii_case(b"origin")) {
            headers.add("vary", b"Origin");
        }
        let granted = |value: &'a [u8]| origin.filter(|_| !value.is_empty()).map(|_| Cow::from(value));
        headers.replace(ALLOW_ORIGIN, origin.map(Cow::from));
        headers.replace(ALLOW_CREDENTIALS, granted(if self.credentials { b"true" } else { b"" }));
        if origin.is_none() || !self.exposed.is_empty() {
            headers.replace(EXPOSE_HEADERS, granted(self.exposed.as_bytes()));
        }
    }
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
