//! Maps the `Path` and `Domain` of `Set-Cookie`. Everything else in the line keeps its bytes.

use super::{By, Mapper, Reason, Verdict};
use crate::engine::message::refusal::Halt;
use crate::http::cookie::{attributes, is_host_only};
use crate::http::header::is_valid_value;

impl Mapper<'_> {
    pub(super) fn cookie(&self, line: &[u8]) -> Result<Option<Vec<u8>>, Halt> {
        let (mut out, mut copied) = (Vec::new(), 0);
        for attribute in attributes(line) {
            let (value, is_path) = (attribute.value, attribute.name.eq_ignore_ascii_case(b"path"));
            let (what, verdict) = if is_path && value == b"/" && is_host_only(line) {
                ("cookie path", Verdict::Left(Reason::HostCookie))
            } else if is_path {
                ("cookie path", self.verdict(&self.options.cookie_paths, value, || self.cookie_path(value))?)
            } else if attribute.name.eq_ignore_ascii_case(b"domain") {
                ("cookie domain", self.verdict(&self.options.cookie_domains, value, || self.cookie_domain(value))?)
            } else {
                continue;
            };
            let verdict = match verdict {
                // A public prefix can come from the client, and a `;` in it would start an attribute.
                Verdict::Mapped(after, _) if after.contains(&b';') => Verdict::Left(Reason::Invalid),
                Verdict::Mapped(after, by) if is_path && after.is_empty() => Verdict::Mapped(b"/".into(), by),
                verdict => verdict,
            };
            if let Some(after) = self.report(what, value, verdict) {
                let replaced = if after.is_empty() { attribute.range } else { attribute.value_range };
                out.extend_from_slice(line.get(copied..replaced.start).unwrap_or_default());
                out.extend(after);
                copied = replaced.end;
            }
        }
        Ok((copied > 0)
            .then(|| [&out, line.get(copied..).unwrap_or_default()].concat())
            .filter(|it| is_valid_value(it)))
    }

    fn cookie_path(&self, path: &[u8]) -> Result<(Vec<u8>, By), Reason> {
        match path {
            b"/" => Err(Reason::RootPath),
            [b'/', ..] => Ok((self.to_public(path)?, By::OwnRule)),
            _ => Err(Reason::Relative),
        }
    }

    fn cookie_domain(&self, domain: &[u8]) -> Result<(Vec<u8>, By), Reason> {
        let (name, client) = (domain.strip_prefix(b".").unwrap_or(domain), self.client()?.host);
        match self.own_hosts().any(|own| own.host.eq_ignore_ascii_case(name)) {
            _ if name.eq_ignore_ascii_case(client) => Err(Reason::AlreadyPublic),
            true => Ok((client.to_vec(), By::OwnRule)),
            false => Err(Reason::OtherHost),
        }
    }
}
