//! Parameters by which a page tells the module what a request's headers do not show. The backend never sees them.

/// For a resource with an `integrity`. The page goes out before the resource is seen, so its hash cannot be changed.
pub const UNCHANGED: &str = "_rewright=unchanged";
/// For a worker's script on plain HTTP, where browsers send no `Sec-Fetch-Dest`.
pub const WORKER: &str = "_rewright=worker";
