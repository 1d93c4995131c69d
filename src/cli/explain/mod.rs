//! `rewright explain`.

mod render;
mod report;
mod steps;
mod trace;

use std::collections::BTreeMap;
use std::path::Path;

use self::report::Report;
use self::trace::Trace;
use super::project::Project;
use super::{Failure, arguments, input, output};
use crate::config::{BackendReply, Example, Values};
use crate::simulate::{self, ExampleRequest};

pub fn run(mut arguments: arguments::Explain) -> Result<(), Failure> {
    let files = &mut arguments.inputs.files;
    let url = files
        .pop()
        .filter(|_| !files.is_empty())
        .ok_or_else(|| Failure::Usage("give one or more files, and then a URL".into()))?;
    let example = describe(url.to_string_lossy().into_owned(), &arguments)?;
    let project = Project::read(&arguments.inputs)?;
    let rule_set = project.usable()?;
    let request = ExampleRequest::new(&example, rule_set).map_err(|cause| Failure::Usage(cause.to_string()))?;
    let questions = simulate::questions(rule_set, &request);
    let trace = Trace::new(&project);
    let exchange = simulate::run(rule_set, &request, example.reply.as_ref(), Some(&trace));
    let report = Report::new(&project, &example, &request, exchange, &questions, trace);
    if arguments.json {
        output::document(&serde_json::json!(report), false)
    } else {
        output::print(&render::text(&report))
    }
}

fn describe(url: String, arguments: &arguments::Explain) -> Result<Example, Failure> {
    let data = |text: &String| match text.strip_prefix('@') {
        Some(file) => Ok(String::from_utf8_lossy(&input::read_source(Path::new(file))?.bytes).into_owned()),
        None => Ok(text.clone()),
    };
    let parts = arguments.data.iter().map(data).collect::<Result<Vec<String>, Failure>>()?;
    let mut headers = by_name(&arguments.headers);
    if !parts.is_empty() {
        headers.entry("content-type".into()).or_insert_with(|| Values::One("application/x-www-form-urlencoded".into()));
    }
    let body = arguments.response_body.as_ref().map(data).transpose()?;
    let has_reply = body.is_some() || arguments.status.is_some() || !arguments.response_headers.is_empty();
    Ok(Example {
        url,
        method: arguments.method.clone(),
        headers,
        body: (!parts.is_empty()).then(|| parts.join("&")),
        auth: arguments.claims.iter().map(|(name, text)| (name.clone(), input::loose_value(text))).collect(),
        connection: arguments.connection.iter().cloned().collect(),
        secrets: arguments.secrets.iter().cloned().collect(),
        path_as_is: arguments.path_as_is,
        authorizer: Some(BackendReply {
            status: arguments.authorizer_status,
            headers: by_name(&arguments.authorizer_headers),
            body: None,
        }),
        reply: has_reply.then(|| BackendReply {
            body,
            status: arguments.status,
            headers: by_name(&arguments.response_headers),
        }),
        ..Example::default()
    })
}

fn by_name(lines: &[(String, String)]) -> BTreeMap<String, Values> {
    let of = |name: &String| lines.iter().filter(|(other, _)| other == name).map(|(_, value)| value.clone()).collect();
    lines.iter().map(|(name, _)| (name.clone(), Values::Many(of(name)))).collect()
}
