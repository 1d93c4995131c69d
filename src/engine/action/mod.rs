//! What a rule does to a request that it has matched.

pub mod authorize;
pub mod backend;
pub mod backend_names;
pub mod body_options;
pub mod call_headers;
mod cookie_attributes;
pub mod cookie_edits;
pub mod cors;
pub mod edit;
pub mod header_edits;
pub mod intercept;
pub mod mapping_options;
pub mod pairs;
pub mod proxies;
pub mod query_edits;
pub mod redirect;
pub mod respond;
pub mod rewrite;
pub mod split;
pub mod steering;
pub mod tail;
pub mod target;
pub mod verb;
