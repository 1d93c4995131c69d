//! The directives that edit the headers of any response, the module's own included.

use super::AnnotationSource;
use super::variables::Landing;
use crate::config::{Condition, Edit, ResponsePart};
use crate::engine::action::steering::OWN_PREFIX;
use crate::http::header::{is_framing, is_token};
use crate::import::ingress_nginx::syntax::Directive;
use crate::pattern::escape;
use crate::problem::Quoted;

pub const DIRECTIVES: [&str; 5] = ["add_header", "expires", "more_set_headers", "more_clear_headers", "default_type"];

/// The statuses that `add_header` applies to without `always`.
const USUAL_STATUSES: &str = "^(?:20[0146]|30[1-478])$";

#[derive(Clone, Default)]
pub struct Headers {
    /// These join those of the enclosing block.
    pub replaced: Vec<Edit>,
    /// These hide those of the enclosing block.
    pub added: Vec<Edit>,
    pub default_type: Option<String>,
}

pub fn only_if(edit: &Edit, condition: Condition) -> Edit {
    let conditions = edit.when.iter().map(|known| (**known).clone()).chain([condition]).collect();
    Edit { when: Some(Box::new(Condition::all(conditions))), ..edit.clone() }
}

fn status(regex: &str) -> Condition {
    Condition { response: Some(ResponsePart::Status), ..Condition::default() }.matching(regex)
}

/// If not, that is reported, unless Envoy looks after the header itself.
pub fn is_editable(name: &str, source: AnnotationSource<'_>) -> bool {
    let lower = name.to_ascii_lowercase();
    let is_valid =
        is_token(name.as_bytes()) && !name.contains('$') && !lower.starts_with(OWN_PREFIX) && lower != "host";
    if !is_valid {
        source.gap(format_args!("the header {} cannot be edited, and is left alone", Quoted(name)));
    }
    is_valid && !is_framing(&lower)
}

/// A header's value may be spread over lines in a snippet.
pub fn value(text: &str, landing: Landing, source: AnnotationSource<'_>) -> Option<String> {
    source.template(&text.lines().map(str::trim).collect::<Vec<_>>().join(" "), landing)
}

impl Headers {
    pub fn read(directives: &[Directive], source: AnnotationSource<'_>) -> Self {
        let mut headers = Self::default();
        for directive in directives {
            let source = source.at(directive);
            match (directive.name.as_str(), directive.arguments.as_slice()) {
                ("add_header", arguments) => headers.added.extend(added(arguments, source)),
                ("more_set_headers" | "more_clear_headers", _) => {
                    headers.replaced.extend(replaced(directive, Landing::Response, source))
                }
                ("expires", arguments) => headers.replaced.extend(expiry(arguments, source)),
                ("default_type", [media_type]) => headers.default_type = Some(media_type.clone()),
                _ => {}
            }
        }
        headers
    }

    pub fn is_empty(&self) -> bool {
        self.replaced.is_empty() && self.added.is_empty()
    }

    /// These, as they stand inside `outer`.
    pub fn within(self, outer: &Self) -> Self {
        Self {
            replaced: [outer.replaced.clone(), self.replaced].concat(),
            added: if self.added.is_empty() { outer.added.clone() } else { self.added },
            default_type: self.default_type.or_else(|| outer.default_type.clone()),
        }
    }
}

fn added(arguments: &[String], source: AnnotationSource<'_>) -> Option<Edit> {
    let (name, text, is_always) = match arguments {
        [name, text] => (name, text, false),
        [name, text, flag] if flag == "always" => (name, text, true),
        _ => return source.malformed("add_header NAME VALUE [always]"),
    };
    let template = is_editable(name, source).then(|| value(text, Landing::Response, source)).flatten()?;
    // nginx replaces the first two. Of two types a browser takes the last, and Envoy would join them.
    let is_single = ["etag", "last-modified", "content-type"].iter().any(|it| name.eq_ignore_ascii_case(it));
    let edit = if is_single { Edit::set(name, template) } else { Edit::append(name, template) };
    Some(if is_always { edit } else { only_if(&edit, status(USUAL_STATUSES)) })
}

/// `Cache-Control` says it alone: no template knows the date, and caches prefer it to `Expires`.
fn expiry(arguments: &[String], source: AnnotationSource<'_>) -> Vec<Edit> {
    let seconds = |text: &str| {
        let digits = text.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let units = [
            ("", 1),
            ("s", 1),
            ("m", 60),
            ("h", 3_600),
            ("d", 86_400),
            ("w", 604_800),
            ("M", 2_592_000),
            ("y", 31_536_000),
        ];
        let (_, unit) = units.into_iter().find(|(name, _)| text.get(digits.len()..) == Some(name))?;
        digits.parse::<i64>().ok()?.checked_mul(unit)
    };
    let seconds = match arguments {
        [off] if off == "off" => return Vec::new(),
        [epoch] if epoch == "epoch" => Some(-1),
        [max] if max == "max" => Some(315_360_000),
        [time] => seconds(time),
        _ => None,
    };
    let Some(seconds) = seconds else {
        source.gap("this form of `expires` is not implemented, and is ignored");
        return Vec::new();
    };
    let control = if seconds < 0 { "no-cache".into() } else { format!("max-age={seconds}") };
    [Edit::set("cache-control", control), Edit::remove("expires")]
        .iter()
        .map(|edit| only_if(edit, status(USUAL_STATUSES)))
        .collect()
}

/// The edits of a `more_set_` or `more_clear_` directive.
pub fn replaced(directive: &Directive, landing: Landing, source: AnnotationSource<'_>) -> Vec<Edit> {
    let (mut edits, mut statuses, mut types, mut appends) = (Vec::new(), Vec::new(), Vec::new(), false);
    let mut only_replaces = false;
    let mut arguments = directive.arguments.iter();
    while let Some(argument) = arguments.next() {
        let mut words = || arguments.next().into_iter().flat_map(|it| it.split_whitespace()).map(escape);
        match argument.as_str() {
            "-a" => appends = true,
            "-r" if landing == Landing::Request => only_replaces = true,
            "-s" if landing == Landing::Response => statuses.extend(words()),
            "-t" => types.extend(words()),
            option if option.starts_with('-') => {
                source.gap(format_args!("the option {} is not implemented, so this is left out", Quoted(option)));
                return Vec::new();
            }
            line => {
                let (name, text) = line.split_once(':').unwrap_or((line, ""));
                let text = if directive.name.starts_with("more_clear") { "" } else { text.trim() };
                edits.extend(set_or_clear(name.trim(), text, landing, source));
            }
        }
    }
    let content_type = match landing {
        Landing::Response => Condition { response_header: Some("content-type".into()), ..Condition::default() },
        _ => Condition::header("content-type"),
    };
    let mut conditions = Vec::new();
    conditions.extend((!statuses.is_empty()).then(|| status(&format!("^(?:{})$", statuses.join("|")))));
    conditions.extend(
        (!types.is_empty()).then(|| content_type.matching(&format!(r"(?i)^(?:{})\s*(?:;|$)", types.join("|")))),
    );
    let finished = |mut edit: Edit| {
        edit.append = edit.set.take_if(|_| appends);
        let is_there = edit.set.as_deref().filter(|_| only_replaces).map(Condition::header);
        conditions.iter().cloned().chain(is_there).fold(edit, |edit, condition| only_if(&edit, condition))
    };
    edits.into_iter().map(finished).collect()
}

fn set_or_clear(name: &str, text: &str, landing: Landing, source: AnnotationSource<'_>) -> Option<Edit> {
    if let Some(start) = name.strip_suffix('*').filter(|_| text.is_empty()) {
        return Some(Edit {
            remove_matching: Some(format!("^{}", escape(&start.to_ascii_lowercase()))),
            ..Edit::default()
        });
    }
    if !is_editable(name, source) {
        return None;
    }
    // What cannot be set is removed, so that a client cannot supply it.
    let template = value(text, landing, source).filter(|template| !template.is_empty());
    Some(template.map_or_else(|| Edit::remove(name), |template| Edit::set(name, template)))
}
