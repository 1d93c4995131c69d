//! Variables that are sent as they stand: Rewright's in literal text, and Envoy's in a template.

use super::written::{self, placed};
use crate::config::{Respond, Rule, Toggle};
use crate::problem::{Place, Problems, Quoted};

/// A page's own script can have `${name}` too, so only these starts show a variable of Rewright's.
const FAMILIES: [&str; 9] =
    ["request.", "response.", "header.", "query.", "cookie.", "connection.", "auth.", "secret.", "var."];

/// How the names of Envoy's command operators start, and the variable that has the same value.
const OPERATORS: [(&str, &str); 12] = [
    ("START_TIME", "request.time"),
    ("REQUESTED_SERVER_NAME", "connection.sni"),
    ("REQ", "header.NAME"),
    ("RESPONSE_CODE", "response.status"),
    ("RESP", "response.header.NAME"),
    ("DOWNSTREAM_REMOTE_ADDRESS", "connection.address"),
    ("DOWNSTREAM_LOCAL_PORT", "connection.port"),
    ("DOWNSTREAM_PEER_SUBJECT", "connection.subject"),
    ("DOWNSTREAM_PEER_URI_SAN", "connection.uriSan"),
    ("DOWNSTREAM_PEER_FINGERPRINT_256", "connection.fingerprint"),
    ("DYNAMIC_METADATA", "auth.NAME"),
    ("PATH", "request.url"),
];

pub fn find(rule: &Rule, place: &Place, problems: &mut Problems) {
    let (mut literals, mut templates) = (Vec::new(), Vec::new());
    if let Some(Toggle::Options(options)) = &rule.map_responses {
        for (place, it) in placed(&options.replace, place.key("mapResponses").key("replace")) {
            literals.extend([(place.key("text"), &it.text), (place.key("with"), &it.with)]);
        }
    }
    let expands_body = rule.compat.as_ref().is_some_and(|compat| compat.expand_body);
    for (place, respond) in replies(rule, place) {
        literals.extend(respond.body.as_ref().filter(|_| !expands_body).map(|body| (place.key("body"), body)));
        templates.extend(placed(&respond.headers, place.key("headers")).map(|(at, it)| (at.key("value"), &it.value)));
    }
    for (place, edit) in written::edits(rule, place) {
        templates.extend(edit.value.as_ref().map(|value| (place.key("value"), value)));
        templates.extend(edit.with.as_ref().map(|with| (place.key("with"), with)));
    }
    let of_literals = literals.into_iter().filter_map(|(place, text)| Some((place, own_variable(text)?)));
    let of_templates = templates.into_iter().filter_map(|(place, text)| Some((place, envoy_s_operator(text)?)));
    of_literals.chain(of_templates).for_each(|(place, doubt)| problems.warn(&place, doubt));
}

fn replies<'r>(rule: &'r Rule, place: &Place) -> impl Iterator<Item = (Place, &'r Respond)> {
    let pages = placed(&rule.intercept, place.key("intercept")).map(|(place, it)| (place, &it.respond));
    let all = [(place.clone(), &rule.respond)].into_iter().chain(pages);
    all.filter_map(|(place, respond)| Some((place.key("respond"), respond.as_ref()?)))
}

fn own_variable(text: &str) -> Option<String> {
    written::variables(text).find(|name| FAMILIES.iter().any(|it| name.starts_with(it))).map(written::not_expanded)
}

/// Such as `%REQ(x-id)%`. Escapes such as `%C3%A9` are too short to pass for one.
fn envoy_s_operator(template: &str) -> Option<String> {
    let name = template.split('%').skip(1).zip(template.split('%').skip(2)).find_map(|(inside, _)| {
        let name = inside.split('(').next()?;
        let is_name = name.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit() || byte == b'_');
        let is_escape = name.bytes().take(2).all(|byte| byte.is_ascii_hexdigit());
        (is_name && name.len() > 2 && !is_escape && name.starts_with(char::is_alphabetic)).then_some(name)
    })?;
    let same = OPERATORS.iter().find(|(start, _)| name.starts_with(start));
    let advice = same.map(|(_, variable)| format!("; write ${{{variable}}}")).unwrap_or_default();
    Some(format!("Envoy's operator {} is sent as it stands{advice}", Quoted(&format!("%{name}%"))))
}
