//! How far one request has come with the authorizers that it meets.

use super::Authorize;
use crate::engine::action::backend::Backend;
use crate::engine::expression::stored::Stored;
use crate::engine::expression::variable::Pass;
use crate::engine::message::call::Question;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::reply::Reply;
use crate::limits;

#[derive(Default)]
pub struct Progress {
    /// How many authorizers the request has met.
    turns: usize,
    /// For the first of them that has not answered yet.
    pub question: Option<Box<Question>>,
}

#[derive(Default)]
pub struct Verdict {
    /// What the client gets if it may not pass.
    pub denial: Option<Box<Reply>>,
    /// The lines of `Set-Cookie` for a request that passes.
    pub cookies: Vec<Vec<u8>>,
    pub variables: Stored,
}

impl Progress {
    /// A request that lacks an answer is not denied, and goes on through the rules, though nothing comes of that: a body
    /// that a later rule needs cannot be waited for once the request is paused for the answer.
    pub fn verdict<'a>(
        &mut self,
        rule: usize,
        authorize: &'a Authorize,
        backends: &[Backend],
        pass: Pass<'_, 'a>,
    ) -> Result<Verdict, Halt> {
        let authorizer = match authorize {
            Authorize::Basic(_) if self.question.is_some() => return Ok(Verdict::default()),
            Authorize::Basic(basic) => {
                return Ok(Verdict { denial: basic.denial(pass)?.map(Box::new), ..Verdict::default() });
            }
            Authorize::Ask(authorizer) => authorizer,
        };
        let turn = self.turns;
        self.turns += 1;
        let backend = backends.get(authorizer.backend).filter(|_| turn < limits::AUTHORIZERS);
        let backend = backend.ok_or(Refusal::AuthorizerFailed)?;
        if let Some(answer) = pass.request.source.authorizer_s_answer(turn, rule) {
            return authorizer.verdict(answer, pass);
        }
        if self.question.is_none() {
            self.question = Some(Question { turn, rule, call: authorizer.question(backend, pass)? }.into());
        }
        authorizer.copy(None, pass).map(|()| Verdict::default())
    }
}
