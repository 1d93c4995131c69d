//! The call to an authorizer, as `auth-snippet` and the directives before it shape it.

use crate::config::{Edit, ResponseHeader};
use crate::engine::message::call::is_for_envoy;
use crate::import::ingress_nginx::snippet::headers::Headers;
use crate::import::ingress_nginx::snippet::steps::{self, Reply, Step};
use crate::import::ingress_nginx::snippet::variables::{Landing, names_in};
use crate::import::ingress_nginx::snippet::{self, AnnotationSource};
use crate::import::ingress_nginx::syntax::Directive;
use crate::limits;

/// In the call, these would be of the controller's own location, or would lead out of it.
const OF_THE_CALL: [&str; 5] = ["uri", "document_uri", "args", "query_string", "is_args"];
const DIVERSIONS: [&str; 5] = ["rewrite", "break", "location", "error_page", "more_set_input_headers"];

#[derive(Default)]
pub struct Subrequest {
    pub method: Option<String>,
    pub headers: Vec<ResponseHeader>,
    pub verifies: bool,
    /// `Break` lets the request through without a call.
    pub steps: Vec<Step>,
}

pub fn refuse_variables_of_the_call(text: &str) -> Result<(), String> {
    let is_of_the_call = |name: &&str| {
        let name = name.to_ascii_lowercase();
        OF_THE_CALL.contains(&name.as_str()) || name.starts_with("arg_")
    };
    names_in(text).find(is_of_the_call).map_or(Ok(()), |name| {
        Err(format!(
            "${name} is not implemented here, where the controller does not give it the client's URL; use $request_uri"
        ))
    })
}

impl Subrequest {
    /// A later one replaces an earlier one.
    pub fn set(&mut self, name: &str, template: &str) {
        let name = name.to_ascii_lowercase();
        self.headers.retain(|known| known.name != name);
        if name == "host" || !is_for_envoy(&name) {
            self.headers.push(ResponseHeader { name, value: template.into() });
        }
    }

    /// The authorizer may decide by the header, so it cannot be left out.
    pub fn set_written(&mut self, name: &str, text: &str, source: AnnotationSource<'_>) -> Result<(), String> {
        refuse_variables_of_the_call(text)?;
        let text = text.replace("$proxy_add_x_forwarded_for", "$remote_addr");
        let template = source.names.template(&text, Landing::Request)?;
        if !(template.is_empty() && name.eq_ignore_ascii_case("host")) {
            self.set(name, &template);
        }
        Ok(())
    }

    /// For the edits of `more_set_input_headers` and `more_clear_input_headers`.
    pub fn follow(&mut self, input: &[Edit]) -> Result<(), &'static str> {
        for edit in input {
            let name = edit.set.as_ref().or(edit.remove.as_ref()).filter(|_| edit.when.is_none());
            let cause = "a snippet changes the client's headers by a pattern or under a condition, which is not implemented for the authorizer; name each header";
            let name = name.ok_or(cause)?.to_ascii_lowercase();
            if !name.starts_with("x-original-") && name != "x-real-ip" && name != "x-forwarded-for" {
                self.set(&name, edit.value.as_deref().unwrap_or_default());
            }
        }
        Ok(())
    }

    /// `signs_in` is whether a 401 would redirect.
    pub fn read(
        &mut self,
        directives: &[Directive],
        signs_in: bool,
        source: AnnotationSource<'_>,
    ) -> Result<(), String> {
        if let Some(name) = DIVERSIONS.into_iter().find(|name| snippet::has(directives, name)) {
            return Err(format!("{name} is not implemented in this snippet"));
        }
        refuse_variables_in(directives)?;
        let mut others = Vec::new();
        for directive in directives {
            match (directive.name.as_str(), directive.arguments.as_slice()) {
                ("proxy_set_header", [name, text]) => self.set_written(name, text, source.at(directive))?,
                ("more_clear_input_headers", names) if names.iter().all(|name| !name.contains('*')) => {
                    names.iter().for_each(|name| self.set(name, ""));
                }
                ("proxy_method", [method]) => self.method = Some(method.clone()),
                ("proxy_ssl_verify", [switch]) => self.verifies = switch == "on",
                ("proxy_pass_request_body", [switch]) if switch == "off" => {}
                ("proxy_set_header" | "more_clear_input_headers", _) => {
                    return Err(format!("this form of {} is not implemented in this snippet", directive.name));
                }
                // A call is internal, and nginx checks no access for it.
                ("internal" | "allow" | "deny", _) => {}
                _ => others.push(directive.clone()),
            }
        }
        self.steps = steps::read(&others, false, source);
        as_verdicts(&mut self.steps, signs_in)
    }
}

fn refuse_variables_in(directives: &[Directive]) -> Result<(), String> {
    directives.iter().try_for_each(|directive| {
        directive.arguments.iter().try_for_each(|text| refuse_variables_of_the_call(text))?;
        refuse_variables_in(directive.block.as_deref().unwrap_or_default())
    })
}

/// What the snippet returns stands for the authorizer's answer, of which the client gets neither headers nor text.
fn as_verdicts(steps: &mut [Step], signs_in: bool) -> Result<(), String> {
    for step in steps {
        match step {
            Step::Reply(Reply { status: 200..=299, .. }) => *step = Step::Break,
            Step::Reply(Reply { status: 401, .. }) if signs_in => {
                return Err("`return 401` is not implemented in this snippet beside auth-signin".into());
            }
            Step::Reply(Reply { status: status @ (401 | 403), .. }) => *step = Step::status(*status),
            Step::Reply(_) => *step = Step::status(503),
            Step::If(block) => {
                block.headers = Headers::default();
                as_verdicts(&mut block.steps, signs_in)?;
            }
            Step::Set(_, template) if template.len() > limits::VALUE_BYTES => return Err("a `set` is too long".into()),
            Step::Set(..) | Step::Rewrite(_) | Step::Break => {}
        }
    }
    Ok(())
}
