//! Declares the backends, and chooses between a Service and its canary.

use super::annotations::Annotations;
use super::catalog::{self as key, Key};
use super::cluster::Cluster;
use super::flow::{Flow, Groups, Variables, jump, when};
use super::ingress::{Ingress, Service};
use super::regex::{Fault, Regex, first_of};
use super::servers::Canary;
use super::snippet::AnnotationSource;
use super::snippet::headers::only_if;
use super::snippet::variables::Landing;
use crate::config::{Backend, Condition, Edit, RequestPart, Rule, Share, Sticky};
use crate::engine::expression::template::literal;
use crate::http::header::is_token;
use crate::import::node::Node;
use crate::import::output::rule_from;
use crate::problem::Quoted;

/// What Envoy hashes to pick an endpoint.
pub const KEY: &str = "affinity-key";
/// Set if the response must issue the cookie.
pub const IS_NEW: &str = "affinity-is-new";
/// A cookie's value starts with one of these, and so pins the choice too.
const MARKS: [&str; 2] = ["m-", "c-"];

pub enum Affinity {
    None,
    Cookie {
        name: String,
        attributes: String,
        is_secure: bool,
    },
    /// A template.
    Hash(String),
}

/// Whether Envoy can speak to its backends. If not, that is reported.
pub fn has_known_protocol(ingress: &Ingress<'_>) -> bool {
    let Some(protocol) = ingress.annotations.get(key::BACKEND_PROTOCOL) else { return true };
    match protocol.text.to_ascii_uppercase().as_str() {
        "FCGI" | "AJP" => {
            let cause = format_args!(
                "Envoy does not speak {}, so its paths answer 503; put a web server before the backend",
                protocol.text
            );
            ingress.close(&protocol.node, "backend-protocol", cause);
            return false;
        }
        "AUTO_HTTP" => {
            ingress.gap(&protocol.node, "backend-protocol", "AUTO_HTTP is not implemented: the backend gets plain HTTP")
        }
        _ => {}
    }
    true
}

/// `ingress` is the one whose annotations say how to reach it.
pub fn declare(
    service: &Service,
    ingress: &Ingress<'_>,
    is_sticky: bool,
    cluster: &Cluster<'_>,
    groups: &mut Groups<'_, '_>,
    node: &Node<'_>,
) {
    let annotations = &ingress.annotations;
    let protocol = annotations.text(key::BACKEND_PROTOCOL).unwrap_or_default().to_ascii_uppercase();
    let is_tls = matches!(protocol.as_str(), "HTTPS" | "GRPCS");
    let url = address(service, cluster).map(|address| format!("{}://{address}", if is_tls { "https" } else { "http" }));
    if url.is_none() {
        node.notice("this port has a name, so `rewright envoy` and `istio` need its number: add the Services to the files, as `kubectl get ingress,service` does");
    }
    let wanted = Backend {
        url,
        insecure: is_tls && annotations.text(key::PROXY_SSL_VERIFY).as_deref() != Some("on"),
        http2: protocol.starts_with("GRPC"),
        ..Backend::default()
    };
    let known = groups.output.backends.entry(service.id()).or_insert_with(|| wanted.clone());
    if (&known.url, known.insecure, known.http2) != (&wanted.url, wanted.insecure, wanted.http2) {
        let cause = format_args!(
            "another Ingress reaches {} by another backend-protocol, which counts for both",
            Quoted(&service.id())
        );
        ingress.gap(node, "backend-protocol", cause);
    }
    let connect =
        annotations.get(key::PROXY_CONNECT_TIMEOUT).map(|_| annotations.milliseconds(key::PROXY_CONNECT_TIMEOUT, 5));
    known.connect_timeout_ms = known.connect_timeout_ms.max(connect);
    if is_sticky {
        known.sticky = Some(Sticky { by: vec![format!("${{var.{KEY}}}")], ..Sticky::default() });
    }
}

/// For a Service that no annotation says how to reach.
pub fn declare_plain(service: &Service, cluster: &Cluster<'_>, groups: &mut Groups<'_, '_>) {
    let url = address(service, cluster).map(|address| format!("http://{address}"));
    groups.output.backends.entry(service.id()).or_insert(Backend { url, ..Backend::default() });
}

/// `None` for a named port whose Service is not at hand.
fn address(service: &Service, cluster: &Cluster<'_>) -> Option<String> {
    let spec = cluster.get("Service", &service.namespace, &service.name).and_then(|it| it.value.get("spec"));
    let mut ports = spec.and_then(|spec| spec.get("ports")?.as_array()).into_iter().flatten();
    let named = || ports.find(|port| port.get("name").is_some_and(|name| *name == service.port))?.get("port")?.as_u64();
    let port = service.port.parse().ok().or_else(named)?;
    Some(match spec.and_then(|spec| spec.get("externalName")?.as_str()) {
        Some(host) => format!("{host}:{port}"),
        None => format!("{}.{}.svc.cluster.local:{port}", service.name, service.namespace),
    })
}

/// A name that a template's variable can hold.
fn name(annotations: &Annotations<'_>, key: Key) -> Option<String> {
    annotations
        .parsed(key, "a name", |text| (is_token(text.as_bytes()) && !text.contains(['|', '$'])).then(|| text.into()))
}

impl Affinity {
    pub fn read(path: &str, is_pattern: bool, source: AnnotationSource<'_>) -> Self {
        let annotations = &source.ingress.annotations;
        let Some(affinity) = annotations.get(key::AFFINITY).filter(|it| it.text == "cookie") else {
            let hash = annotations.get(key::UPSTREAM_HASH_BY);
            let template =
                hash.and_then(|it| AnnotationSource { node: &it.node, ..source }.template(&it.text, Landing::Url));
            return template.map_or(Self::None, Self::Hash);
        };
        let attribute = |key: Key| {
            annotations.parsed(key, "a cookie's attribute", |text| {
                (!text.contains([';', '\n', '\r'])).then(|| text.to_owned())
            })
        };
        let own_path = attribute(key::SESSION_COOKIE_PATH);
        if own_path.is_none() && is_pattern && path.contains(['(', '*', '[']) {
            affinity.node.warn("without session-cookie-path the cookie's Path is the pattern, as in the controller, so browsers never send it back");
        }
        let lifetime =
            annotations.number(key::SESSION_COOKIE_MAX_AGE).or_else(|| annotations.number(key::SESSION_COOKIE_EXPIRES));
        let attributes = [
            ("Max-Age", lifetime.map(|seconds| seconds.to_string())),
            ("Domain", attribute(key::SESSION_COOKIE_DOMAIN)),
            ("Path", own_path.or_else(|| Some(path.replace(';', "%3B")))),
            ("SameSite", attribute(key::SESSION_COOKIE_SAMESITE)),
        ];
        Self::Cookie {
            name: name(annotations, key::SESSION_COOKIE_NAME).unwrap_or_else(|| "INGRESSCOOKIE".into()),
            attributes: attributes
                .into_iter()
                .filter_map(|(key, text)| Some(literal(&format!("; {key}={}", text?))))
                .collect(),
            is_secure: annotations.is_on(key::SESSION_COOKIE_SECURE),
        }
    }

    pub fn response_edits(&self) -> Vec<Edit> {
        let Self::Cookie { name, attributes, is_secure } = self else { return Vec::new() };
        let issue = |secure: &str| {
            let edit = Edit::append("set-cookie", format!("{name}=${{var.{KEY}}}{attributes}{secure}; HttpOnly"));
            only_if(&edit, Condition::variable(&format!("var.{IS_NEW}")))
        };
        let over = |scheme: &str| Condition::request(RequestPart::Scheme).equals(scheme);
        match is_secure {
            true => vec![issue("; Secure")],
            false => vec![only_if(&issue(""), over("http")), only_if(&issue("; Secure"), over("https"))],
        }
    }

    fn of_a_newcomer(&self, is_canary: bool) -> Variables {
        let mark = MARKS.get(usize::from(is_canary)).copied().unwrap_or_default();
        match self {
            Self::None => Variables::new(),
            Self::Hash(template) => [(KEY.into(), template.clone())].into(),
            Self::Cookie { .. } => {
                [(KEY.into(), format!("{mark}${{request.random}}")), (IS_NEW.into(), "1".into())].into()
            }
        }
    }
}

/// Picks a backend for `forward`, the flow that sends the request on.
pub fn choose(
    main: &Service,
    canary: Option<&Canary<'_>>,
    affinity: &Affinity,
    forward: Rule,
    groups: &mut Groups<'_, '_>,
    node: &Node<'_>,
) -> Flow {
    let forward = Rule { backend: canary.is_none().then(|| main.id()), ..forward };
    if canary.is_none() && matches!(affinity, Affinity::None) {
        return Flow::of(forward);
    }
    let forward = groups.add(Flow::of(forward), node);
    let to = |is_canary: bool, variables: Variables| {
        let service = canary.filter(|_| is_canary).map_or(main, |canary| canary.service);
        Rule {
            name: is_canary.then(|| "canary".into()),
            backend: Some(service.id()),
            variables,
            ..jump(&forward, node)
        }
    };
    let newcomer = |is_canary: bool| to(is_canary, affinity.of_a_newcomer(is_canary));
    let mut flow = Flow::of(newcomer(false));
    if let Some(Canary { ingress, .. }) = canary {
        let total = ingress.annotations.number(key::CANARY_WEIGHT_TOTAL).unwrap_or(100).max(100);
        flow = match ingress.annotations.number(key::CANARY_WEIGHT).unwrap_or(0) {
            0 => flow,
            weight if weight >= total => Flow::of(newcomer(true)),
            weight => {
                let mut share = |(is_canary, weight)| Share {
                    weight,
                    backend: None,
                    next: Some(groups.add(Flow::of(newcomer(is_canary)), node)),
                };
                Flow::of(Rule {
                    split: [(false, total - weight), (true, weight)].map(&mut share).into(),
                    ..rule_from(&ingress.node)
                })
            }
        };
        for (condition, is_canary) in wishes(ingress).into_iter().rev() {
            flow = flow.after(Rule { matches: Some(when(condition)), ..newcomer(is_canary) });
        }
    }
    if let Affinity::Cookie { name, .. } = affinity {
        let cookie = format!("cookie.{name}");
        let returning = |is_canary: bool, pattern: &str| Rule {
            matches: Some(when(first_of(&cookie).matching(pattern))),
            ..to(is_canary, [(KEY.into(), format!("${{{cookie}}}"))].into())
        };
        flow = flow.after(returning(false, "."));
        if let (Some(_), [_, mark]) = (canary, MARKS) {
            flow = flow.after(returning(true, &format!("^{mark}")));
        }
    }
    flow
}

/// The ways in which a request can ask for the canary, or against it, in order.
fn wishes(canary: &Ingress<'_>) -> Vec<(Condition, bool)> {
    let annotations = &canary.annotations;
    let always_or_never =
        |variable: &str| vec![(first_of(variable).equals("always"), true), (first_of(variable).equals("never"), false)];
    let by_header = name(annotations, key::CANARY_BY_HEADER).map(|header| {
        let variable = format!("header.{}|joined", header.replace('_', "-"));
        match (annotations.text(key::CANARY_BY_HEADER_VALUE), annotations.get(key::CANARY_BY_HEADER_PATTERN)) {
            (Some(value), _) => vec![(first_of(&variable).equals(&value), true)],
            (None, Some(pattern)) => {
                let (has_header, result) =
                    (Condition::variable(&variable), "so the main Service gets each request with the header");
                match Regex::read(&pattern.text, false, &pattern.node) {
                    Ok(regex) => return vec![(Condition::all(vec![has_header, regex.on_variable(&variable)]), true)],
                    Err(Fault::Invalid(cause)) => {
                        pattern.node.warn(format_args!("{cause}, {result}, as in the controller"))
                    }
                    Err(Fault::Unsupported(cause)) => canary.gap(
                        &pattern.node,
                        key::CANARY_BY_HEADER_PATTERN.name(),
                        format_args!("{cause}, {result}"),
                    ),
                }
                vec![(has_header, false)]
            }
            (None, None) => always_or_never(&variable),
        }
    });
    let by_cookie =
        name(annotations, key::CANARY_BY_COOKIE).map(|cookie| always_or_never(&format!("cookie.{cookie}|caseless")));
    by_header.into_iter().chain(by_cookie).flatten().collect()
}
