//! An API definition, whichever of Tyk's two formats it came in.

use hashbrown::{HashMap, HashSet};

use super::operator;
use super::references::refuse_reference;
use super::upstream::{Pool, Target};
use crate::config::{Condition, Decode, Match, RequestPart};
use crate::foreign::re2;
use crate::import::Document;
use crate::import::node::Node;
use crate::pattern::escape;

pub const VENDOR_NAME: &str = "Tyk";

pub struct Api<'d> {
    pub document: &'d Document<'d>,
    pub node: Node<'d>,
    pub id: &'d str,
    pub name: &'d str,
    /// `namespace/name`, if it is a resource of the operator.
    pub resource: Option<String>,
    /// The name of the group at which its middleware starts.
    pub group: String,
    pub domain: &'d str,
    pub is_internal: bool,
    pub listen_path: ListenPath,
    pub strips_listen_path: bool,
    pub preserves_host: bool,
    pub keeps_trailing_slash: bool,
    pub has_context_variables: bool,
    /// Takes the place of each version's target.
    pub pool: Option<Pool<'d>>,
    pub versioning: Option<Versioning<'d>>,
    pub versions: Vec<Version<'d>>,
}

pub struct ListenPath {
    /// A pattern for its text, with no anchor and no capture.
    pub pattern: String,
    /// The pattern that routes a request to the API.
    pub route: String,
    /// Without the parameters. The longest wins.
    pub length: usize,
    anchors_start: bool,
    anchors_end: bool,
}

pub struct Versioning<'d> {
    pub node: Node<'d>,
    /// `header`, `url-param` or `url`. Without one, no request names a version.
    pub location: Option<&'d str>,
    pub key: &'d str,
    pub default: &'d str,
    pub falls_back: bool,
    pub strips: bool,
    /// Versions that are API definitions of their own: a name, and an id.
    pub others: Option<Vec<(&'d str, Target<'d>)>>,
}

impl<'d> Versioning<'d> {
    /// Tyk loads a definition that does not say where the version is, and finds none in any request.
    pub fn read_location(settings: &Node<'d>) -> Option<&'d str> {
        let (location, key) = (settings.get("location"), settings.get("key").str());
        match location.str() {
            "" => None,
            "url" => Some("url"),
            named @ ("header" | "url-param") => Some(named).filter(|_| !key.is_empty()),
            _ => {
                location.warn("this is none of header, url-param and url, so every request gets the default version");
                None
            }
        }
    }
}

pub struct Version<'d> {
    pub name: &'d str,
    pub target: Target<'d>,
    pub request_headers: HeaderTransform<'d>,
    pub response_headers: HeaderTransform<'d>,
    pub internal: Vec<Endpoint<'d, ()>>,
    pub request_endpoints: Vec<Endpoint<'d, HeaderTransform<'d>>>,
    pub response_endpoints: Vec<Endpoint<'d, HeaderTransform<'d>>>,
    pub rewrites: Vec<Endpoint<'d, UrlRewrite<'d>>>,
}

impl<'d> Version<'d> {
    pub fn new(name: &'d str, target: Target<'d>) -> Self {
        Self {
            name,
            target,
            request_headers: HeaderTransform::default(),
            response_headers: HeaderTransform::default(),
            internal: Vec::new(),
            request_endpoints: Vec::new(),
            response_endpoints: Vec::new(),
            rewrites: Vec::new(),
        }
    }
}

#[derive(Default)]
pub struct HeaderTransform<'d> {
    pub remove: Vec<Node<'d>>,
    pub add: Vec<(&'d str, Node<'d>)>,
}

pub struct Endpoint<'d, T> {
    pub node: Node<'d>,
    pub path: &'d str,
    pub method: String,
    pub settings: T,
}

pub struct UrlRewrite<'d> {
    pub pattern: Node<'d>,
    pub target: Target<'d>,
    pub triggers: Vec<Trigger<'d>>,
}

pub struct Trigger<'d> {
    pub node: Node<'d>,
    pub is_any: bool,
    pub target: Target<'d>,
    /// Sorted by kind.
    pub rules: Vec<TriggerRule<'d>>,
}

pub struct TriggerRule<'d> {
    pub kind: Kind,
    pub name: &'d str,
    pub pattern: Node<'d>,
    pub negate: Node<'d>,
}

/// In the order in which Tyk tries them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Header,
    Query,
    Path,
    Metadata,
    Context,
    Body,
}

/// Each kind, with its Classic and its OAS name.
pub const KINDS: [(Kind, &str, &str); 6] = [
    (Kind::Header, "header_matches", "header"),
    (Kind::Query, "query_val_matches", "query"),
    (Kind::Path, "path_part_matches", "path"),
    (Kind::Metadata, "session_meta_matches", "sessionMetadata"),
    (Kind::Context, "request_context_matches", "requestContext"),
    (Kind::Body, "payload_matches", "requestBody"),
];

impl ListenPath {
    pub fn read(node: &Node<'_>, document: &Document<'_>) -> Option<Self> {
        let setting = |name: &str| document.settings.get(name).flag();
        let is_strict = setting("enable_strict_routes");
        let (anchors_start, anchors_end) =
            (setting("enable_path_prefix_matching"), setting("enable_path_suffix_matching"));
        refuse_reference(node)?;
        let rooted = format!("/{}", node.str().strip_prefix('/').unwrap_or(node.str()));
        let (mut pattern, mut length, mut rest) = (String::new(), 0, rooted.as_str());
        while let Some((before, after)) = rest.split_once('{') {
            let (parameter, after) = node.check(split_at_closing_brace(after).ok_or("a { is not closed"))?;
            let constraint =
                node.check(re2::translate(parameter.split_once(':').map_or("[^/]+", |(_, regex)| regex)))?;
            pattern.extend([&escape(before), "(?:", &constraint, ")"]);
            (length, rest) = (length + before.len(), after);
        }
        pattern.push_str(&escape(rest));
        node.require(node.native_pattern(&pattern)?.group_count() == 0, "Tyk's router allows no capture group here")?;
        let route = format!("^{pattern}{}", if is_strict && !pattern.ends_with('/') { "(?:/|$)" } else { "" });
        Some(Self { pattern, route, length: length + rest.len(), anchors_start, anchors_end })
    }

    /// A test of the decoded path without the listen path.
    pub fn test_rest(&self, regex: &str) -> Condition {
        let after = (self.pattern != "/").then(|| format!("^{}", self.pattern));
        Condition { decode: Some(Decode::Always), after, ..Condition::request(RequestPart::Path).matching(regex) }
    }
}

fn split_at_closing_brace(text: &str) -> Option<(&str, &str)> {
    let mut depth = 1;
    let end = text.find(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth == 0
    })?;
    Some((text.get(..end)?, text.get(end + 1..)?))
}

impl<T> Endpoint<'_, T> {
    /// The test by which Tyk selects this endpoint, or `None` if nothing can.
    pub fn test(&self, listen_path: &ListenPath) -> Option<Condition> {
        if self.method.is_empty() || !self.method.bytes().all(|byte| byte.is_ascii_uppercase()) {
            self.node.warn("no request has this method, so Tyk never selects the endpoint");
            return None;
        }
        let (mut regex, mut rest) = (String::new(), self.path);
        while let Some((before, (_, after))) =
            rest.split_once('{').and_then(|(before, it)| Some((before, split_at_closing_brace(it)?)))
        {
            regex.extend([before, "[^/]+"]);
            rest = after;
        }
        let regex = (regex + rest).replace("/*/", "/[^/]+/").replace("/*", "/.*");
        let start = if listen_path.anchors_start && regex.starts_with('/') { "^" } else { "" };
        let end = if listen_path.anchors_end && !regex.ends_with(['$', '*']) { "$" } else { "" };
        Some(listen_path.test_rest(self.node.re2_pattern(&format!("{start}{regex}{end}"))?.source()))
    }

    pub fn matching(&self, tests: Vec<Condition>) -> Option<Match> {
        Some(Match {
            methods: vec![self.method.clone()],
            when: Some(Box::new(Condition::all(tests))),
            ..Match::default()
        })
    }
}

/// The groups of the APIs, by what a loop may call them.
#[derive(Default)]
pub struct Names {
    by_id: HashMap<String, String>,
    by_name: HashMap<String, String>,
    by_resource: HashMap<String, String>,
}

impl Names {
    pub fn group_with_id(&self, id: &str) -> Option<&str> {
        let by_resource = || operator::find(&self.by_resource, &operator::full_name_in(id)?);
        self.by_id.get(id).or_else(by_resource).map(String::as_str)
    }

    pub fn group_called(&self, text: &str) -> Option<&str> {
        let by_name = || self.by_name.get(&slug(text).to_ascii_lowercase()).map(String::as_str);
        self.group_with_id(text).or_else(|| self.group_with_id(&slug(text))).or_else(by_name)
    }
}

/// Gives each API a group name of its own.
pub fn name_groups(apis: &mut [Api<'_>]) -> Names {
    let (mut names, mut taken) = (Names::default(), HashSet::new());
    for (position, api) in apis.iter_mut().enumerate() {
        let name = api.name.split_once(" #").map_or(api.name, |(name, _)| name);
        api.group =
            format!("tyk/{}", slug(if name.is_empty() { api.id } else { name }).chars().take(100).collect::<String>());
        if !taken.insert(api.group.clone()) {
            api.group = format!("{}~{position}", api.group);
        }
        names.by_id.entry(api.id.to_owned()).or_insert_with(|| api.group.clone());
        names.by_resource.extend(api.resource.clone().map(|resource| (resource, api.group.clone())));
        names.by_name.entry(slug(name).to_ascii_lowercase()).or_insert_with(|| api.group.clone());
    }
    names
}

/// Each run of characters other than letters and digits becomes a hyphen.
fn slug(text: &str) -> String {
    let mut slug: Vec<char> = text.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '-' }).collect();
    slug.dedup_by(|a, b| *a == '-' && *b == '-');
    slug.into_iter().collect()
}
