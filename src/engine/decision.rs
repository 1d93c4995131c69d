//! What the engine decides.

use super::message::call::Question;
use super::message::headers::Change;
use super::message::reply::Reply;
use super::response::interception::PageFetch;
use super::response::plan::Plan;

#[derive(Debug)]
pub struct Decision<'a> {
    pub outcome: Outcome<'a>,
    /// Beside a reply, which stands if this fetch fails.
    pub page: Option<Box<PageFetch>>,
    /// The ids of the rules that matched, in order.
    pub rules: Vec<usize>,
    pub skipped_edits: u32,
}

#[derive(Debug)]
pub enum Outcome<'a> {
    Forward(Forward<'a>),
    Reply(Reply),
    /// Decide again once the whole body is there.
    NeedBody,
    /// Decide again with the authorizer's answer, or refuse the request if none comes.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    Ask(Box<Question>),
}

#[derive(Debug)]
pub struct Forward<'a> {
    /// To be made in order. A new path, host or method is a change to its pseudo-header.
    pub changes: Vec<Change<'a>>,
    /// What to do with the response, if anything.
    pub plan: Option<Plan>,
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub rewritten: bool,
    /// A limit that only counting can enforce, as the body's length is not known yet.
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub body_allowance: Option<u64>,
}
