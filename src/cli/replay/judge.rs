//! Plays a request in every way that its line leaves open, and gives a firm verdict only if all plays agree.

use std::cell::RefCell;

use super::choices::Choices;
use super::compare::{compare, is_broken, is_redirect, lists_upstream};
use super::log::{Entry, Handling, UrlForm};
use super::play::{Owner, Play, Treatment};
use super::rules::Rules;
use super::services::OTHER_HOST;
use super::supposition::{Notes, Supposition, headers};
use super::verdict::{Change, Unknown, Verdict};
use crate::engine::matcher::hosts::keys_for;
use crate::engine::message::call::Answer;
use crate::http::authority::comparable;
use crate::http::scheme::Scheme;

/// The most plays of a request on one host, and the most hosts that are tried for an upstream.
const PLAYS: usize = 64;
const HOSTS: usize = 32;

pub struct Judgement<'j> {
    pub verdict: Verdict,
    /// The host and the play that show the verdict best. `None` if there is no host to play the request on.
    pub witness: Option<(&'j str, Play)>,
    /// Whether Rewright redirects the plainest request that fits the line, or says that its page is gone.
    pub is_redirected: bool,
    /// False if, on this host, the path of that request belongs to another Service or to none.
    fits_upstream: bool,
}

impl<'j> Judgement<'j> {
    fn unplayed(verdict: Verdict) -> Self {
        Self { verdict, witness: None, is_redirected: false, fits_upstream: false }
    }

    /// Joins the judgements of two suppositions that differ in `gap`. The witness is a play that is not as before.
    fn and(self, other: Self, gap: Unknown) -> Self {
        let verdict = match (self.verdict, other.verdict) {
            (Verdict::Same, Verdict::Same) => Verdict::Same,
            (Verdict::Differs(a), Verdict::Differs(b)) => Verdict::Differs(a.min(b)),
            (Verdict::CannotTell(gap), _) | (_, Verdict::CannotTell(gap)) => Verdict::CannotTell(gap),
            _ => Verdict::CannotTell(gap),
        };
        let prefers_other = self.verdict != verdict && (self.verdict == Verdict::Same || other.verdict == verdict);
        Self { verdict, witness: if prefers_other { other.witness } else { self.witness }, ..self }
    }
}

/// `host` is the host of the lines that name none.
pub fn judge<'j>(entry: &'j Entry, host: Option<&'j str>, rules: &'j Rules<'_>) -> Judgement<'j> {
    match entry.host.as_deref().or(host) {
        Some(host) => on_host(entry, host, true, rules),
        None if rules.names_hosts => on_hosts_of_upstream(entry, rules),
        None => on_host(entry, OTHER_HOST, false, rules),
    }
}

fn on_hosts_of_upstream<'j>(entry: &'j Entry, rules: &'j Rules<'_>) -> Judgement<'j> {
    let mut hosts: Vec<&str> = Vec::new();
    for host in rules.routes.hosts_for(entry) {
        if !hosts.contains(&host) {
            hosts.push(host);
        }
        if hosts.len() > HOSTS {
            return Judgement::unplayed(Verdict::CannotTell(Unknown::Host));
        }
    }
    let mut judgements: Vec<_> = hosts.into_iter().map(|host| on_host(entry, host, true, rules)).collect();
    // The request did not come by a host on which its path belongs to another Service.
    if judgements.iter().any(|judgement| judgement.fits_upstream) {
        judgements.retain(|judgement| judgement.fits_upstream);
    }
    let joined = judgements.into_iter().reduce(|all, next| all.and(next, Unknown::Host));
    joined.unwrap_or_else(|| Judgement::unplayed(without_host(entry, rules)))
}

fn without_host(entry: &Entry, rules: &Rules<'_>) -> Verdict {
    let is_lost = |name: &str| !rules.backends.contains_key(name.as_bytes()) && !rules.routes.know(name);
    match entry.handling {
        // Whatever the host, no rule leads to this Service.
        Handling::Forwarded if rules.is_cluster && entry.backend().is_some_and(is_lost) => {
            Verdict::Differs(Change::Backend)
        }
        Handling::Answered if is_broken(entry.status) => Verdict::CannotTell(Unknown::BrokenRequest),
        _ => Verdict::CannotTell(Unknown::Host),
    }
}

fn on_host<'j>(entry: &Entry, host: &'j str, has_host: bool, rules: &Rules<'_>) -> Judgement<'j> {
    let answer = |status: u16| Answer { status, headers: Vec::new(), body: None };
    let answers = [200, 401, 403, if is_redirect(entry.status) { entry.status } else { 302 }].map(answer);
    let mut lines = headers(entry, host, entry.scheme.unwrap_or(Scheme::Https));
    let (choices, mut needs_http) = (RefCell::new(Choices::default()), rules.table_names_schemes);
    let mut is_scheme_open = entry.scheme.is_none();
    let (mut so_far, mut gap): (Option<Judgement<'j>>, _) = (None, Unknown::Scheme);
    for _ in 0..PLAYS {
        let notes = Notes::default();
        let supposition =
            Supposition { rules, entry, headers: &lines, has_host, choices: &choices, answers: &answers, notes };
        let play = Play::of(&supposition);
        let over_http = play.over_http(&supposition.notes).filter(|_| is_scheme_open);
        let mut judgement = judge_play(entry, host, play, rules);
        if let Some(play) = over_http {
            judgement = judgement.and(judge_play(entry, host, play, rules), Unknown::Scheme);
        }
        needs_http |= supposition.notes.has_read_scheme.get();
        let joined = match so_far {
            Some(so_far) => so_far.and(judgement, gap),
            None => judgement,
        };
        gap = match choices.borrow_mut().advance() {
            _ if matches!(joined.verdict, Verdict::CannotTell(_)) => return joined,
            Some(gap) => gap,
            None if needs_http && std::mem::take(&mut is_scheme_open) => {
                lines = headers(entry, host, Scheme::Http);
                Unknown::Scheme
            }
            None => return joined,
        };
        so_far = Some(joined);
    }
    let verdict = Verdict::CannotTell(gap);
    Judgement { verdict, ..so_far.unwrap_or(Judgement::unplayed(verdict)) }
}

fn judge_play<'j>(entry: &Entry, host: &'j str, play: Play, rules: &Rules<'_>) -> Judgement<'j> {
    let verdict = match may_be_rewritten(entry, host, &play, rules) {
        true => Verdict::CannotTell(Unknown::Path),
        false => compare(entry, &play, rules),
    };
    let is_redirected = matches!(play.treatment, Treatment::Answered(status) if is_redirect(status) || status == 410);
    let fits_upstream = lists_upstream(entry, &play, rules).unwrap_or(match play.treatment {
        Treatment::Answered(404) | Treatment::Unrouted => false,
        Treatment::Answered(_) => true,
        Treatment::Forwarded { .. } => verdict != Verdict::Differs(Change::Backend),
    });
    Judgement { verdict, witness: Some((host, play)), is_redirected, fits_upstream }
}

/// Whether the logged path may be what an Ingress made of another path. A path that leads to such an Ingress is believed.
fn may_be_rewritten(entry: &Entry, host: &str, play: &Play, rules: &Rules<'_>) -> bool {
    if entry.url_form == UrlForm::AsSent {
        return false;
    }
    let host = comparable(host.as_bytes());
    let for_any_host = || rules.rewriters.get(&b""[..]);
    let Some(rewriters) = keys_for(&host).find_map(|key| rules.rewriters.get(key)).or_else(for_any_host) else {
        return false;
    };
    let is_rewriter = |ingress: Option<usize>| ingress.is_some_and(|ingress| rewriters.contains(&ingress));
    let may_have_served =
        entry.upstream.as_ref().is_none_or(|name| rules.routes.to(name).any(|it| is_rewriter(it.ingress)));
    may_have_served
        && !matches!(play.owner, Owner::Ingress(ingress) if play.path_rule.is_some() && is_rewriter(Some(ingress)))
}
