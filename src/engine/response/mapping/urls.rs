//! Maps `Location`, `Content-Location` and `Refresh`.

use std::borrow::Cow;

use super::{By, Mapper, Reason, Verdict};
use crate::body::refresh_url;
use crate::engine::action::backend::Instance;
use crate::engine::action::redirect::origin;
use crate::engine::message::refusal::Halt;
use crate::engine::rules::directory::Mount;
use crate::http::authority::{Authority, comparable};
use crate::http::path::resolved;
use crate::http::reference::{Reference, looks_like_a_host};
use crate::http::scheme::Scheme;

/// A URL's place on the public side.
struct Public<'p> {
    path: Vec<u8>,
    /// Set if that is not the client's host.
    host: Option<&'p [u8]>,
    by: By,
}

impl Mapper<'_> {
    pub(super) fn url(&self, url: &[u8]) -> Result<Verdict, Halt> {
        Ok(match self.verdict(&self.options.locations, url, || self.derive(Reference::parse(url)))? {
            // A pair that strips a prefix must not turn `/app//evil.example` into another host.
            Verdict::Mapped(after, By::Pair) if looks_like_a_host(&after) && !looks_like_a_host(url) => self
                .client_origin()
                .map_or_else(Verdict::Left, |origin| Verdict::Mapped([origin, after].concat(), By::Pair)),
            verdict => verdict,
        })
    }

    /// Maps the URL in `5; url=/next`.
    pub(super) fn refresh(&self, line: &[u8]) -> Result<Option<Vec<u8>>, Halt> {
        let Some(range) = refresh_url(line) else { return Ok(None) };
        let [start, url, end] =
            [0..range.start, range.clone(), range.end..line.len()].map(|it| line.get(it).unwrap_or_default());
        Ok(self.report("refresh", url, self.url(url)?).map(|url| [start, &url, end].concat()))
    }

    pub(super) fn client(&self) -> Result<Authority<'_>, Reason> {
        Authority::parse(&self.reverse.client_authority).ok_or(Reason::Invalid)
    }

    pub(super) fn is_client_host(&self, named: Authority<'_>) -> bool {
        self.client().is_ok_and(|client| client.agrees_with(named, false))
    }

    pub(super) fn client_origin(&self) -> Result<Vec<u8>, Reason> {
        self.client().map(|client| origin(self.reverse.client_scheme, client.host, client.port))
    }

    /// The host that the backend was sent.
    fn sent(&self) -> Option<Authority<'_>> {
        Authority::parse(self.reverse.rewritten_authority.as_ref().unwrap_or(&self.reverse.client_authority))
    }

    /// The hosts by which the backend knows itself.
    pub(super) fn own_hosts(&self) -> impl Iterator<Item = Authority<'_>> {
        let instances = self.reverse.instances.as_deref().unwrap_or_default();
        self.sent().into_iter().chain(instances.iter().map(Instance::authority))
    }

    fn derive(&self, url: Reference<'_>) -> Result<(Vec<u8>, By), Reason> {
        let scheme = url.scheme.map(|scheme| Scheme::parse(scheme).ok_or(Reason::NotHttp)).transpose()?;
        let authority = url.authority.map(|named| Authority::parse(named).ok_or(Reason::OtherHost)).transpose()?;
        let path = match (scheme, authority) {
            (_, Some(_)) if url.path.is_empty() => Cow::from(b"/"),
            (_, Some(_)) => url.path.into(),
            (None, None) if url.path.starts_with(b"/") => url.path.into(),
            (None, None) if !self.options.redirects_only => {
                self.reverse.inverse.after_climbing_out(url.path).ok_or(Reason::Relative)?.into()
            }
            (_, None) => return Err(Reason::Relative),
        };
        let on_client_host = authority.filter(|named| self.is_client_host(*named));
        let Public { path, host, by } = self.public_once_resolved(authority, on_client_host.is_some(), &path)?;
        let client_scheme = self.reverse.client_scheme;
        let start = match (host, on_client_host) {
            (Some(host), _) => origin(client_scheme, host, self.client()?.port),
            (None, Some(upgraded)) if scheme == Some(Scheme::Https) && client_scheme == Scheme::Http => {
                origin(Scheme::Https, upgraded.host, upgraded.port)
            }
            _ if looks_like_a_host(&path) => self.client_origin()?,
            _ => Vec::new(),
        };
        let mut whole = if start.is_empty() { path } else { [start, path].concat() };
        whole.extend_from_slice(url.rest);
        Ok((whole, by))
    }

    /// A browser resolves dot segments after the prefix has been put before them, and `/../a` would then leave it.
    fn public_once_resolved(
        &self,
        authority: Option<Authority<'_>>,
        is_on_client_host: bool,
        path: &[u8],
    ) -> Result<Public<'_>, Reason> {
        let as_written = self.public(authority, is_on_client_host, path);
        let Some(meant) = resolved(path) else { return as_written };
        let public = self.public(authority, is_on_client_host, &meant)?;
        Ok(as_written.ok().filter(|it| resolved(&it.path).as_ref() == Some(&public.path)).unwrap_or(public))
    }

    fn public(
        &self,
        authority: Option<Authority<'_>>,
        is_on_client_host: bool,
        path: &[u8],
    ) -> Result<Public<'_>, Reason> {
        let is_own =
            authority.is_none_or(|url| self.own_hosts().any(|own| own.agrees_with(url, self.options.exact_port)));
        let own = |path: Vec<u8>| Ok(Public { path, host: None, by: By::OwnRule });
        let reason = match if is_own { self.to_public(path) } else { Err(Reason::OtherHost) } {
            Ok(path) => return own(path),
            Err(Reason::AlreadyPublic) if authority.is_none() || is_on_client_host => {
                return Err(Reason::AlreadyPublic);
            }
            // The path is right, but an internal host still has to go.
            Err(Reason::AlreadyPublic) => return own(path.into()),
            Err(reason) => reason,
        };
        let sought = authority.or_else(|| self.sent().filter(|_| self.options.sibling_rules));
        self.by_another_rule(sought.ok_or(reason)?, path, reason)
    }

    /// `otherwise` is the reason if no rule serves the URL.
    fn by_another_rule(&self, authority: Authority<'_>, path: &[u8], otherwise: Reason) -> Result<Public<'_>, Reason> {
        let by_prefix = self.reverse.directory.mounts(authority, self.options.exact_port, path);
        let mut by_prefix = by_prefix.into_iter().take(if self.options.longest_only { 1 } else { usize::MAX });
        let serves = |mounts: &&[Mount]| mounts.first().is_some_and(|mount| mount.prefixes.to_public(path).is_some());
        let mounts = by_prefix.find(serves).ok_or(otherwise)?;
        let client_host = comparable(&self.reverse.client_authority);
        let here = mounts.iter().find(|mount| mount.hosts.take(&client_host));
        let elsewhere = || mounts.iter().find_map(|mount| Some((mount, Some(mount.hosts.some_name()?))));
        let (mount, host) = here.map(|mount| (mount, None)).or_else(elsewhere).ok_or(Reason::NoPublicHost)?;
        Ok(Public { path: mount.prefixes.to_public(path).ok_or(otherwise)?, host, by: By::OtherRule(mount.rule) })
    }
}
