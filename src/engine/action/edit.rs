//! Compiles the edits to headers, queries and cookies.

use std::rc::Rc;

use super::cookie_attributes::{Attributes, refuse_semicolons};
use super::steering::OWN_PREFIX;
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum How {
    Set,
    Append,
    Default,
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
        let named = [
            ("set", &written.set),
            ("append", &written.append),
            ("default", &written.default),
            ("remove", &written.remove),
            ("rename", &written.rename),
            ("replace", &written.replace),
            ("amend", &written.amend),
        ];
        let mut actions = named.map(|(action, name)| (action, name.is_some())).to_vec();
        actions.extend([
            ("removeMatching", written.remove_matching.is_some()),
            ("allow", written.allow.is_some()),
            ("normalize", written.normalize),
        ]);
        let action = compiler.one_of(place, &actions)?;
        check_companions(compiler, written, action, place)?;
        check_attributes(compiler, written, action, subject, place)?;
        let (here, attributes) = (place.key(action), Attributes::compile(compiler, written, place));
        if let Some(source) = &written.remove_matching {
            return compiler.pattern(source, &here).map(Self::RemoveMatching);
        }
        if let Some(names) = &written.allow {
            return Some(Self::Allow(compiler.each(names, &here, |compiler, name, place| match subject {
                Subject::Query => Some(name.clone()),
                _ if subject.is_cookies() => editable(compiler, name, subject, place),
                _ => compiler.header_name(name, place),
            })));
        }
        let Some(name) = named.iter().find_map(|(_, name)| name.as_deref()) else {
            return compiler
                .require(subject == Subject::Query, &here, "applies to a query only")
                .map(|()| Self::Normalize);
        };
        let name = editable(compiler, name, subject, &here);
        let how = match (action, &written.to, &written.regex, &written.with) {
            ("amend", ..) => return Some(Self::Amend(Some(name?).filter(|name| name != "*"), attributes)),
            ("remove", ..) => return name.map(Self::Remove),
            (_, Some(to), ..) => {
                let to = editable(compiler, to, subject, &place.key("to"));
                return Some(Self::Rename { from: name?, to: to? });
            }
            (_, _, Some(regex), Some(with)) => {
                let in_response = subject.is_of_response();
                let replacement = Replacement::compile(compiler, regex, ("with", with), in_response, place);
                if subject.is_cookies() {
                    refuse_semicolons(compiler, &replacement.as_ref()?.with, &place.key("with"))?;
                }
                return Some(Self::Replace(name?, replacement?));
            }
            ("set", ..) => How::Set,
            ("append", ..) => How::Append,
            _ => How::Default,
        };
        let values = match (&written.value, &written.values) {
            (Some(text), _) => vec![value(compiler, text, subject, &place.key("value"))?],
            (None, texts) => compiler.each(texts.as_ref()?, &place.key("values"), |compiler, text, place| {
                value(compiler, text, subject, place)
            }),
        };
        Some(Self::Write { how, name: name?, values, attributes, keep_if_invalid: written.keep_if_invalid })
    }
}

/// Checks that an action has the keys that it needs, and no others.
fn check_companions(compiler: &mut Compiler<'_>, written: &config::Edit, action: &str, place: &Place) -> Option<()> {
    let writes = matches!(action, "set" | "append" | "default");
    compiler.at_most_one_of(place, &[("value", written.value.is_some()), ("values", written.values.is_some())])?;
    let companions = [
        ("value", written.value.is_some() || written.values.is_some(), writes),
        ("keepIfInvalid", written.keep_if_invalid, written.keep_if_invalid && writes),
        ("to", written.to.is_some(), action == "rename"),
        ("regex", written.regex.is_some(), action == "replace"),
        ("with", written.with.is_some(), action == "replace"),
    ];
    let mut is_complete = true;
    for (key, is_given, _) in companions.into_iter().filter(|(_, is_given, is_needed)| is_given != is_needed) {
        is_complete = false;
        match is_given {
            true => compiler.error(place, format_args!("`{action}` takes no `{key}`")),
            false => compiler.lacking(place, format_args!("`{action}` needs `{key}`")),
        }
    }
    is_complete.then_some(())
}

fn check_attributes(
    compiler: &mut Compiler<'_>,
    written: &config::Edit,
    action: &str,
    subject: Subject,
    place: &Place,
) -> Option<()> {
    let Some(key) = Attributes::first_key(written) else {
        let cause = "`amend` needs an attribute: secure, httpOnly, sameSite, path, domain, maxAge or partitioned";
        if action == "amend" {
            compiler.lacking(place, cause);
        }
        return (action != "amend").then_some(());
    };
    compiler.require(
        subject == Subject::ResponseCookies,
        &place.key(key),
        "attributes are for edits in `response.cookies`",
    )?;
    compiler.require(
        matches!(action, "amend" | "set" | "append" | "default"),
        place,
        format_args!("`{action}` takes no `{key}`"),
    )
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
    let setting = Setting { in_response: subject.is_of_response(), replacing: None };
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
