//! Compares what the log says was done with what Rewright does in one play.

use super::log::{Entry, Handling};
use super::play::{Play, Treatment};
use super::rules::Rules;
use super::verdict::{Change, Unknown, Verdict};

pub fn is_redirect(status: u16) -> bool {
    matches!(status, 300..=303 | 307 | 308)
}

/// A request that was malformed or cut off, or whose client left, may never have reached the old rules.
pub fn is_broken(status: u16) -> bool {
    matches!(status, 0..100 | 400 | 408 | 414 | 431 | 494..=499)
}

pub fn compare(entry: &Entry, play: &Play, rules: &Rules<'_>) -> Verdict {
    if let Some(gap) = play.blur {
        return Verdict::CannotTell(gap);
    }
    match play.treatment {
        Treatment::Answered(status) => with_answer(entry, status),
        Treatment::Unrouted => with_answer(entry, 404),
        Treatment::Forwarded { backend, new_status } => {
            let as_forwarded = || with_backend(entry, backend, play, rules).min(with_status(entry, new_status));
            match (entry.handling, entry.status) {
                (Handling::Forwarded | Handling::Intercepted, _) => as_forwarded(),
                // Envoy's own routes may have nothing for it either.
                (Handling::Answered, 404) if backend.is_none() => Verdict::CannotTell(Unknown::Backend),
                (Handling::Answered, status) => no_longer_answered(status),
                (Handling::Local, status) if rules.is_cluster => no_longer_answered(status),
                (_, 401 | 403 | 405 | 410 | 413 | 429 | 444 | 451) => Verdict::CannotTell(Unknown::WhoRefused),
                (_, status) if is_redirect(status) => Verdict::CannotTell(Unknown::WhoRedirected),
                _ => as_forwarded(),
            }
        }
    }
}

fn with_answer(entry: &Entry, status: u16) -> Verdict {
    let was_forwarded = matches!(entry.handling, Handling::Forwarded | Handling::Intercepted);
    match entry.status {
        before if !was_forwarded && before == status => Verdict::Same,
        before if !was_forwarded && is_broken(before) => Verdict::CannotTell(Unknown::BrokenRequest),
        404 if is_redirect(status) => Verdict::Differs(Change::Mended),
        _ if status >= 400 => Verdict::Differs(Change::Refusal),
        before if is_redirect(before) || is_redirect(status) => Verdict::Differs(Change::Redirect),
        _ => Verdict::Differs(Change::Answer),
    }
}

fn no_longer_answered(status: u16) -> Verdict {
    match status {
        _ if is_broken(status) => Verdict::CannotTell(Unknown::BrokenRequest),
        // The controller answers 503 both for a Service without endpoints and at a rate limit.
        500.. => Verdict::CannotTell(Unknown::Fault),
        400.. => Verdict::Differs(Change::LetThrough),
        _ if is_redirect(status) => Verdict::Differs(Change::Redirect),
        _ => Verdict::Differs(Change::Answer),
    }
}

fn with_backend(entry: &Entry, backend: Option<usize>, play: &Play, rules: &Rules<'_>) -> Verdict {
    let is_same = match (entry.backend(), backend) {
        (_, None) => (rules.destinations == 0).then_some(true),
        (None, Some(_)) => (rules.destinations == 1).then_some(true),
        (Some(upstream), Some(backend)) => match rules.backends.get(upstream.as_bytes()) {
            Some(named) => Some(*named == backend),
            None => rules.services.get(backend).and_then(|service| service.as_ref()?.is(upstream)),
        },
    };
    match is_same {
        Some(true) => Verdict::Same,
        // The path's Service is the logged one, so this backend is its canary, and the log does not name canaries.
        Some(false) if entry.canary.is_unknown() && lists_upstream(entry, play, rules) == Some(true) => {
            Verdict::CannotTell(Unknown::Backend)
        }
        Some(false) => Verdict::Differs(Change::Backend),
        None => Verdict::CannotTell(Unknown::Backend),
    }
}

/// A status is compared only where one side replaces it. nginx also changes it for a timeout, or a client that left.
fn with_status(entry: &Entry, new_status: Option<u16>) -> Verdict {
    match entry.backend_status {
        _ if new_status.is_none() && entry.handling != Handling::Intercepted => Verdict::Same,
        None => Verdict::CannotTell(Unknown::BackendStatus),
        Some(status) if new_status.unwrap_or(status) == entry.status => Verdict::Same,
        // nginx logs these for a backend that is dead too, and an `intercept` may be for that case alone.
        Some(502..=504) if new_status.is_none() => Verdict::CannotTell(Unknown::BackendStatus),
        Some(_) if is_broken(entry.status) => Verdict::CannotTell(Unknown::BrokenRequest),
        Some(_) => Verdict::Differs(Change::Answer),
    }
}

/// Whether the Ingress's path that the play selected is listed with the logged upstream. `None` if there is no such path.
pub fn lists_upstream(entry: &Entry, play: &Play, rules: &Rules<'_>) -> Option<bool> {
    let listed = rules.listed_services.get(play.path_rule?)?.as_ref()?;
    Some(listed.is(entry.upstream.as_ref()?) != Some(false))
}
