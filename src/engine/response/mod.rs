//! What happens to a backend's response.

pub mod interception;
pub mod mapping;
pub mod plan;
