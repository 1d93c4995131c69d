//! Recognises each document by its content, and joins them all into one native configuration.

use std::rc::Rc;

use serde_json::Value;

use super::tree::{Content, Tree};
use super::{File, Source, loose_value, text};
use crate::cli::arguments::Inputs;
use crate::cli::findings::{Finding, Location};
use crate::import;
use crate::problem::{Place, Quoted, Severity};

/// Keys whose objects are joined member by member. Lists are joined in order, and anything else must agree.
const JOINED: [&str; 7] = ["request", "response", "backends", "maps", "secrets", "stores", "body"];

pub fn merge(sources: &[Source], inputs: &Inputs, findings: &mut Vec<Finding>) -> Tree {
    let mut merged = Vec::new();
    for (key, _) in
        inputs.settings.iter().filter(|(key, _)| !import::dialects().any(|from| import::takes_setting(from, key)))
    {
        findings.push(Finding::new(
            Severity::Error,
            Location::default(),
            format_args!("no vendor has the setting {}", Quoted(key)),
        ));
    }
    for Source { name, bytes } in sources {
        let whole = Location { file: Rc::clone(name), line: 0 };
        let decoded = match text::decode(bytes, inputs.encoding) {
            Ok(decoded) => decoded,
            Err(cause) => {
                findings.push(Finding::new(Severity::Error, whole, cause));
                continue;
            }
        };
        let before = findings.len();
        let mut file = File { name, text: &decoded.text, findings };
        let documents = file.documents();
        if documents.is_empty() && file.findings.len() == before {
            file.report(Severity::Warning, 0, "the file is empty", "");
        }
        if let Some(line) = decoded.guessed_at {
            let message =
                "the file is not Unicode, and is read as windows-1252; if that is wrong, name it with --encoding";
            file.report(Severity::Warning, line, message, "");
        }
        let mut merger = Merger { file, inputs, merged: &mut merged };
        documents.into_iter().for_each(|document| merger.add(document, Place::default()));
    }
    let location = Location { file: if let [only] = sources { Rc::clone(&only.name) } else { "".into() }, line: 0 };
    Tree::new(location, Content::Object(merged))
}

struct Merger<'m> {
    file: File<'m>,
    inputs: &'m Inputs,
    merged: &'m mut Vec<(String, Tree)>,
}

impl Merger<'_> {
    fn add(&mut self, document: Tree, place: Place) {
        let line = document.location.line;
        let text_of =
            |tree: Option<&Tree>| tree.map(Tree::to_value).and_then(|value| value.as_str().map(str::to_owned));
        let kind = text_of(document.member("kind"));
        let from =
            matches!(document.content, Content::Object(_)).then(|| import::recognise(&document.to_value())).flatten();
        if let Some(from) = from {
            let import = self.import(from, Tree { local: Some(place), ..document });
            return self.join("imports".into(), Tree::new(import.location.clone(), Content::List(vec![import])), None);
        }
        let name =
            text_of(document.member("metadata").and_then(|metadata| metadata.member("name"))).unwrap_or_default();
        match (document.content, kind) {
            (Content::Scalar(Value::Null), _) => {}
            (Content::Scalar(_), _) => {
                let message = "this is not a configuration, a vendor's document, or a sheet with two columns of URLs";
                self.file.report_syntax(line, 0, message);
            }
            (Content::List(items), _) => {
                items.into_iter().enumerate().for_each(|(index, item)| self.add(item, place.index(index)))
            }
            (Content::Object(members), Some(kind)) if kind.ends_with("List") => {
                members
                    .into_iter()
                    .filter(|(key, _)| key == "items")
                    .for_each(|(_, items)| self.add(items, place.key("items")));
            }
            (Content::Object(_), Some(kind)) => {
                self.file.report(
                    Severity::Notice,
                    line,
                    format_args!("skipped the {kind} {}, which holds no rules", Quoted(&name)),
                    "",
                );
            }
            (Content::Object(members), None) => {
                members.into_iter().for_each(|(key, member)| self.join(key, member, Some(&place)))
            }
        }
    }

    fn import(&self, from: &str, document: Tree) -> Tree {
        let (location, inputs) = (document.location.clone(), self.inputs);
        let mut members = vec![("from", Tree::scalar(&location, from)), ("document", document)];
        members.extend(inputs.follow.as_deref().map(|follow| ("follow", Tree::scalar(&location, follow))));
        members.extend(inputs.map_responses.then(|| ("mapResponses", Tree::scalar(&location, true))));
        let own = inputs.settings.iter().filter(|(key, _)| import::takes_setting(from, key));
        let settings: Vec<_> =
            own.map(|(key, text)| (key.as_str(), Tree::scalar(&location, loose_value(text)))).collect();
        members.extend((!settings.is_empty()).then(|| ("settings", Tree::object(&location, settings))));
        Tree::object(&location, members)
    }

    /// `document` is the place of the native document that the member is from.
    fn join(&mut self, key: String, mut member: Tree, document: Option<&Place>) {
        if let Some(document) = document {
            keep_places(&mut member, &document.key(&key), JOINED.contains(&key.as_str()));
        }
        if key == "tests" && !matches!(member.content, Content::List(_) | Content::Scalar(Value::Null)) {
            self.file.report(Severity::Error, member.location.line, "tests: expected a list", "");
        }
        let is_joined = JOINED.contains(&key.as_str());
        join_member(self.merged, key, member, is_joined, &mut self.file);
    }
}

/// Joining lists moves their items, so each remembers where its own file has it.
fn keep_places(tree: &mut Tree, place: &Place, descends: bool) {
    match &mut tree.content {
        Content::List(items) => {
            for (index, item) in items.iter_mut().enumerate() {
                item.local.get_or_insert_with(|| place.index(index));
            }
        }
        Content::Object(members) if descends => {
            members.iter_mut().for_each(|(key, it)| keep_places(it, &place.key(key), false))
        }
        _ => {}
    }
}

fn join_member(members: &mut Vec<(String, Tree)>, key: String, new: Tree, joins_objects: bool, file: &mut File<'_>) {
    let Some((_, old)) = members.iter_mut().find(|(known, _)| *known == key) else { return members.push((key, new)) };
    match (&mut old.content, new.content) {
        (_, Content::Scalar(Value::Null)) => {}
        (Content::Scalar(Value::Null), content) => *old = Tree { content, ..new },
        (Content::List(old), Content::List(new)) => old.extend(new),
        (Content::Object(old), Content::Object(new)) if joins_objects => {
            new.into_iter().for_each(|(key, member)| join_member(old, key, member, false, file));
        }
        (_, content) => {
            let new = Tree { content, ..new };
            if key != "$schema" && old.to_value() != new.to_value() {
                let message = format_args!("{} has another value at {}", Quoted(&key), old.location);
                file.report(Severity::Error, new.location.line, message, "");
            }
        }
    }
}
