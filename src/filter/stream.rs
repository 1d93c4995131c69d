//! One request and its response.

use std::rc::Rc;

use proxy_wasm::hostcalls;
use proxy_wasm::traits::{Context, HttpContext};
use proxy_wasm::types::{Action, BufferType, MapType};

use super::bodies::Rewriting;
use super::counters::{self, Event};
use super::host::{self, HostRequest, HostResponse};
use super::response_body::{End, ResponseBody};
use super::{Plugin, abi};
use crate::engine::decision::{Decision, Outcome};
use crate::engine::message::refusal::Refusal;
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::response::mapping::BodyPlan;
use crate::engine::response::plan::Plan;

pub struct Stream {
    id: u32,
    plugin: Rc<Plugin>,
    state: State,
    /// How much more of the request's body may pass.
    body_allowance: Option<u64>,
}

enum State {
    /// There is nothing to do: the request has not come, needs nothing more, or was answered.
    Passive,
    /// With the size of what Envoy has buffered.
    AwaitingBody(usize),
    AwaitingResponse(Plan),
    RewritingBody {
        _entry: Rewriting,
    },
}

impl Stream {
    pub fn new(id: u32, plugin: Rc<Plugin>) -> Self {
        Self { id, plugin, state: State::Passive, body_allowance: None }
    }

    fn decide(&mut self, body: Option<&[u8]>) -> Action {
        let plugin = &*self.plugin;
        let request = HostRequest { body, plugin, stream: self.id };
        let decision = plugin.rule_set.decide(&request, None);
        if matches!(decision.outcome, Outcome::NeedBody) {
            // Made now, so that the timer that may send it has no need of the request.
            let timeout = plugin.rule_set.refuse(&request, Refusal::BodyTimeout).outcome;
            plugin
                .waiting
                .add(self.id, if let Outcome::Reply(reply) = timeout { reply } else { Refusal::BodyTimeout.into() });
            self.state = State::AwaitingBody(0);
            return Action::Pause;
        }
        if let Outcome::Forward(forward) = &decision.outcome {
            self.body_allowance = forward.body_allowance;
        }
        let action;
        (self.state, action) = carry_out(plugin, decision);
        action
    }

    /// Lets a chunk of the request's body pass, unless that makes it too large.
    fn count_body(&mut self, size: usize) -> Action {
        let Some(allowance) = self.body_allowance.take() else { return Action::Continue };
        self.body_allowance = allowance.checked_sub(size as u64);
        if self.body_allowance.is_some() {
            return Action::Continue;
        }
        counters::add(Event::Refused, 1);
        self.state = State::Passive;
        answer(&Refusal::BodyTooLarge.into())
    }

    /// Stops waiting for the body. False if the deadline has already answered the request.
    fn stop_waiting(&mut self) -> bool {
        matches!(std::mem::replace(&mut self.state, State::Passive), State::AwaitingBody(_))
            && self.plugin.waiting.remove(self.id)
    }

    fn decide_with_body(&mut self, size: usize) -> Action {
        if !self.stop_waiting() {
            return Action::Pause;
        }
        if size > self.plugin.rule_set.reading.body_limit as usize {
            let request = HostRequest { body: None, plugin: &self.plugin, stream: self.id };
            return carry_out(&self.plugin, self.plugin.rule_set.refuse(&request, Refusal::BodyTooLarge)).1;
        }
        let body =
            (size > 0).then(|| hostcalls::get_buffer(BufferType::HttpRequestBody, 0, size).ok().flatten()).flatten();
        self.decide(Some(&body.unwrap_or_default()))
    }
}

fn carry_out(plugin: &Plugin, decision: Decision<'_>) -> (State, Action) {
    counters::count_decision(&decision);
    plugin.hits.add(&decision.rules);
    if log::log_enabled!(log::Level::Debug) {
        for rule in decision.rules.iter().filter_map(|id| plugin.rule_set.rules.get(*id)) {
            log::debug!("rewright: matched {rule}");
        }
    }
    match decision.outcome {
        Outcome::Forward(forward) => {
            host::apply(MapType::HttpRequestHeaders, &forward.changes);
            (forward.plan.map_or(State::Passive, State::AwaitingResponse), Action::Continue)
        }
        Outcome::Reply(reply) => (State::Passive, answer(&reply)),
        Outcome::NeedBody => (State::Passive, Action::Continue),
    }
}

fn answer(reply: &Reply) -> Action {
    log::debug!("rewright: answered {} ({})", reply.status, reply.details());
    if reply.cause == Cause::Reset {
        let _ = hostcalls::reset_http_request();
    } else {
        abi::send(reply);
    }
    Action::Pause
}

impl Context for Stream {}

impl HttpContext for Stream {
    fn on_http_request_headers(&mut self, _count: usize, end_of_stream: bool) -> Action {
        self.decide(end_of_stream.then_some(&[]))
    }

    fn on_http_request_body(&mut self, size: usize, end_of_stream: bool) -> Action {
        let State::AwaitingBody(buffered) = &mut self.state else { return self.count_body(size) };
        self.plugin.waiting.note_progress(self.id);
        if end_of_stream || size > self.plugin.rule_set.reading.body_limit as usize {
            return self.decide_with_body(size);
        }
        *buffered = size;
        Action::Pause
    }

    fn on_http_request_trailers(&mut self, _count: usize) -> Action {
        let State::AwaitingBody(size) = self.state else { return Action::Continue };
        self.decide_with_body(size)
    }

    fn on_http_response_headers(&mut self, _count: usize, end_of_stream: bool) -> Action {
        // Our own replies come through here too, complete already, and so do other filters' while we wait for a body.
        let State::AwaitingResponse(plan) = &mut self.state else {
            self.stop_waiting();
            return Action::Continue;
        };
        let response = match plan.apply(&HostResponse, None) {
            Ok(response) => response,
            Err(refusal) => {
                counters::add(Event::Refused, 1);
                self.state = State::Passive;
                return answer(&refusal.into());
            }
        };
        counters::add(Event::Mapped, response.is_mapped.into());
        counters::add(Event::SkippedEdit, response.skipped_edits);
        counters::add(Event::SkippedBody, matches!(response.body, BodyPlan::Skipped).into());
        let body = match response.body {
            BodyPlan::Rewritten(rewriter) if !end_of_stream => Some((rewriter, End::of_response())),
            _ => None,
        };
        host::apply(MapType::HttpResponseHeaders, &response.changes);
        if let Some((rewriter, end)) = body {
            counters::add(Event::MappedBody, 1);
            let body = ResponseBody::new(std::mem::take(plan), rewriter, end);
            self.state = State::RewritingBody { _entry: Rewriting::start(self.id, body) };
        }
        Action::Continue
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if matches!(self.state, State::AwaitingBody(_)) {
            self.stop_waiting();
        }
    }
}
