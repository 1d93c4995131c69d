//! The parts of a request that tests and variables read.

use std::borrow::Cow;

use crate::config::{ConnectionValue, RequestPart, Segment};
use crate::engine::message::headers::Moment;
use crate::engine::message::identity;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::request::View;
use crate::http::authority::{Authority, comparable};
use crate::http::{cookie, escape, query, split_once};

#[derive(Clone, Debug, PartialEq)]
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

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Name {
    pub text: String,
    /// Takes `-` and `_` for the same character.
    pub loose: bool,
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
        let fold = |byte: &u8| if self.loose && *byte == b'-' { b'_' } else { *byte };
        self.text.as_bytes().iter().map(fold).eq(candidate.iter().map(fold))
    }

    fn values_in<'q>(&self, encoded: &'q [u8]) -> impl Iterator<Item = Cow<'q, [u8]>> {
        query::parameters(encoded).filter(|parameter| self.is(&parameter.name())).map(|parameter| match self.encoded {
            true => parameter.encoded_value().unwrap_or_default().into(),
            false => parameter.value(),
        })
    }
}

type Values<'v> = Vec<Cow<'v, [u8]>>;

impl Element {
    pub fn first<'v>(&self, view: &'v View<'_>, moment: Moment) -> Result<Option<Cow<'v, [u8]>>, Halt> {
        match self {
            Self::Header(name) if !name.loose => Ok(view.headers.first(&name.text, moment)),
            _ => Ok(self.values(view, moment)?.into_iter().next()),
        }
    }

    pub fn values<'v>(&self, view: &'v View<'_>, moment: Moment) -> Result<Values<'v>, Halt> {
        let query = view.url(moment).query().unwrap_or_default();
        Ok(match self {
            Self::Header(name) if name.loose => {
                let lines = view.headers.arrived()?.iter().filter(|(candidate, _)| name.is(candidate));
                lines.map(|(_, value)| value.into()).collect()
            }
            Self::Header(name) => view.headers.values(&name.text, moment)?,
            Self::Query(name) => name.values_in(query).collect(),
            Self::Cookie(name) => {
                let lines = view.headers.values("cookie", moment)?;
                let pairs = lines.iter().flat_map(|line| cookie::pairs(line));
                pairs.filter(|(candidate, _)| name.is(candidate)).map(|(_, value)| value.to_vec().into()).collect()
            }
            Self::Form(name) => name.values_in(form_body(view)?).chain(name.values_in(query)).collect(),
            Self::Segment(which) => {
                let segments = view.url(moment).path().split(|byte| *byte == b'/').skip(1).map(escape::decode);
                match which {
                    Segment::Position(position) => segments.skip(usize::from(position.get() - 1)).take(1).collect(),
                    Segment::Any(_) => segments.collect(),
                }
            }
            Self::Body => vec![view.body()?.into()],
            Self::Auth(name) => {
                identity::claim(view.metadata(), &view.settings.identity, name).into_iter().map(Cow::from).collect()
            }
            Self::Connection(value) => connection(view, *value).map(Cow::from).into_iter().collect(),
            Self::Request(part) => request(view, *part, moment).into_iter().collect(),
            Self::Secret(id) => vec![view.request.secret(*id).ok_or(Refusal::SecretMissing)?.into()],
        })
    }
}

fn form_body<'v>(view: &'v View<'_>) -> Result<&'v [u8], Halt> {
    let content_type = view.headers.first("content-type", Moment::Arrived).unwrap_or_default();
    let media_type = split_once(&content_type, b';').0.trim_ascii();
    if media_type.eq_ignore_ascii_case(b"application/x-www-form-urlencoded") { view.body() } else { Ok(&[]) }
}

fn connection(view: &View<'_>, value: ConnectionValue) -> Option<Vec<u8>> {
    if value != ConnectionValue::ForwardedFor {
        return view.request.connection(value);
    }
    let address = view.request.connection(ConnectionValue::Address)?;
    Some(if address.contains(&b':') { [b"\"[", address.as_slice(), b"]\""].concat() } else { address })
}

fn request<'v>(view: &'v View<'_>, part: RequestPart, moment: Moment) -> Option<Cow<'v, [u8]>> {
    let header = |name: &str| view.headers.first(name, moment).filter(|value| !value.is_empty());
    let number = |number: u32| Cow::from(number.to_string().into_bytes());
    let url = view.url(moment);
    match part {
        RequestPart::Method => header(":method"),
        RequestPart::Scheme => Some(view.scheme().name().as_bytes().into()),
        RequestPart::Host => header(":authority").map(|authority| comparable(&authority).into()),
        RequestPart::Port => {
            let port = Authority::parse(&view.authority(moment)).and_then(|authority| authority.port);
            Some(number(port.unwrap_or_else(|| view.scheme().default_port()).into()))
        }
        RequestPart::Authority => header(":authority"),
        RequestPart::Path => Some(url.path().into()),
        RequestPart::Query => url.query().map(Cow::from),
        RequestPart::Url => Some(url.bytes().into()),
        RequestPart::Id => header("x-request-id"),
        RequestPart::ClaimedAddress => header("x-real-ip")
            .or_else(|| header("x-forwarded-for").map(|list| split_once(&list, b',').0.trim_ascii().to_vec().into()))
            .or_else(|| view.request.connection(ConnectionValue::Address).map(Cow::from)),
        RequestPart::Hops => Some(number(view.hops)),
    }
}
