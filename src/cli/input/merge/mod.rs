//! Recognises each document by its content, and joins them all into one native configuration.

mod embedded;
mod repeats;
mod unnamed;

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::rc::Rc;

use serde_json::Value;

use self::repeats::Repeats;
use super::tree::{Content, Tree};
use super::{File, InputFile, loose_value, text};
use crate::cli::arguments::Inputs;
use crate::cli::findings::{Finding, Location};
use crate::import::{self, GATEWAY_API, ResourceName};
use crate::limits;
use crate::problem::{OneLine, Place, Quoted, Severity, Times, holds_secrets, shown_key, suggestion};

/// Keys whose objects are joined member by member. Lists are joined in order, and anything else must agree.
const JOINED: [&str; 7] = ["request", "response", "backends", "maps", "secrets", "stores", "body"];

/// `read` gives the documents of one file.
pub fn merge(
    sources: &[InputFile],
    read: fn(&mut File<'_>, &Inputs) -> Vec<Tree>,
    inputs: &Inputs,
    findings: &mut Vec<Finding>,
) -> Tree {
    let settings = inputs.settings.iter().map(|(key, text)| (key.clone(), loose_value(text))).collect();
    let (mut merged, mut resources) = (Vec::new(), Resources { settings, ..Resources::default() });
    let faults = inputs.settings.iter().filter_map(|(key, value)| fault_of_setting(key, value));
    findings.extend(faults.map(|fault| Finding::new(Severity::Error, Location::default(), fault)));
    for InputFile { name, bytes } in sources {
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
        let documents = read(&mut file, inputs);
        if documents.is_empty() && file.findings.len() == before {
            file.report(Severity::Warning, 0, "the file is empty", "");
        }
        if let Some(line) = decoded.guessed_at {
            let message =
                "the file is not Unicode, and is read as windows-1252; if that is wrong, name it with --encoding";
            file.report(Severity::Warning, line, message, "");
        }
        let mut merger = Merger { file, inputs, merged: &mut merged, resources: &mut resources };
        documents.into_iter().for_each(|document| merger.add(document, Place::default()));
    }
    let (mut bytes_left, mut skipped) = (limits::CONFIG_BYTES, BTreeMap::new());
    let in_use = dialects_in(&merged);
    let without_rules = std::mem::take(&mut resources.without_rules);
    for (_, drawn_on_by, resource) in &without_rules {
        if let Some(from) = drawn_on_by.filter(|from| in_use.contains(from)) {
            resources.add_named_by(from, &resource.to_value());
        }
    }
    resources.name_witnesses(without_rules.iter().map(|(name, ..)| name).collect());
    for (name, drawn_on_by, mut resource) in without_rules {
        let (location, naming) = (resource.location.clone(), resources.named.get(&name).cloned().unwrap_or_default());
        let drawn_on_by = drawn_on_by.filter(|from| in_use.contains(from) && !naming.contains(from));
        if naming.is_empty() && drawn_on_by.is_none() {
            skipped.entry(name.kind).or_insert((name.name, location, 0)).2 += 1;
            continue;
        }
        let part = drawn_on_by.map(|from| (from, unnamed::part_read(&resource)));
        if name.kind == "Secret" {
            resource = unnamed::part_read(&resource);
        } else if !naming.is_empty() {
            embedded::convert_yaml(&mut resource, &mut bytes_left, findings);
        }
        for (from, document) in naming.into_iter().map(|from| (from, resource.clone())).chain(part) {
            let file = File { name: &location.file, text: "", findings };
            Merger { file, inputs, merged: &mut merged, resources: &mut resources }.import(from, document);
        }
    }
    findings.extend(skipped.into_iter().take(limits::PROBLEMS).map(notice_of_skipped));
    let location = Location { file: if let [only] = sources { Rc::clone(&only.name) } else { "".into() }, line: 0 };
    Tree::new(location, Content::Object(merged))
}

fn fault_of_setting(key: &str, value: &str) -> Option<String> {
    if Inputs::SHEET_SETTINGS.contains(&key) {
        return (!matches!(value, "true" | "false")).then(|| format!("the setting {key} is true or false"));
    }
    let hint = suggestion(key, import::settings().chain(Inputs::SHEET_SETTINGS));
    (!import::settings().any(|known| known == key)).then(|| format!("no vendor has the setting {}{hint}", Quoted(key)))
}

/// Those of the documents that came as files, and of those in a native file's `imports`.
fn dialects_in(merged: &[(String, Tree)]) -> Vec<&'static str> {
    let imports = merged.iter().filter(|(key, _)| key == "imports").flat_map(|(_, imports)| imports.entries());
    let written: Vec<Value> = imports.filter_map(|import| import.member("from")).map(Tree::to_value).collect();
    import::dialects().filter(|from| written.iter().any(|it| it == from)).collect()
}

/// For a kind, with the name and location of the first such resource, and their number.
fn notice_of_skipped((kind, (name, location, count)): (String, (String, Location, usize))) -> Finding {
    let first = format!("skipped the {} {}", OneLine(&kind, 100), Quoted(&name));
    if matches!(kind.as_str(), "GRPCRoute" | "TCPRoute" | "TLSRoute" | "UDPRoute") {
        let message = format!("{first}: that kind is not implemented, so its traffic is not routed{}", Times(count));
        return Finding::new(Severity::Warning, location, message);
    }
    let message = match count - 1 {
        0 => format!("{first}, which holds no rules"),
        more => format!("{first} and {more} more of that kind, which hold no rules"),
    };
    Finding::new(Severity::Notice, location, message)
}

/// A resource without rules is imported if a document in any file names it, which is known only at the end.
#[derive(Default)]
struct Resources {
    /// Each with the dialect that draws on it without naming it.
    without_rules: Vec<(ResourceName, Option<&'static str>, Tree)>,
    /// With the dialects that name each.
    named: HashMap<ResourceName, Vec<&'static str>>,
    /// Those of the command line, which can name resources too.
    settings: Value,
}

impl Resources {
    /// A route's Service counts as missing only where its namespace has others. One of those is imported to show that.
    fn name_witnesses(&mut self, given: BTreeSet<&ResourceName>) {
        let is_missing = |(name, by): &(&ResourceName, &Vec<&str>)| {
            name.kind == "Service" && by.contains(&GATEWAY_API) && !given.contains(name)
        };
        let mut namespaces: HashSet<String> =
            self.named.iter().filter(is_missing).map(|(name, _)| name.namespace.clone()).collect();
        for service in given.iter().filter(|it| it.kind == "Service") {
            let is_imported = self.named.get(*service).is_some_and(|by| by.contains(&GATEWAY_API));
            if !is_imported && namespaces.remove(&service.namespace) {
                self.named.entry((*service).clone()).or_default().push(GATEWAY_API);
            }
        }
    }

    fn add_named_by(&mut self, from: &'static str, document: &Value) {
        for name in import::resources_named(from, document, &self.settings) {
            let dialects = self.named.entry(name).or_default();
            dialects.extend((!dialects.contains(&from)).then_some(from));
        }
    }
}

struct Merger<'m> {
    file: File<'m>,
    inputs: &'m Inputs,
    merged: &'m mut Vec<(String, Tree)>,
    resources: &'m mut Resources,
}

impl Merger<'_> {
    fn add(&mut self, mut document: Tree, place: Place) {
        let line = document.location.line;
        let value = if matches!(document.content, Content::Object(_)) {
            document.to_value_without(&["tests"])
        } else {
            Value::Null
        };
        let kind = value.get("kind").and_then(Value::as_str);
        if let Some(cause) = import::miscased_kind(&value) {
            let line = document.member("kind").map_or(line, |kind| kind.location.line);
            return self.file.report(Severity::Error, line, cause, "");
        }
        let dialect = import::recognise(&value).filter(|_| value.is_object());
        // Each item of a list is a document, which settles its own keys.
        if dialect.is_some() || (value.is_object() && !kind.is_some_and(|kind| kind.ends_with("List"))) {
            Repeats::of(dialect).settle(&mut document, &mut self.file);
        } else {
            Repeats::Refused.settle_top(&mut document, &mut self.file);
        }
        if let Some(from) = dialect {
            self.resources.add_named_by(from, &value);
            return self.import(from, Tree { local: Some(place), ..document });
        }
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
            (content @ Content::Object(_), Some(_)) => {
                let resource = Tree { local: Some(place), ..Tree::new(document.location, content) };
                self.resources.without_rules.push((
                    ResourceName::of(&value),
                    import::dialect_drawing_on(&value),
                    resource,
                ));
            }
            (Content::Object(members), None) => {
                members.into_iter().for_each(|(key, member)| self.join(key, member, Some(&place)))
            }
        }
    }

    fn import(&mut self, from: &str, document: Tree) {
        let (location, inputs) = (document.location.clone(), self.inputs);
        let mut members = vec![("from", Tree::scalar(&location, from)), ("document", document)];
        members.extend(inputs.follow.as_deref().map(|follow| ("follow", Tree::scalar(&location, follow))));
        members.extend(inputs.map_responses.then(|| ("mapResponses", Tree::scalar(&location, true))));
        let own = inputs.settings.iter().filter(|(key, _)| import::takes_setting(from, key));
        let settings: Vec<_> =
            own.map(|(key, text)| (key.as_str(), Tree::scalar(&location, loose_value(text)))).collect();
        members.extend((!settings.is_empty()).then(|| ("settings", Tree::object(&location, settings))));
        let import = Tree::object(&location, members);
        self.join("imports".into(), Tree::new(location, Content::List(vec![import])), None);
    }

    /// `document` is the place of the native document that the member is from.
    fn join(&mut self, key: String, mut member: Tree, document: Option<&Place>) {
        if let Some(document) = document {
            keep_places(&mut member, &document.key(&key), JOINED.contains(&key.as_str()));
        }
        if key == "tests" && !matches!(member.content, Content::List(_) | Content::Scalar(Value::Null)) {
            self.file.report(Severity::Error, member.location.line, "tests: expected a list", "");
        }
        join_member(self.merged, key, member, None, &mut self.file);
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

/// `section` is the top-level key that the members are under, if any.
fn join_member(members: &mut Vec<(String, Tree)>, key: String, new: Tree, section: Option<&str>, file: &mut File<'_>) {
    let Some((_, old)) = members.iter_mut().find(|(known, _)| *known == key) else { return members.push((key, new)) };
    match (&mut old.content, new.content) {
        (_, Content::Scalar(Value::Null)) => {}
        (Content::Scalar(Value::Null), content) => *old = Tree { content, ..new },
        (Content::List(old), Content::List(new)) => old.extend(new),
        (Content::Object(old), Content::Object(new)) if section.is_none() && JOINED.contains(&key.as_str()) => {
            new.into_iter().for_each(|(name, member)| join_member(old, name, member, Some(&key), file));
        }
        (_, content) => {
            let new = Tree { content, ..new };
            if key != "$schema" && old.to_value() != new.to_value() {
                let key = shown_key(&key, section.is_some_and(holds_secrets));
                let message = format_args!("{key} has another value at {}", old.location);
                file.report(Severity::Error, new.location.line, message, "");
            }
        }
    }
}
