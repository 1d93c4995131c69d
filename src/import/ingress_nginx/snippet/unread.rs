//! Finds the guards in a snippet, without translating it.

use super::unimplemented::{Loss, is_in, loss};
use super::{headers, proxying};
use crate::import::ingress_nginx::syntax::{self, Directive};

/// These declare something that only another directive can act on. One that ends in `_` is a prefix.
const DECLARATIONS: &str = "allow geo geoip2 limit_conn_zone limit_req_zone log_format lua_shared_dict map map_hash_ \
    split_clients upstream variables_hash_";

/// More guards than this are not told apart.
pub const GUARDS_NAMED: usize = 8;

#[derive(Default)]
pub struct Survey {
    /// The directives that may stop or divert a request, each once. The list ends one past `GUARDS_NAMED`.
    pub guards: Vec<String>,
    pub limits_rates: bool,
}

/// `None` if nginx would refuse the text, so that nothing is known of it.
pub fn survey(text: &str) -> Option<Survey> {
    let mut survey = Survey::default();
    survey.add(&syntax::parse(text).ok()?);
    Some(survey)
}

/// Whether it may stop or divert a request.
pub fn is_guard(directive: &Directive) -> bool {
    let mut survey = Survey::default();
    survey.add(std::slice::from_ref(directive));
    !survey.guards.is_empty()
}

/// Whether a directive of the `http` block is translated, for the hosts and paths that inherit it.
pub fn is_inherited(directive: &Directive) -> bool {
    let name = directive.name.as_str();
    matches!(name, "allow" | "deny" | "satisfy" | "error_page" | "proxy_intercept_errors")
        || headers::DIRECTIVES.contains(&name)
        || proxying::DIRECTIVES.contains(&name)
}

/// Whether a directive of the `http` block that stops no request has an effect which is lost.
pub fn is_lost_in_http(directive: &Directive) -> bool {
    let is_other_server = directive.name == "server" && is_passive(directive);
    is_other_server || (matches!(loss(directive), Loss::Harmless) && !is_inherited(directive))
}

/// The controller's directives, less the guards that `is_waived` names.
pub fn without_waived(directives: &[Directive], is_waived: &dyn Fn(&str) -> bool) -> Vec<Directive> {
    let mut kept = Vec::new();
    for directive in directives {
        let key = directive.key().unwrap_or_default();
        match &directive.block {
            Some(block) if directive.name == "if" => {
                kept.push(Directive { block: Some(without_waived(block, is_waived)), ..directive.clone() });
            }
            _ if is_guard(directive) && (is_waived(key) || is_waived(&format!("{key}/{}", directive.name))) => {}
            _ => kept.push(directive.clone()),
        }
    }
    kept
}

impl Survey {
    fn add(&mut self, directives: &[Directive]) {
        for directive in directives.iter().filter(|it| !is_passive(it)) {
            match (loss(directive), &directive.block) {
                (_, Some(block)) if directive.name == "if" => self.add(block),
                (Loss::Guard, _) if self.guards.len() > GUARDS_NAMED => {}
                (Loss::Guard, _) if !self.guards.contains(&directive.name) => self.guards.push(directive.name.clone()),
                (Loss::RateLimit, _) => self.limits_rates = true,
                _ => {}
            }
        }
    }
}

fn is_passive(Directive { name, arguments, block, .. }: &Directive) -> bool {
    let first = arguments.first().map_or("", String::as_str);
    match name.as_str() {
        "set" => !first.to_ascii_lowercase().ends_with("upstream_name"),
        "location" => first.starts_with('@'),
        "server" => listens_elsewhere(block.as_deref().unwrap_or_default()),
        name => {
            is_in(DECLARATIONS, name) || headers::DIRECTIVES.contains(&name) || proxying::DIRECTIVES.contains(&name)
        }
    }
}

/// Whether a `server` block keeps off the ports of the Ingresses. Without `listen` it has port 80.
fn listens_elsewhere(server: &[Directive]) -> bool {
    let port = |listen: &Directive| listen.arguments.first()?.rsplit(':').next()?.parse::<u16>().ok();
    let mut ports = server.iter().filter(|it| it.name == "listen").map(port).peekable();
    ports.peek().is_some() && ports.all(|port| port.is_some_and(|port| !matches!(port, 80 | 442 | 443 | 8080 | 8443)))
}

#[cfg(test)]
mod tests {
    fn guards(text: &str) -> Option<String> {
        super::survey(text).map(|survey| survey.guards.join(" "))
    }

    #[test]
    fn what_can_stop_a_request_is_found_at_any_depth() {
        let text = "allow 10.0.0.1; deny all; if ($a) { add_header a b; return 403; } deny all; location /a { }";
        assert_eq!(guards(text).unwrap(), "deny return location");
        assert_eq!(guards("set $proxy_upstream_name a; include a.conf;").unwrap(), "set include");
        assert_eq!(guards("server { return 403; }").unwrap(), "server");
        assert_eq!(guards("server { listen 2443; listen [::]:443 ssl; }").unwrap(), "server");
        assert_eq!(guards("deny all"), None);
    }

    #[test]
    fn headers_and_declarations_stop_nothing() {
        let text = "more_set_headers 'a: b'; map $a $b { default 0; } location @a { return 404; } gzip on; set $a 1;
            server { listen 2443; return 308 https://$host; } limit_req_zone $a zone=a:1m rate=1r/s;";
        assert_eq!(guards(text).unwrap(), "");
        assert!(!super::survey(text).unwrap().limits_rates && super::survey("limit_req zone=a;").unwrap().limits_rates);
    }
}
