//! Tyk's built-in context variables.

use super::api::Api;
use super::references::split_name;
use crate::import::node::Node;
use crate::problem::Quoted;

/// The native variable for one of Tyk's built-in ones, or `None` with a warning if it has no value.
pub fn context_variable(name: &str, api: &Api<'_>, node: &Node<'_>) -> Option<String> {
    let keyed = [("headers_", "header"), ("cookies_", "cookie"), ("request_data_", "form"), ("jwt_claims_", "auth")];
    let is_name = split_name(name, false).1.is_empty();
    let native = match name {
        "path" => Some("request.path|decoded".into()),
        "path_parts" => Some("segment.any|joined".into()),
        "request_id" => Some("request.id".into()),
        "remote_addr" => Some("request.claimedAddress".into()),
        _ => keyed.into_iter().filter(|_| is_name).find_map(|(prefix, namespace)| {
            let key = name.strip_prefix(prefix).filter(|key| !key.is_empty())?;
            // Tyk writes `_` for a `-` in these names.
            Some(format!("{namespace}.{key}{}", if key.contains('_') && namespace != "auth" { "|loose" } else { "" }))
        }),
    };
    match native {
        None => {
            node.warn(format_args!("the context variable {} is not available here, and has no value", Quoted(name)))
        }
        Some(_) if !api.has_context_variables => {
            node.warn(format_args!("{} has no value, because the API does not enable context variables", Quoted(name)));
        }
        Some(native) => return Some(native),
    }
    None
}
