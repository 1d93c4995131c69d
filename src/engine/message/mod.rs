//! A request as the rules see it, and what can be answered to it.

pub mod call;
pub mod headers;
pub mod identity;
pub mod normal_url;
pub mod refusal;
pub mod reply;
pub mod request;
pub mod source;
pub mod url;
