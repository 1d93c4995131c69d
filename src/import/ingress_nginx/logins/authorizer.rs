//! `auth-url` with its companions, or the controller's `global-auth-url` with its own.

use super::address::{self, Address};
use super::subrequest::{Subrequest, refuse_variables_of_the_call};
use super::{Fault, note_use, referred_to};
use crate::config::{Authorize, Edit, Rule};
use crate::http::header::FORWARDED_PROTO;
use crate::import::ingress_nginx::annotations::{Annotation, unquoted};
use crate::import::ingress_nginx::catalog::{self as key, Key};
use crate::import::ingress_nginx::context::Context;
use crate::import::ingress_nginx::flow::{Flow, Groups, Variables};
use crate::import::ingress_nginx::ingress::Ingress;
use crate::import::ingress_nginx::snippet::headers::is_editable;
use crate::import::ingress_nginx::snippet::script::Script;
use crate::import::ingress_nginx::snippet::steps::Step;
use crate::import::ingress_nginx::snippet::variables::{Landing, built_in, is_name};
use crate::import::ingress_nginx::snippet::{AnnotationSource, Block};
use crate::import::ingress_nginx::{config_keys, syntax, trial};
use crate::import::node::Node;
use crate::problem::Quoted;

/// Each takes one of a request's variables.
const RESPONSE_HEADERS: usize = 64;
const NAME_BYTES: usize = 256;

/// The annotations of an Ingress's authorizer, or the keys of the controller's.
pub struct Keys<'k> {
    ingress: &'k Ingress<'k>,
    is_global: bool,
    pub url: Annotation<'k>,
}

impl<'k> Keys<'k> {
    pub fn of(ingress: &'k Ingress<'k>) -> Option<Self> {
        let own = ingress.annotations.get(key::AUTH_URL);
        let takes_global = || ingress.annotations.switch(key::ENABLE_GLOBAL_AUTH) != Some(false);
        let is_global = own.is_none();
        let url = own.or_else(|| ingress.profile().get(config_keys::AUTHORIZER).filter(|_| takes_global()))?;
        Some(Self { ingress, is_global, url })
    }

    /// As `guardedElsewhere` names it.
    pub fn guard(&self) -> &'static str {
        if self.is_global { config_keys::AUTHORIZER } else { key::AUTH_URL.name() }
    }

    fn get(&self, key: Key) -> Option<Annotation<'k>> {
        match self.is_global {
            true => self.ingress.profile().get(&format!("global-{}", key.name())),
            false => self.ingress.annotations.get(key),
        }
    }
}

pub struct Authorizer<'a> {
    node: Node<'a>,
    authorize: Authorize,
    steps: Vec<Step>,
    /// The headers of its answer that the backend gets.
    copied: Vec<String>,
}

fn variable(position: usize) -> String {
    format!("authorizer-{}", position + 1)
}

impl<'a> Authorizer<'a> {
    /// `own` has the location's directives.
    pub fn read(
        keys: &Keys<'a>,
        own: Block<'_>,
        input: &[Edit],
        context: &Context<'a>,
        groups: &mut Groups<'_, '_>,
    ) -> Result<Self, Fault<'a>> {
        let Annotation { node, text: url } = &keys.url;
        let source = AnnotationSource { node, closes_on_error: true, ..own.1 };
        let sign_in = keys.get(key::AUTH_SIGNIN).map(|it| sign_in(&it, keys, source)).transpose()?;
        let mut call = subrequest(keys, input, sign_in.is_some(), source, context)?;
        let address = refuse_variables_of_the_call(url)
            .and_then(|()| address::read(unquoted(url), call.verifies, source, context, groups));
        let Address { backend, host, path } = address.map_err(|cause| Fault::at(node, cause))?;
        if call.headers.iter().all(|header| header.name != "host") {
            call.set("host", &host);
        }
        let copied = copied_headers(keys, source)?;
        let of_header =
            |(position, name): (usize, &String)| (variable(position), format!("${{response.header.{name}|joined}}"));
        let assigned = assignments(own).map_err(|cause| Fault::at(node, cause))?;
        let variables = copied.iter().enumerate().map(of_header).chain(assigned).collect();
        let Subrequest { method, headers, steps, .. } = call;
        let (backend, path) = (Some(backend), Some(path));
        let authorize = Authorize { backend, path, method, headers, variables, sign_in, ..Authorize::default() };
        let tried = trial::compile(Rule { authorize: Some(authorize.clone().into()), ..Rule::default() }, groups);
        tried.map_err(|cause| Fault::at(node, format_args!("the authorizer cannot be asked: {cause}")))?;
        Ok(Self { node: node.clone(), authorize, steps, copied })
    }

    pub fn signs_in(&self) -> bool {
        self.authorize.sign_in.is_some()
    }

    /// An empty value removes the header, so that a client cannot supply it.
    pub fn request_edits(&self) -> impl Iterator<Item = Edit> {
        let set = |(position, name): (usize, &String)| Edit::set(name, format!("${{var.{}}}", variable(position)));
        self.copied.iter().enumerate().map(set)
    }

    pub fn fresh_variables(&self) -> Variables {
        (0..self.copied.len()).map(|position| (variable(position), String::new())).collect()
    }

    pub fn before(&self, passed: Flow, script: &Script<'_>, groups: &mut Groups<'_, '_>) -> Flow {
        let next = groups.add(passed, &self.node);
        let gate = script.gate(self.authorize.clone(), &next, &self.node, groups);
        script.aside(&self.steps, Flow::of(gate), &next, groups)
    }
}

fn subrequest<'a>(
    keys: &Keys<'a>,
    input: &[Edit],
    signs_in: bool,
    source: AnnotationSource<'_>,
    context: &Context<'a>,
) -> Result<Subrequest, Fault<'a>> {
    let mut call = Subrequest { method: keys.get(key::AUTH_METHOD).map(|it| it.text), ..Subrequest::default() };
    call.follow(input).map_err(|cause| Fault::at(&keys.url.node, cause))?;
    call.set("x-sent-from", "nginx-ingress-controller");
    call.set("x-auth-request-redirect", "${request.url}");
    if call.method.is_some() {
        call.set("x-original-uri", "${request.url}");
        call.set("x-scheme", "${request.scheme}");
    }
    if let Some(Annotation { node, text }) = keys.get(key::AUTH_REQUEST_REDIRECT) {
        call.set_written("x-auth-request-redirect", unquoted(&text), source)
            .map_err(|cause| Fault::at(&node, cause))?;
    }
    if let Some(reference) = keys.get(key::AUTH_PROXY_SET_HEADERS).filter(|_| !keys.is_global) {
        let config_map = referred_to("ConfigMap", &reference, keys.ingress, context)?;
        note_use("ConfigMap", config_map);
        for (name, value) in config_map.get("data").entries() {
            let text = value.value.as_str().ok_or_else(|| format!("the value of {} is not a string", Quoted(name)));
            let set = text.and_then(|text| call.set_written(name, text.trim(), source));
            set.map_err(|cause| Fault::at(&reference.node, cause))?;
        }
    }
    if let Some(Annotation { node, text }) = keys.get(key::AUTH_SNIPPET) {
        if !keys.is_global && keys.ingress.profile().forbids_snippets() {
            node.warn(format_args!("this is not run, as in the controller: {} is off", config_keys::ALLOWS_SNIPPETS));
            return Ok(call);
        }
        let parsed = if keys.is_global { syntax::parse_key(&node) } else { syntax::parse(&text) };
        let directives = parsed.map_err(|cause| Fault::at(&node, cause))?;
        let read = call.read(&directives, signs_in, AnnotationSource { node: &node, ..source });
        read.map_err(|cause| Fault::at(&node, cause))?;
    }
    Ok(call)
}

/// The controller adds the client's URL, unless the sign-in URL has a value for that parameter.
fn sign_in<'a>(url: &Annotation<'a>, keys: &Keys<'_>, source: AnnotationSource<'_>) -> Result<String, Fault<'a>> {
    let name = keys.get(key::AUTH_SIGNIN_REDIRECT_PARAM).map_or_else(|| "rd".into(), |it| it.text);
    let mut text = unquoted(&url.text).to_owned();
    let query = text.split('#').next().and_then(|it| it.split_once('?')).map_or("", |(_, query)| query);
    if !query.split('&').filter_map(|it| it.split_once('=')).any(|(key, value)| key == name && !value.is_empty()) {
        let separator = if query.is_empty() { '?' } else { '&' };
        text = format!("{text}{separator}{name}=$scheme://$http_host$escaped_request_uri");
    }
    // A value is escaped for the part of the URL that it lands in.
    let text = text.replace("escaped_request_uri", "request_uri");
    source.names.template(&text, Landing::Url).map_err(|unknown| Fault::at(&url.node, unknown))
}

fn copied_headers<'a>(keys: &Keys<'a>, source: AnnotationSource<'_>) -> Result<Vec<String>, Fault<'a>> {
    let Some(list) = keys.get(key::AUTH_RESPONSE_HEADERS) else { return Ok(Vec::new()) };
    if list.items().count() > RESPONSE_HEADERS {
        return Err(Fault::at(&list.node, format_args!("this has more than the limit of {RESPONSE_HEADERS} headers")));
    }
    let is_header =
        |name: &str| name.len() <= NAME_BYTES && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    if let Some(name) = list.items().find(|name| !is_header(name)) {
        return Err(Fault::at(&list.node, format_args!("{} is not a header's name", Quoted(name))));
    }
    let source = AnnotationSource { node: &list.node, ..source };
    let mut names: Vec<String> = list.items().map(str::to_ascii_lowercase).collect();
    names.retain(|name| name != FORWARDED_PROTO && is_editable(name, source));
    names.sort();
    names.dedup();
    Ok(names)
}

/// `auth_request_set`. The controller's own hide those of the host. A variable that kept its value could be the client's.
fn assignments((directives, source): Block<'_>) -> Result<Variables, String> {
    let assignment = |directive: &syntax::Directive| {
        let [name, text] = directive.arguments.as_slice() else {
            return Err("expected `auth_request_set $NAME VALUE`".into());
        };
        let own =
            name.strip_prefix('$').map(str::to_ascii_lowercase).filter(|it| is_name(it) && built_in(it).is_none());
        let own = own.ok_or_else(|| format!("auth_request_set is not implemented for {}", Quoted(name)))?;
        Ok((own, source.at(directive).template(text, Landing::Response).unwrap_or_default()))
    };
    directives.iter().filter(|it| it.name == "auth_request_set").map(assignment).collect()
}
