//! The syntax of other products, with one reader for each, so that importers and redirect lists agree on it.

pub mod nginx;
pub mod pcre;
pub mod re2;
