//! The directives for a request that is forwarded, and for the backend's response.

use super::AnnotationSource;
use super::headers::{self, is_editable};
use super::variables::{Landing, has_variables};
use crate::config::{BodyReplacement, Condition, Edit};
use crate::engine::expression::template::literal;
use crate::http::header::FORWARDED_PROTO;
use crate::import::ingress_nginx::forwarded;
use crate::import::ingress_nginx::syntax::Directive;
use crate::pattern::escape;

pub const DIRECTIVES: [&str; 12] = [
    "proxy_set_header",
    "grpc_set_header",
    "proxy_hide_header",
    "grpc_hide_header",
    "more_set_input_headers",
    "more_clear_input_headers",
    "proxy_redirect",
    "proxy_cookie_path",
    "proxy_cookie_domain",
    "sub_filter",
    "sub_filter_once",
    "sub_filter_types",
];

/// The start of a `Location` that nginx has made absolute.
pub const OWN_ORIGIN: &str = "${request.scheme}://${request.host}";

#[derive(Default)]
pub struct Proxying {
    pub is_grpc: bool,
    /// The only host that the location serves, if there is one.
    pub only_host: Option<String>,
    /// These change the client's headers, before the controller's own are set.
    pub input: Vec<Edit>,
    /// These follow the controller's own.
    pub request: Vec<Edit>,
    pub host: Option<String>,
    pub hidden: Vec<Edit>,
    /// Of `Location`, `Refresh` and cookies.
    pub mapped: Vec<Edit>,
    /// These follow, for a `Location` that has become a path.
    pub absolute: Vec<Edit>,
    filters: Vec<(String, String)>,
    filter_types: Option<Vec<String>>,
    filters_once: Option<bool>,
}

impl Proxying {
    /// Adds a block's directives.
    pub fn read(&mut self, directives: &[Directive], is_server: bool, source: AnnotationSource<'_>) {
        let mut own = Self::default();
        for directive in
            directives.iter().filter(|it| it.name.ends_with("_input_headers") && DIRECTIVES.contains(&it.name.as_str()))
        {
            self.input.extend(headers::replaced(directive, Landing::Request, source.at(directive)));
        }
        for directive in directives.iter().filter(|it| DIRECTIVES.contains(&it.name.as_str())) {
            let (source, name) = (source.at(directive), directive.name.as_str());
            match (name, directive.arguments.as_slice()) {
                // Each module has its own, and the other is not in use.
                _ if name.starts_with(if self.is_grpc { "proxy_" } else { "grpc_" }) => {}
                ("proxy_set_header" | "grpc_set_header", _) if is_server => {
                    source.quirk(format_args!("{name} has no effect outside a location, as in the controller"));
                }
                ("proxy_set_header" | "grpc_set_header", [name, text]) => self.set_header(name, text, source),
                ("proxy_hide_header" | "grpc_hide_header", [name]) => {
                    own.hidden.extend(is_editable(name, source).then(|| Edit::remove(name)));
                }
                ("more_set_input_headers" | "more_clear_input_headers", _) => {}
                // Each path has its own, which hide the host's.
                ("proxy_redirect" | "proxy_cookie_path" | "proxy_cookie_domain", [_] | [_, _]) if is_server => {}
                ("proxy_redirect" | "proxy_cookie_path" | "proxy_cookie_domain", [_]) => {}
                ("proxy_redirect", [from, to]) => self.map_redirects(from, to, true, source),
                ("proxy_cookie_path", [from, to]) => self.map_cookies("path", from, to, source),
                ("proxy_cookie_domain", [from, to]) => self.map_cookies("domain", from, to, source),
                ("sub_filter", [text, with]) => {
                    let constant = |text: &str| source.names.constant(text, self.only_host.as_deref());
                    let pair = constant(text).and_then(|text| Ok((text, constant(with)?)));
                    own.filters
                        .extend(pair.map_err(|unknown| source.gap(format_args!("{unknown}, so this is left out"))));
                }
                ("sub_filter_once", [switch]) => self.filters_once = Some(switch == "on"),
                ("sub_filter_types", types) => self.filter_types = Some(types.to_vec()),
                _ => source.error(format_args!("{name} has the wrong number of arguments")),
            }
        }
        if !own.hidden.is_empty() {
            self.hidden = own.hidden;
        }
        if !own.filters.is_empty() {
            self.filters = own.filters;
        }
    }

    pub fn set_header(&mut self, name: &str, text: &str, source: AnnotationSource<'_>) {
        let lower = name.to_ascii_lowercase();
        if lower == "host" {
            source.quirk("the controller sends Host twice for this, which most backends refuse; here it replaces Host");
            self.host = source.template(text, Landing::Request);
            return;
        }
        if !is_editable(name, source) {
            return;
        }
        let is_controllers = forwarded::USUAL.iter().any(|(known, _)| *known == lower) || lower == "x-request-id";
        let is_repeat = is_controllers || self.request.iter().any(|edit| edit.set.as_ref() == Some(&lower));
        // Envoy has put the peer on the list, or taken the address from it.
        let adds_peer = text.contains("$proxy_add_x_forwarded_for");
        let text = text.replace("$proxy_add_x_forwarded_for", "$http_x_forwarded_for");
        let template = headers::value(&text, Landing::Request, source).map(|it| self.after_input(it));
        let template = template.filter(|template| !template.is_empty());
        if is_controllers && template.is_some() {
            source.quirk(format_args!("the controller sets {lower} itself, so the backend gets both values"));
        }
        match template {
            Some(template) if is_repeat => self.request.push(Edit::append(&lower, template)),
            Some(template) => self.request.push(Edit::set(&lower, template)),
            None if is_repeat || lower == FORWARDED_PROTO => {}
            None => self.request.push(Edit::remove(&lower)),
        }
        if adds_peer {
            let has_no_list = Condition::header("x-forwarded-for").negated();
            self.request.push(headers::only_if(&Edit::append(&lower, "${connection.address}"), has_no_list));
        }
    }

    /// Variables see the client's headers as they arrived, and nginx's as `more_set_input_headers` leaves them.
    fn after_input(&self, template: String) -> String {
        self.input.iter().rev().filter(|edit| edit.when.is_none()).fold(template, |template, edit| {
            let Some(name) = edit.set.as_ref().or(edit.remove.as_ref()) else { return template };
            let variable = format!("${{header.{}|joined}}", name.to_ascii_lowercase());
            let replaced = template.replacen(&variable, edit.value.as_deref().unwrap_or_default(), 4);
            if replaced.len() <= crate::limits::VALUE_BYTES { replaced } else { template }
        })
    }

    pub fn map_redirects(&mut self, from: &str, to: &str, is_absolute: bool, source: AnnotationSource<'_>) {
        let Some((from, to)) = self.swap(from, to, ["(?s:.*?)", "(?s:.*)"], source) else { return };
        let origin = if is_absolute && to.starts_with('/') { OWN_ORIGIN } else { "" };
        self.map_first("location", format!("^(){from}"), format!("{origin}{to}"));
        if is_absolute && to.starts_with('$') {
            let was_mapped = Condition { response_header: Some("location".into()), ..Condition::default() }
                .matching(&format!("^{from}"));
            self.absolute
                .push(headers::only_if(&replacement("location", "^/".into(), format!("{OWN_ORIGIN}/")), was_mapped));
        }
        self.map_first("refresh", format!("^((?s:.*?)(?i:url)=){from}"), format!("${{1}}{to}"));
    }

    /// `attribute` is `path` or `domain`.
    pub fn map_cookies(&mut self, attribute: &str, from: &str, to: &str, source: AnnotationSource<'_>) {
        let is_whole = attribute == "domain" && !from.starts_with('~');
        let (from, to) = if is_whole { (from.trim_start_matches('.'), to.trim_start_matches('.')) } else { (from, to) };
        let Some((pattern, to)) = self.swap(from, to, ["[^;]*?", "[^;]*"], source) else { return };
        let start = format!(r";\s*(?i:{attribute})\s*=\s*");
        self.mapped.push(match is_whole {
            true => replacement(
                "set-cookie",
                format!(r"({start}\.?)(?i:{pattern})(\s*(?:;|$))"),
                format!("${{1}}{to}${{2}}"),
            ),
            false => replacement("set-cookie", format!("({start}){pattern}"), format!("${{1}}{to}")),
        });
    }

    /// Of several pairs, only the first that fits the backend's value applies.
    fn map_first(&mut self, header: &str, regex: String, with: String) {
        let test =
            |regex: &str| Condition { response_header: Some(header.into()), ..Default::default() }.matching(regex);
        let earlier = self.mapped.iter().filter(|edit| edit.replace.as_deref() == Some(header));
        let missed: Vec<_> =
            earlier.filter_map(|edit| edit.regex.as_deref()).take(16).map(|it| test(it).negated()).collect();
        let edit =
            missed.into_iter().fold(replacement(header, regex, with), |edit, missed| headers::only_if(&edit, missed));
        self.mapped.push(edit);
    }

    /// The pattern for what is replaced, which follows one group, and the template for what replaces it. Text is a prefix,
    /// and a `~` pattern stands for the whole value, with `before` and `after` around its match.
    fn swap(
        &self,
        from: &str,
        to: &str,
        [before, after]: [&str; 2],
        source: AnnotationSource<'_>,
    ) -> Option<(String, String)> {
        let Some(written) = from.strip_prefix('~') else {
            let from = source
                .names
                .constant(from, self.only_host.as_deref())
                .map_err(|unknown| source.gap(format_args!("{unknown}, so this is left out")));
            return Some((escape(&from.ok()?), source.template(to, Landing::Url)?));
        };
        let (written, ignores_case) = written.strip_prefix('*').map_or((written, false), |rest| (rest, true));
        let (written, before) = written.strip_prefix('^').map_or((written, before), |rest| (rest, ""));
        // In a cookie the value ends before the line does.
        let (written, after) =
            written.strip_suffix('$').filter(|_| after.starts_with('[')).map_or((written, after), |rest| (rest, ""));
        let regex = source.regex(written, ignores_case)?;
        if regex.has_look_ahead() || (after.is_empty() && !written.ends_with([')', '*', '+'])) {
            source.gap("this pattern is not implemented for a header of the response, so it is left out");
            return None;
        }
        let mut with = String::new();
        for (position, stretch) in to.split('$').enumerate() {
            let number = stretch.chars().next().and_then(|c| c.to_digit(10)).filter(|_| position > 0);
            match (number.map(|number| number as usize), stretch.get(1..).unwrap_or_default()) {
                (Some(number), rest) if number > regex.pattern.group_count() => with.push_str(&literal(rest)),
                (Some(number), rest) => with.push_str(&format!("${{{}}}{}", number + 1, literal(rest))),
                (None, _) if position > 0 && has_variables(&format!("${stretch}")) => {
                    with.push_str(&source.template(&format!("${stretch}"), Landing::Url)?);
                }
                (None, _) => with.push_str(&literal(stretch)),
            }
        }
        Some((format!("{before}(?:{}){after}", regex.pattern.source()), with))
    }

    pub fn body_replacements(&self) -> Vec<BodyReplacement> {
        let named = self.filter_types.iter().flatten().map(|it| if it == "*" { "*/*" } else { it });
        let types: Vec<String> = std::iter::once("text/html").chain(named).map(Into::into).collect();
        let once = self.filters_once.unwrap_or(true);
        let replacement = |(text, with): &(String, String)| BodyReplacement {
            text: text.clone(),
            with: with.clone(),
            types: types.clone(),
            once,
            ignore_case: true,
        };
        self.filters.iter().map(replacement).collect()
    }
}

fn replacement(header: &str, regex: String, with: String) -> Edit {
    Edit { replace: Some(header.into()), regex: Some(regex), with: Some(with), ..Edit::default() }
}
