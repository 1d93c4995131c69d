//! The parts of a request that tests and variables read.

use std::borrow::Cow;
use std::ops::Range;

use super::name_list::{Listed, NameList};
use super::value::{Form, Stretch, Value};
use crate::config::{ConnectionValue, RequestPart, Segment};
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::identity;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::request::Request;
use crate::http::authority::{Authority, comparable};
use crate::http::{cookie, escape, query, split_once};

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Element {
    /// In lower case.
    Header(Name),
    Query(Name),
    Cookie(Name),
    /// A parameter of a form body, or else of the query.
    Form(Name),
    Segment(Segment),
    Body,
    Auth(String),
    Connection(ConnectionValue),
    Request(RequestPart),
    Secret(usize),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name {
    pub text: String,
    /// Takes `-` and `_` for the same character.
    pub loose: bool,
    /// Ignores letter case.
    pub caseless: bool,
    /// Leaves a parameter's value as it was sent.
    pub encoded: bool,
}

impl Name {
    pub fn new(text: &str) -> Self {
        Self { text: text.into(), ..Self::default() }
    }

    pub fn header(text: &str) -> Self {
        let name = text.to_ascii_lowercase();
        Self::new(if name == "host" { ":authority" } else { &name })
    }

    fn is(&self, candidate: &[u8]) -> bool {
        let fold = |byte: &u8| match *byte {
            b'-' if self.loose => b'_',
            byte if self.caseless => byte.to_ascii_lowercase(),
            byte => byte,
        };
        self.text.as_bytes().iter().map(fold).eq(candidate.iter().map(fold))
    }

    pub fn first_line_in<'h>(&self, headers: &'h Headers<'_>, stage: Stage) -> Result<Option<Cow<'h, [u8]>>, Refusal> {
        Ok(if self.loose {
            self.lines_in(headers, stage)?.into_iter().next()
        } else {
            headers.first(&self.text, stage)
        })
    }

    pub fn lines_in<'h>(&self, headers: &'h Headers<'_>, stage: Stage) -> Result<Values<'h>, Refusal> {
        if !self.loose {
            return headers.values(&self.text, stage);
        }
        Ok(headers.received()?.iter().filter(|(name, _)| self.is(name)).map(|(_, value)| value.into()).collect())
    }

    fn values_in<'q>(&self, encoded: &'q [u8]) -> impl Iterator<Item = Cow<'q, [u8]>> {
        query::parameters(encoded).filter(|parameter| self.is(&parameter.name())).map(|parameter| match self.encoded {
            true => parameter.encoded_value().unwrap_or_default().into(),
            false => parameter.value(),
        })
    }
}

/// An element that is a stretch of the URL, with its escapes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UrlPart {
    /// The path or a part of it, and maybe the query after it.
    FromPath,
    Query,
}

impl UrlPart {
    /// The form of a range in the element's text.
    pub fn form(self, text: &[u8], range: Range<usize>) -> Form {
        match self {
            Self::FromPath => Value::sent(text, split_once(text, b'?').0.len(), range).form,
            Self::Query => Form::Sent(Stretch::default()),
        }
    }
}

type Values<'v> = Vec<Cow<'v, [u8]>>;

impl Element {
    pub fn url_part(&self) -> Option<UrlPart> {
        match self {
            Self::Request(RequestPart::Path | RequestPart::Url) => Some(UrlPart::FromPath),
            Self::Request(RequestPart::Query) => Some(UrlPart::Query),
            _ => None,
        }
    }

    pub fn listed(&self) -> Option<Listed<'_>> {
        let (list, name) = match self {
            Self::Header(name) => (NameList::Headers, name),
            Self::Cookie(name) => (NameList::Cookies, name),
            Self::Query(name) => (NameList::Query, name),
            _ => return None,
        };
        (!name.loose && !name.caseless).then_some((list, &name.text))
    }

    pub fn first<'v>(&self, request: &'v Request<'_>, stage: Stage) -> Result<Option<Cow<'v, [u8]>>, Halt> {
        match self {
            Self::Header(name) => {
                let line = name.first_line_in(&request.headers, stage)?;
                request.budget.spend_for(400 + line.as_ref().map_or(0, |line| line.len()) / 4, 1)?;
                Ok(line)
            }
            _ => Ok(self.values(request, stage)?.into_iter().next()),
        }
    }

    fn reading_cost(&self, request: &Request<'_>, stage: Stage) -> Result<u64, Halt> {
        let url = request.url(stage).bytes().len();
        let steps = match self {
            Self::Header(_) => NameList::Headers.reading_cost(request, stage)?,
            Self::Cookie(_) => NameList::Cookies.reading_cost(request, stage)?,
            Self::Query(_) | Self::Segment(_) => NameList::Query.reading_cost(request, stage)?,
            Self::Form(_) => 2 * (url + form_body(request)?.len()),
            Self::Request(_) => url / 4,
            Self::Body | Self::Secret(_) => 0,
            Self::Auth(_) | Self::Connection(_) => 1_000,
        };
        Ok(steps as u64)
    }

    pub fn values<'v>(&self, request: &'v Request<'_>, stage: Stage) -> Result<Values<'v>, Halt> {
        let query = request.url(stage).query().unwrap_or_default();
        request.budget.spend(self.reading_cost(request, stage)?)?;
        Ok(match self {
            Self::Header(name) => name.lines_in(&request.headers, stage)?,
            Self::Query(name) => name.values_in(query).collect(),
            Self::Cookie(name) => {
                let lines = request.headers.values("cookie", stage)?;
                let pairs = lines.iter().flat_map(|line| cookie::pairs(line));
                pairs.filter(|(candidate, _)| name.is(candidate)).map(|(_, value)| value.to_vec().into()).collect()
            }
            Self::Form(name) => name.values_in(form_body(request)?).chain(name.values_in(query)).collect(),
            Self::Segment(which) => {
                let segments = request.url(stage).path().split(|byte| *byte == b'/').skip(1).map(escape::decode);
                match which {
                    Segment::Position(position) => segments.skip(usize::from(position.get() - 1)).take(1).collect(),
                    Segment::Any(_) => segments.collect(),
                }
            }
            Self::Body => vec![request.body()?.into()],
            Self::Auth(name) => identity::claim(request.metadata(), &request.settings.identity, name)
                .into_iter()
                .map(Cow::from)
                .collect(),
            Self::Connection(value) => connection(request, *value).into_iter().collect(),
            Self::Request(part) => request_part(request, *part, stage).into_iter().collect(),
            Self::Secret(id) => vec![request.source.secret(*id).ok_or(Refusal::SecretMissing)?.into()],
        })
    }
}

fn form_body<'v>(request: &'v Request<'_>) -> Result<&'v [u8], Halt> {
    let content_type = request.headers.first("content-type", Stage::Received).unwrap_or_default();
    let media_type = split_once(&content_type, b';').0.trim_ascii();
    if media_type.eq_ignore_ascii_case(b"application/x-www-form-urlencoded") { request.body() } else { Ok(&[]) }
}

fn connection<'v>(request: &'v Request<'_>, value: ConnectionValue) -> Option<Cow<'v, [u8]>> {
    Some(match value {
        ConnectionValue::Address => request.address()?.into(),
        ConnectionValue::ForwardedFor => match request.address()? {
            address if address.contains(&b':') => [b"\"[", address, b"]\""].concat().into(),
            address => address.into(),
        },
        _ => request.source.connection(value)?.into(),
    })
}

fn request_part<'v>(request: &'v Request<'_>, part: RequestPart, stage: Stage) -> Option<Cow<'v, [u8]>> {
    let header = |name: &str| request.headers.first(name, stage).filter(|value| !value.is_empty());
    let number = |number: u32| Cow::from(number.to_string().into_bytes());
    let url = request.url(stage);
    match part {
        RequestPart::Method => header(":method"),
        RequestPart::Scheme => Some(request.scheme().name().as_bytes().into()),
        RequestPart::Host => header(":authority").map(|authority| comparable(&authority).into()),
        RequestPart::Port => {
            let port = Authority::parse(&request.authority(stage)).and_then(|authority| authority.port);
            Some(number(port.unwrap_or_else(|| request.scheme().default_port()).into()))
        }
        RequestPart::Authority => header(":authority"),
        RequestPart::Path => Some(url.path().into()),
        RequestPart::Query => url.query().map(Cow::from),
        RequestPart::Url => Some(url.bytes().into()),
        RequestPart::Id => header("x-request-id"),
        RequestPart::Random => Some(format!("{:016x}", request.source.random(usize::MAX)).into_bytes().into()),
        RequestPart::ClaimedAddress => header("x-real-ip")
            .or_else(|| header("x-forwarded-for").map(|list| split_once(&list, b',').0.trim_ascii().to_vec().into()))
            .or_else(|| request.address().map(Cow::from)),
        RequestPart::Hops => Some(number(request.hops)),
        RequestPart::Time => {
            let time = request.source.arrival();
            Some(format!("{}.{:03}", time.as_secs(), time.subsec_millis()).into_bytes().into())
        }
    }
}
