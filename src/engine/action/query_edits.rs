//! Makes the edits to a query. A parameter that no edit touches keeps its bytes and its place.

use std::borrow::Cow;

use super::edit::Edit;
use super::verb::How;
use crate::engine::expression::replacement::{Replaced, Replacement};
use crate::engine::expression::variable::Pass;
use crate::engine::message::refusal::{Halt, Refusal};
use crate::engine::message::url::Url;
use crate::http::escape::{self, COMPONENT};
use crate::http::query::{Parameter, parameters};
use crate::http::split_once;
use crate::limits;

type Parameters<'q> = Vec<Cow<'q, [u8]>>;

/// The edited URL, or `None` if the edits change nothing.
pub fn apply(edits: &[Edit], url: &Url, pass: Pass<'_, '_>) -> Result<Option<Url>, Halt> {
    if edits.is_empty() || !url.has_path() {
        return Ok(None);
    }
    let before = url.query().unwrap_or_default();
    let mut list: Parameters<'_> = parameters(before).map(|parameter| parameter.0.into()).collect();
    for edit in edits {
        apply_one(edit, &mut list, pass)?;
        let length = list.iter().map(|parameter| parameter.len() + 1).sum::<usize>();
        let names = if let Edit::Allow(names) = edit { names.len() } else { 0 };
        pass.request.budget.spend_for(length, 4 + names as u64)?;
        if length + url.path().len() > limits::VALUE_BYTES {
            return Err(Refusal::UrlTooLong.into());
        }
    }
    let after = list.join(&b'&');
    let separator: &[u8] = if after.is_empty() { b"" } else { b"?" };
    Ok((after != before).then(|| Url::new([url.path(), separator, &after].concat())))
}

fn is_named(parameter: &[u8], name: &str) -> bool {
    *Parameter(parameter).name() == *name.as_bytes()
}

fn apply_one(edit: &Edit, list: &mut Parameters<'_>, pass: Pass<'_, '_>) -> Result<(), Halt> {
    let position = |list: &Parameters<'_>, name: &str| list.iter().position(|parameter| is_named(parameter, name));
    match edit {
        Edit::Write { how: How::Default, name, .. } if position(list, name).is_some() => {}
        Edit::Write { how, name, values, keep_if_invalid, .. } => {
            let mut new = Vec::new();
            for template in values {
                match template.expand_with(&pass, |value, out| value.push_as_parameter(out))? {
                    value if value.is_empty() && *keep_if_invalid => pass.request.headers.skip_edit(),
                    value => {
                        new.push(Cow::from([&escape::bytes(name.as_bytes(), COMPONENT), &b"="[..], &value].concat()))
                    }
                }
            }
            let replaced = position(list, name).filter(|_| *how == How::Set && !(new.is_empty() && *keep_if_invalid));
            if replaced.is_some() {
                list.retain(|parameter| !is_named(parameter, name));
            }
            let at = replaced.unwrap_or(list.len());
            list.splice(at..at, new);
        }
        Edit::Remove(name) => list.retain(|parameter| !is_named(parameter, name)),
        Edit::RemoveMatching(pattern) => {
            list.retain(|parameter| pattern.is_match(&Parameter(parameter).name(), &pass.request.budget) == Ok(false))
        }
        Edit::Rename { from, to } if from != to && position(list, from).is_some() => {
            list.retain(|parameter| !is_named(parameter, to));
            let name = escape::bytes(to.as_bytes(), COMPONENT);
            for parameter in list.iter_mut().filter(|parameter| is_named(parameter, from)) {
                let value = parameter.get(split_once(parameter, b'=').0.len()..).unwrap_or_default();
                *parameter = [&name, value].concat().into();
            }
        }
        Edit::When(guard, edit) if guard.holds(&pass.request.headers, &pass)? => apply_one(edit, list, pass)?,
        Edit::Rename { .. } | Edit::When(..) | Edit::Amend(..) => {}
        Edit::Allow(names) => list.retain(|parameter| {
            let own = Parameter(parameter).name();
            names.iter().any(|name| *own == *name.as_bytes())
        }),
        Edit::Replace(name, replacement) => replace(name, replacement, list, pass)?,
        Edit::Normalize => {
            list.retain(|parameter| !parameter.is_empty());
            list.sort_by_cached_key(|parameter| Parameter(parameter).name().into_owned());
            list.iter_mut().for_each(|parameter| *parameter = as_form(Parameter(parameter)).into());
        }
    }
    Ok(())
}

fn replace(name: &str, replacement: &Replacement, list: &mut Parameters<'_>, pass: Pass<'_, '_>) -> Result<(), Halt> {
    let (mut replacer, mut written) = (replacement.using(&pass), 0);
    for parameter in list.iter_mut().filter(|parameter| is_named(parameter, name)) {
        let before = Parameter(parameter).value().into_owned();
        match replacer.apply(&before, &mut |value, out| value.push_decoded(out))? {
            Replaced::Done(after, _) if after != before => {
                *parameter = [split_once(parameter, b'=').0, b"=", &escape::bytes(&after, COMPONENT)].concat().into();
                written += parameter.len();
            }
            Replaced::PastLimit => pass.request.headers.skip_edit(),
            _ => {}
        }
        if written > limits::VALUE_BYTES {
            return Err(Refusal::UrlTooLong.into());
        }
    }
    Ok(())
}

fn as_form(parameter: Parameter<'_>) -> Vec<u8> {
    let mut out = Vec::new();
    escape::push_form(&mut out, &parameter.name());
    out.push(b'=');
    escape::push_form(&mut out, &parameter.value());
    out
}
