//! The URLs under a public prefix that the module answers itself.

use crate::body::script::Script;
use crate::engine::action::redirect::{origin, redirect_to};
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::reply::{Cause, Reply};
use crate::engine::message::request::Request;
use crate::http::authority::Authority;
use crate::http::reference::looks_like_a_host;

/// A WebSocket's client follows no redirect.
pub fn is_plain_get(request: &Request<'_>) -> bool {
    matches!(&*request.method(Stage::Received), b"GET" | b"HEAD")
        && request.headers.first("upgrade", Stage::Received).is_none()
}

/// On a page at `/app`, the link `a.css` would lead to `/a.css`.
pub fn add_slash(request: &Request<'_>) -> Result<Reply, Halt> {
    let url = request.url(Stage::Received);
    let mut location = [url.path(), b"/", url.bytes().get(url.path().len()..).unwrap_or_default()].concat();
    if looks_like_a_host(&location) {
        let authority = request.authority(Stage::Received);
        let Authority { host, port } = Authority::parse(&authority).ok_or(Refusal::InvalidHost)?;
        location = [origin(request.scheme(), host, port), location].concat();
    }
    redirect_to(location, 308, Cause::AddSlash)
}

/// A page from before an upgrade asks for an older version, and gets this one without leave to keep it.
pub fn script(request: &Request<'_>, script: &Script) -> Reply {
    let is_current = request.url(Stage::Received).query() == Some(script.query.as_bytes());
    let headers = [
        ("content-type", "text/javascript; charset=utf-8"),
        ("cache-control", if is_current { "public, max-age=31536000, immutable" } else { "no-cache" }),
        ("x-content-type-options", "nosniff"),
    ];
    let headers = headers.map(|(name, value)| (name.into(), value.into())).into();
    Reply { cause: Cause::Script, status: 200, headers, body: script.file() }
}
