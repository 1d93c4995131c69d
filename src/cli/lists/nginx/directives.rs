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
    if !["rewrite", "return", "deny", "location"].iter().any(|name| text.contains(name)) {
        return false;
    }
    let (mut directives, mut rows, mut depth) = (0, 0, 0_usize);
    for statement in Statements::new(text) {
        directives += usize::from(is_read(&statement));
        match statement.end {
            End::OpensBlock => depth += 1,
            End::ClosesBlock => depth = depth.saturating_sub(1),
            End::Semicolon => rows += usize::from(depth == 0 && statement.word(0).starts_with(['/', '~'])),
            End::Missing => {}
        }
    }
    directives > rows
}

fn is_read(statement: &Statement) -> bool {
    let argument = statement.word(1);
    match (statement.word(0), statement.end) {
        ("location", End::OpensBlock) => statement.words.len() <= 3 && argument.starts_with(['/', '=', '~', '^']),
        ("rewrite", End::Semicolon) => statement.words.len() > 2,
        ("return", End::Semicolon) => argument.parse::<u16>().is_ok() || is_url(argument) || argument.starts_with('$'),
        ("deny", End::Semicolon) => statement.words.len() == 2,
        _ => false,
    }
}

pub fn read(file: &mut File<'_>) -> Tree {
    let mut problems = Problems::default();
    let config = translate_nginx_file(file.text, file.name, &mut problems);
    let lines: Vec<&str> = file.text.lines().collect();
    for problem in problems.iter() {
        for line in std::iter::once(&problem.place).chain(&problem.repeats).map(line_of).take(REPEATS_LISTED) {
            // Other directives can hold a backend's token.
            let text = line.checked_sub(1).and_then(|index| lines.get(index)).copied().unwrap_or_default();
            let is_shown = |part: &str| {
                let name = part.split_whitespace().next().unwrap_or("if");
                ["rewrite", "return", "location", "if", "deny"].iter().any(|it| name.starts_with(it))
            };
            let is_quotable = text.split([';', '{', '}']).all(is_shown);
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
