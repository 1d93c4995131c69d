//! Oracle Cloud Infrastructure API Gateway: a deployment, or its specification alone.

mod backends;
mod transformations;
mod variables;

use serde_json::Value;

use self::transformations::Subject;
use self::variables::Variables;
use super::node::Node;
use super::output::{Output, map_only_if, on_path, rule_from, rule_name};
use super::{Document, Vendor};
use crate::config::{Cors, Edit, Match, PathMatch, RequestEdits, ResponseEdits, Rule};
use crate::problem::Quoted;

pub static VENDOR: Vendor =
    Vendor { name: "OCI", translate, names: super::resource::names_nothing, settings: &["pathPrefix"], guards: &[] };

/// The policies that stop requests, in a deployment or a route.
const GUARDS: [&str; 9] = [
    "authentication",
    "dynamicAuthentication",
    "authorization",
    "mutualTls",
    "rateLimiting",
    "usagePlans",
    "headerValidations",
    "queryParameterValidations",
    "bodyValidation",
];

/// The `oci` command and the SDKs' responses have the first, and Ansible the second.
const WRAPPERS: [&str; 2] = ["data", "deployment"];

const BOOKKEEPING: [&str; 13] = [
    "displayName",
    "gatewayId",
    "compartmentId",
    "freeformTags",
    "definedTags",
    "systemTags",
    "id",
    "endpoint",
    "lifecycleState",
    "lifecycleDetails",
    "timeCreated",
    "timeUpdated",
    "locks",
];
const METHODS: [&str; 8] = ["ANY", "GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"];

pub fn recognises(document: &Value) -> bool {
    let deployment = WRAPPERS.iter().find_map(|wrapper| document.get(wrapper)).unwrap_or(document);
    deployment.get("specification").unwrap_or(deployment).get("routes").is_some_and(Value::is_array)
}

/// A name as the API has it, as the SDK for Python writes it, and as the `oci` command prints it:
/// `pathPrefix`, `path_prefix` and `path-prefix`.
fn spellings(name: &str) -> [String; 3] {
    let letters = name.chars().flat_map(|c| [c.is_ascii_uppercase().then_some('-'), Some(c.to_ascii_lowercase())]);
    let hyphenated: String = letters.flatten().collect();
    [name.into(), hyphenated.replace('-', "_"), hyphenated]
}

/// A field in any of its spellings.
fn field<'d>(node: &Node<'d>, name: &str) -> Node<'d> {
    node.get_any(&spellings(name).each_ref().map(String::as_str))
}

/// Oracle does not document the precedence of routes. Here the more specific wins, segment by segment.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Breadth {
    Literal,
    Parameter,
    Wildcard,
}

fn translate(documents: &[Document<'_>], output: &mut Output<'_>) {
    let mut ranked: Vec<(Vec<Breadth>, Rule)> = Vec::new();
    for document in documents {
        document.root.accept_fields(&["etag"]);
        let deployment = document.root.get_any(&WRAPPERS).present().unwrap_or_else(|| document.root.clone());
        BOOKKEEPING.iter().for_each(|name| field(&deployment, name).accept());
        let specification = deployment.get("specification").present().unwrap_or_else(|| deployment.clone());
        let (own, setting) = (field(&deployment, "pathPrefix"), document.settings.get("pathPrefix"));
        let prefix = read_prefix(&setting.present().unwrap_or(own));
        specification
            .require(specification.value.to_string().len() <= 2 << 20, "larger than the vendor's limit of 2 MB");
        warn_of_guards(&specification);
        let cors = read_cors(&field(&specification, "requestPolicies").get("cors"));
        for route in specification.get("routes").required().map(|routes| routes.at_most(50)).unwrap_or_default() {
            let Some((breadth, mut rule)) = read_route(&route, prefix.unwrap_or_default(), output) else { continue };
            rule.cors = rule.cors.or_else(|| cors.clone());
            rule.map_responses = rule.rewrite.as_ref().and(map_only_if(document.import.map_responses));
            if output.reserve(1, &route) {
                ranked.push((breadth, rule));
            }
        }
    }
    ranked.sort_by(|(a, _), (b, _)| a.cmp(b));
    output.config.rules.extend(ranked.into_iter().map(|(_, rule)| rule));
}

/// Warns of the policies of a specification or a route that would stop requests, and accepts those that would not.
fn warn_of_guards(owner: &Node<'_>) {
    field(owner, "loggingPolicies").accept();
    let policies = field(owner, "requestPolicies");
    for name in GUARDS {
        let policy = field(&policies, name);
        let setting = |name: &str| spellings(name).iter().find_map(|key| policy.value.get(key));
        let word = |name: &str| setting(name).and_then(Value::as_str);
        let stops_nothing = match name {
            // These two add nothing to the authentication, which has its own warning.
            "authorization" => matches!(word("type"), Some("ANONYMOUS" | "AUTHENTICATION_ONLY")),
            "mutualTls" => setting("isVerifiedCertificateRequired").is_some_and(|it| *it == false),
            _ => matches!(word("validationMode"), Some("DISABLED" | "PERMISSIVE")),
        };
        if stops_nothing || policy.asks_for_nothing() {
            policy.accept();
        } else {
            policy.warn_unguarded(name, VENDOR.name);
        }
    }
}

/// Empty for `/`.
fn read_prefix<'d>(node: &Node<'d>) -> Option<&'d str> {
    let prefix = node.text()?;
    node.require(!prefix.contains(['{', '}']), "a prefix cannot have parameters")?;
    node.require(prefix == "/" || !prefix.ends_with('/'), "a prefix cannot end in /")?;
    check_path(node, prefix, 255).map(|()| prefix.trim_end_matches('/'))
}

fn check_path(node: &Node<'_>, path: &str, longest: usize) -> Option<()> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"/$-_.+!*'(),%;:@&=".contains(&byte);
    let is_valid = |segment: &str| match parameter(segment) {
        Some(name) => !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_'),
        None => segment.bytes().all(is_allowed),
    };
    node.require(path.starts_with('/') && !path.contains("//"), "must start with /, and have no //")?;
    node.require(path.len() <= longest, format_args!("longer than the vendor's limit of {longest} characters"))?;
    let invalid = path.split('/').find(|segment| !is_valid(segment));
    let cause = "is neither a {name} of letters, digits and _, nor made of letters, digits and $-_.+!*'(),%;:@&=";
    node.require(invalid.is_none(), format_args!("the segment {} {cause}", Quoted(invalid.unwrap_or_default())))
}

/// The name in `{name}` or `{name*}`.
fn parameter(segment: &str) -> Option<&str> {
    let inside = segment.strip_prefix('{')?.strip_suffix('}')?;
    Some(inside.strip_suffix('*').unwrap_or(inside))
}

fn read_route(route: &Node<'_>, prefix: &str, output: &mut Output<'_>) -> Option<(Vec<Breadth>, Rule)> {
    let methods: Vec<&str> = route.get("methods").items().iter().filter_map(|method| method.word(&METHODS)).collect();
    let methods = if methods.contains(&"ANY") { Vec::new() } else { methods.into_iter().map(str::to_owned).collect() };
    let written = route.get("path");
    check_path(&written, written.required_text()?, 2000)?;
    let path = format!("{prefix}{}", written.str());
    let breadth = path.split('/').map(|segment| match parameter(segment) {
        None => Breadth::Literal,
        Some(_) if segment.ends_with("*}") => Breadth::Wildcard,
        Some(_) => Breadth::Parameter,
    });
    let mut variables = Variables::new(path.split('/').filter_map(parameter).collect());
    let mut rule = Rule { name: rule_name(&path), ..rule_from(route) };
    backends::read(&route.get("backend").required()?, &mut variables, &mut rule, output);
    let (request, response) = (field(route, "requestPolicies"), field(route, "responsePolicies"));
    let mut read = |policies: &Node<'_>, name: &str, subject: Subject| {
        transformations::read(&field(policies, name), subject, &mut variables)
    };
    let mut headers = read(&request, "headerTransformations", Subject::RequestHeaders);
    let query = read(&request, "queryParameterTransformations", Subject::Query);
    rule.response = ResponseEdits::of(read(&response, "headerTransformations", Subject::ResponseHeaders).edits);
    if let Some(rewrite) = &mut rule.rewrite {
        rewrite.host = headers.host.or(rewrite.host.take());
        headers.edits.push(Edit::if_absent("X-Forwarded-For", "${connection.address}"));
        headers.edits.push(Edit::append("Forwarded", "for=${connection.forwardedFor}"));
        rule.request = RequestEdits::of(headers.edits, query.edits);
    }
    warn_of_guards(route);
    rule.cors = read_cors(&request.get("cors"));
    rule.captures = variables.captures;
    rule.matches =
        Some(Match { methods, ..on_path(PathMatch { template: Some(path.clone()), ..PathMatch::default() }) });
    Some((breadth.collect(), rule))
}

fn read_cors(node: &Node<'_>) -> Option<Cors> {
    let list = |name: &str| field(node, name).items().iter().map(|item| item.str().to_owned()).collect();
    field(&node.clone().present()?, "allowedOrigins").required()?;
    Some(Cors {
        allow_origins: list("allowedOrigins"),
        allow_methods: list("allowedMethods"),
        allow_headers: list("allowedHeaders"),
        expose_headers: list("exposedHeaders"),
        allow_credentials: field(node, "isAllowCredentialsEnabled").flag(),
        max_age: field(node, "maxAgeInSeconds").number(0..=u32::MAX.into()),
    })
}
