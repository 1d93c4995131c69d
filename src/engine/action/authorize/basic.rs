//! HTTP Basic authentication.

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;

use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::Setting;
use crate::engine::expression::template::{Part, Slot, Template};
use crate::engine::expression::variable::Pass;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::reply::{Cause, Reply};
use crate::http::header::is_valid_value;
use crate::http::split_once;
use crate::limits;
use crate::problem::{Place, Quoted};
use crate::secrets::htpasswd::{self, Scheme};

#[derive(Debug)]
pub struct Basic {
    challenge: Vec<u8>,
    users: Template,
}

impl Basic {
    pub fn compile(compiler: &mut Compiler<'_>, written: &config::Basic, place: &Place) -> Option<Self> {
        let realm = written.realm.as_deref().unwrap_or("Restricted").replace('\\', "\\\\").replace('"', "\\\"");
        let challenge = format!("Basic realm=\"{realm}\"").into_bytes();
        compiler.require(is_valid_value(&challenge), &place.key("realm"), "cannot hold a control character");
        let place = place.key("users");
        // A hash has a `$` before a digit or a letter, and an error about that variable would quote a part of it.
        let is_bare = written.users.replace("$$", "").split('$').skip(1).any(|rest| !rest.starts_with('{'));
        compiler.require(
            !is_bare,
            &place,
            "put the file in a secret and write ${secret.NAME} here, or double each $",
        )?;
        let users = compiler.template(&written.users, Setting::default(), &place)?;
        let is_trusted = |part: &Part| match part {
            Part::Slot(slot) => matches!(slot, Slot::Request(variable) if variable.is_secret()),
            Part::Literal(_) => true,
        };
        compiler.require(users.parts().iter().all(is_trusted), &place, "may have no variable but secrets")?;
        for (user, hash) in htpasswd::entries(users.as_literal().unwrap_or_default()) {
            if let Err(cause) = Scheme::of(hash) {
                compiler
                    .warn(&place, format_args!("{} cannot sign in: {cause}", Quoted(&String::from_utf8_lossy(user))));
            }
        }
        Some(Self { challenge, users })
    }

    /// What the client gets, unless it has given a user's password.
    pub fn denial(&self, pass: Pass<'_, '_>) -> Result<Option<Reply>, Halt> {
        let (request, users) = (pass.request, self.users.expand(&pass)?);
        let credentials = request.headers.first("authorization", Stage::Received).and_then(|line| credentials(&line));
        let (user, password) = split_once(credentials.as_deref().unwrap_or_default(), b':');
        let hash = htpasswd::entries(&users).find(|(name, _)| *name == user).map(|(_, hash)| hash);
        if let Some((hash, password)) = hash.zip(password.filter(|it| it.len() <= limits::PASSWORD_BYTES))
            && request.source.verifies(hash, password).ok_or(Refusal::TooManyPasswords)?
        {
            return Ok(None);
        }
        let headers = vec![("www-authenticate".into(), self.challenge.clone())];
        Ok(Some(Reply { cause: Cause::Denied, status: 401, headers, body: b"a password is needed\n".into() }))
    }
}

fn credentials(line: &[u8]) -> Option<Vec<u8>> {
    let (scheme, encoded) = split_once(line, b' ');
    let encoded = str::from_utf8(encoded?).ok()?.trim_start().trim_end_matches('=');
    scheme.eq_ignore_ascii_case(b"basic").then(|| STANDARD_NO_PAD.decode(encoded).ok())?
}
