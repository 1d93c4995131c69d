//! What happens to a backend's response.

pub mod mapping;
pub mod plan;
