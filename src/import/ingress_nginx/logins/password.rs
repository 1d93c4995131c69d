//! `auth-type: basic`.

use hashbrown::HashSet;

use super::{Fault, note_use, referred_to};
use crate::config::{Authorize, Basic, Rule, Secret};
use crate::engine::expression::template::literal;
use crate::import::ingress_nginx::annotations::Annotation;
use crate::import::ingress_nginx::context::Context;
use crate::import::ingress_nginx::flow::Groups;
use crate::import::ingress_nginx::ingress::Ingress;
use crate::import::ingress_nginx::{catalog as key, password_files, trial};
use crate::limits;
use crate::problem::Quoted;
use crate::secrets::htpasswd::{self, Scheme};

const COPIED_BYTES: usize = 512;
/// How the names of the shared files start.
const SECRET: &str = "ingress-nginx-users-";

/// `kind` is the `auth-type`.
pub fn read<'c>(
    kind: &Annotation<'c>,
    ingress: &Ingress<'c>,
    context: &Context<'c>,
    groups: &mut Groups<'_, '_>,
) -> Result<Authorize, Fault<'c>> {
    let annotations = &ingress.annotations;
    if kind.text != "basic" {
        return Err(Fault::at(&kind.node, format_args!("the auth-type {} is not implemented", Quoted(&kind.text))));
    }
    let name = annotations.get(key::AUTH_SECRET).ok_or_else(|| Fault::at(&kind.node, "auth-secret is missing"))?;
    let is_map = match annotations.get(key::AUTH_SECRET_TYPE) {
        Some(form) if !matches!(form.text.as_str(), "auth-file" | "auth-map") => {
            return Err(Fault::at(&form.node, format_args!("{} is not auth-file or auth-map", Quoted(&form.text))));
        }
        form => form.is_some_and(|form| form.text == "auth-map"),
    };
    let secret = referred_to("Secret", &name, ingress, context)?;
    let fault = |cause: &str| Fault::at(&name.node, format_args!("the Secret {} {cause}", Quoted(&name.text)));
    let file =
        password_files::text(secret.value, is_map).ok_or_else(|| fault("has no key `auth` with a valid value"))?;
    groups.reserve(0, file.len() / 4_096, &name.node);
    let (users, left_out) = usable_lines(&file);
    if users.is_empty() {
        return Err(fault("has no user with a hash of apr1, bcrypt or SHA that is within the limits"));
    }
    if users.len() > limits::VALUE_BYTES {
        return Err(fault(&format!("has more than the limit of {} bytes of users", limits::VALUE_BYTES)));
    }
    if let Some(first) = left_out.first() {
        let cause = format_args!(
            "{} of the users in the Secret {} cannot sign in; {first}",
            left_out.len(),
            Quoted(&name.text)
        );
        ingress.gap(&name.node, "some users of auth-secret", cause);
    }
    name.node.notice("this Secret's password hashes stand in the plugin's configuration, for all who can read that");
    let with = |users: String| {
        let basic = Basic { realm: annotations.text(key::AUTH_REALM), users };
        Authorize { basic: Some(basic), ..Authorize::default() }
    };
    let tried = trial::compile(Rule { authorize: Some(with(String::new()).into()), ..Rule::default() }, groups);
    tried.map_err(|cause| Fault::at(&kind.node, format_args!("auth-realm {cause}")))?;
    let users = template(users, groups).ok_or_else(|| fault("is past the limit on secrets"))?;
    note_use("Secret", secret);
    Ok(with(users))
}

/// Each path has a copy of a short file, which `rewright test` can then check. All share a longer one as a secret.
fn template(users: String, groups: &mut Groups<'_, '_>) -> Option<String> {
    if users.len() <= COPIED_BYTES {
        return Some(literal(&users));
    }
    let secrets = &mut groups.output.config.secrets;
    let secret = Secret { value: Some(users), ..Secret::default() };
    let known = secrets.iter().find(|(name, known)| name.starts_with(SECRET) && **known == secret);
    let fresh = || (0..limits::SECRETS).map(|number| format!("{SECRET}{number}")).find(|it| !secrets.contains_key(it));
    let name = known.map(|(name, _)| name.clone()).or_else(|| fresh().filter(|_| secrets.len() < limits::SECRETS))?;
    let template = format!("${{secret.{name}}}");
    secrets.insert(name, secret);
    Some(template)
}

/// With why each other line is left out. A malformed line may be a password, so no user is named.
fn usable_lines(file: &[u8]) -> (String, Vec<String>) {
    let (mut users, mut left_out, mut seen) = (String::new(), Vec::new(), HashSet::new());
    for (position, (user, hash)) in htpasswd::entries(file).enumerate() {
        let mut leave_out = |cause: &dyn std::fmt::Display| left_out.push(format!("of user {}, {cause}", position + 1));
        // nginx reads a user's first line alone, which may lock them out.
        let is_first = seen.insert(user);
        match (Scheme::of(hash), str::from_utf8(&[user, b":", hash, b"\n"].concat())) {
            (Ok(_), Ok(line)) => users.extend(is_first.then_some(line)),
            (Err(cause), _) => leave_out(&cause),
            (_, Err(_)) => leave_out(&"the name is not UTF-8"),
        }
    }
    (users, left_out)
}
