//! One request and its response.

use std::rc::Rc;

use proxy_wasm::hostcalls;
use proxy_wasm::traits::{Context, HttpContext};
use proxy_wasm::types::{Action, BufferType, MapType};

use super::abi;
use super::bodies::{self, Rewriting};
use super::counters::{self, Event};
use super::debug_log::DebugLog;
use super::host::{self, HostRequest, HostResponse};
use super::plugin::Plugin;
use super::response_body::{End, ResponseBody};
use super::{callbacks, calls};
use crate::engine::decision::{Decision, Outcome};
use crate::engine::message::call::{Answer, Question};
use crate::engine::message::headers::Headers;
use crate::engine::message::refusal::Refusal;
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::response::interception::{Fetching, Interception, PageFetch};
use crate::engine::response::mapping::{BodyPlan, forbid_storing};
use crate::engine::response::plan::Plan;

pub struct Stream {
    id: u32,
    state: State,
    /// How much more of the request's body may pass.
    body_allowance: Option<u64>,
}

/// Each state holds only what is still needed, since a stream can outlive many reloads.
enum State {
    /// Without a plugin if there was no memory for it.
    AwaitingRequest(Option<Rc<Plugin>>),
    /// With the size of what Envoy has buffered.
    AwaitingBody(Rc<Plugin>, usize),
    AwaitingAuthorizer(Box<Asking>),
    /// With the module's own reply, which stands if the fetch fails.
    AwaitingPage(Box<PageFetch>, Reply),
    AwaitingResponse(Plan),
    /// With whether the first answer, which Envoy is holding, has no body.
    AwaitingFetch(Plan, Fetching, bool),
    RewritingBody {
        _entry: Rewriting,
    },
    /// The request has gone on, and nothing more is to be changed.
    Passive,
    /// The module has answered, and no more of the request may go on.
    Answered,
}

impl State {
    /// Whether the request is paused until a call of the module's is answered.
    fn awaits_a_call(&self) -> bool {
        matches!(self, Self::AwaitingAuthorizer(_) | Self::AwaitingPage(..))
    }
}

struct Asking {
    plugin: Rc<Plugin>,
    /// That of the body in Envoy's buffer, if it is whole.
    body_size: Option<usize>,
    answers: Vec<(usize, Answer)>,
    /// The id of the rule that is asking.
    rule: usize,
}

impl Stream {
    pub fn new(id: u32, plugin: Option<Rc<Plugin>>) -> Self {
        Self { id, state: State::AwaitingRequest(plugin), body_allowance: None }
    }

    fn decide(&mut self, plugin: Rc<Plugin>, body: Option<&[u8]>, answers: Vec<(usize, Answer)>) -> Action {
        let request = HostRequest { body, answers: &answers, plugin: &plugin, stream: self.id };
        let decision = plugin.rule_set.decide(&request, None);
        match decision.outcome {
            Outcome::NeedBody if answers.is_empty() => {}
            Outcome::Ask(question) => {
                // A secret or a body may have changed which rules match, and their answers must not pile up.
                let Question { turn, rule, call } = *question;
                if turn != answers.len() || calls::send(&call).is_none() {
                    return self.carry_out(&plugin, plugin.rule_set.refuse(&request, Refusal::AuthorizerFailed));
                }
                let body_size = body.map(<[u8]>::len);
                self.state = State::AwaitingAuthorizer(Box::new(Asking { plugin, body_size, answers, rule }));
                return Action::Pause;
            }
            _ => return self.carry_out(&plugin, decision),
        }
        // Made now, so that the timer that may send it has no need of the request.
        let timeout = plugin.rule_set.refuse(&request, Refusal::BodyTimeout).outcome;
        plugin
            .waiting
            .add(self.id, if let Outcome::Reply(reply) = timeout { reply } else { Refusal::BodyTimeout.into() });
        self.state = State::AwaitingBody(Rc::clone(&plugin), 0);
        Action::Pause
    }

    /// Lets a chunk of the request's body pass, unless that makes it too large.
    fn count_body(&mut self, size: usize) -> Action {
        let Some(allowance) = self.body_allowance.take() else { return Action::Continue };
        self.body_allowance = allowance.checked_sub(size as u64);
        if self.body_allowance.is_some() {
            return Action::Continue;
        }
        let mut reply = Refusal::BodyTooLarge.into();
        if let State::AwaitingResponse(plan) = &mut self.state {
            counters::add(Event::SkippedEdit, plan.finish_reply(&mut reply));
        }
        self.refuse(reply)
    }

    /// Stops waiting for the body. `None` if the deadline has already answered the request.
    fn stop_waiting(&mut self) -> Option<Rc<Plugin>> {
        match std::mem::replace(&mut self.state, State::Answered) {
            State::AwaitingBody(plugin, _) if plugin.waiting.remove(self.id) => Some(plugin),
            _ => None,
        }
    }

    fn decide_with_body(&mut self, size: usize) -> Action {
        let Some(plugin) = self.stop_waiting() else { return Action::Pause };
        if size > plugin.rule_set.reading.body_limit as usize {
            let request = HostRequest { body: None, answers: &[], plugin: &plugin, stream: self.id };
            return self.carry_out(&plugin, plugin.rule_set.refuse(&request, Refusal::BodyTooLarge));
        }
        self.decide(plugin, Some(&buffered_body(size)), Vec::new())
    }

    fn decide_with_answer(&mut self, asking: Asking, answer: Option<Answer>) -> Action {
        let Asking { plugin, body_size, mut answers, rule } = asking;
        let body = body_size.map(buffered_body);
        let Some(mut answer) = answer.filter(|_| body.as_ref().map(Vec::len) == body_size) else {
            let request = HostRequest { body: None, answers: &answers, plugin: &plugin, stream: self.id };
            return self.carry_out(&plugin, plugin.rule_set.refuse(&request, Refusal::AuthorizerFailed));
        };
        // Only a denial's body is of use, and a denial is not kept.
        answer.body.take_if(|_| answer.status < 300);
        answers.push((rule, answer));
        self.decide(plugin, body.as_deref(), answers)
    }

    fn carry_out(&mut self, plugin: &Plugin, decision: Decision<'_>) -> Action {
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
                self.body_allowance = forward.body_allowance;
                self.state = forward.plan.map_or(State::Passive, State::AwaitingResponse);
                Action::Continue
            }
            Outcome::Reply(reply) => match decision.page.filter(|page| calls::send(&page.call).is_some()) {
                Some(page) => {
                    self.state = State::AwaitingPage(page, reply);
                    Action::Pause
                }
                None => self.answer(&reply),
            },
            // Only an authorizer's headers have led to a rule that needs the body, and Envoy is holding that back.
            Outcome::NeedBody | Outcome::Ask(_) => self.refuse(Refusal::AuthorizerFailed.into()),
        }
    }

    fn answer_in_place(&mut self, plan: &Plan, reply: Reply) -> Action {
        self.answer(&plan.finish_in_place(reply, DebugLog::of(plan).as_ref().map(|log| log as _)))
    }

    fn edit_response(&mut self, mut plan: Plan, end_of_stream: bool) -> Action {
        self.state = State::Passive;
        let response = plan.apply(&HostResponse, DebugLog::of(&plan).as_ref().map(|log| log as _));
        let response = match response {
            Ok(response) => response,
            Err(refusal) => {
                let mut reply = refusal.into();
                counters::add(Event::SkippedEdit, plan.finish_reply(&mut reply));
                return self.refuse(reply);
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
            if rewriter.holds_tags() && bodies::is_memory_running_short() {
                let headers = Headers::new(&HostResponse);
                forbid_storing(&headers);
                host::apply(MapType::HttpResponseHeaders, &headers.take_changes());
            }
            plan.fetcher = None;
            let body = ResponseBody::new(plan, rewriter, end);
            self.state = State::RewritingBody { _entry: Rewriting::start(self.id, body) };
        }
        Action::Continue
    }

    fn refuse(&mut self, reply: Reply) -> Action {
        counters::add(Event::Refused, 1);
        self.answer(&reply)
    }

    fn answer(&mut self, reply: &Reply) -> Action {
        log::debug!("rewright: answered {} ({})", reply.status, reply.details());
        self.state = State::Answered;
        if reply.cause == Cause::Reset {
            let _ = hostcalls::reset_http_request();
        } else {
            abi::send(reply);
        }
        Action::Pause
    }
}

fn buffered_body(size: usize) -> Vec<u8> {
    let body = (size > 0).then(|| hostcalls::get_buffer(BufferType::HttpRequestBody, 0, size).ok().flatten());
    body.flatten().unwrap_or_default()
}

impl Context for Stream {
    /// A stream has one call at a time.
    fn on_http_call_response(&mut self, _token: u32, header_count: usize, body_size: usize, _trailers: usize) {
        match std::mem::replace(&mut self.state, State::Answered) {
            State::AwaitingAuthorizer(asking) => {
                if self.decide_with_answer(*asking, calls::answer(header_count, body_size)) == Action::Continue {
                    self.resume_http_request();
                }
            }
            State::AwaitingPage(page, first) => {
                let fetched = calls::answer(header_count, body_size).and_then(|answer| page.reply(answer));
                self.answer(&fetched.unwrap_or(first));
            }
            State::AwaitingFetch(plan, fetching, end_of_stream) => {
                let action = match calls::answer(header_count, body_size).and_then(|answer| fetching.reply(answer)) {
                    Some(reply) => self.answer_in_place(&plan, reply),
                    None => self.edit_response(plan, end_of_stream),
                };
                if action == Action::Continue {
                    self.resume_http_response();
                }
            }
            state => self.state = state,
        }
    }
}

impl HttpContext for Stream {
    fn on_http_request_headers(&mut self, _count: usize, end_of_stream: bool) -> Action {
        let action = match std::mem::replace(&mut self.state, State::Answered) {
            State::AwaitingRequest(Some(plugin)) => self.decide(plugin, end_of_stream.then_some(&[]), Vec::new()),
            _ => self.refuse(Refusal::OutOfMemory.into()),
        };
        if self.state.awaits_a_call() { callbacks::hold() } else { action }
    }

    fn on_http_request_body(&mut self, size: usize, end_of_stream: bool) -> Action {
        match &mut self.state {
            State::AwaitingBody(plugin, buffered) => {
                plugin.waiting.note_progress(self.id);
                *buffered = size;
                let is_due = end_of_stream || size > plugin.rule_set.reading.body_limit as usize;
                if is_due { self.decide_with_body(size) } else { Action::Pause }
            }
            State::Answered | State::AwaitingAuthorizer(_) | State::AwaitingPage(..) => Action::Pause,
            _ => self.count_body(size),
        }
    }

    fn on_http_request_trailers(&mut self, _count: usize) -> Action {
        match self.state {
            State::AwaitingBody(_, size) => self.decide_with_body(size),
            State::Answered | State::AwaitingAuthorizer(_) | State::AwaitingPage(..) => Action::Pause,
            _ => Action::Continue,
        }
    }

    fn on_http_response_headers(&mut self, _count: usize, end_of_stream: bool) -> Action {
        // Our own replies come through here too, complete already, and so do other filters' while we wait.
        if matches!(self.state, State::AwaitingBody(..)) || self.state.awaits_a_call() {
            self.stop_waiting();
        }
        let State::AwaitingResponse(plan) = &mut self.state else { return Action::Continue };
        let plan = std::mem::take(plan);
        match plan.has_intercepts().then(|| plan.interception(&HostResponse)).flatten() {
            Some(Interception::Reply(reply)) => self.answer_in_place(&plan, reply),
            Some(Interception::Fetch(call, fetching)) if calls::send(&call).is_some() => {
                self.state = State::AwaitingFetch(plan, fetching, end_of_stream);
                callbacks::hold()
            }
            _ => self.edit_response(plan, end_of_stream),
        }
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        if matches!(self.state, State::AwaitingBody(..)) {
            self.stop_waiting();
        }
    }
}
