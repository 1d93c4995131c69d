//! The annotations that redirect or rewrite.

use super::annotations::{Annotation, unquoted};
use super::catalog::{self as key, Key};
use super::regex::Regex;
use super::servers::{Location, Server, Spot};
use super::snippet::AnnotationSource;
use super::snippet::headers::Headers;
use super::snippet::steps::{Flag, Reply, Step};
use crate::config::{Condition, RequestPart};

/// The label of a test whose first group is the URL as sent, less a final slash.
pub const TRIMMED: &str = "trimmed";

pub fn trimmed_url() -> Condition {
    Condition::variable("request.url").matching("(?s)^(.*?)/?$").labelled(TRIMMED)
}

/// `own` is the pattern that selected the location. A rewrite searches the path, which only shows once a snippet has
/// changed it.
pub fn steps(spot: &Spot<'_>, own: Option<&Regex>, has_rewritten: bool, source: AnnotationSource<'_>) -> Vec<Step> {
    let annotations = &source.ingress.annotations;
    if !spot.location.rewrites_and_redirects() {
        return Vec::new();
    }
    let status = |key: Key, most: u32, default: u16| {
        let valid = |text: &str| text.parse().ok().filter(|status| (300..=most).contains(&u32::from(*status)));
        annotations.parsed(key, &format!("a status from 300 to {most}"), valid).unwrap_or(default)
    };
    let redirect = match annotations.get(key::TEMPORAL_REDIRECT) {
        Some(url) if url.text.starts_with("http") => Some((url, status(key::TEMPORAL_REDIRECT_CODE, 307, 302))),
        Some(url) => {
            url.node.warn("this is no http or https URL, so there is no redirect, as in the controller");
            None
        }
        None => {
            annotations.get(key::PERMANENT_REDIRECT).map(|url| (url, status(key::PERMANENT_REDIRECT_CODE, 308, 301)))
        }
    };
    if let Some((Annotation { node, text }, status)) = redirect {
        return Step::reply(status, Some(&text), AnnotationSource { node: &node, ..source }).into_iter().collect();
    }
    let (Some(target), Some(own)) = (annotations.get(key::REWRITE_TARGET).filter(|it| it.text != spot.text), own)
    else {
        return Vec::new();
    };
    let regex = if has_rewritten && !own.has_look_ahead() { source.regex(&spot.text, true) } else { Some(own.clone()) };
    if spot.location.is_segments() {
        target.node.warn("every path below this one is sent to the target itself, as in the controller; remove the annotation to keep them");
    }
    let source = AnnotationSource { node: &target.node, ..source };
    regex.and_then(|regex| Step::rewrite(regex, unquoted(&target.text), Flag::Break, source)).into_iter().collect()
}

/// When a request is sent to HTTPS, and how.
pub fn to_https(location: &Location<'_>, server: &Server<'_>) -> Option<(Condition, Reply)> {
    let (annotations, profile) = (&location.ingress.annotations, location.ingress.profile());
    let is_on = annotations.is_on(key::FORCE_SSL_REDIRECT)
        || (server.has_tls && annotations.switch(key::SSL_REDIRECT) != Some(false));
    if !is_on || !location.rewrites_and_redirects() || profile.skips_redirect_to_https(location.path) {
        return None;
    }
    let mut conditions = vec![Condition::request(RequestPart::Scheme).equals("http")];
    let url = match annotations.is_on(key::PRESERVE_TRAILING_SLASH) {
        true => "request.url".into(),
        false => {
            conditions.push(trimmed_url());
            format!("{TRIMMED}.1")
        }
    };
    Some((
        Condition::all(conditions),
        Reply { status: profile.redirect_status(), text: Some(format!("https://${{request.host}}${{{url}}}")) },
    ))
}

/// For a request for `/`, whichever Ingress of the host asks for it.
pub fn app_root(locations: &[&Location<'_>], source: AnnotationSource<'_>) -> Option<Step> {
    let is_path = |text: &str| (text.starts_with('/') && !text.contains(char::is_whitespace)).then_some(());
    let (ingress, root) = locations.iter().filter(|it| it.rewrites_and_redirects()).find_map(|it| {
        let root = it.ingress.annotations.get(key::APP_ROOT)?;
        root.parsed("a path", is_path).map(|()| (it.ingress, root))
    })?;
    let url = format!("$scheme://${{http_host}}{}", root.text);
    let reply = Step::reply(302, Some(&url), AnnotationSource { ingress, node: &root.node, ..source })?;
    Some(Step::only_if(Condition::request(RequestPart::Path).equals("/"), vec![reply], Headers::default()))
}
