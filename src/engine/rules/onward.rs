//! Where a rule sends a request on to: another pass, or one of its shares.

use crate::config;
use crate::engine::action::backend_names::CompileBackend;
use crate::engine::action::split::{Share, Split};
use crate::engine::expression::compiler::Compiler;
use crate::limits;
use crate::problem::{Place, Quoted, suggestion};

/// Another pass, through the group at a position. Group 0 is the top level.
#[derive(Clone, Copy, Debug)]
pub enum NextPass {
    Group(usize),
    Hop { group: usize, limit: Option<u32>, forgets_response_edits: bool },
}

impl NextPass {
    pub fn group(self) -> usize {
        let (Self::Group(group) | Self::Hop { group, .. }) = self;
        group
    }
}

/// Where a rule stands in its rule set.
pub struct Position<'p> {
    pub id: usize,
    pub group: usize,
    pub place: &'p Place,
    pub group_positions: &'p hashbrown::HashMap<&'p str, usize>,
}

impl Position<'_> {
    fn group_named(&self, compiler: &mut Compiler<'_>, name: &str, place: &Place) -> Option<usize> {
        let found = self.group_positions.get(name).copied();
        if found.is_none() {
            let hint = suggestion(name, self.group_positions.keys().copied());
            compiler.error(place, format_args!("{} is not in `groups`{hint}", Quoted(name)));
        }
        found
    }

    fn later_group(&self, compiler: &mut Compiler<'_>, name: &str, place: &Place) -> Option<usize> {
        let next = self.group_named(compiler, name, place)?;
        compiler.require(next > self.group, place, "must name a later group; use `dispatch` to go back")?;
        Some(next)
    }
}

pub fn next_pass(compiler: &mut Compiler<'_>, written: &config::Rule, position: &Position<'_>) -> Option<NextPass> {
    let dispatch = written.dispatch.as_ref().and_then(config::Toggle::options);
    compiler.at_most_one_of(position.place, &[("next", written.next.is_some()), ("dispatch", dispatch.is_some())])?;
    if let Some(name) = &written.next {
        return position.later_group(compiler, name, &position.place.key("next")).map(NextPass::Group);
    }
    let (config::Dispatch { group: name, limit, forget_response_edits }, place) =
        (dispatch?, position.place.key("dispatch"));
    let is_valid = limit.is_none_or(|limit| (1..=limits::HOPS).contains(&limit));
    compiler.require(is_valid, &place.key("limit"), format_args!("must be from 1 to {}", limits::HOPS));
    let group = name.map_or(Some(0), |name| position.group_named(compiler, &name, &place.key("group")))?;
    Some(NextPass::Hop { group, limit, forgets_response_edits: forget_response_edits })
}

pub fn split(
    compiler: &mut Compiler<'_>,
    written: &config::Rule,
    position: &Position<'_>,
    backend: &mut CompileBackend<'_>,
) -> Option<Split> {
    if written.split.is_empty() {
        return None;
    }
    let place = position.place.key("split");
    compiler.at_most_one_of(position.place, &[("backend", written.backend.is_some()), ("split", true)]);
    compiler.require(written.split.iter().any(|share| share.weight > 0), &place, "needs a weight above 0");
    let is_few = written.split.len() <= limits::SHARES;
    compiler.require(is_few, &place, format_args!("more than the limit of {} shares", limits::SHARES))?;
    Some(Split::new(compiler.each(&written.split, &place, |compiler, share: &config::Share, place| {
        Some(Share {
            weight: share.weight,
            backend: share.backend.as_ref().and_then(|name| backend(compiler, name, &place.key("backend"))),
            next: share.next.as_ref().and_then(|name| position.later_group(compiler, name, &place.key("next"))),
        })
    })))
}
