//! What a test asks of one value.

use super::compiler::Compiler;
use crate::config;
use crate::http::address::{self, Ranges};
use crate::pattern::{OverBudget, Pattern};
use crate::problem::{Place, Quoted};

#[derive(Debug, PartialEq)]
pub enum Check {
    Present(bool),
    Equals(String),
    Regex(Pattern),
    NotRegex(Pattern),
    Cidr(Ranges),
}

impl Check {
    pub fn compile(compiler: &mut Compiler<'_>, written: &config::Condition, place: &Place) -> Option<Self> {
        let config::Condition { equals, regex, not_regex, cidr, present, .. } = written;
        let keys = [
            ("equals", equals.is_some()),
            ("regex", regex.is_some()),
            ("notRegex", not_regex.is_some()),
            ("cidr", cidr.is_some()),
            ("present", present.is_some()),
        ];
        compiler.at_most_one_of(place, &keys)?;
        if let Some(written) = cidr {
            return Some(Self::Cidr(ranges(compiler, written, &place.key("cidr"))));
        }
        Some(match (equals, regex, not_regex) {
            (Some(text), ..) => Self::Equals(text.clone()),
            (_, Some(source), _) => Self::Regex(compiler.pattern(source, &place.key("regex"))?),
            (.., Some(source)) => Self::NotRegex(compiler.pattern(source, &place.key("notRegex"))?),
            // A request always has a body, if an empty one.
            _ if written.body && *present == Some(false) => Self::Equals(String::new()),
            _ if written.body => Self::Regex(compiler.pattern("(?s).", place)?),
            _ => Self::Present(present.unwrap_or(true)),
        })
    }

    pub fn text(&self) -> Option<&str> {
        if let Self::Equals(text) = self { Some(text) } else { None }
    }

    pub fn pattern(&self) -> Option<&Pattern> {
        if let Self::Regex(pattern) = self { Some(pattern) } else { None }
    }

    pub fn ranges(&self) -> Option<&Ranges> {
        if let Self::Cidr(ranges) = self { Some(ranges) } else { None }
    }

    pub fn passes(
        &self,
        value: &[u8],
        is_match: impl Fn(&Pattern) -> Result<bool, OverBudget>,
    ) -> Result<bool, OverBudget> {
        match self {
            Self::Present(wanted) => Ok(*wanted),
            Self::Equals(text) => Ok(text.as_bytes() == value),
            Self::Regex(pattern) => is_match(pattern),
            Self::NotRegex(pattern) => is_match(pattern).map(|is_match| !is_match),
            Self::Cidr(ranges) => Ok(ranges.contain(value)),
        }
    }
}

pub fn ranges(compiler: &mut Compiler<'_>, written: &[String], place: &Place) -> Ranges {
    Ranges::new(&compiler.each(written, place, |compiler, text, place| {
        let cause = || format!("{} is not an address, or a range such as 10.0.0.0/8 or 2001:db8::/32", Quoted(text));
        let range = compiler.check(place, address::range(text).ok_or_else(cause))?;
        if range != range.trunc() {
            compiler.warn(place, format_args!("this is all of {}", range.trunc()));
        }
        Some(range)
    }))
}
