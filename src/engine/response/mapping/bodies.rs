//! Decides what happens to a response's body.

use super::{Mapper, Reason, Verdict, caching};
use crate::body::{MapUrl, Omission, Rewriter};
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::{Halt, Refusal};
use crate::http::authority::Authority;
use crate::http::decimal;
use crate::http::media_type;
use crate::http::reference::looks_like_a_host;
use crate::limits;

#[derive(Default)]
pub enum BodyPlan {
    #[default]
    Untouched,
    /// It is of a type to rewrite, but cannot be.
    Skipped,
    Rewritten(Rewriter),
    /// The answer to a `HEAD` has no body, but one that takes its place gets the length of the rewritten body.
    Withheld(Rewriter),
}

impl Mapper<'_> {
    /// Comes after the edits, which may set the type or a policy.
    pub fn plan_body(&self, headers: &Headers<'_>) -> Result<BodyPlan, Halt> {
        let Some(options) = &self.options.bodies else { return Ok(BodyPlan::Untouched) };
        let status = headers.first(":status", Stage::Received).and_then(|it| decimal::<u16>(&it)).unwrap_or_default();
        let content_type = [Stage::Edited, Stage::Received]
            .into_iter()
            .find_map(|stage| headers.first("content-type", stage))
            .unwrap_or_default();
        let request = &self.reverse.body;
        if status == 304 {
            caching::mark_not_modified(headers, request, options);
            self.admit_script_again(headers, options)?;
            if request.is_hashed && headers.first("cache-control", Stage::Edited).is_some() {
                caching::keep_private(headers)?;
            }
        }
        if matches!(status, ..200 | 204 | 205 | 304) {
            return Ok(BodyPlan::Untouched);
        }
        let media_type = media_type::essence(&content_type);
        let used_as = request.used_as(&media_type, options);
        caching::vary_by_destination(headers, used_as, options);
        let mut treatment = self.treatment(used_as, media_type::is_xhtml(&content_type), status, options, headers)?;
        let literals: Vec<_> = options.literals(&media_type).cloned().collect();
        // Text to replace is the operator's own choice, which no client may switch off.
        if request.is_hashed && !std::mem::take(&mut treatment).syntaxes.is_empty() {
            self.report("body", media_type.as_bytes(), Verdict::Left(Reason::Integrity));
            caching::keep_private(headers)?;
            if literals.is_empty() {
                return Ok(BodyPlan::Skipped);
            }
        }
        if treatment.syntaxes.is_empty() && literals.is_empty() {
            return Ok(BodyPlan::Untouched);
        }
        if let Some(reason) = self.obstacle(status, options.is_deep, headers)? {
            self.report("body", media_type.as_bytes(), Verdict::Left(reason));
            caching::mark_skipped(headers, request, reason);
            return Ok(BodyPlan::Skipped);
        }
        caching::mark_rewritten(headers, request);
        let rewriter = Rewriter::new(literals, treatment.commit(headers));
        Ok(if request.is_head { BodyPlan::Withheld(rewriter) } else { BodyPlan::Rewritten(rewriter) })
    }

    /// An edit can say how a body is to be treated, but cannot change how its bytes are encoded.
    fn obstacle(&self, status: u16, is_deep: bool, headers: &Headers<'_>) -> Result<Option<Reason>, Refusal> {
        let words = |name: &str, stage: Stage| -> Result<Vec<Vec<u8>>, Refusal> {
            let line = headers.values(name, stage)?.join(&b',').to_ascii_lowercase();
            Ok(line.split(|byte| matches!(byte, b',' | b';')).map(|word| word.trim_ascii().to_vec()).collect())
        };
        let encodings =
            [words("content-encoding", Stage::Received)?, words("content-encoding", Stage::Edited)?].concat();
        let mut types = [Stage::Received, Stage::Edited].into_iter().filter_map(|it| headers.first("content-type", it));
        let prefix_length = self.reverse.inverse.prefixes.as_ref().map_or(0, |prefixes| prefixes.public.len());
        let obstacles = [
            (
                !is_deep && words("cache-control", Stage::Edited)?.iter().any(|word| word == b"no-transform"),
                Reason::NoTransform,
            ),
            (
                words("content-disposition", Stage::Edited)?.first().is_some_and(|word| word == b"attachment"),
                Reason::Download,
            ),
            (types.any(|it| !media_type::is_ascii_compatible(&it)), Reason::Charset),
            (prefix_length > limits::PREFIX_BYTES, Reason::LongPrefix),
            // These come last, since they can depend on the request.
            (status == 206, Reason::Partial),
            (encodings.iter().any(|word| !word.is_empty() && word != b"identity"), Reason::Compressed),
        ];
        Ok(obstacles.into_iter().find_map(|(holds, reason)| holds.then_some(reason)))
    }
}

impl MapUrl for Mapper<'_> {
    fn map(&self, url: &[u8]) -> Option<Vec<u8>> {
        let may_be_ours = match url {
            [b'h' | b'H', ..] | [b'/', b'/', ..] => true,
            _ => url.starts_with(b"/") && !looks_like_a_host(url),
        };
        let verdict = may_be_ours.then(|| self.url(url))?.ok()?;
        if !matches!(&verdict, Verdict::Mapped(after, _) if after != url) {
            return None;
        }
        self.observer.inspect(|observer| observer.mapped("link in the body", url, &verdict));
        if let Verdict::Mapped(after, _) = verdict { Some(after) } else { None }
    }

    fn public_origin(&self) -> Option<Vec<u8>> {
        self.client_origin().ok()
    }

    fn is_public_host(&self, authority: &[u8]) -> bool {
        Authority::parse(authority).is_some_and(|named| self.is_client_host(named))
    }

    fn omitted(&self, why: Omission) {
        self.report("part", b"of the body", Verdict::Left(Reason::InBody(why)));
    }
}
