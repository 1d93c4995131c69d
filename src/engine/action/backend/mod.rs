//! A backend, and the choice of an instance of it.

pub mod tls;

use std::rc::Rc;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::steering::{HASH, INSTANCE};
use crate::config::{self, is_valid_name};
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::Setting;
use crate::engine::expression::template::Template;
use crate::engine::expression::variable::Pass;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::http::authority::Authority;
use crate::http::digest::fnv;
use crate::http::header::is_framing;
use crate::http::origin::Origin;
use crate::problem::{Place, Quoted};

/// Takes the requests for which no rule names a backend.
pub const DEFAULT: &str = "default";

#[derive(Debug, Default)]
pub struct Backend {
    pub name: String,
    pub instances: Rc<[Instance]>,
    /// In lower case.
    pub instance_header: Option<String>,
    sticky: Option<Sticky>,
    /// What only Envoy acts on.
    pub written: config::Backend,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub id: String,
    pub origin: Origin,
}

#[derive(Debug)]
struct Sticky {
    keys: Vec<Template>,
    token_subject: bool,
    period_seconds: Option<u32>,
}

pub fn check_name(compiler: &mut Compiler<'_>, name: &str, place: &Place) -> Option<()> {
    let cause = format_args!("{} cannot be a name: use up to 512 visible ASCII characters, and no %", Quoted(name));
    compiler.require(is_valid_name(name), place, cause)
}

impl Backend {
    pub fn compile(compiler: &mut Compiler<'_>, name: &str, written: &config::Backend, place: &Place) -> Self {
        check_name(compiler, name, place);
        compiler.at_most_one_of(place, &[("url", written.url.is_some()), ("instances", !written.instances.is_empty())]);
        compiler.require(written.connect_timeout_ms != Some(0), &place.key("connectTimeoutMs"), "must be above 0");
        let instance = |compiler: &mut Compiler<'_>, url: &str, id: Option<&String>, place: &Place| {
            let origin = compiler.check(&place.key("url"), Origin::parse(url))?;
            let id = id.cloned().unwrap_or_else(|| origin.host_and_port());
            check_name(compiler, &id, &place.key("id")).map(|()| Instance { id, origin })
        };
        let mut instances = compiler.each(&written.instances, &place.key("instances"), |compiler, written, place| {
            instance(compiler, &written.url, written.id.as_ref(), place)
        });
        instances.extend(written.url.as_ref().and_then(|url| instance(compiler, url, None, place)));
        let mut ids = hashbrown::HashSet::new();
        if let Some(repeated) = instances.iter().find(|instance| !ids.insert(instance.id.to_ascii_lowercase())) {
            compiler.error(&place.key("instances"), format_args!("two instances are called {}", Quoted(&repeated.id)));
        }
        written.cluster.iter().for_each(|cluster| _ = check_name(compiler, cluster, &place.key("cluster")));
        tls::check(compiler, written, &instances, place);
        let instance_header = written.instance_header.as_ref().and_then(|name| {
            let place = place.key("instanceHeader");
            let name = compiler.header_name(name, &place)?;
            compiler.require(!is_framing(&name), &place, "this header frames the message").map(|()| name)
        });
        let sticky = written.sticky.as_ref().map(|written| Sticky::compile(compiler, written, &place.key("sticky")));
        Self { name: name.into(), instances: instances.into(), instance_header, sticky, written: written.clone() }
    }

    /// One that only a rule names.
    pub fn undeclared(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// Its instances, if it may know itself by their hosts.
    pub fn known_instances(&self, by_url: bool) -> Option<&Rc<[Instance]>> {
        (by_url || self.written.instance_host).then_some(&self.instances)
    }

    /// For the module's own calls.
    pub fn cluster(&self) -> &str {
        self.written.cluster.as_deref().unwrap_or(&self.name)
    }

    /// The host by which the module's own calls address it, if that is not the client's.
    pub fn own_host(&self) -> Option<Vec<u8>> {
        self.instances.first().map(|instance| instance.origin.authority().into_bytes())
    }

    pub fn is_sticky(&self) -> bool {
        self.sticky.is_some()
    }

    /// Tells Envoy which instance to use, and returns its position if that is certain.
    pub fn steer<'a>(&'a self, pass: Pass<'_, 'a>) -> Result<Option<usize>, Halt> {
        let headers = &pass.request.headers;
        let asked = self.instance_header.as_ref().and_then(|name| headers.first(name, Stage::Received));
        if let Some(asked) = asked.filter(|asked| !asked.is_empty()) {
            let mut instances = self.instances.iter().enumerate();
            let found = instances.find(|(_, instance)| instance.id.as_bytes().eq_ignore_ascii_case(&asked));
            let (position, instance) = found.ok_or(Refusal::UnknownInstance)?;
            headers.set(INSTANCE, instance.id.as_bytes());
            return Ok(Some(position));
        }
        if let Some(hash) = self.sticky.as_ref().map(|sticky| sticky.hash(pass)).transpose()?.flatten() {
            headers.set(HASH, hash.into_bytes());
        }
        Ok((self.instances.len() == 1).then_some(0))
    }
}

impl Instance {
    pub fn authority(&self) -> Authority<'_> {
        Authority { host: self.origin.host.as_bytes(), port: self.origin.written_port }
    }
}

impl Sticky {
    fn compile(compiler: &mut Compiler<'_>, written: &config::Sticky, place: &Place) -> Self {
        compiler.require(!written.by.is_empty(), &place.key("by"), "needs a template");
        compiler.require(written.period_seconds != Some(0), &place.key("periodSeconds"), "must be above 0");
        let keys = compiler.each(&written.by, &place.key("by"), |compiler, text, place| {
            compiler.template(text, Setting::default(), place)
        });
        Self { keys, token_subject: written.token_subject, period_seconds: written.period_seconds }
    }

    /// The same on every Envoy, with no shared state: it depends on the user and the clock alone.
    fn hash(&self, pass: Pass<'_, '_>) -> Result<Option<String>, Halt> {
        for key in &self.keys {
            let key = key.expand(&pass)?;
            if key.is_empty() {
                continue;
            }
            let user = fnv(self.token_subject.then(|| subject(&key)).flatten().as_deref().unwrap_or(&key));
            // Each user's period starts at a time of their own, so that not all move at once.
            let period = self.period_seconds.map(u64::from).and_then(|length| {
                pass.request.source.arrival().as_secs().saturating_add(user.checked_rem(length)?).checked_div(length)
            });
            return Ok(Some(format!("{user:016x}-{}", period.unwrap_or(0))));
        }
        Ok(None)
    }
}

/// The `sub` of a JWT, with or without `Bearer`. Nothing has verified it, so it is good for balancing alone.
fn subject(token: &[u8]) -> Option<Vec<u8>> {
    let payload = URL_SAFE_NO_PAD.decode(token.split(|byte| *byte == b'.').nth(1)?).ok()?;
    let claims = crate::config::json::read_bounded(&payload)?;
    Some(claims.get("sub")?.as_str()?.into())
}
