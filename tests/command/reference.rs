//! Makes `docs/reference.md` from the schema and the manual's examples. With `UPDATE_REFERENCE=1` the test writes it.

use std::collections::{BTreeMap, VecDeque};

use serde_json::Value;

use crate::support::command::Folder;
use crate::support::{examples, root};

const OPENING: &str = "# Reference

Every key of the native format, by its place. In a place, `[]` is an item of a list and `NAME` is a name that you choose.
Keys marked *for importers* copy a vendor's quirk, and you rarely [need one](importer-keys.md). This page is generated from
`rewright schema`, which also gives an editor its completions. The `--setting`s of the command are with
[sheets](redirects.md#sheets) and with each [import](imports.md).
";
const TOP: &str = "";

struct Schema(Value);

/// The name of an object's definition, and one of its keys.
type Key = (String, String);

impl Schema {
    fn definition(&self, name: &str) -> &Value {
        if name == TOP { &self.0 } else { &self.0["definitions"][name] }
    }

    /// The forms that a value can have, each with the name of its definition if it has one.
    fn forms<'s>(&'s self, name: Option<&'s str>, schema: &'s Value) -> Vec<(Option<&'s str>, &'s Value)> {
        if let Some(reference) = schema["$ref"].as_str() {
            let name = reference.rsplit('/').next().unwrap();
            return self.forms(Some(name), self.definition(name));
        }
        match ["allOf", "anyOf", "oneOf"].iter().find_map(|key| schema[key].as_array()) {
            Some(parts) if schema["properties"].is_null() => parts.iter().flat_map(|it| self.forms(None, it)).collect(),
            _ => vec![(name, schema)],
        }
    }

    /// The objects in a value, each with what its place adds to the value's.
    fn objects_in(&self, schema: &Value) -> Vec<(String, String)> {
        let inside = |(name, form): (Option<&str>, &Value)| match name.filter(|_| form["properties"].is_object()) {
            Some(name) => vec![(name.to_owned(), String::new())],
            None => [("items", "[]"), ("additionalProperties", ".NAME")]
                .into_iter()
                .filter(|(key, _)| form[key].is_object())
                .flat_map(|(key, step)| {
                    self.objects_in(&form[key]).into_iter().map(move |(it, rest)| (it, format!("{step}{rest}")))
                })
                .collect(),
        };
        self.forms(None, schema).into_iter().flat_map(inside).collect()
    }

    fn keys(&self, name: &str) -> impl Iterator<Item = (&String, &Value)> {
        self.definition(name)["properties"].as_object().unwrap().iter()
    }

    /// Each object with its places. Only the shortest place of an object leads to those inside it.
    fn places(&self) -> Vec<(String, Vec<String>)> {
        let (mut found, mut queue) =
            (Vec::<(String, Vec<String>)>::new(), VecDeque::from([(TOP.to_owned(), String::new())]));
        while let Some((name, place)) = queue.pop_front() {
            if let Some((_, places)) = found.iter_mut().find(|(known, _)| *known == name) {
                places.push(place);
                continue;
            }
            for (key, property) in self.keys(&name) {
                let below = |(name, rest)| (name, format!("{place}.{key}{rest}").trim_start_matches('.').to_owned());
                queue.extend(self.objects_in(property).into_iter().map(below));
            }
            found.push((name, vec![place]));
        }
        // The place that users know best names the section.
        for (_, places) in &mut found {
            places.sort_by_key(|place| !(place.starts_with("rules[].match") || place.starts_with("rules[].respond")));
        }
        found.sort_by_key(|(_, places)| places[0].to_lowercase().replace("[]", ""));
        found
    }

    fn kind(&self, schema: &Value, headings: &BTreeMap<String, String>) -> String {
        let of_form = |(name, form): (Option<&str>, &Value)| -> Vec<String> {
            if let Some(heading) = name.and_then(|name| headings.get(name)) {
                return vec![format!("[object](#{})", examples::anchor(heading))];
            }
            let words = form["enum"].as_array().cloned().unwrap_or_else(|| vec![form["const"].clone()]);
            let words: Vec<String> =
                words.iter().filter(|it| !it.is_null()).map(|it| format!("`{it}`").replace('"', "")).collect();
            let types = form["type"].as_array().cloned().unwrap_or_else(|| vec![form["type"].clone()]);
            let name = |kind: &Value| match kind.as_str() {
                Some("null") => None,
                Some("array") => Some(format!("list of {}", self.kind(&form["items"], headings))),
                Some("object") => Some(format!("map of {}", self.kind(&form["additionalProperties"], headings))),
                other => Some(other.unwrap_or("any").to_owned()),
            };
            if words.is_empty() { types.iter().filter_map(name).collect() } else { words }
        };
        self.forms(None, schema).into_iter().flat_map(of_form).collect::<Vec<_>>().join(", ")
    }

    fn default(&self, owner: &str, key: &str, property: &Value) -> String {
        let is_required = self.definition(owner)["required"].as_array().is_some_and(|keys| keys.contains(&key.into()));
        let is_default =
            |(_, form): &(_, &Value)| form["description"].as_str().is_some_and(|it| it.contains("is the default"));
        let word = self.forms(None, property).into_iter().find(is_default).and_then(|(_, form)| form["const"].as_str());
        match (description(property).split_once("Default: "), word) {
            (Some((_, stated)), _) => stated.trim_end_matches('.').into(),
            (None, Some(word)) => format!("`{word}`"),
            _ if is_required => "required".into(),
            _ if property["type"] == "boolean" => "false".into(),
            _ => "none".into(),
        }
    }

    fn keys_used(&self, owner: &str, value: &Value, used: &mut Vec<Key>) {
        for (key, property) in self.keys(owner) {
            let Some(member) = value.get(key) else { continue };
            used.push((owner.into(), key.clone()));
            for (name, steps) in self.objects_in(property) {
                let inner: Vec<&Value> = match steps.as_str() {
                    "[]" => member.as_array().into_iter().flatten().collect(),
                    ".NAME" => member.as_object().into_iter().flat_map(|members| members.values()).collect(),
                    _ => vec![member],
                };
                inner.into_iter().for_each(|it| self.keys_used(&name, it, used));
            }
        }
    }

    /// For each key, a link to the section whose example uses it. The section that also names the key most often wins.
    fn examples(&self) -> BTreeMap<Key, String> {
        let mut best: BTreeMap<Key, (usize, String)> = BTreeMap::new();
        for page in examples::files("docs", "md") {
            let name = page.file_name().unwrap().to_str().unwrap();
            for (heading, text) in examples::sections(&page).into_iter().filter(|_| name != "reference.md") {
                let (link, mut used) = (format!("[{heading}]({name}#{})", examples::anchor(&heading)), Vec::new());
                let blocks = examples::blocks_in(&text).into_iter().filter(|(words, _)| words.starts_with("yaml"));
                blocks.flat_map(|(_, block)| examples::yaml(&block)).for_each(|it| self.keys_used(TOP, &it, &mut used));
                for key in used {
                    let rank = 1
                        + text.matches(&format!("`{}`", key.1)).count()
                        + 2 * text.matches(&format!("| `{}`", key.1)).count();
                    let rank = if name == "importer-keys.md" { 0 } else { rank };
                    if best.get(&key).is_none_or(|(known, _)| *known < rank) {
                        best.insert(key, (rank, link.clone()));
                    }
                }
            }
        }
        best.into_iter().map(|(key, (_, link))| (key, link)).collect()
    }
}

fn description(schema: &Value) -> String {
    schema["description"].as_str().unwrap_or_default().replace('\n', " ").replace('|', "\\|")
}

/// The page, and the keys of which the manual has no example.
fn generate(schema: &Schema) -> (String, Vec<String>) {
    let (places, examples) = (schema.places(), schema.examples());
    let heading =
        |places: &[String]| if places[0].is_empty() { "The top level".into() } else { format!("`{}`", places[0]) };
    let headings: BTreeMap<String, String> =
        places.iter().map(|(name, places)| (name.clone(), heading(places))).collect();
    let (mut body, mut index, mut lacking) = (String::new(), BTreeMap::<String, Vec<String>>::new(), Vec::new());
    for (name, places) in &places {
        let others: Vec<String> = places[1..].iter().map(|place| format!("`{place}`")).collect();
        let also = if others.is_empty() { String::new() } else { format!(" Also at {}.", others.join(", ")) };
        body += &format!("\n## {}\n\n{}{also}\n\n", headings[name], description(schema.definition(name)));
        body += "| Key | Type | Default | Meaning | Example |\n|---|---|---|---|---|\n";
        for (key, property) in schema.keys(name) {
            let meaning = description(property).replace("For importers.", "*For importers.*");
            let meaning = meaning.split("Default: ").next().unwrap().trim();
            let example = examples.get(&(name.clone(), key.clone())).cloned().unwrap_or_default();
            lacking.extend(example.is_empty().then(|| format!("{}.{key}", places[0])));
            let (kind, default) = (schema.kind(property, &headings), schema.default(name, key, property));
            body += &format!("| `{key}` | {kind} | {default} | {meaning} | {example} |\n");
            let owner = places[0].rsplit('.').find(|step| *step != "NAME").unwrap().trim_end_matches("[]");
            let owner = if owner.is_empty() { "top" } else { owner };
            index.entry(key.clone()).or_default().push(format!("[{owner}](#{})", examples::anchor(&headings[name])));
        }
    }
    let rows: String = index.iter().map(|(key, links)| format!("| `{key}` | {} |\n", links.join(", "))).collect();
    (
        format!(
            "{OPENING}\nThe [index](#index) at the end lists the keys by name.\n{body}\n## Index\n\n| Key | In |\n|---|---|\n{rows}"
        ),
        lacking,
    )
}

#[test]
fn the_reference_is_up_to_date_and_every_key_has_an_example() {
    let (page, lacking) = generate(&Schema(Folder::empty().run(&["schema"]).json()));
    let file = root().join("docs/reference.md");
    if std::env::var_os("UPDATE_REFERENCE").is_some() {
        std::fs::write(&file, &page).unwrap();
    }
    assert!(lacking.is_empty(), "no example in the manual has {}", lacking.join(" "));
    assert!(std::fs::read_to_string(file).unwrap() == page, "run UPDATE_REFERENCE=1 scripts/test --quick reference");
}

#[test]
fn the_schema_marks_the_keys_for_importers() {
    let definitions = Folder::empty().run(&["schema"]).json()["definitions"].take();
    let is_marked = |owner: &str, key: &str| definitions[owner]["properties"][key]["doNotSuggest"] == true;
    assert!(is_marked("Rule", "compat") && is_marked("Compat", "expandBody") && !is_marked("Rule", "mount"));
}
