//! A response that a rule spells out.

use super::header_edits;
use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::Setting;
use crate::engine::expression::template::{Resolve, Template};
use crate::engine::message::headers::Headers;
use crate::engine::message::refusal::Halt;
use crate::engine::message::reply::{Cause, Reply};
use crate::http::header::is_framing;
use crate::limits;
use crate::problem::{Place, Quoted};

#[derive(Debug)]
pub struct Respond {
    pub status: u16,
    headers: Vec<(String, Template)>,
    body: Body,
    cause: Cause,
}

#[derive(Debug)]
enum Body {
    Text(Vec<u8>),
    Template(Template),
}

impl Respond {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &config::Respond,
        compat: &config::Compat,
        setting: Setting<'_>,
        place: &Place,
    ) -> Self {
        let (status, body) = (written.status, written.body.clone().unwrap_or_default().into_bytes());
        compiler.require((200..=599).contains(&status), &place.key("status"), "a status is from 200 to 599");
        let limit = limits::DEFAULT_BODY_BYTES as usize;
        compiler.require(
            body.len() <= limit,
            &place.key("body"),
            format_args!("longer than the limit of {limit} bytes"),
        );
        let may_have_body = !matches!(status, 204 | 304);
        compiler.require(may_have_body || body.is_empty(), &place.key("body"), format_args!("a {status} has no body"));
        let is_few = written.headers.len() <= limits::REPLY_HEADERS;
        compiler.require(
            is_few,
            &place.key("headers"),
            format_args!("more than the limit of {}", limits::REPLY_HEADERS),
        );
        let headers = compiler.each(&written.headers, &place.key("headers"), |compiler, header, place| {
            let name = compiler.header_name(&header.name, &place.key("name"))?;
            compiler.require(
                !is_framing(&name),
                &place.key("name"),
                format_args!("Envoy sets {} itself", Quoted(&name)),
            )?;
            Some((name, compiler.header_template(&header.value, setting, &place.key("value"))?))
        });
        let template = written.body.as_ref().filter(|_| compat.expand_body);
        let template = template.and_then(|text| compiler.template(text, setting, &place.key("body")));
        let cause = if compat.reset_stream { Cause::Reset } else { Cause::Respond };
        Self { status, headers, body: template.map_or(Body::Text(body), Body::Template), cause }
    }

    /// `message` counts the headers that come out empty.
    pub fn reply(&self, values: &dyn Resolve, message: &Headers<'_>) -> Result<Reply, Halt> {
        let mut headers = Vec::new();
        for (name, template) in &self.headers {
            match header_edits::line(template, values)? {
                Some(line) => headers.push((name.clone(), line.into_owned())),
                None => message.skip_edit(),
            }
        }
        let body = match &self.body {
            Body::Text(text) => text.clone(),
            Body::Template(template) => template.expand(values)?.into_owned(),
        };
        Ok(Reply { cause: self.cause, status: self.status, headers, body })
    }
}
