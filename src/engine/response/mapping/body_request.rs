//! Prepares a request whose answer may be rewritten.

use crate::body::marker;
use crate::engine::action::body_options::BodyOptions;
use crate::engine::action::header_edits::edit_lines;
use crate::engine::action::steering::COMPRESS;
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Halt;
use crate::engine::message::request::Request;
use crate::http::etag;
use crate::http::media_type::{self, CSS, JAVASCRIPT, MANIFEST, SPECULATION_RULES, SVG};

const LOGGED_BYTES: usize = 200;

/// What rewriting a body needs to know of the request.
#[derive(Debug, Default)]
pub struct BodyRequest {
    /// The start of the client's path, for the log. The query is left out, as it can hold secrets.
    pub path: Vec<u8>,
    pub destination: Destination,
    pub prospect: Prospect,
    pub is_head: bool,
    /// Whether the page has a hash of the backend's bytes.
    pub is_hashed: bool,
    /// Whether the client asks if its rewritten copy is still good.
    pub revalidates: bool,
    /// The same, under a rule with `compress`.
    pub revalidates_compressed: bool,
    /// Whether a 304 would be for a date, which does not tell a rewritten copy from the backend's.
    pub has_only_a_date: bool,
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

/// Whether the answer will be of a type that is rewritten, by what the request shows.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Prospect {
    Likely,
    Possible,
    #[default]
    Unlikely,
}

/// The headers by which `Destination` is told, and after those the one that `Prospect` also reads.
pub const HINTS: [&str; 3] = ["Sec-Fetch-Dest", "Upgrade-Insecure-Requests", "Accept"];

impl BodyRequest {
    pub fn prepare(request: &mut Request<'_>, options: &BodyOptions, directory_stamp: u64) -> Result<Self, Halt> {
        let marker = options.is_deep.then(|| take_marker(request)).flatten();
        let destination = match Destination::of(request, options) {
            Destination::Unknown if marker == Some(marker::WORKER) => Destination::Worker,
            shown => shown,
        };
        let (headers, is_hashed) =
            (&request.headers, marker == Some(marker::UNCHANGED) && destination != Destination::Page);
        let prospect = Prospect::of(request, destination, options);
        // In doubt a backend's compression is all that this costs. Some backends fail without the header.
        if prospect != Prospect::Unlikely {
            headers.set("accept-encoding", b"identity");
            drop_doubtful_range(headers, prospect);
        }
        // What gets the script depends on the destination, and each body of a URL needs a tag of its own.
        let variant = match destination {
            Destination::Worker if options.adds_script => 1,
            Destination::Page if options.adds_script => 2,
            Destination::Resource(MANIFEST) => 3,
            _ => 0,
        };
        let stamp = options.stamp ^ directory_stamp ^ variant;
        let unstamp = |name: &'static str| edit_lines(headers, name, |tags| Ok(etag::unstamped(tags, stamp)));
        unstamp("if-match")?;
        let revalidates = unstamp("if-none-match")? > 0;
        let method = request.method(Stage::Received);
        let (is_head, has_a_tag) = (*method == *b"HEAD", headers.first("if-none-match", Stage::Edited).is_some());
        // The client's copy would be the backend's own, from before the rule was deep.
        let has_plain_copy =
            options.is_deep && !is_hashed && prospect == Prospect::Likely && has_a_tag && *method == *b"GET";
        let needs_new_copy = has_plain_copy || destination == Destination::Worker && options.adds_script;
        if needs_new_copy && !revalidates {
            headers.remove("if-none-match");
            headers.remove("if-modified-since");
        }
        let has_only_a_date = !revalidates && (needs_new_copy || !has_a_tag);
        let revalidates_compressed = revalidates && headers.first(COMPRESS, Stage::Edited).is_some();
        let path = request.url(Stage::Received).path().iter().take(LOGGED_BYTES).copied().collect();
        Ok(Self {
            path,
            destination,
            prospect,
            is_head,
            is_hashed,
            revalidates,
            revalidates_compressed,
            has_only_a_date,
            stamp,
        })
    }

    /// The type that a body is rewritten as. Browsers take a script or a manifest under several.
    pub fn used_as<'t>(&self, media_type: &'t str, options: &BodyOptions) -> &'t str {
        match self.destination {
            _ if !options.is_deep => media_type,
            _ if media_type::is_javascript(media_type) => JAVASCRIPT,
            Destination::Resource(JAVASCRIPT) if media_type::is_vague(media_type) => JAVASCRIPT,
            Destination::Resource(MANIFEST) if media_type::is_vague(media_type) || media_type == "application/json" => {
                MANIFEST
            }
            _ => media_type,
        }
    }
}

impl Destination {
    fn of(request: &Request<'_>, options: &BodyOptions) -> Self {
        let header = |name: &str| request.headers.first(name, Stage::Received);
        match header("sec-fetch-dest").as_deref() {
            Some(b"document" | b"iframe" | b"frame" | b"embed" | b"object") => Self::Page,
            Some(b"worker" | b"sharedworker" | b"serviceworker") => Self::Worker,
            Some(b"style") => Self::Resource(CSS),
            Some(b"script") => Self::Resource(JAVASCRIPT),
            Some(b"image") => Self::Resource(SVG),
            Some(b"manifest") if options.is_deep => Self::Resource(MANIFEST),
            Some(b"speculationrules") if options.is_deep => Self::Resource(SPECULATION_RULES),
            Some(b"font" | b"audio" | b"video") => Self::Resource("application/octet-stream"),
            None if header("upgrade-insecure-requests").is_some() => Self::Page,
            _ => Self::Unknown,
        }
    }
}

impl Prospect {
    fn of(request: &Request<'_>, destination: Destination, options: &BodyOptions) -> Self {
        let extension = media_type::of_extension(request.url(Stage::Matched).path());
        let is_asked_for = match destination {
            Destination::Page => true,
            Destination::Worker if options.adds_script => return Self::Likely,
            Destination::Worker => options.rewrites(JAVASCRIPT),
            Destination::Resource(media_type) => options.rewrites(media_type),
            Destination::Unknown => return Self::by_accept(request, extension, options),
        };
        match is_asked_for {
            true if extension.is_none_or(|it| options.rewrites(it)) => Self::Likely,
            true => Self::Possible,
            false => Self::Unlikely,
        }
    }

    fn by_accept(request: &Request<'_>, extension: Option<&str>, options: &BodyOptions) -> Self {
        let is_webdav = !matches!(
            &*request.method(Stage::Edited),
            b"GET" | b"HEAD" | b"POST" | b"PUT" | b"PATCH" | b"DELETE" | b"OPTIONS"
        );
        let accept = request.headers.first("accept", Stage::Received).unwrap_or_default();
        let accepted: Vec<String> = accept.split(|byte| *byte == b',').take(16).map(media_type::essence).collect();
        let is_accepted = accepted.iter().any(|it| options.rewrites(it));
        let has_no_hint =
            extension.is_none() && accepted.first().is_none_or(|first| first.is_empty() || first == "*/*");
        if extension.map_or(is_accepted, |it| options.rewrites(it)) {
            Self::Likely
        } else if is_accepted || has_no_hint || is_webdav {
            Self::Possible
        } else {
            Self::Unlikely
        }
    }
}

fn take_marker(request: &mut Request<'_>) -> Option<&'static str> {
    let last = request.url(Stage::Received).query()?.rsplit(|byte| *byte == b'&').next()?;
    let marker = [marker::UNCHANGED, marker::WORKER].into_iter().find(|marker| marker.as_bytes() == last)?;
    request.remove_parameter(marker.as_bytes());
    Some(marker)
}

/// A range counts the backend's bytes, so it cannot complete a rewritten body. Without it the client gets the whole.
fn drop_doubtful_range(headers: &Headers<'_>, prospect: Prospect) {
    let Some(range) = headers.first("range", Stage::Edited) else { return };
    let is_doubtful = match headers.first("if-range", Stage::Edited) {
        // Only a body that was not rewritten has a strong tag.
        Some(validator) => !etag::is_strong(&validator),
        // An answer in several parts hides their type.
        None => prospect == Prospect::Likely || range.contains(&b','),
    };
    if is_doubtful {
        headers.remove("range");
        headers.remove("if-range");
    }
}
