//! The parts of a request that are lists of named values.

use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::request::Request;
use crate::http::{cookie, query};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NameList {
    Headers,
    Cookies,
    Query,
}

/// A header, cookie or parameter, by its exact name.
pub type Listed<'n> = (NameList, &'n str);

impl NameList {
    pub const ALL: [Self; 3] = [Self::Headers, Self::Cookies, Self::Query];

    /// The steps that one look through the list takes.
    pub fn reading_cost(self, request: &Request<'_>, stage: Stage) -> Result<usize, Halt> {
        Ok(match self {
            Self::Headers => request.headers.received()?.bytes().len() / 4,
            Self::Cookies => 2 * request.headers.received()?.bytes().len(),
            Self::Query => 4 * request.url(stage).bytes().len(),
        })
    }

    /// Visits every name that a condition could find, and maybe others.
    pub fn visit_names(self, request: &Request<'_>, visit: &mut dyn FnMut(&[u8])) -> Result<(), Halt> {
        request.budget.spend_for(self.reading_cost(request, Stage::Matched)?, 1)?;
        match self {
            Self::Headers => request.headers.visit_names(visit)?,
            Self::Cookies => {
                let lines = request.headers.values("cookie", Stage::Matched)?;
                lines.iter().flat_map(|line| cookie::pairs(line)).for_each(|(name, _)| visit(name));
            }
            Self::Query => query::parameters(request.url(Stage::Matched).query().unwrap_or_default())
                .for_each(|parameter| visit(&parameter.name())),
        }
        Ok(())
    }
}
