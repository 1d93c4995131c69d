//! How `rewright explain` learns what the engine did, and why.

use super::mapping::Verdict;
use super::rule::{Miss, Rule};
use super::view::View;
use crate::pattern::Groups;

pub trait Observer {
    /// A rule was tested against the request as `view` has it.
    fn tried(&self, rule: &Rule, result: &Result<Groups, Miss>, view: &View<'_>);

    /// A URL, a cookie's path or a cookie's domain in the response was mapped, or left.
    fn mapped(&self, what: &str, before: &[u8], verdict: &Verdict);
}
