//! Tells the kind of a file, and has the reader for that kind turn the file into documents.

use super::input::{File, Tree, json, yaml};
use super::lists::{self, sheet};
use crate::problem::Severity;

/// The file's documents. A redirect list or sheet is one native document.
pub fn read(file: &mut File<'_>) -> Vec<Tree> {
    let start = file.text.trim_start();
    let opens_json =
        |rest: &str| rest.trim_start().starts_with(['"', '{', '[', '}', ']', '/']) || rest.trim().is_empty();
    let is_named_yaml = file.name.ends_with(".yaml") || file.name.ends_with(".yml");
    if let Some((line, kind)) = unread_format(file.text) {
        file.report(
            Severity::Error,
            line,
            format_args!("{kind} not read; list the redirects as `SOURCE TARGET STATUS`"),
            "",
        );
        Vec::new()
    } else if start.strip_prefix(['{', '[']).is_some_and(opens_json) && (!is_named_yaml || json::is_valid(file.text)) {
        json::read(file).into_iter().map(|document| lists::translate_json(file, document)).collect()
    } else if start.starts_with('{') || has_secrets(file.name, file.text) {
        yaml::read(file)
    } else if !sheet::opens_as_yaml(file.text)
        && let Some(list) = lists::read(file)
    {
        vec![list]
    } else if sheet::is_sheet(file.name, file.text) {
        vec![sheet::read(file)]
    } else {
        yaml::read(file)
    }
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

/// The first line and the name of a format that is not read, and whose lines could be mistaken for a sheet's rows.
fn unread_format(text: &str) -> Option<(usize, &'static str)> {
    let (line, number) =
        text.lines().map(str::trim).zip(1..).find(|(line, _)| !line.is_empty() && !line.starts_with('#'))?;
    let has_url = line.split_whitespace().skip(1).any(|word| word.starts_with(['/', '^']));
    let kind = match line.split_whitespace().next()? {
        "[[redirects]]" | "[build]" => "netlify.toml is",
        "RewriteEngine" => "Apache's directives are",
        "Redirect" | "RedirectMatch" | "RedirectPermanent" | "RewriteRule" if has_url => "Apache's directives are",
        "rewrite" if has_url && line.ends_with(';') => "nginx's `rewrite` outside a `map` file is",
        _ => return None,
    };
    Some((number, kind))
}
