//! Valid text that was probably meant otherwise: another tool's syntax, or a misspelt name.

use serde_json::Value;

use crate::problem::{Place, Problems, Quoted, suggestion};

pub fn find(config: &Value, problems: &mut Problems) {
    let groups = config.get("groups").and_then(Value::as_array).into_iter().flatten().enumerate();
    let groups =
        groups.filter_map(|(index, group)| Some((Place::top("groups").index(index).key("rules"), group.get("rules")?)));
    let backends = config.get("backends").and_then(Value::as_object).into_iter().flatten();
    let backends: Vec<&str> = backends.map(|(name, _)| name.as_str()).collect();
    for (list, rules) in config.get("rules").map(|rules| (Place::top("rules"), rules)).into_iter().chain(groups) {
        for (index, rule) in rules.as_array().into_iter().flatten().enumerate() {
            let mut warn = |pointer: &str, doubt: &dyn Fn(&str) -> Option<String>| {
                if let Some(doubt) = rule.pointer(pointer).and_then(Value::as_str).and_then(doubt) {
                    problems.warn(&pointer.split('/').skip(1).fold(list.index(index), |at, key| at.key(key)), doubt);
                }
            };
            for pointer in ["/match/path/prefix", "/match/path/exact"] {
                warn(pointer, &wildcard);
            }
            for pointer in ["/rewrite/path", "/rewrite/substitute/with", "/redirect/path", "/redirect/substitute/with"]
            {
                warn(pointer, &foreign_capture);
            }
            warn("/backend", &|name| undeclared(name, &backends));
        }
    }
}

fn wildcard(path: &str) -> Option<String> {
    path.contains('*').then(|| "the * stands for itself; a `prefix` takes all below it without one".into())
}

/// `\1` as in Envoy's routes, or `{id}` as in a path template.
fn foreign_capture(target: &str) -> Option<String> {
    target.char_indices().find_map(|(at, c)| {
        let (before, after) = (target.get(..at)?, target.get(at + 1..)?);
        let name = match c {
            '\\' => after.get(..1).filter(|digit| digit.parse::<u8>().is_ok())?,
            '{' if !before.ends_with('$') => {
                // Stopping at the next `{` too keeps a run of them linear.
                let (name, rest) = after.split_at_checked(after.find(['{', '}'])?)?;
                rest.starts_with('}').then(|| name.trim_end_matches('*'))?
            }
            _ => return None,
        };
        Some(format!("the {c} is sent as it stands; a capture is written {}", Quoted(&format!("${{{name}}}"))))
    })
}

/// A backend needs no entry, so only a near miss is worth a word.
fn undeclared(name: &str, backends: &[&str]) -> Option<String> {
    let near = (!backends.contains(&name)).then(|| suggestion(name, backends.iter().copied()))?;
    (!near.is_empty()).then(|| format!("{} is not in `backends`{near}", Quoted(name)))
}
