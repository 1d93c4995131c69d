//! Who may reach a path: an authorizer's answer, a password, or both.

mod address;
mod authorizer;
mod password;
mod subrequest;

use self::authorizer::Authorizer;
use super::annotations::Annotation;
use super::catalog::{self as key, Key};
use super::config_keys;
use super::context::{Blocks, Context};
use super::flow::{Flow, Groups, Variables, jump, when};
use super::guards::{LOGIN, skips_logins};
use super::ingress::Ingress;
use super::servers::Location;
use super::snippet::script::Script;
use super::syntax::Directive;
use crate::config::{Authorize, Condition, Edit, Rule};
use crate::import::ResourceName;
use crate::import::node::Node;
use crate::problem::Quoted;

#[derive(Default)]
pub struct Logins<'l> {
    authorizer: Option<Authorizer<'l>>,
    password: Option<(Node<'l>, Authorize)>,
    /// Whether one cannot be carried over, so that the path must answer 503.
    pub is_closed: bool,
    /// `satisfy: any`.
    accepts_any: bool,
}

/// Why a login cannot be carried over.
struct Fault<'f> {
    node: Node<'f>,
    cause: String,
}

impl<'f> Fault<'f> {
    fn at(node: &Node<'f>, cause: impl ToString) -> Self {
        Self { node: node.clone(), cause: cause.to_string() }
    }
}

impl<'l> Logins<'l> {
    /// `input` has the edits to the client's headers that come before all logins.
    pub fn read(
        location: &Location<'l>,
        blocks: Blocks<'_>,
        input: &[Edit],
        context: &Context<'l>,
        groups: &mut Groups<'_, '_>,
    ) -> Self {
        let (ingress, mut logins) = (location.ingress, Self::default());
        if !location.has_annotations() || skips_logins(location.path, context.cluster.controllers(ingress)) {
            return logins;
        }
        if let Some(keys) = authorizer::Keys::of(ingress) {
            let read = || Authorizer::read(&keys, blocks.own, input, context, groups);
            logins.authorizer = logins.unless_waived(ingress, &keys.url.node, keys.guard(), read);
        }
        if let Some(kind) = ingress.annotations.get(key::AUTH_TYPE) {
            let read = || password::read(&kind, ingress, context, groups).map(|it| (kind.node.clone(), it));
            logins.password = logins.unless_waived(ingress, &kind.node, key::AUTH_TYPE.name(), read);
        }
        let annotated = ingress.annotations.text(key::SATISFY);
        let counts =
            |it: &&Directive| it.name == "satisfy" && (it.origin.is_some() || !ingress.profile().forbids_snippets());
        let [own, server, http] = [blocks.own, blocks.server, blocks.http]
            .map(|(block, _)| Some(block.iter().find(counts)?.arguments.concat()));
        logins.accepts_any = own.or(annotated).or(server).or(http).as_deref() == Some("any");
        logins
    }

    fn unless_waived<T>(
        &mut self,
        ingress: &Ingress<'_>,
        node: &Node<'_>,
        guard: &str,
        read: impl FnOnce() -> Result<T, Fault<'l>>,
    ) -> Option<T> {
        let is_global = guard == config_keys::AUTHORIZER;
        // `global_guards` tells of the controller's waiver.
        let cause = format_args!("{guard} is a guard");
        if if is_global { ingress.waives(guard) } else { ingress.leaves_elsewhere(node, guard, LOGIN, cause) } {
            return None;
        }
        let Fault { node, cause } = match read() {
            Ok(login) => return Some(login),
            Err(fault) => fault,
        };
        self.is_closed |= match is_global {
            true => ingress.global_guard(&node, guard, &format!("the controller's {guard}"), cause),
            false => ingress.guard(&node, guard, LOGIN, cause),
        };
        None
    }

    /// Whether an allowed address needs no login, and a login no allowed address.
    pub fn stand_in_for_ranges(&self) -> bool {
        self.accepts_any && !self.is_closed && (self.authorizer.is_some() || self.password.is_some())
    }

    pub fn signs_in(&self) -> bool {
        self.authorizer.as_ref().is_some_and(Authorizer::signs_in)
    }

    /// For the request to the backend.
    pub fn request_edits(&self) -> Vec<Edit> {
        let copied = self.authorizer.iter().flat_map(Authorizer::request_edits);
        self.password.iter().map(|_| Edit::remove("authorization")).chain(copied).collect()
    }

    /// What must be set as the location is entered, since a request may pass without the authorizer.
    pub fn fresh_variables(&self) -> Variables {
        self.authorizer.as_ref().map(Authorizer::fresh_variables).unwrap_or_default()
    }

    /// Puts the logins before the flow of the requests that pass.
    pub fn before(&self, mut passed: Flow, script: &Script<'_>, groups: &mut Groups<'_, '_>) -> Flow {
        let Some((node, password)) = &self.password else {
            let Some(authorizer) = &self.authorizer else { return passed };
            return authorizer.before(passed, script, groups);
        };
        let next = groups.share(&mut passed, node);
        let check = script.gate(password.clone(), &next, node, groups);
        match &self.authorizer {
            None => Flow::of(check),
            Some(authorizer) if self.accepts_any => {
                let has_password = when(Condition::header("authorization").matching("(?i)^basic "));
                let asked = authorizer.before(Flow::of(jump(&next, node)), script, groups);
                asked.after(Rule { matches: Some(has_password), ..check })
            }
            Some(authorizer) => authorizer.before(Flow::of(check), script, groups),
        }
    }
}

/// The Secret or the ConfigMap that an annotation names.
fn referred_to<'c>(
    kind: &str,
    Annotation { node, text }: &Annotation<'c>,
    ingress: &Ingress<'_>,
    context: &Context<'c>,
) -> Result<&'c Node<'c>, Fault<'c>> {
    let is_foreign = text.split_once('/').is_some_and(|(namespace, _)| namespace != ingress.namespace);
    if is_foreign && ingress.profile().switch(config_keys::CROSS_NAMESPACE) != Some(true) {
        let needed = config_keys::CROSS_NAMESPACE;
        let cause = format_args!("a {kind} of another namespace needs {needed} in the controller's ConfigMap");
        return Err(Fault::at(node, cause));
    }
    let found = context.cluster.referred_to(kind, text, &ingress.namespace);
    found.ok_or_else(|| Fault::at(node, format_args!("the {kind} {} is not among the files", Quoted(text))))
}

/// So that a deployed configuration keeps the resource.
fn note_use(kind: &'static str, resource: &Node<'_>) {
    let ResourceName { namespace, name, .. } = ResourceName::of(resource.value);
    resource.note(|migration| migration.used_by_logins.extend([(kind, format!("{namespace}/{name}"))]));
}

/// Tells of an annotation that looks like a login, and does nothing.
pub fn tell_of_idle_annotations(ingress: &Ingress<'_>) {
    let has = |key: Key| ingress.annotations.get(key);
    for main in [key::AUTH_URL, key::AUTH_TYPE].into_iter().filter(|main| !ingress.waives(main.name())) {
        let Some(node) = ingress.annotations.own_by_name(main.name()) else { continue };
        if ingress.annotations.is_on(key::CANARY) {
            node.notice("a canary has the login of its main Ingress and no other, as in the controller");
        } else if has(main).is_none() && authorizer::Keys::of(ingress).is_none() {
            node.warn_of_open_guard("this is empty, so requests are let through without a login, as in the controller");
        }
    }
    if ingress.annotations.is_on(key::CANARY) {
        return;
    }
    for (companion, main) in [(key::AUTH_SIGNIN, key::AUTH_URL), (key::AUTH_SECRET, key::AUTH_TYPE)] {
        let is_asked = main == key::AUTH_URL && authorizer::Keys::of(ingress).is_some();
        if let Some(lone) = has(companion).filter(|_| has(main).is_none() && !is_asked && !ingress.waives(main.name()))
        {
            lone.node.warn_of_open_guard(format_args!(
                "this has no effect without {}, as in the controller: requests are let through without a login",
                main.name()
            ));
        }
    }
}
