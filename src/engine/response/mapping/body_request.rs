//! Prepares a request whose answer may be rewritten.

use crate::engine::action::body_options::BodyOptions;
use crate::engine::action::header_edits::edit_lines;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Halt;
use crate::engine::message::request::Request;
use crate::http::etag;
use crate::http::media_type::{self, CSS, JAVASCRIPT};

/// What rewriting a body needs to know of the request.
#[derive(Clone, Copy, Debug, Default)]
pub struct BodyRequest {
    pub destination: Destination,
    pub is_head: bool,
    /// Whether the client asks if its rewritten copy is still good.
    pub revalidates: bool,
    /// For the entity tag of the rewritten body.
    pub stamp: u64,
}

/// What a browser will do with the answer. It says so on HTTPS and localhost only.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Destination {
    Page,
    Worker,
    /// A part of a page, of this type.
    Resource(&'static str),
    #[default]
    Unknown,
}

impl BodyRequest {
    pub fn prepare(request: &Request<'_>, options: &BodyOptions, directory_stamp: u64) -> Result<Self, Halt> {
        let (headers, destination) = (&request.headers, Destination::of(request));
        if may_be_rewritten(request, destination, options) {
            // Some backends fail without the header.
            headers.set("accept-encoding", b"identity");
        }
        let stamp = options.stamp ^ directory_stamp;
        let unstamp = |name: &'static str| edit_lines(headers, name, |tags| Ok(etag::unstamped(tags, stamp)));
        unstamp("if-match")?;
        Ok(Self {
            destination,
            stamp,
            is_head: *request.method(Stage::Received) == *b"HEAD",
            revalidates: unstamp("if-none-match")? > 0,
        })
    }
}

impl Destination {
    fn of(request: &Request<'_>) -> Self {
        let header = |name: &str| request.headers.first(name, Stage::Received);
        match header("sec-fetch-dest").as_deref() {
            Some(b"document" | b"iframe" | b"frame" | b"embed" | b"object") => Self::Page,
            Some(b"worker" | b"sharedworker" | b"serviceworker") => Self::Worker,
            Some(b"style") => Self::Resource(CSS),
            Some(b"script") => Self::Resource(JAVASCRIPT),
            Some(b"image") => Self::Resource("image/svg+xml"),
            Some(b"font" | b"audio" | b"video") => Self::Resource("application/octet-stream"),
            None if header("upgrade-insecure-requests").is_some() => Self::Page,
            _ => Self::Unknown,
        }
    }
}

/// In doubt it is: a backend's compression is all that a wrong yes costs.
fn may_be_rewritten(request: &Request<'_>, destination: Destination, options: &BodyOptions) -> bool {
    match destination {
        Destination::Page => return true,
        Destination::Worker => return options.adds_script || options.rewrites(JAVASCRIPT),
        Destination::Resource(media_type) => return options.rewrites(media_type),
        Destination::Unknown => {}
    }
    let is_webdav = !matches!(
        &*request.method(Stage::Edited),
        b"GET" | b"HEAD" | b"POST" | b"PUT" | b"PATCH" | b"DELETE" | b"OPTIONS"
    );
    let accept = request.headers.first("accept", Stage::Received).unwrap_or_default();
    let accepted: Vec<String> = accept.split(|byte| *byte == b',').take(16).map(media_type::essence).collect();
    let extension = media_type::of_extension(request.url(Stage::Matched).path());
    let has_no_hint = extension.is_none() && accepted.first().is_none_or(|first| first.is_empty() || first == "*/*");
    is_webdav || has_no_hint || accepted.iter().map(String::as_str).chain(extension).any(|it| options.rewrites(it))
}
