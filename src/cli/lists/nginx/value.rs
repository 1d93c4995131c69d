//! What nginx does with a map's value.

use super::statements::Statement;
use crate::cli::lists::remark::Remark;
use crate::cli::lists::route::Answer;
use crate::cli::lists::target::{Target, Template};
use crate::problem::Quoted;

/// Ways to end a target with the client's query.
const WITH_QUERY: [&str; 6] =
    ["$is_args$args", "$is_args$query_string", "?$args", "?$query_string", "&$args", "&$query_string"];

pub struct Action {
    /// `None` for a rewrite inside the server.
    status: Option<u16>,
    /// The text before and after the map's variable.
    around: (String, String),
    has_value: bool,
    keeps_query: bool,
    /// Whether the file does not show the map's use.
    pub is_assumed: bool,
}

/// Gives the native variable for a capture's name or number. It is empty for a group that the pattern lacks.
pub type Captures<'c> = &'c dyn Fn(&str) -> Option<String>;

impl Action {
    pub fn usual() -> Self {
        Self { status: Some(301), around: Default::default(), has_value: true, keeps_query: true, is_assumed: true }
    }

    pub fn read(statement: &Statement, variable: &str) -> Result<Self, Remark> {
        let words: Vec<&str> = statement.words.iter().map(String::as_str).collect();
        let number =
            |text: &str| text.parse().map_err(|_| Remark::error(format_args!("{} is not a status", Quoted(text))));
        let (status, text, keeps_query) = match words.as_slice() {
            ["return", status] if !status.contains('$') => (Some(number(status)?), "", false),
            ["return", text] => (Some(302), *text, false),
            ["return", status, text] => (Some(number(status)?), *text, false),
            ["rewrite", "^" | ".*" | "^.*$" | "^(.*)$" | "(.*)" | "^(.*)" | "^/" | "^/(.*)$", text, flag @ ..] => {
                let status = match flag {
                    ["permanent"] => Some(301),
                    ["redirect"] => Some(302),
                    _ => None,
                };
                (status, text.trim_end_matches('?'), !text.ends_with('?'))
            }
            _ => return Err(Remark::error("only `return`, or a `rewrite` of every path, can use a map here")),
        };
        let around = [format!("${{{variable}}}"), format!("${variable}")].iter().find_map(|it| text.split_once(it));
        let (before, after) = around.unwrap_or((text, ""));
        Ok(Self {
            status,
            around: (before.into(), after.into()),
            has_value: around.is_some(),
            keeps_query,
            is_assumed: false,
        })
    }

    /// The answer for a value, and whether the client's query is carried over.
    pub fn answer(&self, value: &str, captures: Captures<'_>) -> Result<(Answer, bool), Remark> {
        // An `if` takes these for false.
        if matches!(value, "" | "0") {
            return Ok((Answer::Forward, true));
        }
        let gone = value.parse().ok().filter(|status| self.has_value && matches!(status, 404 | 410 | 451));
        if let Some(status) = self.status.filter(|status| *status >= 400).or(gone) {
            return Ok((Answer::Status(status), false));
        }
        let text = [self.around.0.as_str(), if self.has_value { value } else { "" }, &self.around.1].concat();
        let without_query = WITH_QUERY.iter().find_map(|end| text.strip_suffix(end));
        let target = Target::new(template(without_query.unwrap_or(&text), captures)?)?;
        let keeps_query = without_query.is_some() || (self.keeps_query && !text.contains("$request_uri"));
        let answer = match self.status {
            Some(status) => Answer::redirect(status, target)?,
            None if target.scheme.is_some() || target.host.is_some() => Answer::Redirect(302, target),
            None => Answer::Rewrite(target),
        };
        Ok((answer, keeps_query))
    }
}

fn template(mut text: &str, captures: Captures<'_>) -> Result<Template, Remark> {
    let mut template = Template::default();
    while let Some((before, after)) = text.split_once('$') {
        template.push_text(before);
        let length = match after.starts_with(|c: char| c.is_ascii_digit()) {
            true => 1,
            false => after.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(after.len()),
        };
        let (name, rest) = after.strip_prefix('{').and_then(|it| it.split_once('}')).unwrap_or(after.split_at(length));
        let variable = captures(name).or_else(|| of_request(name)).ok_or_else(|| {
            Remark::error(format_args!("the variable {} is not supported", Quoted(&format!("${name}"))))
        })?;
        if !variable.is_empty() {
            template.push_variable(&variable);
        }
        text = rest;
    }
    template.push_text(text);
    Ok(template)
}

fn of_request(name: &str) -> Option<String> {
    let variable = match name {
        "scheme" => "request.scheme",
        "host" | "http_host" | "server_name" => "request.host",
        "uri" | "document_uri" => "request.path",
        "request_uri" => "request.url",
        "args" | "query_string" => "request.query",
        _ => return name.strip_prefix("arg_").filter(|name| !name.is_empty()).map(|name| format!("query.{name}")),
    };
    Some(variable.into())
}
