//! Context variables: `${table[key]}`.

use crate::config::{Condition, RequestPart};
use crate::engine::expression::template;
use crate::import::node::Node;
use crate::pattern;
use crate::problem::Quoted;

/// Translates the templates of one route.
pub struct Variables<'p> {
    parameters: Vec<&'p str>,
    /// What the templates need the rule to capture.
    pub captures: Vec<Condition>,
}

impl<'p> Variables<'p> {
    pub fn new(parameters: Vec<&'p str>) -> Self {
        Self { parameters, captures: Vec::new() }
    }

    pub fn translate(&mut self, mut text: &str, node: &Node<'_>) -> Option<String> {
        let mut native = String::new();
        while let Some((before, after)) = text.split_once("${") {
            let (variable, rest) = node.check(after.split_once('}').ok_or("a ${ is not closed"))?;
            native.push_str(&template::literal(before));
            native.push_str(&self.variable(variable, node)?);
            text = rest;
        }
        Some(native + &template::literal(text))
    }

    /// The native template, which is empty for a variable that never has a value.
    fn variable(&mut self, variable: &str, node: &Node<'_>) -> Option<String> {
        let (table, keys) = variable.strip_suffix(']').and_then(|it| it.split_once('[')).unwrap_or((variable, ""));
        let is_keyed = !keys.is_empty() && !keys.contains('|');
        let name = match table {
            "request.host" => "request.host".into(),
            "request.path" if self.parameters.contains(&keys) => keys.into(),
            "request.query" if is_keyed => format!("query.{keys}|encoded"),
            "request.headers" if is_keyed => format!("header.{keys}|encoded"),
            "response.headers" if is_keyed => format!("response.header.{keys}"),
            "request.auth" if is_keyed => format!("auth.{}", keys.replace("][", ".")),
            "request.cert" if keys == "client_base64" => "connection.certificate".into(),
            "request.subdomain" if is_keyed => {
                let label = format!("subdomain-{}", self.captures.len());
                let regex = format!(r"^(.+)\.{}$", pattern::escape(&keys.to_ascii_lowercase()));
                self.captures.push(Condition::request(RequestPart::Host).matching(&regex).labelled(&label));
                format!("{label}.1")
            }
            "request.path" | "request.cert" | "request.usage_plan" if is_keyed => {
                node.warn(format_args!("{} has no value here, and is empty", Quoted(variable)));
                return Some(String::new());
            }
            _ => {
                node.error(format_args!("{} is not a context variable that can stand here", Quoted(variable)));
                return None;
            }
        };
        Some(format!("${{{name}}}"))
    }
}

/// Whether a value draws on who the client is.
pub fn uses_identity(text: &str) -> bool {
    text.contains("${request.auth[") || text.contains("${request.cert[")
}
