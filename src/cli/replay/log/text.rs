//! Lines of text: the combined format, ingress-nginx's additions to it, and the line that `rewright envoy` asks for.
//!
//! Whatever stands before a line is passed over, such as the pod's name from `kubectl logs --prefix`, or a time.

use std::borrow::Cow;

use memchr::memmem;

use super::fields::{Field, Fields, ip};
use crate::http::{decimal, length_up_to, split_once};

/// The rest of a line, whose fields have one space between them.
struct Words<'l>(&'l [u8]);

impl<'l> Words<'l> {
    fn take(&mut self, length: usize) -> Option<&'l [u8]> {
        let (field, rest) = self.0.split_at_checked(length)?;
        self.0 = rest.strip_prefix(b" ").unwrap_or(rest);
        Some(field)
    }

    fn word(&mut self) -> Option<&'l [u8]> {
        self.take(memchr::memchr(b' ', self.0).or(Some(self.0.len()).filter(|length| *length > 0))?)
    }

    fn quoted(&mut self) -> Field<'l> {
        let inside = self.0.strip_prefix(b"\"")?;
        let first = memchr::memchr2(b'"', b'\\', inside)?;
        let length = first + length_up_to(b'"', inside.get(first..)?)?;
        let text = self.take(length + 2)?.get(1..=length).unwrap_or_default();
        Some(if length == first { text.into() } else { unescape(text).into() })
    }

    fn bracketed(&mut self) -> Option<&'l [u8]> {
        self.0.starts_with(b"[").then(|| self.word()?.strip_prefix(b"[")?.strip_suffix(b"]"))?
    }

    /// A value for each try, as in `502, 404 : 200`.
    fn list(&mut self) -> Option<&'l [u8]> {
        let whole = self.0;
        loop {
            let word = self.word()?;
            if !word.ends_with(b",") && word != b":" && !self.0.starts_with(b": ") {
                return Some(whole.get(..whole.len() - self.0.len())?.trim_ascii_end());
            }
        }
    }
}

/// In text this short, preparing a search would take longer than the search.
fn positions(text: &[u8], wanted: &[u8; 3]) -> impl Iterator<Item = usize> {
    text.windows(3).enumerate().filter(move |(_, window)| window == wanted).map(|(at, _)| at)
}

/// `ADDRESS - USER [TIME] "REQUEST" STATUS BYTES`, and maybe `"REFERER" "AGENT"`.
pub fn combined(line: &[u8]) -> Option<Fields<'_>> {
    let (before, rest) = line.split_at_checked(positions(line, b"] \"").next()?)?;
    let (client, time) = before.split_at_checked(memchr::memrchr(b'[', before)?)?;
    time.get(1).filter(|byte| byte.is_ascii_digit())?;
    let mut words = Words(rest.get(2..)?);
    let (request, status) = (words.quoted()?, words.word().filter(|status| status.len() == 3)?);
    words.word().filter(|bytes| *bytes == b"-" || decimal::<u64>(bytes).is_some())?;
    let (address, user) = address_and_user(client).unzip();
    let mut fields = Fields {
        request: Some(request),
        status: Some(status.into()),
        address: address.map(Cow::from),
        user: user.map(|user| unescape(user).into()),
        referer: words.quoted(),
        user_agent: words.quoted(),
        ..Fields::default()
    };
    // Without them, the line is still one of the combined format.
    let _ = add_controller_s(&mut fields, words);
    Some(fields)
}

/// Old controllers wrote `ADDRESS - [ADDRESS] - USER`.
fn address_and_user(client: &[u8]) -> Option<(&[u8], &[u8])> {
    positions(client, b" - ").find_map(|at| {
        let peer = client.get(..at)?.rsplit(|byte| *byte == b' ').next().filter(|word| ip(word).is_some())?;
        let rest = client.get(at + 3..)?;
        let old = rest.strip_prefix(b"[").and_then(|rest| {
            let (real, user) = split_once(rest, b']');
            ip(real).and(user?.strip_prefix(b" - ")).map(|user| (real, user.trim_ascii()))
        });
        Some(old.unwrap_or((peer, rest.trim_ascii())))
    })
}

/// `LENGTH SECONDS [UPSTREAM] [CANARY] ADDRESSES LENGTHS TIMES STATUSES`. Old controllers wrote no canary.
fn add_controller_s<'l>(fields: &mut Fields<'l>, mut words: Words<'l>) -> Option<()> {
    let (length, _seconds) = (words.word()?, words.word()?);
    fields.upstream = Some(words.bracketed()?.into());
    fields.request_length = Some(length.into());
    fields.canary = words.bracketed().map(Cow::from);
    let (addresses, _lengths, _times, statuses) = (words.list()?, words.list()?, words.list()?, words.list()?);
    // Otherwise somebody has put in a field, and these are not the fields that they seem.
    let is_address = matches!(addresses, b"" | b"-") || addresses.iter().any(|byte| matches!(byte, b':' | b'_'));
    if is_address && statuses.iter().all(|byte| byte.is_ascii_digit() || b"-,: ".contains(byte)) {
        (fields.upstream_address, fields.upstream_status) = (Some(addresses.into()), Some(statuses.into()));
    }
    Some(())
}

/// `TIME ADDRESS METHOD HOST/PATH STATUS DETAILS CLUSTER 0ms`, read from its end.
pub fn of_rewright(line: &[u8]) -> Option<Fields<'_>> {
    let mut words = line.trim_ascii_end().rsplit(|byte| *byte == b' ').map(Cow::from);
    decimal::<u64>(words.next()?.strip_suffix(b"ms")?)?;
    Some(Fields {
        upstream: words.next(),
        details: words.next(),
        response_code: words.next(),
        target: words.next(),
        method: words.next(),
        address: words.next(),
        ..Fields::default()
    })
}

/// nginx writes `\x22`, and Apache also `\"`.
fn unescape(mut text: &[u8]) -> Vec<u8> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    let mut bytes = Vec::with_capacity(text.len());
    loop {
        let (byte, rest) = match text {
            [b'\\', byte @ (b'"' | b'\\'), rest @ ..] => (*byte, rest),
            [b'\\', b'x', high, low, rest @ ..] => match digit(high).zip(digit(low)) {
                Some((high, low)) => (high << 4 | low, rest),
                None => (b'\\', text.get(1..).unwrap_or_default()),
            },
            [byte, rest @ ..] => (*byte, rest),
            [] => return bytes,
        };
        bytes.push(byte);
        text = rest;
    }
}

/// What else the controller's container prints: its banner, klog's lines, nginx's errors, and lines about TCP and UDP.
pub fn is_message(line: &[u8]) -> bool {
    const MARKS: &str = "-----|NGINX Ingress controller| Release: | Build: | Repository: | nginx version: |.go:\
        | [debug] | [info] | [notice] | [warn] | [error] | [crit] | [alert] | [emerg] |] TCP |] UDP ";
    MARKS.split('|').any(|mark| memmem::find(line, mark.as_bytes()).is_some())
}
