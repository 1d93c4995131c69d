//! Inputs of the largest sizes. They take minutes, so `scripts/test --quick` leaves them out.

mod limits;
mod lints;
