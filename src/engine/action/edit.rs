//! Compiles the edits to headers, queries and cookies.

use std::rc::Rc;

use super::cookie_attributes::{Attributes, refuse_semicolons};
use super::steering::OWN_PREFIX;
use super::verb::{How, Verb};
use crate::config::{self, RequestEdits, ResponseEdits};
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::guard::Guard;
use crate::engine::expression::replacement::Replacement;
use crate::engine::expression::scope::Setting;
use crate::engine::expression::template::Template;
use crate::engine::expression::variable::Variable;
use crate::http::escape::{self, COMPONENT};
use crate::http::header::{FORWARDED_PROTO, is_framing};
use crate::pattern::Pattern;
use crate::problem::{Place, Quoted};

/// The edits of a rule, or those for every request.
#[derive(Debug, Default)]
pub struct Edits {
    pub request_headers: Vec<Edit>,
    pub query: Vec<Edit>,
    pub request_cookies: Vec<Edit>,
    /// `None` if there are none. Streams share them, since a response can outlive its rule set.
    pub response: Option<Rc<EditsToResponses>>,
    /// What response templates need of the request.
    pub saved: Vec<Variable>,
}

#[derive(Debug)]
pub struct EditsToResponses {
    pub headers: Vec<Edit>,
    pub cookies: Vec<Edit>,
}

/// Header names are in lower case. Query names are decoded.
#[derive(Debug)]
pub enum Edit {
    Write {
        how: How,
        name: String,
        values: Vec<Template>,
        attributes: Attributes,
        keep_if_invalid: bool,
    },
    Remove(String),
    RemoveMatching(Pattern),
    Rename {
        from: String,
        to: String,
    },
    Allow(Vec<String>),
    Replace(String, Replacement),
    Normalize,
    /// Of the cookie with this name, or of all.
    Amend(Option<String>, Attributes),
    When(Guard, Box<Edit>),
}

#[derive(Clone, Copy, PartialEq)]
enum Subject {
    RequestHeaders,
    Query,
    RequestCookies,
    ResponseHeaders,
    ResponseCookies,
}

impl Subject {
    fn is_of_response(self) -> bool {
        matches!(self, Self::ResponseHeaders | Self::ResponseCookies)
    }

    fn is_cookies(self) -> bool {
        matches!(self, Self::RequestCookies | Self::ResponseCookies)
    }
}

impl Edits {
    /// Comes last among the parts of a rule, because it takes the variables that they have saved.
    pub fn compile(
        compiler: &mut Compiler<'_>,
        request: Option<&RequestEdits>,
        response: Option<&ResponseEdits>,
        place: &Place,
    ) -> Self {
        let mut list = |edits: Option<&Vec<config::Edit>>, subject: Subject, message: &str, key: &str| match edits {
            Some(edits) => compiler.each(edits, &place.key(message).key(key), |compiler, edit, place| {
                Edit::compile(compiler, edit, subject, place)
            }),
            None => Vec::new(),
        };
        let request_headers = list(request.map(|it| &it.headers), Subject::RequestHeaders, "request", "headers");
        let query = list(request.map(|it| &it.query), Subject::Query, "request", "query");
        let headers = list(response.map(|it| &it.headers), Subject::ResponseHeaders, "response", "headers");
        let request_cookies = list(request.map(|it| &it.cookies), Subject::RequestCookies, "request", "cookies");
        let cookies = list(response.map(|it| &it.cookies), Subject::ResponseCookies, "response", "cookies");
        let response =
            (!headers.is_empty() || !cookies.is_empty()).then(|| Rc::new(EditsToResponses { headers, cookies }));
        let edits = Self {
            request_headers,
            query,
            request_cookies,
            response,
            saved: std::mem::take(&mut compiler.scope.saved),
        };
        if edits.request_headers.iter().fold(false, |is_gone, edit| edit.leaves_absent(FORWARDED_PROTO, is_gone)) {
            compiler.warn(
                &place.key("request").key("headers"),
                format_args!("{FORWARDED_PROTO} stays, because Envoy finds no route without it"),
            );
        }
        edits
    }

    pub fn changes_request_headers(&self) -> bool {
        !self.request_headers.is_empty() || !self.request_cookies.is_empty()
    }
}

impl Edit {
    fn leaves_absent(&self, wanted: &str, was_absent: bool) -> bool {
        match self {
            Self::Write { name, .. } | Self::Rename { to: name, .. } if name == wanted => false,
            Self::Remove(name) | Self::Rename { from: name, .. } if name == wanted => true,
            _ => was_absent,
        }
    }

    fn compile(compiler: &mut Compiler<'_>, written: &config::Edit, subject: Subject, place: &Place) -> Option<Self> {
        let Some(when) = &written.when else { return Self::compile_action(compiler, written, subject, place) };
        // The captures of these tests are for this edit alone.
        let tests = compiler.scope.tests.len();
        let guard = Guard::compile(compiler, when, subject.is_of_response(), &place.key("when"));
        let edit = Self::compile_action(compiler, written, subject, place);
        compiler.scope.tests.truncate(tests);
        Some(Self::When(guard?, Box::new(edit?)))
    }

    fn compile_action(
        compiler: &mut Compiler<'_>,
        written: &config::Edit,
        subject: Subject,
        place: &Place,
    ) -> Option<Self> {
        let (key, verb) = Verb::of(compiler, written, place)?;
        if let Some(attribute) = Attributes::first_key(written) {
            let cause = "attributes are for edits in `response.cookies`";
            compiler.require(subject == Subject::ResponseCookies, &place.key(attribute), cause)?;
            let takes_attributes = matches!(verb, Verb::Write(..) | Verb::Amend(_));
            compiler.require(takes_attributes, place, format_args!("`{key}` takes no `{attribute}`"))?;
        }
        let (here, attributes) = (place.key(key), Attributes::compile(compiler, written, place));
        match verb {
            Verb::Write(how, name) => {
                let (name, values) =
                    (editable(compiler, name, subject, &here), values(compiler, written, subject, place));
                Some(Self::Write {
                    how,
                    name: name?,
                    values: values?,
                    attributes,
                    keep_if_invalid: written.keep_if_invalid,
                })
            }
            Verb::Remove(name) => editable(compiler, name, subject, &here).map(Self::Remove),
            Verb::Rename(from) => {
                let from = editable(compiler, from, subject, &here);
                let to = editable(compiler, written.to.as_ref()?, subject, &place.key("to"));
                Some(Self::Rename { from: from?, to: to? })
            }
            Verb::Replace(name) => {
                let (name, replacement) =
                    (editable(compiler, name, subject, &here), replacement(compiler, written, subject, place));
                Some(Self::Replace(name?, replacement?))
            }
            Verb::Amend(name) => {
                let name = editable(compiler, name, subject, &here)?;
                Some(Self::Amend(Some(name).filter(|name| name != "*"), attributes))
            }
            Verb::RemoveMatching(source) => compiler.pattern(source, &here).map(Self::RemoveMatching),
            Verb::Allow(names) => {
                Some(Self::Allow(compiler.each(names, &here, |compiler, name, place| match subject {
                    Subject::Query => Some(name.clone()),
                    _ if subject.is_cookies() => editable(compiler, name, subject, place),
                    _ => compiler.header_name(name, place),
                })))
            }
            Verb::Normalize => {
                compiler.require(subject == Subject::Query, &here, "applies to a query only").map(|()| Self::Normalize)
            }
        }
    }
}

fn values(
    compiler: &mut Compiler<'_>,
    written: &config::Edit,
    subject: Subject,
    place: &Place,
) -> Option<Vec<Template>> {
    Some(match (&written.value, &written.values) {
        (Some(text), _) => vec![value(compiler, text, subject, &place.key("value"))?],
        (None, texts) => compiler
            .each(texts.as_ref()?, &place.key("values"), |compiler, text, place| value(compiler, text, subject, place)),
    })
}

fn replacement(
    compiler: &mut Compiler<'_>,
    written: &config::Edit,
    subject: Subject,
    place: &Place,
) -> Option<Replacement> {
    let (regex, with) = written.regex.as_ref().zip(written.with.as_ref())?;
    let replacement = Replacement::compile(compiler, regex, ("with", with), subject.is_of_response(), place)?;
    if subject.is_cookies() {
        refuse_semicolons(compiler, &replacement.with, &place.key("with"))?;
    }
    Some(replacement)
}

fn editable(compiler: &mut Compiler<'_>, name: &str, subject: Subject, place: &Place) -> Option<String> {
    if subject == Subject::Query {
        return compiler.require(!name.is_empty(), place, "the name is empty").map(|()| name.to_owned());
    }
    if subject.is_cookies() {
        let is_valid =
            !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_graphic() && !matches!(byte, b'=' | b';' | b','));
        return compiler
            .require(is_valid, place, format_args!("{} is not a cookie's name", Quoted(name)))
            .map(|()| name.into());
    }
    let obstacle = match name.to_ascii_lowercase().as_str() {
        "host" | ":authority" | ":path" | ":method" => "use `rewrite` for the host, path and method",
        name if is_framing(name) => "it frames the message",
        name if name.starts_with(OWN_PREFIX) => "the module sets it; see `backend`",
        _ => return compiler.header_name(name, place),
    };
    compiler.error(place, format_args!("{} cannot be edited: {obstacle}", Quoted(name)));
    None
}

fn value(compiler: &mut Compiler<'_>, text: &str, subject: Subject, place: &Place) -> Option<Template> {
    let setting = Setting { in_response: subject.is_of_response(), ..Setting::default() };
    match subject {
        Subject::Query => {
            Some(compiler.template(text, setting, place)?.map_literals(|text| escape::bytes(text, COMPONENT)))
        }
        Subject::RequestCookies => {
            let template = compiler.header_template(text, setting, place)?;
            refuse_semicolons(compiler, &template, place).map(|()| template)
        }
        _ => compiler.header_template(text, setting, place),
    }
}
