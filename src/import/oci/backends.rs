//! A route's `backend`.

use super::field;
use super::variables::Variables;
use crate::config::{Backend, Respond, ResponseHeader, Rewrite, Rule, Timeouts};
use crate::http::origin::Origin;
use crate::import::node::Node;
use crate::import::output::{Output, is_editable};
use crate::problem::Quoted;

const TYPES: [&str; 6] = [
    "HTTP_BACKEND",
    "STOCK_RESPONSE_BACKEND",
    "DYNAMIC_ROUTING_BACKEND",
    "ORACLE_FUNCTIONS_BACKEND",
    "OAUTH2_LOGIN_BACKEND",
    "OAUTH2_LOGOUT_BACKEND",
];

/// In seconds. Every export has it.
const DEFAULT_SEND_TIMEOUT: f64 = 10.0;

pub fn read(node: &Node<'_>, variables: &mut Variables<'_>, rule: &mut Rule, output: &mut Output<'_>) -> Option<()> {
    match node.get("type").required()?.word(&TYPES)? {
        "HTTP_BACKEND" => read_http(node, variables, rule, output)?,
        "STOCK_RESPONSE_BACKEND" => rule.respond = Some(read_stock_response(node, variables)?),
        other => {
            let name = field(node, "functionId").text().unwrap_or(other);
            node.accept();
            node.warn(format_args!(
                "{other} is not implemented: requests keep their path, and name the backend {}",
                Quoted(name)
            ));
            (rule.backend, rule.rewrite) = (Some(name.into()), Some(Rewrite::default()));
        }
    }
    Some(())
}

fn read_http(node: &Node<'_>, variables: &mut Variables<'_>, rule: &mut Rule, output: &mut Output<'_>) -> Option<()> {
    let url = node.get("url");
    let (origin, rest) = url.check(Origin::split(url.required_text()?))?;
    let has_variable_in_query = rest.split_once('?').is_some_and(|(_, query)| query.contains("${"));
    url.require(!has_variable_in_query, "a context variable cannot stand in the query; use setQueryParameters")?;
    let path = variables.translate(&format!("/{}", rest.strip_prefix('/').unwrap_or(rest)), &url)?;
    let insecure = node.get_any(&[
        "isSslVerifyDisabled",
        "isSSLVerifyDisabled",
        "is_ssl_verify_disabled",
        "is-ssl-verify-disabled",
    ]);
    if insecure.flag() {
        insecure.warn("the backend's certificate is not verified");
    }
    let connect_timeout_ms = milliseconds(&field(node, "connectTimeoutInSeconds"));
    let send_timeout = field(node, "sendTimeoutInSeconds");
    if send_timeout.value.as_f64() != Some(DEFAULT_SEND_TIMEOUT) && !send_timeout.asks_for_nothing() {
        send_timeout.warn("\"sendTimeoutInSeconds\" is not implemented, and is ignored");
    }
    let settings = Backend { insecure: insecure.flag(), connect_timeout_ms, ..Backend::default() };
    rule.backend = Some(output.backend_at(&origin, settings));
    rule.timeouts = milliseconds(&field(node, "readTimeoutInSeconds"))
        .map(|limit| Timeouts { read_ms: Some(limit), total_ms: None });
    rule.rewrite = Some(Rewrite { host: Some(origin.authority()), path: Some(path), ..Rewrite::default() });
    Some(())
}

fn milliseconds(node: &Node<'_>) -> Option<u32> {
    let seconds = node.clone().present()?.value.as_f64().filter(|seconds| (0.001..=86_400.0).contains(seconds));
    node.check(seconds.ok_or("expected a number of seconds above 0")).map(|seconds| (seconds * 1000.0).round() as u32)
}

fn read_stock_response(node: &Node<'_>, variables: &mut Variables<'_>) -> Option<Respond> {
    let within = |node: &Node<'_>, kilobytes: usize| {
        node.require(
            node.str().len() <= kilobytes << 10,
            format_args!("larger than the vendor's limit of {kilobytes} KB"),
        )
    };
    let header = |header: &Node<'_>| {
        let (name, value) = (header.get("name"), header.get("value"));
        within(&name, 1).and(within(&value, 4))?;
        if !is_editable(name.required_text()?, &name) {
            return None;
        }
        Some(ResponseHeader { name: name.str().into(), value: variables.translate(value.str(), &value)? })
    };
    let headers = node.get("headers").at_most(50).iter().filter_map(header).collect();
    // Oracle's pages give both 4 and 5 KB.
    let body = node.get("body");
    within(&body, 5)?;
    Some(Respond {
        status: node.get("status").required()?.number(200..=599)?,
        headers,
        body: body.text().map(str::to_owned),
    })
}
