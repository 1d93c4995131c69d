//! The attributes that an edit gives to a response's cookie.

use crate::config::{self, SameSite};
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope;
use crate::engine::expression::template::{Resolve, Template};
use crate::engine::message::refusal::Halt;
use crate::http::cookie::{self, Setting};
use crate::problem::Place;

/// In the order in which new ones are added.
#[derive(Debug, Default)]
pub struct Attributes(Vec<(&'static str, Wanted)>);

#[derive(Debug)]
enum Wanted {
    Flag(bool),
    Value(Template),
}

impl Attributes {
    /// The first of an edit's keys that is an attribute.
    pub fn first_key(written: &config::Edit) -> Option<&'static str> {
        let keys = [
            ("path", written.path.is_some()),
            ("domain", written.domain.is_some()),
            ("maxAge", written.max_age.is_some()),
            ("secure", written.secure.is_some()),
            ("httpOnly", written.http_only.is_some()),
            ("sameSite", written.same_site.is_some()),
            ("partitioned", written.partitioned.is_some()),
        ];
        keys.into_iter().find_map(|(key, is_given)| is_given.then_some(key))
    }

    pub fn compile(compiler: &mut Compiler<'_>, written: &config::Edit, place: &Place) -> Self {
        let mut value = |key: &str, text: Option<&str>| {
            let (setting, place) = (scope::Setting { in_response: true, ..Default::default() }, place.key(key));
            let template = compiler.header_template(text?, setting, &place)?;
            refuse_semicolons(compiler, &template, &place).map(|()| Wanted::Value(template))
        };
        let same_site = written.same_site.map(|it| match it {
            SameSite::Strict => "Strict",
            SameSite::Lax => "Lax",
            SameSite::None => "None",
        });
        let all = [
            ("Path", value("path", written.path.as_deref())),
            ("Domain", value("domain", written.domain.as_deref())),
            ("Max-Age", value("maxAge", written.max_age.map(|seconds| seconds.to_string()).as_deref())),
            ("Secure", written.secure.map(Wanted::Flag)),
            ("HttpOnly", written.http_only.map(Wanted::Flag)),
            ("SameSite", value("sameSite", same_site)),
            ("Partitioned", written.partitioned.map(Wanted::Flag)),
        ];
        Self(all.into_iter().filter_map(|(name, wanted)| Some((name, wanted?))).collect())
    }

    pub fn apply(&self, line: &mut Vec<u8>, values: &dyn Resolve) -> Result<(), Halt> {
        for (name, wanted) in &self.0 {
            let text;
            let setting = match wanted {
                Wanted::Flag(true) => Setting::Flag,
                Wanted::Flag(false) => Setting::Absent,
                Wanted::Value(template) => {
                    text = template.expand_with(values, |value, out| cookie::push_value(out, &value.bytes))?;
                    if text.is_empty() { Setting::Absent } else { Setting::Value(&text) }
                }
            };
            *line = cookie::with_attribute(line, name, setting);
            values.budget().spend_for(line.len(), 4)?;
        }
        Ok(())
    }
}

pub fn refuse_semicolons(compiler: &mut Compiler<'_>, template: &Template, place: &Place) -> Option<()> {
    let is_one_value = !template.literals().flatten().any(|byte| *byte == b';');
    compiler.require(is_one_value, place, "a ; would start another cookie or an attribute; write %3B for the character")
}
