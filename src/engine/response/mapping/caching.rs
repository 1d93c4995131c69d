//! Keeps a response's headers true for caches: one URL has one body, or says what the body varies by.

use super::Reason;
use super::body_request::{BodyRequest, HINTS, Prospect};
use crate::engine::action::body_options::BodyOptions;
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Refusal;
use crate::http::etag;
use crate::http::media_type::{HTML, JAVASCRIPT, MANIFEST};

/// What describes the backend's bytes.
const OUTDATED: [&str; 6] =
    ["content-length", "accept-ranges", "content-md5", "digest", "content-digest", "repr-digest"];
/// What some caches obey in place of `Cache-Control`.
const FOR_SHARED_CACHES: [&str; 5] =
    ["expires", "cdn-cache-control", "cloudflare-cdn-cache-control", "surrogate-control", "x-accel-expires"];

pub fn mark_rewritten(headers: &Headers<'_>, request: &BodyRequest) {
    OUTDATED.into_iter().for_each(|name| headers.remove(name));
    let tag = headers.first("etag", Stage::Edited).and_then(|tag| etag::stamped(&tag, request.stamp));
    headers.replace("etag", tag.map(Into::into));
}

/// The script goes only into a worker's script, and into markup without a head only if that is shown as a page.
/// JSON is a manifest only if it is asked for as one.
pub fn vary_by_destination(headers: &Headers<'_>, media_type: &str, options: &BodyOptions) {
    let hints = match media_type {
        HTML if options.adds_script => 2,
        JAVASCRIPT if options.adds_script => 1,
        MANIFEST if options.is_deep => 1,
        _ => 0,
    };
    HINTS.into_iter().take(hints).for_each(|name| headers.vary_by(name));
}

/// A cache copies the headers of a 304 to the body that it has.
pub fn mark_not_modified(headers: &Headers<'_>, request: &BodyRequest, options: &BodyOptions) {
    if request.revalidates {
        mark_rewritten(headers, request);
    } else if request.has_only_a_date {
        headers.remove("etag");
    }
    // Without a `Vary` the cache keeps its own, but the compressor is about to add one.
    if request.revalidates_compressed || headers.first("vary", Stage::Edited).is_some() {
        vary_by_destination(headers, HTML, options);
    }
}

/// For a body that goes on unchanged. If another request would have had it rewritten, no cache may keep it: `Vary`
/// says so too, but many caches ignore most of its names.
pub fn mark_skipped(headers: &Headers<'_>, request: &BodyRequest, reason: Reason) {
    match reason {
        Reason::Partial => headers.vary_by("Range"),
        Reason::Compressed if request.prospect == Prospect::Unlikely => {
            HINTS.into_iter().for_each(|name| headers.vary_by(name))
        }
        _ => return,
    }
    forbid_storing(headers);
}

/// For a body that a marker in its URL has left unchanged. Some shared caches ignore the query.
pub fn keep_private(headers: &Headers<'_>) -> Result<(), Refusal> {
    let mut lines = headers.values("cache-control", Stage::Edited)?;
    lines.push(b"private".into());
    headers.set("cache-control", lines.join(&b", "[..]));
    FOR_SHARED_CACHES.into_iter().filter(|name| *name != "expires").for_each(|name| headers.remove(name));
    Ok(())
}

pub fn forbid_storing(headers: &Headers<'_>) {
    headers.set("cache-control", b"no-store");
    FOR_SHARED_CACHES.into_iter().for_each(|name| headers.remove(name));
}
