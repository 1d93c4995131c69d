//! Header and query parameter transformations: set, rename, and then filter.

use super::field;
use super::variables::{Variables, uses_identity};
use crate::config::Edit;
use crate::http::header::is_token;
use crate::import::node::Node;
use crate::import::output::is_editable;
use crate::problem::Quoted;

#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    RequestHeaders,
    Query,
    ResponseHeaders,
}

/// Oracle prints `except`, and probably means `expect`.
const PROTECTED: [&str; 9] = [
    "connection",
    "content-length",
    "except",
    "expect",
    "keep-alive",
    "opc-request-id",
    "te",
    "transfer-encoding",
    "upgrade",
];
const PROTECTED_IN_REQUESTS: [&str; 6] =
    ["cdn-loop", "cookie", "origin", "proxy-authorization", "x-forwarded-for", "x-real-ip"];
const PROTECTED_IN_RESPONSES: [&str; 14] = [
    "access-control-allow-credentials",
    "access-control-allow-headers",
    "access-control-allow-methods",
    "access-control-allow-origin",
    "access-control-expose-headers",
    "access-control-max-age",
    "proxy-authenticate",
    "public-key-pins",
    "retry-after",
    "strict-transport-security",
    "trailers",
    "x-content-type-options",
    "x-frame-options",
    "x-xss-protection",
];

#[derive(Default)]
pub struct Transformations {
    pub edits: Vec<Edit>,
    /// A template for `Host`, which natively is part of the rewrite.
    pub host: Option<String>,
}

pub fn read(node: &Node<'_>, subject: Subject, variables: &mut Variables<'_>) -> Transformations {
    let noun = if subject == Subject::Query { "QueryParameters" } else { "Headers" };
    let policy = |verb: &str| field(node, &format!("{verb}{noun}"));
    let mut reader =
        PolicyReader { subject, named: Vec::new(), renamed: Vec::new(), result: Transformations::default() };
    for item in policy("set").get("items").at_most(20) {
        reader.set(&item, variables);
    }
    for item in policy("rename").get("items").at_most(20) {
        reader.rename(&item);
    }
    policy("filter").present().and_then(|filter| reader.filter(&filter));
    reader.result
}

struct PolicyReader {
    subject: Subject,
    /// Every name so far, as it is compared.
    named: Vec<String>,
    /// Those that are renamed away, which not even an `ALLOW` list may have.
    renamed: Vec<String>,
    result: Transformations,
}

impl PolicyReader {
    fn protected(&self) -> impl Iterator<Item = &'static str> {
        let lists: [&[&str]; 2] = match self.subject {
            Subject::RequestHeaders => [&PROTECTED, &PROTECTED_IN_REQUESTS],
            Subject::ResponseHeaders => [&PROTECTED, &PROTECTED_IN_RESPONSES],
            Subject::Query => [&[], &[]],
        };
        lists.into_iter().flatten().copied()
    }

    /// A valid name, as written and as it is compared.
    fn name<'d>(&self, node: &Node<'d>) -> Option<(&'d str, String)> {
        let name = node.required_text()?;
        let is_query = self.subject == Subject::Query;
        let is_valid = if is_query { !name.is_empty() } else { is_token(name.as_bytes()) };
        node.require(is_valid, format_args!("{} is not a valid name", Quoted(name)))?;
        Some((name, if is_query { name.into() } else { name.to_ascii_lowercase() }))
    }

    /// A name that no other transformation has.
    fn claim<'d>(&mut self, node: &Node<'d>) -> Option<&'d str> {
        let (name, compared) = self.name(node)?;
        node.require(
            !self.named.contains(&compared),
            format_args!("{} is in another transformation too", Quoted(name)),
        )?;
        self.named.push(compared);
        Some(name)
    }

    fn may_edit(&self, node: &Node<'_>) -> bool {
        if self.protected().any(|protected| protected.eq_ignore_ascii_case(node.str())) {
            node.warn(format_args!("{} is a protected header, and is left alone", Quoted(node.str())));
            return false;
        }
        self.subject == Subject::Query || is_editable(node.str(), node)
    }

    fn set(&mut self, item: &Node<'_>, variables: &mut Variables<'_>) -> Option<()> {
        let (name_node, list, if_exists) = (item.get("name"), item.get("values").required()?, field(item, "ifExists"));
        let name = self.claim(&name_node);
        // The vendor's page also writes a lone value without its list.
        let nodes = if list.value.is_string() { vec![list.clone()] } else { list.at_most(10) };
        list.require(!nodes.is_empty(), "needs a value")?;
        let mut values: Vec<String> =
            nodes.iter().filter_map(|node| variables.translate(node.required_text()?, node)).collect();
        let (name, mode) = (name?, if_exists.word(&["OVERWRITE", "APPEND", "SKIP"]).unwrap_or("OVERWRITE"));
        if self.subject == Subject::RequestHeaders && name.eq_ignore_ascii_case("host") && mode == "OVERWRITE" {
            self.result.host = values.into_iter().next();
            return Some(());
        }
        if !self.may_edit(&name_node) {
            return None;
        }
        let is_identity =
            self.subject != Subject::ResponseHeaders && nodes.iter().any(|node| uses_identity(node.str()));
        let drops_clients = is_identity && (self.subject == Subject::RequestHeaders || mode == "OVERWRITE");
        if drops_clients {
            self.result.edits.push(Edit::remove(name));
            if mode != "OVERWRITE" {
                if_exists
                    .warn("a header set from the client's identity never keeps a client's value, so this overwrites");
            }
        }
        let (value, values) = if values.len() == 1 { (values.pop(), None) } else { (None, Some(values)) };
        let mut edit = Edit { value, values, keep_if_invalid: true, ..Edit::default() };
        *match mode {
            "APPEND" => &mut edit.append,
            "SKIP" => &mut edit.default,
            _ => &mut edit.set,
        } = Some(name.into());
        self.result.edits.push(edit);
        Some(())
    }

    fn rename(&mut self, item: &Node<'_>) -> Option<()> {
        // `from` is a keyword in Python.
        let (from, to) = (item.get_any(&["from", "_from"]), item.get("to"));
        let old = self.claim(&from);
        self.renamed.extend(old.and(self.named.last().cloned()));
        let (new, old) = (self.claim(&to)?, old?);
        if self.may_edit(&from) && self.may_edit(&to) {
            self.result.edits.push(Edit { rename: Some(old.into()), to: Some(new.into()), ..Edit::default() });
        }
        Some(())
    }

    fn filter(&mut self, filter: &Node<'_>) -> Option<()> {
        let items = filter.get("items").at_most(if self.subject == Subject::ResponseHeaders { 20 } else { 50 });
        let names = items.iter().map(|item| item.get("name"));
        if filter.get("type").required()?.word(&["BLOCK", "ALLOW"])? == "BLOCK" {
            for node in names {
                let blocked = self.claim(&node).filter(|_| self.may_edit(&node));
                self.result.edits.extend(blocked.map(Edit::remove));
            }
            return Some(());
        }
        let allowed = names.filter_map(|node| {
            let (name, compared) = self.name(&node)?;
            node.require(
                !self.renamed.contains(&compared),
                format_args!("{} is renamed, so it cannot be allowed", Quoted(name)),
            )?;
            Some(name)
        });
        let allow = Some(allowed.chain(self.protected().map(|name| -> &str { name })).map(str::to_owned).collect());
        self.result.edits.push(Edit { allow, ..Edit::default() });
        Some(())
    }
}
