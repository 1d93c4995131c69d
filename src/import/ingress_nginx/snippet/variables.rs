//! nginx's text with variables, as native templates.

use std::cell::Cell;

use crate::config::Map;
use crate::engine::expression::template::literal;
use crate::http::escape::{self, DECODED_PATH, QUERY_TEXT};
use crate::import::ingress_nginx::flow::{PARAMETER, PATH, QUERY, Variables};
use crate::import::ingress_nginx::profile::Lookup;
use crate::import::ingress_nginx::regex::Regex;

/// The map that gives `$https`.
pub const HTTPS: &str = "ingress-nginx-https";

pub fn https_map() -> (String, Map) {
    (HTTPS.into(), Map { entries: [("https".into(), "on".into())].into(), default: None })
}

/// What the variables mean in one location, or at the level of the host.
pub struct Names<'n> {
    /// Those that the controller sets, such as `service_name`.
    pub constants: Vec<(&'static str, String)>,
    /// Those that a `set` or a named group gives a value.
    pub declared: &'n [String],
    /// Those whose value can decide whether a request goes on, and where. They are sorted.
    pub deciding: &'n [String],
    lookups: &'n [Lookup],
    /// Whether a snippet may have changed the URL since the lookups ran.
    pub follows_rewrites: bool,
    /// The numbered groups that are used outside their own `rewrite`, one bit each.
    kept_groups: Cell<u16>,
}

/// Where a text lands.
#[derive(Clone, Copy, PartialEq)]
pub enum Landing {
    Request,
    Response,
    /// A `Location` or a variable, where a path stays escaped.
    Url,
    /// The target of a rewrite, whose own text is written decoded.
    Path,
}

pub enum Variable {
    Constant(String),
    /// With its modifiers.
    Native(String),
    /// A group of a test that the rule is given, so that it follows rewrites. No other test can read it.
    Captured(String),
    /// `$uri`.
    Path,
}

enum Piece<'t> {
    Text(&'t str),
    Variable(&'t str),
}

/// The name of a variable that is not implemented.
pub struct Unknown(pub String);

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

pub fn is_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(is_in_name)
}

fn pieces(text: &str) -> Vec<Piece<'_>> {
    let mut stretches = text.split('$');
    let mut pieces: Vec<_> = stretches.next().map(Piece::Text).into_iter().collect();
    for stretch in stretches {
        let length = match stretch.starts_with(|c: char| matches!(c, '1'..='9')) {
            true => 1,
            false => stretch.find(|c| !is_in_name(c)).unwrap_or(stretch.len()),
        };
        let braced = stretch.strip_prefix('{').and_then(|inside| inside.split_once('}'));
        let (name, rest) = braced.or_else(|| stretch.split_at_checked(length)).unwrap_or_default();
        pieces.extend([if name.is_empty() { Piece::Text("$") } else { Piece::Variable(name) }, Piece::Text(rest)]);
    }
    pieces
}

/// The name, if the text is one variable.
pub fn lone_variable(text: &str) -> Option<&str> {
    match pieces(text).as_slice() {
        [Piece::Text(""), Piece::Variable(name), Piece::Text("")] => Some(name),
        _ => None,
    }
}

pub fn names_in(text: &str) -> impl Iterator<Item = &str> {
    pieces(text).into_iter().filter_map(|piece| if let Piece::Variable(name) = piece { Some(name) } else { None })
}

pub fn has_variables(text: &str) -> bool {
    names_in(text).next().is_some()
}

fn group_number(name: &str) -> Option<usize> {
    name.parse().ok().filter(|number| (1..=9).contains(number))
}

/// A variable that nginx itself has.
pub fn built_in(name: &str) -> Option<Variable> {
    let native = match name {
        "uri" | "document_uri" => return Some(Variable::Path),
        "is_args" => return Some(Variable::Captured(format!("{QUERY}.1"))),
        "args" | "query_string" => return Some(Variable::Captured(format!("{QUERY}.2"))),
        "https" => format!("request.scheme|map:{HTTPS}"),
        "host" => "request.host".into(),
        "http_host" | "best_http_host" => "request.authority".into(),
        "scheme" | "pass_access_scheme" => "request.scheme".into(),
        "server_port" | "pass_port" | "pass_server_port" => "request.port".into(),
        "msec" => "request.time".into(),
        "request_method" => "request.method".into(),
        "request_uri" => "request.url".into(),
        "request_id" | "req_id" => "request.id".into(),
        "remote_addr" | "binary_remote_addr" | "realip_remote_addr" | "the_real_ip" => "connection.address".into(),
        "ssl_server_name" => "connection.sni".into(),
        "ssl_client_s_dn" => "connection.subject".into(),
        "content_type" | "content_length" => format!("header.{}", name.replace('_', "-")),
        _ => match name.split_once('_').filter(|(_, key)| !key.is_empty())? {
            ("http", key) => format!("header.{}|joined", key.replace('_', "-")),
            ("cookie", key) => format!("cookie.{key}|caseless"),
            ("arg", key) => return Some(Variable::Captured(format!("{PARAMETER}{key}.1"))),
            _ => return None,
        },
    };
    Some(Variable::Native(native))
}

fn of_response(name: &str) -> Option<Variable> {
    let header = name.strip_prefix("upstream_http_").or_else(|| name.strip_prefix("sent_http_"));
    let header = header.map(|name| format!("response.header.{}|joined", name.replace('_', "-")));
    header
        .or_else(|| matches!(name, "status" | "upstream_status").then(|| "response.status".into()))
        .map(Variable::Native)
}

impl<'n> Names<'n> {
    pub fn new(
        constants: Vec<(&'static str, String)>,
        declared: &'n [String],
        deciding: &'n [String],
        lookups: &'n [Lookup],
    ) -> Self {
        Self { constants, declared, deciding, lookups, follows_rewrites: false, kept_groups: Cell::new(0) }
    }

    /// Whether any text so far has used a numbered group outside its own directive.
    pub fn reads_groups(&self) -> bool {
        self.kept_groups.get() != 0
    }

    pub fn variable(&self, written: &str) -> Result<Variable, Unknown> {
        let name = written.to_ascii_lowercase();
        if let Some(number) = group_number(&name) {
            self.kept_groups.set(self.kept_groups.get() | 1 << number);
            return Ok(Variable::Native(format!("var.group-{number}")));
        }
        let constant = self.constants.iter().find(|(known, _)| *known == name);
        let declared = || self.declared.contains(&name).then(|| Variable::Native(format!("var.{name}")));
        let looked_up = || {
            let lookup = self.lookups.iter().rfind(|lookup| lookup.name == name)?;
            (!lookup.reads_url || !self.follows_rewrites).then_some(())?;
            lookup.is_used.set(true);
            Some(Variable::Native(format!("var.{}", lookup.variable)))
        };
        let found = constant.map(|(_, text)| Variable::Constant(text.clone()));
        let found = found.or_else(declared).or_else(looked_up).or_else(|| built_in(&name));
        found.filter(|_| is_name(&name)).ok_or_else(|| Unknown(written.into()))
    }

    pub fn template(&self, text: &str, landing: Landing) -> Result<String, Unknown> {
        self.template_after(None, text, landing)
    }

    /// `own` is the pattern that the same rule matches, with whether that is of the path.
    pub fn template_after(&self, own: Option<(&Regex, bool)>, text: &str, landing: Landing) -> Result<String, Unknown> {
        let (mut out, mut is_in_query) = (String::new(), false);
        let mut spelt = |text: &str| match text.split_once('?') {
            _ if landing != Landing::Path => literal(text),
            _ if is_in_query => literal(&escape::text(text, QUERY_TEXT)),
            None => literal(&escape::text(text, DECODED_PATH)),
            Some((path, query)) => {
                is_in_query = true;
                literal(&format!("{}?{}", escape::text(path, DECODED_PATH), escape::text(query, QUERY_TEXT)))
            }
        };
        let own_group = |name: &str| {
            let (own, is_on_path) = own?;
            let named = || own.names.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|it| it.1);
            Some(own.group(group_number(name).or_else(named)?, is_on_path))
        };
        for piece in pieces(text) {
            let name = match piece {
                Piece::Text(text) => {
                    out.push_str(&spelt(text));
                    continue;
                }
                Piece::Variable(name) => name,
            };
            if let Some(group) = own_group(name) {
                let escaped =
                    group.strip_suffix('}').filter(|_| out.contains('?')).map(|it| format!("{it}|parameter}}"));
                out.push_str(&escaped.unwrap_or(group));
                continue;
            }
            let of_response = of_response(name).filter(|_| landing == Landing::Response && is_name(name));
            match of_response.map_or_else(|| self.variable(name), Ok)? {
                Variable::Constant(text) => out.push_str(&spelt(&text)),
                Variable::Native(name) | Variable::Captured(name) => out.extend(["${", &name, "}"]),
                Variable::Path if matches!(landing, Landing::Url | Landing::Path) => out.extend(["${", PATH, "}"]),
                Variable::Path => out.extend(["${", PATH, "|decoded}"]),
            }
        }
        Ok(out)
    }

    /// The text itself, if its variables are all constants or the one `host` that the location is for.
    pub fn constant(&self, text: &str, host: Option<&str>) -> Result<String, Unknown> {
        let constant = |piece: Piece<'_>| match (piece, host) {
            (Piece::Text(text), _) | (Piece::Variable("host" | "http_host"), Some(text)) => Ok(text.to_owned()),
            (Piece::Variable(name), _) => {
                let known = self.constants.iter().find(|(known, _)| *known == name);
                known.map(|(_, text)| text.clone()).ok_or_else(|| Unknown(name.into()))
            }
        };
        pieces(text).into_iter().map(constant).collect()
    }

    /// What a pattern that has matched leaves for later directives. One that has missed, or none, empties the numbers.
    /// Only what has been read by now counts as used, so all text must be read before any flow is built.
    pub fn captures(&self, regex: Option<&Regex>, is_on_path: bool) -> Variables {
        let group = |number: usize| regex.map(|regex| regex.group(number, is_on_path)).unwrap_or_default();
        let kept = (1..=9).filter(|number| self.kept_groups.get() & 1 << number != 0);
        let named =
            regex.iter().flat_map(|regex| &regex.names).map(|(name, number)| (name.to_ascii_lowercase(), *number));
        kept.map(|number| (format!("group-{number}"), number))
            .chain(named)
            .map(|(name, number)| (name, group(number)))
            .collect()
    }
}
