//! A request that a user has described.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::time::Duration;

use serde_json::{Map, Value, json};

use super::envoy_headers::{Client, received_request};
use super::normalize::normalize;
use crate::config::{BackendReply, ConnectionValue, Example, Values, typed};
use crate::engine::message::call::Answer;
use crate::engine::message::source::{HeaderSource, RequestSource};
use crate::engine::rules::rule_set::RuleSet;
use crate::http::authority::Authority;
use crate::http::escape::{self, UNSENDABLE};
use crate::http::header::{Header, is_token, is_valid_value};
use crate::http::header_list::HeaderList;
use crate::http::reference::Reference;
use crate::http::scheme::Scheme;
use crate::http::split_once;
use crate::problem::Quoted;

const LOCAL_ADDRESS: &str = "127.0.0.1";

#[derive(Debug, Default)]
pub struct ExampleRequest {
    /// As a filter would find them, pseudo-headers included.
    pub headers: Vec<Header>,
    pub body: Vec<u8>,
    /// Whether normalising changed the path.
    pub was_normalized: bool,
    /// 0 unless a test sets it, so that the same request always gives the same answer.
    pub(super) unix_seconds: u64,
    pub(super) metadata: Map<String, Value>,
    pub(super) connection: Vec<(ConnectionValue, String)>,
    /// Stand-ins. The real values never come here, so they cannot be printed.
    pub(super) secrets: Vec<String>,
    /// What every authorizer says.
    pub authorizer: Option<Answer>,
    /// The turn of an authorizer that has not answered yet.
    pub(super) open_turn: Cell<usize>,
    /// What every fetch gets.
    pub fetched: Option<Answer>,
}

#[derive(Debug, thiserror::Error)]
pub enum InvalidRequest {
    #[error("{} is not a URL such as http://example.com/path, or a path such as /path", Quoted(.0))]
    Url(String),
    #[error("{} is not a method", Quoted(.0))]
    Method(String),
    #[error("the header {} has an invalid name or value", Quoted(.0))]
    Header(String),
    #[error("unknown connection value {}{hint}", Quoted(.name))]
    Connection { name: String, hint: String },
}

pub fn lines(headers: &BTreeMap<String, Values>) -> Vec<Header> {
    let line = |name: &String, value: &String| (name.to_ascii_lowercase(), value.trim().as_bytes().to_vec());
    headers.iter().flat_map(|(name, values)| values.lines().iter().map(move |value| line(name, value))).collect()
}

impl ExampleRequest {
    /// A GET with whatever bytes a test likes.
    #[cfg(all(any(fuzzing, test), with_command))]
    pub fn raw(host: &[u8], url: &[u8], others: &[Header]) -> Self {
        let pseudo = [(":method", &b"GET"[..]), (":scheme", b"http"), (":authority", host), (":path", url)];
        let headers = pseudo.into_iter().map(|(name, value)| (name.into(), value.into())).chain(others.iter().cloned());
        Self { headers: headers.collect(), ..Self::default() }
    }

    pub fn new(example: &Example, rule_set: &RuleSet) -> Result<Self, InvalidRequest> {
        let invalid = || InvalidRequest::Url(example.url.clone());
        let full = match example.url.as_str() {
            path if path.starts_with('/') => format!("http://localhost{path}"),
            url if Reference::parse(url.as_bytes()).authority.is_some() => url.into(),
            bare => format!("http://{bare}"),
        };
        let full = escape::text(&full, UNSENDABLE);
        let url = Reference::parse(full.as_bytes());
        let scheme = url.scheme.and_then(Scheme::parse).ok_or_else(invalid)?;
        let authority = url.authority.filter(|it| Authority::parse(it).is_some()).ok_or_else(invalid)?;
        let written = if url.path.is_empty() { b"/" } else { url.path };
        let path = if example.path_as_is { written.to_vec() } else { normalize(written) };
        let method = example.method.as_deref().unwrap_or(if example.body.is_some() { "POST" } else { "GET" });
        if !is_token(method.as_bytes()) {
            return Err(InvalidRequest::Method(method.into()));
        }
        let mut given = lines(&example.headers);
        if let Some((name, _)) = given.iter().find(|(name, value)| !is_token(name.as_bytes()) || !is_valid_value(value))
        {
            return Err(InvalidRequest::Header(name.clone()));
        }
        let mut headers: Vec<Header> = vec![
            (":method".into(), method.into()),
            (":scheme".into(), scheme.name().into()),
            (":authority".into(), given.first("host").unwrap_or_else(|| authority.into())),
            (":path".into(), [&path, split_once(url.rest, b'#').0].concat()),
        ];
        given.retain(|(name, _)| name != "host");
        let address = example.connection.get("address").map_or(LOCAL_ADDRESS, String::as_str);
        headers.extend(received_request(given, &Client { scheme, address, body: example.body.as_deref() }));
        let stand_in = |name: &String| example.secrets.get(name).cloned().unwrap_or_else(|| format!("secret-{name}"));
        Ok(Self {
            headers,
            body: example.body.clone().unwrap_or_default().into_bytes(),
            was_normalized: path != written,
            unix_seconds: 0,
            metadata: metadata(example, rule_set),
            connection: connection(example)?,
            secrets: rule_set.secrets.iter().map(|secret| stand_in(&secret.name)).collect(),
            authorizer: Some(answer(&example.authorizer.clone().unwrap_or_default())),
            open_turn: Cell::new(0),
            fetched: Some(answer(&example.fetched.clone().unwrap_or_default())),
        })
    }
}

fn answer(reply: &BackendReply) -> Answer {
    let body = Some(reply.body.clone().unwrap_or_default().into_bytes());
    Answer { status: reply.status.unwrap_or(200), headers: super::received_response(reply), body }
}

/// The claims, put where the configuration looks first.
fn metadata(example: &Example, rule_set: &RuleSet) -> Map<String, Value> {
    let (filter, claims) = match rule_set.reading.identity.first() {
        Some(source) => {
            (&*source.filter, source.key.as_ref().map_or_else(|| json!(example.auth), |key| json!({key: example.auth})))
        }
        None => (crate::engine::message::identity::JWT_AUTHN, json!({"payload": example.auth})),
    };
    Map::from_iter([(filter.to_owned(), claims)])
}

fn connection(example: &Example) -> Result<Vec<(ConnectionValue, String)>, InvalidRequest> {
    let value = |(name, text): (&String, &String)| {
        Ok((typed::word(name).map_err(|hint| InvalidRequest::Connection { name: name.clone(), hint })?, text.clone()))
    };
    example.connection.iter().map(value).chain([Ok((ConnectionValue::Address, LOCAL_ADDRESS.into()))]).collect()
}

impl HeaderSource for ExampleRequest {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        HeaderSource::first(&self.headers, name)
    }

    fn all(&self) -> Option<HeaderList> {
        self.headers.all()
    }
}

impl RequestSource for ExampleRequest {
    fn body(&self) -> Option<&[u8]> {
        Some(&self.body)
    }

    fn connection(&self, wanted: ConnectionValue) -> Option<Vec<u8>> {
        self.connection.iter().find(|(value, _)| *value == wanted).map(|(_, text)| text.clone().into_bytes())
    }

    fn metadata(&self) -> Map<String, Value> {
        self.metadata.clone()
    }

    fn has_route(&self) -> bool {
        true
    }

    fn secret(&self, id: usize) -> Option<Vec<u8>> {
        self.secrets.get(id).map(|text| text.clone().into_bytes())
    }

    fn authorizer_s_answer(&self, turn: usize, _rule: usize) -> Option<&Answer> {
        self.authorizer.as_ref().filter(|_| self.open_turn.get() != turn)
    }

    #[cfg(not(target_os = "unknown"))]
    fn verifies(&self, hash: &[u8], password: &[u8]) -> Option<bool> {
        Some(crate::secrets::htpasswd::verifies(hash, password))
    }

    #[cfg(target_os = "unknown")]
    fn verifies(&self, _hash: &[u8], _password: &[u8]) -> Option<bool> {
        None
    }

    fn arrival(&self) -> Duration {
        Duration::from_secs(self.unix_seconds)
    }

    /// So that the same request always gives the same answer.
    fn random(&self, _purpose: usize) -> u64 {
        0
    }
}
