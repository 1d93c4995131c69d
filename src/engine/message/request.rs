//! A request as the rules see it.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};

use serde_json::{Map, Value};

use super::headers::{Headers, Stage};
use super::normal_url::NormalUrl;
use super::refusal::{Halt, Refusal};
use super::source::RequestSource;
use super::url::Url;
use crate::config::{ConnectionValue, IdentitySource};
use crate::http::authority::comparable;
use crate::http::header::FORWARDED_PROTO;
use crate::http::query::parameters;
use crate::http::scheme::Scheme;
use crate::limits;
use crate::pattern::{Budget, Memo};

/// What a configuration says about reading any request.
#[derive(Debug)]
pub struct ReadSettings {
    pub body_limit: u32,
    pub identity: Vec<IdentitySource>,
    /// Above 0 if one of the last few requests needed more than its path. It changes no result.
    pub need_for_headers: Cell<u8>,
}

pub struct Request<'a> {
    pub settings: &'a ReadSettings,
    pub source: &'a dyn RequestSource,
    pub headers: Headers<'a>,
    pub hops: u32,
    pub budget: Budget,
    /// For searches that only save trying rules. When it runs out they are tried after all.
    pub budget_for_choosing: Budget,
    pub body_searches: Memo,
    received_url: Url,
    rewritten_url: Option<Url>,
    /// Set during a pass that sees another path than would be forwarded.
    pub normal_url: Option<Box<NormalUrl>>,
    host: OnceCell<Vec<u8>>,
    address: OnceCell<Option<Vec<u8>>>,
    metadata: OnceCell<Map<String, Value>>,
}

impl<'a> Request<'a> {
    pub fn new(settings: &'a ReadSettings, source: &'a dyn RequestSource) -> Self {
        let headers = Headers::new(source);
        Self {
            received_url: Url::new(headers.path(settings.need_for_headers.get() > 0).unwrap_or_default()),
            settings,
            source,
            headers,
            hops: 0,
            body_searches: Memo::default(),
            budget: Budget::for_body(source.body().map_or(0, <[u8]>::len)),
            budget_for_choosing: Budget::new(limits::STEPS_FOR_CHOOSING),
            rewritten_url: None,
            normal_url: None,
            host: OnceCell::new(),
            address: OnceCell::new(),
            metadata: OnceCell::new(),
        }
    }

    /// One call for all headers costs a little more than one for the path, and far less than two.
    pub fn note_what_was_read(&self) {
        let need = &self.settings.need_for_headers;
        need.set(if self.headers.is_needed() { 3 } else { need.get().saturating_sub(1) });
    }

    pub fn url(&self, stage: Stage) -> &Url {
        let current = self.normal_url.as_ref().map(|normal| &normal.url).or(self.rewritten_url.as_ref());
        current.filter(|_| stage != Stage::Received).unwrap_or(&self.received_url)
    }

    /// The URL that the backend would get now. Unlike `url`, it is never the normal form that a pass sees.
    pub fn url_to_forward(&self) -> &Url {
        self.rewritten_url.as_ref().unwrap_or(&self.received_url)
    }

    /// The path that the patterns of this pass search.
    pub fn searched_path(&self) -> &[u8] {
        self.normal_url.as_ref().map_or_else(|| self.url(Stage::Matched).path(), |normal| &normal.decoded_path)
    }

    /// Has this pass see the normal form of the path.
    pub fn normalize_path(&mut self) -> Result<(), Halt> {
        let url = self.url(Stage::Matched);
        self.budget.spend_for(url.bytes().len(), 8)?;
        self.normal_url = NormalUrl::of(url)?.map(Box::new);
        Ok(())
    }

    /// Ends a pass: later conditions see its URL and its changes.
    pub fn end_pass(&mut self, url: Option<Url>) {
        self.rewritten_url = url.or(self.rewritten_url.take());
        self.normal_url = None;
        self.headers.begin_pass();
        self.host.take();
    }

    /// Takes a parameter out of the URL to forward.
    pub fn remove_parameter(&mut self, unwanted: &[u8]) {
        let url = self.url_to_forward();
        let kept: Vec<&[u8]> =
            parameters(url.query().unwrap_or_default()).map(|it| it.0).filter(|it| *it != unwanted).collect();
        let query = if kept.is_empty() { Vec::new() } else { [b"?", &*kept.join(&b'&')].concat() };
        self.rewritten_url = Some(Url::new([url.path(), &query].concat()));
    }

    /// The new URL, if it differs from the one that arrived.
    pub fn take_changed_url(&mut self) -> Option<Url> {
        self.rewritten_url.take().filter(|url| *url != self.received_url)
    }

    pub fn authority(&self, stage: Stage) -> Cow<'_, [u8]> {
        self.headers.first(":authority", stage).unwrap_or_default()
    }

    /// The host in the form that rules compare.
    pub fn host(&self) -> &[u8] {
        self.host.get_or_init(|| comparable(&self.authority(Stage::Matched)))
    }

    pub fn method(&self, stage: Stage) -> Cow<'_, [u8]> {
        self.headers.first(":method", stage).unwrap_or_default()
    }

    /// Envoy sets `x-forwarded-proto`, or takes it from a hop that it trusts. On HTTP/2, `:scheme` is the client's word.
    pub fn scheme(&self) -> Scheme {
        let named = |name: &str| Scheme::parse(&self.headers.first(name, Stage::Received)?);
        named(FORWARDED_PROTO).or_else(|| named(":scheme")).unwrap_or(Scheme::Http)
    }

    /// The client's IP address.
    pub fn address(&self) -> Option<&[u8]> {
        self.address.get_or_init(|| self.source.connection(ConnectionValue::Address)).as_deref()
    }

    pub fn set_address(&mut self, address: Vec<u8>) {
        self.address = Some(address).into();
    }

    pub fn metadata(&self) -> &Map<String, Value> {
        self.metadata.get_or_init(|| self.source.metadata())
    }

    pub fn body(&self) -> Result<&'a [u8], Halt> {
        let is_too_large = |size: u64| size > u64::from(self.settings.body_limit);
        match self.source.body() {
            Some(body) if is_too_large(body.len() as u64) => Err(Refusal::BodyTooLarge.into()),
            Some(body) => Ok(body),
            None if self.is_tunnel() => Ok(&[]),
            None => Err(Halt::NeedBody),
        }
    }

    /// `None` while a body of undeclared length has yet to arrive.
    pub fn body_length(&self) -> Option<u64> {
        let arrived = self.source.body().map(|body| body.len() as u64);
        arrived.or_else(|| self.declared_length()).or_else(|| self.is_tunnel().then_some(0))
    }

    /// What follows the headers of a tunnel is no body, and does not come until the backend has answered.
    fn is_tunnel(&self) -> bool {
        let has = |name: &str| self.headers.first(name, Stage::Received).is_some();
        *self.method(Stage::Received) == *b"CONNECT"
            || (has("upgrade") && !has("transfer-encoding") && self.declared_length().unwrap_or(0) == 0)
    }

    pub fn declared_length(&self) -> Option<u64> {
        crate::http::decimal(&self.headers.first("content-length", Stage::Received)?)
    }
}
