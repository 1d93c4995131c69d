//! Tells the kind of a file, and has the reader for that kind turn the file into documents.

use super::arguments::Inputs;
use super::input::{File, Tree, json, yaml};
use super::lists::{self, other_products, sheet};
use crate::problem::Severity;

/// The file's documents. A redirect list or sheet is one native document.
pub fn read(file: &mut File<'_>, inputs: &Inputs) -> Vec<Tree> {
    let (name, text) = (file.name, file.text);
    let is_named_yaml = name.ends_with(".yaml") || name.ends_with(".yml");
    if lists::is_toml(text) {
        lists::note_idle_settings(file, inputs);
        return vec![lists::read_toml(file)];
    }
    if opens_json(text) && (!is_named_yaml || json::is_valid(text)) {
        return documents(file, inputs, json::read);
    }
    if let Some((line, stray)) = stray_before_json(text) {
        file.report(Severity::Error, line, format_args!("not valid JSON: line {line} has {stray}"), "");
        return Vec::new();
    }
    if has_secrets(name, text) {
        return documents(file, inputs, yaml::read);
    }
    let opens_flow = text.trim_start().starts_with('{') || first_line_opens_json(text);
    if let Some(format) = inputs.format.filter(|_| !is_named_yaml && !opens_flow && !is_all_yaml(text)) {
        return lists::read_as(format, file, inputs).into_iter().collect();
    }
    let may_be_list = !sheet::opens_as_yaml(text);
    if may_be_list && let Some((line, cause)) = other_products::in_text(name, text) {
        file.report(Severity::Error, line, cause, "");
        return Vec::new();
    }
    if opens_flow {
        return documents(file, inputs, yaml::read);
    }
    if may_be_list && let Some(list) = lists::read(file) {
        lists::note_idle_settings(file, inputs);
        return vec![list];
    }
    if sheet::is_sheet(name, text) { vec![sheet::read(file, inputs)] } else { documents(file, inputs, yaml::read) }
}

fn opens_json(text: &str) -> bool {
    let inside = text.trim_start().strip_prefix(['{', '[']).map(str::trim_start);
    inside.is_some_and(|rest| rest.is_empty() || rest.starts_with(['"', '{', '[', '}', ']', '/']))
}

/// After `#` comments, which make it YAML.
fn first_line_opens_json(text: &str) -> bool {
    lists::filled_lines(text).next().is_some_and(|(_, line)| opens_json(line))
}

/// The first line, if such lines alone stand before JSON. JSON's commas would otherwise make the file a sheet.
fn stray_before_json(text: &str) -> Option<(usize, &'static str)> {
    let mut lines = lists::filled_lines(text);
    let (number, first) = lines.next()?;
    let stray = yaml::stray_line(first)?;
    lines.find(|(_, line)| yaml::stray_line(line).is_none()).filter(|(_, line)| opens_json(line))?;
    Some((number, stray))
}

fn documents(file: &mut File<'_>, inputs: &Inputs, read: fn(&mut File<'_>) -> Vec<Tree>) -> Vec<Tree> {
    read(file).into_iter().filter_map(|document| lists::translate(file, inputs, document)).collect()
}

/// `--format` leaves such a file alone, so that a list can be given beside rules.
fn is_all_yaml(text: &str) -> bool {
    sheet::opens_as_yaml(text) || lists::filled_lines(text).all(|(_, line)| sheet::is_yaml(&line))
}

/// Such a file is never taken for a list or a sheet, whose findings quote their rows. A sheet's title may start with the
/// same word, but has nothing nested in it or under it.
fn has_secrets(name: &str, text: &str) -> bool {
    let mut lines =
        text.lines().filter(|line| !line.trim().is_empty() && !line.trim_start().starts_with('#')).peekable();
    let mut has_key = false;
    while let Some(line) = lines.next() {
        let Some((key, value)) = line.split_once(':') else { continue };
        if matches!(key.trim_matches([' ', '"', '\'']), "secrets" | "stores") {
            let is_nested = |next: &&str| next.starts_with([' ', '\t']) && (sheet::is_yaml(next) || next.contains('{'));
            if value.contains('{') || lines.peek().is_some_and(is_nested) {
                return true;
            }
            has_key = true;
        }
    }
    has_key && !sheet::may_have_title(name, text)
}
