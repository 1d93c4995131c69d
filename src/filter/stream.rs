//! One request and its response. Each public method answers one of Envoy's callbacks.

use std::rc::Rc;
use std::sync::Once;
use std::time::Duration;

use super::bodies;
use super::counters::{self, Event};
use super::debug_log::DebugLog;
use super::host::{Host, Side, Step};
use super::plugin::Plugin;
use super::response_body::{End, ResponseBody};
use super::sources::{HostRequest, HostResponse};
use crate::engine::decision::{Decision, Outcome};
use crate::engine::message::call::{Answer, Call, Question};
use crate::engine::message::headers::Headers;
use crate::engine::message::refusal::Refusal;
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::response::interception::{Fetching, Interception, PageFetch};
use crate::engine::response::mapping::{BodyPlan, forbid_storing};
use crate::engine::response::plan::Plan;
use crate::problem::Quoted;

pub struct Stream {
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
    /// The request has gone on, and nothing more is to be changed here.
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
    pub fn new(plugin: Option<Rc<Plugin>>) -> Self {
        Self { state: State::AwaitingRequest(plugin), body_allowance: None }
    }

    pub fn awaits_body(&self) -> bool {
        matches!(self.state, State::AwaitingBody(..))
    }

    pub fn request_headers(&mut self, host: &impl Host, is_last: bool) -> Step {
        let step = match std::mem::replace(&mut self.state, State::Answered) {
            State::AwaitingRequest(Some(plugin)) => self.decide(host, plugin, is_last.then_some(&[]), Vec::new()),
            _ => self.refuse(host, Refusal::OutOfMemory.into()),
        };
        if self.state.awaits_a_call() { Step::Hold } else { step }
    }

    /// `size` is that of the chunk or, while the stream awaits its body, of all that has come.
    pub fn request_body(&mut self, host: &impl Host, size: usize, is_last: bool) -> Step {
        match &mut self.state {
            State::AwaitingBody(plugin, buffered) => {
                host.note_progress();
                *buffered = size;
                let is_due = is_last || size > plugin.rule_set.reading.body_limit as usize;
                if is_due { self.decide_with_body(host, size) } else { Step::Pause }
            }
            State::Answered | State::AwaitingAuthorizer(_) | State::AwaitingPage(..) => Step::Pause,
            _ => self.count_body(host, size),
        }
    }

    pub fn request_trailers(&mut self, host: &impl Host) -> Step {
        match self.state {
            State::AwaitingBody(_, size) => self.decide_with_body(host, size),
            State::Answered | State::AwaitingAuthorizer(_) | State::AwaitingPage(..) => Step::Pause,
            _ => Step::Continue,
        }
    }

    pub fn response_headers(&mut self, host: &impl Host, is_last: bool) -> Step {
        // Our own replies can come through here too, complete already, and so do other filters' while we wait.
        if self.awaits_body() || self.state.awaits_a_call() {
            self.stop_waiting(host);
        }
        let State::AwaitingResponse(plan) = &mut self.state else { return Step::Continue };
        let plan = std::mem::take(plan);
        match plan.has_intercepts().then(|| plan.interception(&HostResponse(host))).flatten() {
            Some(Interception::Reply(reply)) => self.answer_in_place(host, &plan, reply),
            Some(Interception::Fetch(call, fetching)) if host.can_resume_response() && send(host, &call) => {
                self.state = State::AwaitingFetch(plan, fetching, is_last);
                Step::Hold
            }
            _ => self.edit_response(host, plan, is_last),
        }
    }

    /// A stream has one call at a time. `answer` is `None` if that has failed.
    pub fn call_answered(&mut self, host: &impl Host, answer: Option<Answer>) {
        match std::mem::replace(&mut self.state, State::Answered) {
            State::AwaitingAuthorizer(asking) => {
                if self.decide_with_answer(host, *asking, answer) == Step::Continue {
                    host.resume(Side::Request);
                }
            }
            State::AwaitingPage(page, first) => {
                self.answer(host, answer.and_then(|answer| page.reply(answer)).unwrap_or(first));
            }
            State::AwaitingFetch(plan, fetching, is_last) => {
                let step = match answer.and_then(|answer| fetching.reply(answer)) {
                    Some(reply) => self.answer_in_place(host, &plan, reply),
                    None => self.edit_response(host, plan, is_last),
                };
                if step == Step::Continue {
                    host.resume(Side::Response);
                }
            }
            state => self.state = state,
        }
    }

    fn decide(
        &mut self,
        host: &impl Host,
        plugin: Rc<Plugin>,
        body: Option<&[u8]>,
        answers: Vec<(usize, Answer)>,
    ) -> Step {
        let request = HostRequest::new(host, &plugin, body, &answers);
        let decision = plugin.rule_set.decide(&request, None);
        if request.has_hidden_a_value() {
            return self.refuse(host, Refusal::UnreadableValue.into());
        }
        match decision.outcome {
            Outcome::NeedBody if answers.is_empty() => {}
            Outcome::Ask(question) => {
                // A secret or a body may have changed which rules match, and their answers must not pile up.
                let Question { turn, rule, call } = *question;
                if turn != answers.len() || !send(host, &call) {
                    let cluster = Quoted(call.cluster.as_deref().unwrap_or_default());
                    log::debug!("rewright: the authorizer cannot be called; does Envoy have the cluster {cluster}?");
                    return self.carry_out(host, &plugin, plugin.rule_set.refuse(&request, Refusal::AuthorizerFailed));
                }
                let body_size = body.map(<[u8]>::len);
                self.state = State::AwaitingAuthorizer(Box::new(Asking { plugin, body_size, answers, rule }));
                return Step::Pause;
            }
            _ => return self.carry_out(host, &plugin, decision),
        }
        // Made now, so that the timer that may send it has no need of the request.
        let reply = match plugin.rule_set.refuse(&request, Refusal::BodyTimeout).outcome {
            Outcome::Reply(reply) => reply,
            _ => Refusal::BodyTimeout.into(),
        };
        host.start_deadline(Duration::from_millis(plugin.rule_set.body_timeout_ms.into()), reply);
        self.state = State::AwaitingBody(Rc::clone(&plugin), 0);
        Step::Pause
    }

    /// Lets a chunk of the request's body pass, unless that makes it too large.
    fn count_body(&mut self, host: &impl Host, size: usize) -> Step {
        let Some(allowance) = self.body_allowance.take() else { return Step::Continue };
        self.body_allowance = allowance.checked_sub(size as u64);
        if self.body_allowance.is_some() {
            return Step::Continue;
        }
        let mut reply = Refusal::BodyTooLarge.into();
        if let State::AwaitingResponse(plan) = &mut self.state {
            host.count(Event::SkippedEdit, plan.finish_reply(&mut reply));
        }
        self.refuse(host, reply)
    }

    /// Stops waiting for the body. `None` if the deadline has already answered the request.
    fn stop_waiting(&mut self, host: &impl Host) -> Option<Rc<Plugin>> {
        match std::mem::replace(&mut self.state, State::Answered) {
            State::AwaitingBody(plugin, _) if host.stop_deadline() => Some(plugin),
            _ => None,
        }
    }

    fn decide_with_body(&mut self, host: &impl Host, size: usize) -> Step {
        let Some(plugin) = self.stop_waiting(host) else { return Step::Pause };
        if size > plugin.rule_set.reading.body_limit as usize {
            let request = HostRequest::new(host, &plugin, None, &[]);
            return self.carry_out(host, &plugin, plugin.rule_set.refuse(&request, Refusal::BodyTooLarge));
        }
        self.decide(host, plugin, Some(&host.request_body(size)), Vec::new())
    }

    fn decide_with_answer(&mut self, host: &impl Host, asking: Asking, answer: Option<Answer>) -> Step {
        let Asking { plugin, body_size, mut answers, rule } = asking;
        let body = body_size.map(|size| host.request_body(size));
        let Some(mut answer) = answer.filter(|_| body.as_ref().map(Vec::len) == body_size) else {
            log::debug!("rewright: the authorizer gave no answer");
            let request = HostRequest::new(host, &plugin, None, &answers);
            return self.carry_out(host, &plugin, plugin.rule_set.refuse(&request, Refusal::AuthorizerFailed));
        };
        log::debug!("rewright: the authorizer's call ended with {}", answer.status);
        // Only a denial's body is of use, and a denial is not kept.
        answer.body.take_if(|_| answer.status < 300);
        answers.push((rule, answer));
        self.decide(host, plugin, body.as_deref(), answers)
    }

    fn carry_out(&mut self, host: &impl Host, plugin: &Plugin, decision: Decision<'_>) -> Step {
        counters::count_decision(host, &decision);
        if log::log_enabled!(log::Level::Debug) {
            for rule in decision.rules.iter().filter_map(|id| plugin.rule_set.rules.get(*id)) {
                log::debug!("rewright: matched {rule}");
            }
        }
        match decision.outcome {
            Outcome::Forward(mut forward) => {
                if let Some(plan) = forward.plan.as_mut().filter(|plan| plan.fetcher.is_some() && host.is_upstream()) {
                    forgo_fetch(plan);
                }
                host.change_headers(Side::Request, &forward.changes);
                self.body_allowance = forward.body_allowance;
                self.state = forward.plan.map_or(State::Passive, State::AwaitingResponse);
                Step::Continue
            }
            Outcome::Reply(reply) => match decision.page.filter(|page| send(host, &page.call)) {
                Some(page) => {
                    self.state = State::AwaitingPage(page, reply);
                    Step::Pause
                }
                None => self.answer(host, reply),
            },
            // Only an authorizer's headers have led to a rule that needs the body, and Envoy is holding that back.
            Outcome::NeedBody | Outcome::Ask(_) => self.refuse(host, Refusal::AuthorizerFailed.into()),
        }
    }

    fn answer_in_place(&mut self, host: &impl Host, plan: &Plan, reply: Reply) -> Step {
        self.answer(host, plan.finish_in_place(reply, DebugLog::of(plan).as_ref().map(|log| log as _)))
    }

    fn edit_response(&mut self, host: &impl Host, mut plan: Plan, is_last: bool) -> Step {
        self.state = State::Passive;
        let received = HostResponse(host);
        let response = plan.apply(&received, DebugLog::of(&plan).as_ref().map(|log| log as _));
        let response = match response {
            Ok(response) => response,
            Err(refusal) => {
                let mut reply = refusal.into();
                host.count(Event::SkippedEdit, plan.finish_reply(&mut reply));
                return self.refuse(host, reply);
            }
        };
        host.count(Event::Mapped, response.is_mapped.into());
        host.count(Event::SkippedEdit, response.skipped_edits);
        host.count(Event::SkippedBody, matches!(response.body, BodyPlan::Skipped).into());
        let body = match response.body {
            BodyPlan::Rewritten(rewriter) if !is_last => Some((rewriter, End::of(&received))),
            _ => None,
        };
        host.change_headers(Side::Response, &response.changes);
        if let Some((rewriter, end)) = body {
            host.count(Event::MappedBody, 1);
            if rewriter.holds_tags() && bodies::is_memory_running_short() {
                let headers = Headers::new(&received);
                forbid_storing(&headers);
                host.change_headers(Side::Response, &headers.take_changes());
            }
            plan.fetcher = None;
            host.hand_over(ResponseBody::new(plan, rewriter, end));
        }
        Step::Continue
    }

    fn refuse(&mut self, host: &impl Host, reply: Reply) -> Step {
        host.count(Event::Refused, 1);
        self.answer(host, reply)
    }

    fn answer(&mut self, host: &impl Host, reply: Reply) -> Step {
        log::debug!("rewright: answered {} ({})", reply.status, reply.details());
        self.state = State::Answered;
        if reply.cause == Cause::Reset {
            host.reset();
        } else {
            host.reply(reply);
        }
        Step::Pause
    }
}

/// Envoy crashes if an upstream filter resumes a response whose backend has finished it, so none may be held for a fetch.
#[cold]
fn forgo_fetch(plan: &mut Plan) {
    static WARNING: Once = Once::new();
    WARNING.call_once(|| log::warn!("rewright: an upstream filter cannot `fetch`, so the backend's answer stands"));
    plan.fetcher = None;
}

/// False if the call cannot be made.
fn send(host: &impl Host, call: &Call) -> bool {
    call.cluster.clone().or_else(|| host.cluster()).is_some_and(|cluster| host.call(&cluster, &call.headers))
}
