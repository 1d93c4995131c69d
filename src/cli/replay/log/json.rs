//! JSON lines. There is no standard for their keys, so the usual names of each field are known.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::fields::{Field, Fields};
use super::repair::repaired;

pub enum Record<'l> {
    Request(Box<Fields<'l>>),
    /// The line that Docker or a collector has put under the key `log`.
    Wrapped(Cow<'l, [u8]>),
}

/// `None` unless the line ends with an object that has a request or another line in it.
pub fn read(line: &[u8]) -> Option<Record<'_>> {
    // A collector may have exported its records as an array.
    let line = line.trim_ascii_end();
    let line = line.strip_suffix(b",").unwrap_or(line);
    let object = line.get(memchr::memchr(b'{', line).filter(|_| line.ends_with(b"}"))?..)?;
    let mut members = Members::default();
    if members.read(object, &|text| text).is_none() {
        members = Members::default();
        members.read(repaired(object).as_bytes(), &|text| text.into_owned().into())?;
    }
    let Members { fields, wrapped } = members;
    let has_request = [&fields.request, &fields.target, &fields.path].iter().any(|field| field.is_some());
    if has_request { Some(Record::Request(fields)) } else { wrapped.map(Record::Wrapped) }
}

#[derive(Default)]
struct Members<'l> {
    fields: Box<Fields<'l>>,
    wrapped: Field<'l>,
}

/// Whether a key replaces a value that another key has given.
enum Rank {
    Sure,
    Fallback,
}

impl<'l> Members<'l> {
    /// `keep` gives a text the life of the line.
    fn read<'o>(&mut self, object: &'o [u8], keep: &dyn Fn(Cow<'o, [u8]>) -> Cow<'l, [u8]>) -> Option<()> {
        let Pairs(mut pairs) = serde_json::from_str(str::from_utf8(object).ok()?).ok()?;
        // Google Cloud's logging wants the request in an object of its own.
        if let Some((_, inner)) = pairs.iter().find(|(key, _)| key.0 == "httpRequest") {
            pairs.extend(serde_json::from_str::<Pairs<'o>>(inner.get()).ok()?.0);
        }
        for (key, value) in pairs {
            if let Some((field, rank)) = self.field(&key.0)
                && let Some(text) = scalar(value)
            {
                let is_empty = |text: &[u8]| matches!(text, b"" | b"-");
                if field.as_deref().is_none_or(is_empty) || (matches!(rank, Rank::Sure) && !is_empty(&text)) {
                    *field = Some(keep(text));
                }
            }
        }
        Some(())
    }

    /// Letter case, `_`, `-` and `.` make no difference in a key.
    fn field(&mut self, key: &str) -> Option<(&mut Field<'l>, Rank)> {
        let (mut letters, mut length) = ([0; 32], 0);
        for letter in key.bytes().filter(u8::is_ascii_alphanumeric) {
            *letters.get_mut(length)? = letter.to_ascii_lowercase();
            length += 1;
        }
        let fields = &mut *self.fields;
        let sure = match letters.get(..length)? {
            b"host" | b"hostname" => return Some((&mut fields.host, Rank::Fallback)),
            b"url" => return Some((&mut fields.path, Rank::Fallback)),
            b"clientip" | b"remoteip" => return Some((&mut fields.address, Rank::Fallback)),
            b"log" => &mut self.wrapped,
            b"request" => &mut fields.request,
            b"method" | b"requestmethod" | b"httpmethod" => &mut fields.method,
            b"requesturi" | b"requesturl" | b"xenvoyoriginpath" => &mut fields.target,
            b"path" | b"uri" | b"requestpath" => &mut fields.path,
            b"args" | b"query" | b"querystring" | b"requestquery" => &mut fields.query,
            b"protocol" | b"proto" | b"requestproto" | b"serverprotocol" => &mut fields.protocol,
            b"vhost" | b"httphost" | b"authority" | b"requesthost" => &mut fields.host,
            b"scheme" | b"requestscheme" => &mut fields.scheme,
            b"requestedservername" => &mut fields.server_name,
            b"remoteaddr" | b"downstreamremoteaddress" => &mut fields.address,
            b"remoteuser" => &mut fields.user,
            b"referer" | b"referrer" | b"httpreferer" | b"httpreferrer" => &mut fields.referer,
            b"useragent" | b"httpuseragent" => &mut fields.user_agent,
            b"requestlength" | b"requestsize" => &mut fields.request_length,
            b"bytesreceived" => &mut fields.body_length,
            b"status" | b"statuscode" => &mut fields.status,
            b"responsecode" => &mut fields.response_code,
            b"responsecodedetails" => &mut fields.details,
            b"proxyupstreamname" | b"upstreamname" | b"upstreamcluster" => &mut fields.upstream,
            b"proxyalternativeupstreamname" => &mut fields.canary,
            b"namespace" => &mut fields.namespace,
            b"servicename" => &mut fields.service,
            b"serviceport" => &mut fields.service_port,
            b"upstreamaddr" | b"upstreamhost" => &mut fields.upstream_address,
            b"upstreamstatus" => &mut fields.upstream_status,
            _ => return None,
        };
        Some((sure, Rank::Sure))
    }
}

/// A string, a number or `null` as text.
fn scalar(value: &RawValue) -> Field<'_> {
    match value.get().as_bytes() {
        b"null" => Some(b"".into()),
        [b'{' | b'[', ..] => None,
        [b'"', text @ .., b'"'] if !text.contains(&b'\\') => Some(text.trim_ascii().into()),
        [b'"', ..] => Some(serde_json::from_str::<String>(value.get()).ok()?.into_bytes().into()),
        other => Some(other.strip_suffix(b".0").unwrap_or(other).into()),
    }
}

#[derive(Deserialize)]
struct Key<'o>(#[serde(borrow)] Cow<'o, str>);

/// An object's members, with no copy of their text. A map would take most of the time that a line has.
#[derive(Default)]
struct Pairs<'o>(Vec<(Key<'o>, &'o RawValue)>);

impl<'o> Deserialize<'o> for Pairs<'o> {
    fn deserialize<D: Deserializer<'o>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::with_capacity(32)))
    }
}

impl<'o> Visitor<'o> for Pairs<'o> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'o>>(mut self, mut members: A) -> Result<Self, A::Error> {
        while let Some(pair) = members.next_entry()? {
            self.0.push(pair);
        }
        Ok(self)
    }
}
