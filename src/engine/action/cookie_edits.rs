//! Makes the edits to cookies: the pairs in a request's `Cookie`, or the lines of a response's `Set-Cookie`.

use super::edit::Edit;
use super::verb::How;
use crate::engine::expression::replacement::{Replaced, Replacement};
use crate::engine::expression::template::{Resolve, Template};
use crate::engine::expression::value::Value;
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::{Halt, Refusal};
use crate::http::cookie::{self, name};
use crate::http::header::is_valid_value;
use crate::http::{split_before, split_once};

pub fn in_request(edits: &[Edit], headers: &Headers<'_>, values: &dyn Resolve) -> Result<(), Halt> {
    if edits.is_empty() {
        return Ok(());
    }
    let lines = headers.values("cookie", Stage::Edited)?;
    let pairs = lines.iter().flat_map(|line| line.split(|byte| *byte == b';')).map(<[u8]>::trim_ascii);
    let before = pairs.filter(|pair| !pair.is_empty()).map(<[u8]>::to_vec).collect();
    if let Some(after) = edited(edits, before, headers, values)? {
        let line = after.join(&b"; "[..]);
        // Leaving the header as it was would let a client keep a cookie by making the others long.
        if !is_valid_value(&line) {
            return Err(Refusal::TooManyHeaders.into());
        }
        headers.replace("cookie", (!line.is_empty()).then(|| line.into()));
    }
    Ok(())
}

pub fn in_response(edits: &[Edit], headers: &Headers<'_>, values: &dyn Resolve) -> Result<(), Halt> {
    if edits.is_empty() {
        return Ok(());
    }
    let before = headers.values("set-cookie", Stage::Edited)?.into_iter().map(Into::into).collect();
    if let Some(after) = edited(edits, before, headers, values)? {
        let (valid, invalid): (Vec<_>, Vec<_>) = after.into_iter().partition(|line| is_valid_value(line));
        invalid.iter().for_each(|_| headers.skip_edit());
        headers.replace("set-cookie", valid.into_iter().map(Into::into));
    }
    Ok(())
}

/// `None` if the edits change nothing.
fn edited(
    edits: &[Edit],
    before: Vec<Vec<u8>>,
    headers: &Headers<'_>,
    values: &dyn Resolve,
) -> Result<Option<Vec<Vec<u8>>>, Halt> {
    let mut jar = Jar { cookies: before.clone(), headers, values };
    for edit in edits {
        jar.apply(edit)?;
        values.budget().spend_for(jar.cookies.iter().map(Vec::len).sum(), 4)?;
    }
    Ok(Some(jar.cookies).filter(|after| *after != before))
}

struct Jar<'j, 'a> {
    cookies: Vec<Vec<u8>>,
    headers: &'j Headers<'a>,
    values: &'j dyn Resolve,
}

fn push_value(value: &Value<'_>, out: &mut Vec<u8>) {
    cookie::push_value(out, &value.bytes);
}

impl Jar<'_, '_> {
    fn position(&self, wanted: &str) -> Option<usize> {
        self.cookies.iter().position(|cookie| name(cookie) == wanted.as_bytes())
    }

    fn remove(&mut self, unwanted: &str) {
        self.cookies.retain(|cookie| name(cookie) != unwanted.as_bytes());
    }

    fn apply(&mut self, edit: &Edit) -> Result<(), Halt> {
        match edit {
            Edit::Write { how: How::Default, name, .. } if self.position(name).is_some() => {}
            Edit::Write { how, name, values, attributes, keep_if_invalid } => {
                let mut new = Vec::new();
                for template in values {
                    new.extend(self.cookie(name, template)?);
                }
                new.iter_mut().try_for_each(|line| attributes.apply(line, self.values))?;
                let replaced =
                    self.position(name).filter(|_| *how == How::Set && !(new.is_empty() && *keep_if_invalid));
                if replaced.is_some() {
                    self.remove(name);
                }
                let at = replaced.unwrap_or(self.cookies.len());
                self.cookies.splice(at..at, new);
            }
            Edit::Remove(name) => self.remove(name),
            Edit::RemoveMatching(pattern) => {
                self.cookies.retain(|cookie| pattern.is_match(name(cookie), self.values.budget()) == Ok(false))
            }
            Edit::Allow(names) => self.cookies.retain(|cookie| names.iter().any(|it| it.as_bytes() == name(cookie))),
            Edit::Rename { from, to } if from != to && self.position(from).is_some() => {
                self.remove(to);
                for cookie in self.cookies.iter_mut().filter(|cookie| name(cookie) == from.as_bytes()) {
                    *cookie = [to.as_bytes(), split_before(cookie, |byte| matches!(byte, b'=' | b';')).1].concat();
                }
            }
            Edit::Replace(name, replacement) => self.replace(name, replacement)?,
            Edit::Amend(wanted, attributes) => {
                let is_meant = |cookie: &&mut Vec<u8>| wanted.as_ref().is_none_or(|it| it.as_bytes() == name(cookie));
                self.cookies.iter_mut().filter(is_meant).try_for_each(|line| attributes.apply(line, self.values))?;
            }
            Edit::When(guard, edit) if guard.holds(self.headers, self.values)? => self.apply(edit)?,
            Edit::Rename { .. } | Edit::When(..) | Edit::Normalize => {}
        }
        Ok(())
    }

    /// `None` if the value comes out empty, unless it is written so.
    fn cookie(&self, name: &str, template: &Template) -> Result<Option<Vec<u8>>, Halt> {
        let text = template.expand_with(self.values, push_value)?;
        if split_once(&text, b';').0.is_empty() && template.as_literal().is_none() {
            self.headers.skip_edit();
            return Ok(None);
        }
        Ok(Some([name.as_bytes(), b"=", text.trim_ascii()].concat()))
    }

    fn replace(&mut self, wanted: &str, replacement: &Replacement) -> Result<(), Halt> {
        let mut replacer = replacement.using(self.values);
        for cookie in self.cookies.iter_mut().filter(|cookie| name(cookie) == wanted.as_bytes()) {
            let (pair, attributes) = split_before(cookie, |byte| byte == b';');
            match replacer.apply(split_once(pair, b'=').1.unwrap_or_default().trim_ascii(), &mut push_value)? {
                Replaced::Done(value, _) => {
                    *cookie = [wanted.as_bytes(), b"=", value.trim_ascii(), attributes].concat()
                }
                Replaced::PastLimit => self.headers.skip_edit(),
                Replaced::NoMatch => {}
            }
        }
        Ok(())
    }
}
