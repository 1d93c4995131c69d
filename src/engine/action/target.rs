//! Builds the path and query of a rewrite or a redirect.

use std::borrow::Cow;

use super::tail::Tail;
use crate::config::{QueryPolicy, Substitute};
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::replacement::{Replaced, Replacement, Splice};
use crate::engine::expression::scope::Setting;
use crate::engine::expression::template::{Part, Resolve, Template};
use crate::engine::expression::value::{Form, Value};
use crate::engine::expression::variable::Pass;
use crate::engine::matcher::path::PathMatch;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::url::Url;
use crate::http::escape::{self, UNSENDABLE};
use crate::http::path::{common_segments, has_dot_segment, trim_trailing_slashes};
use crate::http::split_before;
use crate::limits;
use crate::problem::{Place, Quoted};

/// The keys that `rewrite` and `redirect` share.
pub struct WrittenTarget<'w> {
    pub prefix: Option<&'w str>,
    pub path: Option<&'w str>,
    pub substitute: Option<&'w Substitute>,
    pub query: Option<QueryPolicy>,
    pub allows_fragment: bool,
}

#[derive(Debug)]
pub struct Target {
    pub path: NewPath,
    pub substitute: Option<Replacement>,
    keeps_query: bool,
    drops_empty_query: bool,
    pub escapes_strictly: bool,
}

#[derive(Debug)]
pub enum NewPath {
    Unchanged,
    Prefix(Template),
    Whole(Template),
}

pub struct Built {
    pub url: Url,
    /// With its `#`, or empty.
    pub fragment: Vec<u8>,
    /// How the new path relates to the old, if that is known.
    pub tail: Option<Tail>,
}

impl Target {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &WrittenTarget<'_>,
        matched: &PathMatch,
        place: &Place,
    ) -> Option<Self> {
        let substitute = written.substitute.and_then(|it| compile_substitute(compiler, it, &place.key("substitute")));
        compiler.at_most_one_of(place, &[("prefix", written.prefix.is_some()), ("path", written.path.is_some())])?;
        let path = match (written.prefix, written.path) {
            (Some(text), _) => {
                let place = place.key("prefix");
                let has_prefix = matches!(matched, PathMatch::Prefix(_) | PathMatch::Any);
                compiler.require(
                    has_prefix,
                    &place,
                    "needs a `prefix` match to replace; use `path` with this match",
                )?;
                NewPath::Prefix(compile_path(compiler, text, b"?#", &place)?)
            }
            (_, Some(text)) => {
                let forbidden: &[u8] = if written.allows_fragment { b"" } else { b"#" };
                NewPath::Whole(compile_path(compiler, text, forbidden, &place.key("path"))?)
            }
            (None, None) => NewPath::Unchanged,
        };
        Some(Self {
            path,
            substitute,
            keeps_query: written.query != Some(QueryPolicy::Drop),
            drops_empty_query: compiler.scope.compat.drop_empty_query,
            escapes_strictly: false,
        })
    }

    pub fn changes_url(&self) -> bool {
        !matches!(self.path, NewPath::Unchanged)
            || self.substitute.is_some()
            || !self.keeps_query
            || self.escapes_strictly
    }

    pub fn build(&self, pass: Pass<'_, '_>) -> Result<Built, Halt> {
        let old = pass.request.url(Stage::Matched);
        let old_path = if old.has_path() { old.path() } else { b"/" };
        let mut new = Builder { path: Vec::with_capacity(old.bytes().len() + 64), ..Builder::default() };
        match &self.path {
            NewPath::Unchanged => new.push_tail(old_path),
            NewPath::Prefix(template) => {
                new.push_template(template, &pass)?;
                new.path.truncate(trim_trailing_slashes(&new.path).len());
                let matched = pass.captures.first().cloned().flatten().map_or(0, |prefix| prefix.end);
                new.push_tail(old_path.get(matched..).unwrap_or_default());
            }
            NewPath::Whole(template) => new.push_template(template, &pass)?,
        }
        let Builder { mut path, query, fragment, tail_length } = new;
        if path.first() != Some(&b'/') {
            path.insert(0, b'/');
        }
        let mut tail = tail_length.map(|length| Tail::new(old_path, &path, length));
        if let Some(substitute) = &self.substitute
            && let Some((after, splices)) = substituted(substitute, &path, pass)?
        {
            let is_renamed = holds_below(substitute, &path, &after, pass);
            tail = tail.map(|tail| tail.after_splices(&path, &after, &splices, is_renamed));
            path = after;
        }
        if self.escapes_strictly
            && let Cow::Owned(after) = escape::strict(&path)
        {
            tail = tail.map(|tail| tail.after_respelling(&path, &after));
            path = after;
        }
        if (!matches!(self.path, NewPath::Unchanged) || path != old_path) && has_dot_segment(&path) {
            return Err(Refusal::DotSegment.into());
        }
        let kept = old.query().filter(|query| self.keeps_query && !(self.drops_empty_query && query.is_empty()));
        push_queries(&mut path, query.as_deref(), kept);
        if path.len() > limits::VALUE_BYTES {
            return Err(Refusal::UrlTooLong.into());
        }
        Ok(Built { url: Url::new(path), fragment: fragment.unwrap_or_default(), tail })
    }
}

type Substituted = (Vec<u8>, Vec<Splice>);

/// The path after a substitution, unless that finds nothing.
fn substituted(substitute: &Replacement, path: &[u8], pass: Pass<'_, '_>) -> Result<Option<Substituted>, Halt> {
    let mut gaps = Gaps::default();
    let mut push = |value: &Value<'_>, out: &mut Vec<u8>| {
        gaps.note(value, out);
        value.push_in_path(out);
    };
    match substitute.using(&pass).apply(path, &mut push)? {
        Replaced::NoMatch => Ok(None),
        Replaced::PastLimit => Err(Refusal::UrlTooLong.into()),
        Replaced::Done(mut after, mut splices) => {
            gaps.check(&after)?;
            if after.first() != Some(&b'/') {
                after.insert(0, b'/');
                splices.iter_mut().for_each(|Splice { new, .. }| *new = new.start + 1..new.end + 1);
            }
            Ok(Some((after, splices)))
        }
    }
}

/// Whether what lies below `before` goes below `after`. It does for `^/old`, and not for `\.html$`.
fn holds_below(substitute: &Replacement, before: &[u8], after: &[u8], pass: Pass<'_, '_>) -> bool {
    let child = |path: &[u8]| [trim_trailing_slashes(path), b"/0"].concat();
    !common_segments(before, after).is_empty()
        || matches!(substituted(substitute, &child(before), pass), Ok(Some((below, _))) if below == child(after))
}

/// A path with an optional query, for a request or a redirect of the module's own.
#[derive(Debug)]
pub struct OwnPath {
    template: Template,
    /// A `raw` value could start a fragment in a request too.
    has_fragment: bool,
}

impl OwnPath {
    pub fn compile(compiler: &mut Compiler<'_>, text: &str, setting: Setting<'_>, place: &Place) -> Option<Self> {
        compile_path_in(compiler, text, setting, b"#", place).map(|template| Self { template, has_fragment: false })
    }

    pub fn compile_with_fragment(compiler: &mut Compiler<'_>, text: &str, place: &Place) -> Option<Self> {
        compile_path(compiler, text, b"", place).map(|template| Self { template, has_fragment: true })
    }

    pub fn expand(&self, values: &dyn Resolve) -> Result<Vec<u8>, Halt> {
        let mut new = Builder::default();
        new.push_template(&self.template, values)?;
        let Builder { mut path, query, fragment, .. } = new;
        if path.first() != Some(&b'/') {
            path.insert(0, b'/');
        }
        if has_dot_segment(&path) {
            return Err(Refusal::DotSegment.into());
        }
        push_queries(&mut path, query.as_deref(), None);
        path.extend(fragment.filter(|_| self.has_fragment).unwrap_or_default());
        Ok(path)
    }
}

/// Appends the target's own query and then the client's.
pub fn push_queries(url: &mut Vec<u8>, own: Option<&[u8]>, client: Option<&[u8]>) {
    let own = own.filter(|own| !own.is_empty());
    let client = client.filter(|client| own.is_none() || !client.is_empty());
    for (separator, query) in [b'?', b'&'].into_iter().zip(own.into_iter().chain(client)) {
        url.push(separator);
        url.extend_from_slice(query);
    }
}

fn compile_path(compiler: &mut Compiler<'_>, text: &str, forbidden: &[u8], place: &Place) -> Option<Template> {
    compile_path_in(compiler, text, Setting::default(), forbidden, place)
}

fn compile_path_in(
    compiler: &mut Compiler<'_>,
    text: &str,
    setting: Setting<'_>,
    forbidden: &[u8],
    place: &Place,
) -> Option<Template> {
    let is_path = text.is_empty() || text.starts_with(['/', '$']);
    compiler.require(is_path, place, format_args!("{} must start with /; a host goes in `host`", Quoted(text)))?;
    let template = compiler.template(text, setting, place)?;
    if let Some(byte) = template.literals().flatten().find(|byte| forbidden.contains(byte)) {
        compiler
            .error(place, format_args!("a {} cannot stand here; write %{byte:X} for the character", char::from(*byte)));
    }
    // A variable is stood in for by a letter, which makes no dot segment of its own.
    let outline: Vec<&[u8]> =
        template.parts().iter().map(|it| if let Part::Literal(text) = it { &**text } else { b"x" }).collect();
    let is_clean = !has_dot_segment(split_before(&outline.concat(), |byte| matches!(byte, b'?' | b'#')).0);
    compiler.require(is_clean, place, "a path cannot have a . or .. segment")?;
    Some(template.map_literals(|text| escape::bytes(text, UNSENDABLE)))
}

fn compile_substitute(compiler: &mut Compiler<'_>, written: &Substitute, place: &Place) -> Option<Replacement> {
    let replacement = Replacement::compile(compiler, &written.regex, ("with", &written.with), false, place)?;
    let group = usize::from(written.group.unwrap_or(0));
    compiler.require(group <= replacement.pattern.group_count(), &place.key("group"), "the regex has no such group")?;
    let has_query = replacement.with.literals().flatten().any(|byte| matches!(byte, b'?' | b'#'));
    compiler.require(!has_query, &place.key("with"), "a replacement inside the path cannot hold a ? or #")?;
    let with = replacement.with.map_literals(|text| escape::bytes(text, UNSENDABLE));
    Some(Replacement { with, group, once: written.once, ..replacement })
}

/// The places where a missing value starts a segment.
#[derive(Default)]
struct Gaps(Vec<usize>);

impl Gaps {
    fn note(&mut self, value: &Value<'_>, path_so_far: &[u8]) {
        // A raw value that opens the path brings its own slash, so without it there is no segment.
        if value.is_missing && path_so_far.last().map_or(value.form != Form::Raw, |last| *last == b'/') {
            self.0.push(path_so_far.len());
        }
    }

    fn check(&self, path: &[u8]) -> Result<(), Refusal> {
        let ends_segment = |at: &usize| matches!(path.get(*at), None | Some(b'/'));
        if self.0.iter().any(ends_segment) { Err(Refusal::EmptySegment) } else { Ok(()) }
    }
}

/// A URL being written from left to right, which knows the part that it is in.
#[derive(Default)]
struct Builder {
    path: Vec<u8>,
    query: Option<Vec<u8>>,
    fragment: Option<Vec<u8>>,
    /// Set while the path ends in what ended the old path.
    tail_length: Option<usize>,
}

impl Builder {
    fn push_tail(&mut self, tail: &[u8]) {
        self.path.extend_from_slice(tail);
        self.tail_length = Some(tail.len());
    }

    fn push_template(&mut self, template: &Template, values: &dyn Resolve) -> Result<(), Halt> {
        let mut gaps = Gaps::default();
        for part in template.parts() {
            match part {
                Part::Literal(text) => self.push_text(text),
                Part::Slot(slot) => {
                    let value = values.resolve(slot)?;
                    if self.query.is_none() && self.fragment.is_none() {
                        gaps.note(&value, &self.path);
                    }
                    self.push_value(&value);
                }
            }
            let rest = self.query.iter().chain(&self.fragment).map(Vec::len).sum::<usize>();
            if self.path.len() + rest > limits::VALUE_BYTES {
                return Err(Refusal::UrlTooLong.into());
            }
        }
        Ok(gaps.check(&self.path)?)
    }

    /// Only configured text moves on to the query or the fragment by a `?` or `#` of its own.
    fn push_text(&mut self, mut text: &[u8]) {
        if self.query.is_none() && self.fragment.is_none() {
            let (path, rest) = split_before(text, |byte| matches!(byte, b'?' | b'#'));
            self.path.extend_from_slice(path);
            self.tail_length = self.tail_length.filter(|_| path.is_empty());
            if rest.is_empty() {
                return;
            }
            text = rest.strip_prefix(b"?").unwrap_or(rest);
        }
        if self.fragment.is_none() {
            let (query, rest) = split_before(text, |byte| byte == b'#');
            self.query.get_or_insert_default().extend_from_slice(query);
            text = rest;
        }
        if !text.is_empty() {
            self.fragment.get_or_insert_default().extend_from_slice(text);
        }
    }

    fn push_value(&mut self, value: &Value<'_>) {
        match (value.form, self.fragment.as_mut().or(self.query.as_mut())) {
            (Form::Raw, _) => self.push_text(&escape::bytes(&value.bytes, UNSENDABLE)),
            (_, Some(out)) => value.push_in_query(out, 0),
            (Form::Sent(stretch), None) if stretch.opens_query || stretch.path_len == value.bytes.len() => {
                let (path, query) = value.split(stretch);
                self.path.extend_from_slice(path);
                if !path.is_empty() || self.tail_length.is_none() {
                    self.tail_length = stretch.ends_path.then_some(path.len());
                }
                self.query = query.get(1..).map(<[u8]>::to_vec);
            }
            (_, None) => {
                value.push_in_path(&mut self.path);
                self.tail_length = None;
            }
        }
    }
}
