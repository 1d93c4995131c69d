//! The headers that a rule gives the module's own call to a backend.

use super::header_edits;
use crate::config::ResponseHeader;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::Setting;
use crate::engine::expression::template::{Resolve, Template};
use crate::engine::message::call::{Call, is_for_envoy};
use crate::engine::message::refusal::{Halt, Refusal};
use crate::http::authority::Authority;
use crate::limits;
use crate::problem::{Place, Quoted};

#[derive(Debug)]
pub struct CallHeaders(Vec<(String, Template)>);

impl CallHeaders {
    pub fn compile(
        compiler: &mut Compiler<'_>,
        written: &[ResponseHeader],
        setting: Setting<'_>,
        place: &Place,
    ) -> Self {
        let limit = limits::REPLY_HEADERS;
        compiler.require(written.len() <= limit, place, format_args!("more than the limit of {limit}"));
        Self(compiler.each(written, place, |compiler, header, place| {
            let name = compiler.header_name(&header.name, &place.key("name"))?;
            let cause = format_args!("{} is Envoy's or the module's to set", Quoted(&name));
            compiler.require(name == "host" || !is_for_envoy(&name), &place.key("name"), cause)?;
            Some((name, compiler.header_template(&header.value, setting, &place.key("value"))?))
        }))
    }

    /// A header whose value comes out empty or invalid is removed, so that a client cannot supply it.
    pub fn apply(&self, mut call: Call, values: &dyn Resolve) -> Result<Call, Halt> {
        for (name, template) in &self.0 {
            let line = header_edits::line(template, values)?;
            let name = if name == "host" { ":authority" } else { name };
            if name == ":authority" && line.as_deref().and_then(Authority::parse).is_none() {
                return Err(Refusal::InvalidHost.into());
            }
            call.headers.retain(|(known, _)| known != name);
            call.headers.extend(line.map(|line| (name.into(), line.into_owned())));
        }
        Ok(call)
    }
}
