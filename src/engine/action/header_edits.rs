//! Makes the edits to a request's or a response's headers.

use std::borrow::Cow;

use super::edit::Edit;
use super::steering::OWN_PREFIX;
use super::verb::How;
use crate::engine::expression::replacement::{Replaced, Replacement, push_unescaped};
use crate::engine::expression::template::{Resolve, Template};
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Halt;
use crate::http::header::{FORWARDED_PROTO, is_framing, is_valid_value};

/// What `allow` leaves besides the framing: a body cannot be read without its encoding.
const ESSENTIAL: [&str; 2] = ["content-encoding", FORWARDED_PROTO];

pub fn apply<'a>(edits: &'a [Edit], headers: &Headers<'a>, values: &dyn Resolve) -> Result<(), Halt> {
    for edit in edits {
        match edit {
            Edit::Write { how: How::Default, name, .. } if headers.first(name, Stage::Edited).is_some() => {}
            Edit::Write { how, name, values: templates, keep_if_invalid, .. } => {
                let mut must_replace = *how == How::Set;
                for template in templates {
                    match line(template, values)? {
                        Some(line) if std::mem::take(&mut must_replace) => headers.set(name, line),
                        Some(line) => headers.add(name, line),
                        None => headers.skip_edit(),
                    }
                }
                // Otherwise a client could supply the header by making its value fail.
                if must_replace && !keep_if_invalid {
                    headers.remove(name);
                }
            }
            Edit::Remove(name) => headers.remove(name),
            Edit::RemoveMatching(pattern) => {
                let stays = |name: &str| is_framing(name) || name.starts_with(OWN_PREFIX) || name == FORWARDED_PROTO;
                headers.remove_where(|name| {
                    !stays(name) && pattern.is_match(name.as_bytes(), values.budget()) != Ok(false)
                })?;
                values.budget().spend(0)?;
            }
            Edit::Rename { from, to } => {
                let lines = headers.values(from, Stage::Edited)?;
                if !lines.is_empty() && from != to {
                    headers.remove(from);
                    headers.replace(to, lines.into_iter().map(|line| line.into_owned().into()));
                }
            }
            Edit::Allow(allowed) => {
                let stays =
                    |name: &str| allowed.iter().any(|it| it == name) || is_framing(name) || ESSENTIAL.contains(&name);
                headers.remove_where(|name| !stays(name))?;
            }
            Edit::Replace(name, replacement) => replace(name, replacement, headers, values)?,
            Edit::When(guard, edit) if guard.holds(headers, values)? => {
                apply(std::slice::from_ref(edit), headers, values)?
            }
            Edit::When(..) | Edit::Normalize | Edit::Amend(..) => {}
        }
    }
    Ok(())
}

/// A header's value, unless it comes out empty or invalid.
pub fn line<'a>(template: &'a Template, values: &dyn Resolve) -> Result<Option<Cow<'a, [u8]>>, Halt> {
    let line = match template.as_literal() {
        Some(checked_at_load) => Some(checked_at_load.trim_ascii().into()),
        None => checked(template.expand(values)?),
    };
    Ok(line.filter(|line| !line.is_empty()))
}

/// HTTP/2 forbids space around a value.
fn checked(line: Cow<'_, [u8]>) -> Option<Cow<'_, [u8]>> {
    let is_padded = line.trim_ascii().len() < line.len();
    is_valid_value(&line).then(|| if is_padded { line.trim_ascii().to_vec().into() } else { line })
}

fn replace<'a>(
    name: &'a str,
    replacement: &Replacement,
    headers: &Headers<'a>,
    values: &dyn Resolve,
) -> Result<(), Halt> {
    let mut replacer = replacement.using(values);
    edit_lines(headers, name, |line| {
        let new = match replacer.apply(line, &mut push_unescaped)? {
            Replaced::NoMatch => return Ok(None),
            Replaced::PastLimit => None,
            Replaced::Done(new, _) => checked(new.into()).map(Cow::into_owned),
        };
        if new.is_none() {
            headers.skip_edit();
        }
        Ok(new)
    })
    .map(drop)
}

/// Replaces each line of a name for which `edit` gives another, and drops one that it empties. Returns how many changed.
pub fn edit_lines<'a>(
    headers: &Headers<'a>,
    name: &'a str,
    mut edit: impl FnMut(&[u8]) -> Result<Option<Vec<u8>>, Halt>,
) -> Result<usize, Halt> {
    if !headers.may_have(name)? {
        return Ok(0);
    }
    let (mut lines, mut changed) = (Vec::new(), 0);
    for line in headers.values(name, Stage::Edited)? {
        match edit(&line)?.filter(|new| *new != *line) {
            Some(new) => {
                changed += 1;
                lines.extend((!new.is_empty()).then(|| new.into()));
            }
            None => lines.push(line),
        }
    }
    if changed > 0 {
        headers.replace(name, lines.into_iter().map(|line| line.into_owned().into()));
    }
    Ok(changed)
}
