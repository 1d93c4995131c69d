//! The `[[redirects]]` of a `netlify.toml`, which mean what the rows of a `_redirects` file do.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde::de::IgnoredAny;
use toml::{Spanned, Table, Value};

use super::line::Line;
use crate::cli::lists::cells::filled_lines;
use crate::cli::lists::list::List;
use crate::cli::lists::placeholders::Product;
use crate::cli::lists::remark::Remark;
use crate::problem::{Quoted, suggestion};

#[derive(Deserialize)]
struct Site {
    #[serde(default)]
    redirects: Vec<Spanned<Table>>,
    #[serde(default)]
    headers: Vec<Spanned<Table>>,
    #[serde(default)]
    edge_functions: Vec<Spanned<IgnoredAny>>,
    #[serde(default)]
    context: BTreeMap<String, Table>,
}

#[derive(Deserialize)]
struct Redirect {
    #[serde(alias = "origin")]
    from: String,
    #[serde(alias = "destination", default)]
    to: String,
    status: Option<Value>,
    #[serde(default)]
    force: bool,
    #[serde(alias = "params", alias = "parameters", default)]
    query: BTreeMap<String, String>,
    #[serde(default)]
    conditions: BTreeMap<String, Value>,
    #[serde(alias = "sign", alias = "signing")]
    signed: Option<String>,
    #[serde(default)]
    headers: Table,
    rate_limit: Option<IgnoredAny>,
    #[serde(flatten)]
    unknown: Table,
}

/// A sheet or a list with one such line in its midst is none.
pub fn is_toml(text: &str) -> bool {
    let lines = || filled_lines(text).map(|(_, line)| line.split('#').next().unwrap_or_default().replace(' ', ""));
    let opens_as_toml = lines().next().is_some_and(|line| line.starts_with('[') || line.contains("=\""));
    let is_telling = |line: &str| {
        ["[[redirects]]", "[[headers]]", "[build]"].contains(&line)
            || line.starts_with("redirects=[")
            || (line.starts_with("[[context.") && line.ends_with(".redirects]]"))
    };
    lines().next().is_some_and(|line| line.starts_with("redirects=["))
        || (opens_as_toml && lines().any(|line| is_telling(&line)))
}

pub fn read(list: &mut List<'_, '_>) {
    let text = list.text();
    let line_ends: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset).collect();
    let line_at = |offset: usize| line_ends.partition_point(|end| *end < offset) + 1;
    let site: Site = match toml::from_str(text) {
        Ok(site) => site,
        // The line is not quoted, since such a file can hold a build's tokens.
        Err(error) => {
            let line = error.span().map_or(1, |span| line_at(span.start));
            return list.remark(0, Remark::error(format_args!("line {line} is not valid TOML: {}", error.message())));
        }
    };
    for section in &site.headers {
        let mut names = section.get_ref().get("values").and_then(Value::as_table).into_iter().flat_map(Table::keys);
        let remark = match names.any(|name| name.eq_ignore_ascii_case("basic-auth")) {
            true => Remark::open_guard("[[headers]] is not read, so requests without its password are let through"),
            false => Remark::warning("[[headers]] is not read"),
        };
        list.remark(line_at(section.span().start), remark);
    }
    for section in &site.edge_functions {
        list.remark(line_at(section.span().start), Remark::warning("[[edge_functions]] is not read"));
    }
    for (name, _) in site.context.iter().filter(|(_, it)| it.contains_key("redirects") || it.contains_key("headers")) {
        let cause = format_args!("the redirects and headers of the context {} are not read", Quoted(name));
        list.remark(0, Remark::warning(cause));
    }
    let read = |table: Spanned<Table>| (line_at(table.span().start), Redirect::read(table.into_inner()));
    let redirects: Vec<_> = site.redirects.into_iter().map(read).collect();
    let mut rows = Vec::with_capacity(redirects.len());
    for (number, redirect) in &redirects {
        for key in redirect.iter().flat_map(|(redirect, _)| redirect.unknown.keys()) {
            let hint = suggestion(key, ["from", "to", "status", "force", "query", "conditions", "signed", "headers"]);
            list.remark(*number, Remark::warning(format_args!("the unknown key {} is ignored{hint}", Quoted(key))));
        }
        rows.push((*number, redirect.as_ref().map_err(Remark::error).and_then(|(it, conditions)| it.line(conditions))));
    }
    super::add(rows, Product::Netlify, list);
}

impl Redirect {
    /// With its conditions as a `_redirects` file spells them.
    fn read(table: Table) -> Result<(Self, Vec<(String, String)>), String> {
        let redirect: Self = table.try_into().map_err(|error: toml::de::Error| error.message().to_owned())?;
        let text = |value: &Value| match value {
            Value::Array(items) => items.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(","),
            other => other.as_str().unwrap_or_default().into(),
        };
        let conditions = redirect.conditions.iter().map(|(name, value)| (name.clone(), text(value)));
        let conditions = conditions.chain(redirect.signed.as_ref().map(|_| ("signed".into(), "yes".into()))).collect();
        Ok((redirect, conditions))
    }

    fn line<'l>(&'l self, conditions: &'l [(String, String)]) -> Result<Line<'l>, Remark> {
        let number = |status: &Value| status.as_integer().or_else(|| status.as_str()?.parse().ok())?.try_into().ok();
        let status = match self.status.as_ref().map(number) {
            Some(Some(status @ 200..600)) => Some(status),
            Some(_) => return Err(Remark::error("the status must be a number from 200 to 599")),
            None => None,
        };
        if (status == Some(200) && !self.headers.is_empty()) || self.rate_limit.is_some() {
            return Err(Remark::left_out("a proxy's headers and a rate limit are not supported"));
        }
        Ok(Line {
            source: &self.from,
            parameters: self.query.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect(),
            target: &self.to,
            status,
            is_forced: self.force,
            conditions: conditions.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect(),
        })
    }
}
