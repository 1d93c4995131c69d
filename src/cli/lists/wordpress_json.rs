//! The JSON export of the WordPress plugin Redirection, which has each redirect's own settings and position.

use std::collections::HashSet;

use serde_json::Value;

use super::list::List;
use super::remark::Remark;
use super::wordpress::{Flags, Item, OtherParameters, disabled};
use crate::cli::input::{Content, Tree};
use crate::problem::Quoted;

fn items<'t>(document: &'t Tree, key: &str) -> &'t [Tree] {
    match document.member(key).map(|member| &member.content) {
        Some(Content::List(items)) => items,
        _ => &[],
    }
}

/// The keys `redirects` and `groups` do not show an export, since the native format has them too.
pub fn is_export(document: &Tree) -> bool {
    let has_plugin = document.member("plugin").is_some_and(|plugin| plugin.member("version").is_some());
    (has_plugin && document.member("redirects").is_some())
        || items(document, "redirects").first().is_some_and(|first| first.member("action_type").is_some())
}

pub fn read(document: &Tree, list: &mut List<'_, '_>) {
    let groups = items(document, "groups").iter().map(Tree::to_value);
    let disabled_groups: HashSet<u64> = groups.filter(is_disabled).filter_map(|group| number(&group, "id")).collect();
    let mut routes = Vec::new();
    for written in items(document, "redirects") {
        let redirect = written.to_value();
        let is_off =
            is_disabled(&redirect) || number(&redirect, "group_id").is_some_and(|id| disabled_groups.contains(&id));
        let route = if is_off { Err(disabled()) } else { item(&redirect).and_then(|item| item.route()) };
        routes.push(((number(&redirect, "position"), number(&redirect, "id")), written.location.line, route));
    }
    routes.sort_by_key(|(order, ..)| *order);
    routes.into_iter().for_each(|(_, line, route)| list.add(line, route));
}

/// Older releases write numbers as text.
fn number(object: &Value, key: &str) -> Option<u64> {
    object.get(key).and_then(|value| value.as_u64().or_else(|| value.as_str()?.parse().ok()))
}

fn is_disabled(object: &Value) -> bool {
    object.get("enabled").is_some_and(|it| it == false) || object.get("status").is_some_and(|it| it == "disabled")
}

fn item(redirect: &Value) -> Result<Item<'_>, Remark> {
    let text = |pointer: &str| redirect.pointer(pointer).and_then(Value::as_str);
    let switch = |pointer: &str| redirect.pointer(pointer).and_then(Value::as_bool);
    if let Some(kind) = text("/match_type").filter(|kind| *kind != "url") {
        return Err(Remark::left_out(format_args!("a match by {} is not supported", Quoted(kind))));
    }
    let usual = Flags::OF_A_NEW_SITE;
    let flags = Flags {
        ignores_case: switch("/match_data/source/flag_case").unwrap_or(usual.ignores_case),
        ignores_trailing_slash: switch("/match_data/source/flag_trailing").unwrap_or(usual.ignores_trailing_slash),
        other_parameters: match text("/match_data/source/flag_query") {
            None | Some("exact" | "exactorder") => OtherParameters::Miss,
            Some("ignore") => OtherParameters::Drop,
            Some("pass") => OtherParameters::Pass,
            Some(other) => return Err(Remark::error(format_args!("{} is not a `flag_query`", Quoted(other)))),
        },
    };
    let code = number(redirect, "action_code").unwrap_or(301);
    Ok(Item {
        source: text("/url").unwrap_or_default(),
        target: text("/action_data/url").or_else(|| text("/action_data")).unwrap_or_default(),
        is_regex: [switch("/regex"), switch("/match_data/source/flag_regex")].contains(&Some(true))
            || number(redirect, "regex") == Some(1),
        action: text("/action_type").unwrap_or_default(),
        code: code.try_into().map_err(|_| Remark::error(format_args!("{code} is not a status")))?,
        flags,
    })
}
