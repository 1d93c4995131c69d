//! Tells which of a file's directives refuse requests, so that none is left out without saying so.

use crate::import::ingress_nginx::snippet::unimplemented::{Loss, is_in, loss};
use crate::import::ingress_nginx::snippet::{headers, proxying};
use crate::import::ingress_nginx::syntax::Directive;

/// These say how nginx runs, or how it serves what is forwarded here. One that ends in `_` is a prefix.
const SERVING: &str = "alias daemon events fastcgi_ grpc_ http2 load_module log_format pid proxy_ scgi_ \
    server_names_hash_ ssl ssl_certificate ssl_certificate_key ssl_dhparam ssl_trusted_certificate try_files \
    types_hash_ upstream user uwsgi_ worker_";
/// These stop no request by themselves.
const NEUTRAL: &str = "allow break default_type geo http if include listen location map map_hash_ rewrite server \
    server_name set split_clients variables_hash_";

/// For one directive, whatever its block holds. An unknown directive may refuse.
pub fn may_refuse(name: &str, arguments: &[String]) -> bool {
    let is_refusal = |status: &str| status.parse::<u16>().is_ok_and(|status| status >= 400);
    match name {
        "return" => arguments.first().is_some_and(|status| is_refusal(status)),
        // A missing file is the backend's to find.
        "try_files" => arguments.last().is_some_and(|it| it != "=404" && is_refusal(it.trim_start_matches('='))),
        _ if is_in(NEUTRAL, name) || is_in(SERVING, name) => false,
        _ if headers::DIRECTIVES.contains(&name) || proxying::DIRECTIVES.contains(&name) => false,
        _ => {
            let (name, arguments) = (name.into(), arguments.to_vec());
            let directive = Directive { name, arguments, block: None, line: 0, origin: None };
            matches!(loss(&directive), Loss::Guard | Loss::RateLimit)
        }
    }
}

/// The first that may refuse, at any depth.
pub fn first_in(directives: &[Directive]) -> Option<&Directive> {
    directives.iter().find_map(|directive| match may_refuse(&directive.name, &directive.arguments) {
        true => Some(directive),
        false => first_in(directive.block.as_deref()?),
    })
}
