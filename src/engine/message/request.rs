//! A request as the rules see it.

use std::borrow::Cow;
use std::cell::OnceCell;

use serde_json::{Map, Value};

use super::headers::{Headers, Moment};
use super::refusal::{Halt, Refusal};
use super::source::Request;
use super::url::Url;
use crate::config::IdentitySource;
use crate::http::authority::comparable;
use crate::http::scheme::Scheme;

/// What a configuration says about reading any request.
#[derive(Debug)]
pub struct ReadSettings {
    pub body_limit: u32,
    pub identity: Vec<IdentitySource>,
}

pub struct View<'a> {
    pub settings: &'a ReadSettings,
    pub request: &'a dyn Request,
    pub headers: Headers<'a>,
    pub hops: u32,
    arrived_url: Url,
    rewritten_url: Option<Url>,
    host: OnceCell<Vec<u8>>,
    metadata: OnceCell<Map<String, Value>>,
}

impl<'a> View<'a> {
    pub fn new(settings: &'a ReadSettings, request: &'a dyn Request) -> Self {
        Self {
            settings,
            request,
            headers: Headers::new(request),
            hops: 0,
            arrived_url: Url::new(request.first(":path").unwrap_or_default()),
            rewritten_url: None,
            host: OnceCell::new(),
            metadata: OnceCell::new(),
        }
    }

    pub fn url(&self, moment: Moment) -> &Url {
        self.rewritten_url.as_ref().filter(|_| moment != Moment::Arrived).unwrap_or(&self.arrived_url)
    }

    /// Ends a pass: later conditions see its URL and its changes.
    pub fn end_pass(&mut self, url: Option<Url>) {
        self.rewritten_url = url.or(self.rewritten_url.take());
        self.headers.begin_pass();
        self.host.take();
    }

    /// The new URL, if it differs from the one that arrived.
    pub fn take_changed_url(&mut self) -> Option<Url> {
        self.rewritten_url.take().filter(|url| *url != self.arrived_url)
    }

    pub fn authority(&self, moment: Moment) -> Cow<'_, [u8]> {
        self.headers.first(":authority", moment).unwrap_or_default()
    }

    /// The host in the form that rules compare.
    pub fn host(&self) -> &[u8] {
        self.host.get_or_init(|| comparable(&self.authority(Moment::Pass)))
    }

    pub fn method(&self, moment: Moment) -> Cow<'_, [u8]> {
        self.headers.first(":method", moment).unwrap_or_default()
    }

    pub fn scheme(&self) -> Scheme {
        self.headers.first(":scheme", Moment::Arrived).and_then(|name| Scheme::parse(&name)).unwrap_or(Scheme::Http)
    }

    pub fn metadata(&self) -> &Map<String, Value> {
        self.metadata.get_or_init(|| self.request.metadata())
    }

    pub fn body(&self) -> Result<&'a [u8], Halt> {
        let is_too_large = |size: u64| size > u64::from(self.settings.body_limit);
        match self.request.body() {
            Some(body) if is_too_large(body.len() as u64) => Err(Refusal::BodyTooLarge.into()),
            Some(body) => Ok(body),
            None if self.is_tunnel() => Ok(&[]),
            None => Err(Halt::NeedBody),
        }
    }

    /// What follows the headers of a tunnel is no body, and does not come until the backend has answered.
    fn is_tunnel(&self) -> bool {
        let has = |name: &str| self.headers.first(name, Moment::Arrived).is_some();
        *self.method(Moment::Arrived) == *b"CONNECT"
            || (has("upgrade") && !has("transfer-encoding") && self.declared_length().unwrap_or(0) == 0)
    }

    pub fn declared_length(&self) -> Option<u64> {
        crate::http::decimal(&self.headers.first("content-length", Moment::Arrived)?)
    }
}
