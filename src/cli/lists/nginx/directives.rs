//! A file of nginx's `rewrite`, `return` and `location`, which the translator of snippets reads.

use serde_json::json;

use super::statements::{End, Statement, Statements};
use crate::cli::input::{Content, File, Tree};
use crate::cli::lists::columns::is_url;
use crate::config::Rule;
use crate::import::translate_nginx_file;
use crate::problem::{Place, Problems, Step};

/// Whether such directives outnumber the rows that a map could have.
pub fn are_in(text: &str) -> bool {
    let redirects = |it: &Statement| match it.word(0) {
        "rewrite" => it.words.len() > 2,
        "return" => it.word(1).parse::<u16>().is_ok() || is_url(it.word(1)) || it.word(1).starts_with('$'),
        _ => false,
    };
    let ended = || Statements::new(text).filter(|it| it.end == End::Semicolon);
    let rows = || ended().filter(|it| it.word(0).starts_with(['/', '~'])).count();
    (text.contains("rewrite") || text.contains("return")) && ended().filter(redirects).count() > rows()
}

pub fn read(file: &mut File<'_>) -> Tree {
    let mut problems = Problems::default();
    let config = translate_nginx_file(file.text, file.name, &mut problems);
    let lines: Vec<&str> = file.text.lines().collect();
    for problem in problems.iter() {
        for line in std::iter::once(&problem.place).chain(&problem.repeats).map(line_of).take(REPEATS_LISTED) {
            // Other directives can hold a backend's token.
            let text = line.checked_sub(1).and_then(|index| lines.get(index)).copied().unwrap_or_default();
            let is_quotable =
                ["rewrite", "return", "location", "if"].iter().any(|it| text.trim_start().starts_with(it));
            file.report(problem.severity, line, &problem.cause, if is_quotable { text } else { "" });
        }
    }
    let whole = file.at(0);
    let rules = |rules: &[Rule]| {
        let rule = |rule: &Rule| {
            let location = file.at(rule.origin.as_ref().map_or(0, line_of));
            Tree { local: Some(Place::default()), ..Tree::of_value(&location, json!(rule)) }
        };
        Tree::new(whole.clone(), Content::List(rules.iter().map(rule).collect()))
    };
    let groups = config.groups.iter().map(|group| {
        let (name, on) = (Tree::scalar(&whole, group.name.as_str()), Tree::scalar(&whole, group.normalize_paths));
        Tree::object(&whole, [("name", name), ("normalizePaths", on), ("rules", rules(&group.rules))])
    });
    let groups = Tree::new(whole.clone(), Content::List(groups.collect()));
    let maps = Tree::of_value(&whole, json!(config.maps));
    let members = [("rules", rules(&config.rules)), ("groups", groups), ("maps", maps)];
    Tree::object(&whole, members.into_iter().filter(|(key, it)| *key != "maps" || it.value_count() > 1))
}

/// A file's findings are limited, and one cause must not use that limit up.
const REPEATS_LISTED: usize = 6;

fn line_of(place: &Place) -> usize {
    if let Some(Step::Index(line)) = place.steps().first() { *line } else { 0 }
}
