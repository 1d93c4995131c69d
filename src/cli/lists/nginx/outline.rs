//! Finds the maps in a configuration, and the `return` or `rewrite` that uses each.

use super::statements::{End, Statement, Statements};
use crate::cli::lists::list::List;
use crate::cli::lists::remark::Remark;
use crate::import::nginx_may_refuse;
use crate::problem::Quoted;

/// Directives that only say where a map is used or how it is stored, and are skipped without a warning.
const FRAME: [&str; 7] =
    ["http", "server", "listen", "server_name", "map_hash_bucket_size", "map_hash_max_size", "events"];

#[derive(Default)]
pub struct Map {
    pub line: usize,
    /// What the keys are compared with. Empty for a file of rows alone.
    pub subject: String,
    pub variable: String,
    pub rows: Vec<Statement>,
}

/// A `return` or `rewrite` that applies when a map has a value.
pub struct Usage {
    pub variable: String,
    pub statement: Statement,
}

#[derive(Default)]
pub struct Outline {
    pub maps: Vec<Map>,
    pub usages: Vec<Usage>,
}

enum Block {
    Map,
    /// `if ($variable)`
    If(String),
    Frame,
    /// A `location` or an `if`, whose directives are not read.
    Directives,
    /// Nothing inside it is looked at.
    Other,
}

impl Outline {
    pub fn of_rows(text: &str) -> Self {
        Self { maps: vec![Map { rows: Statements::new(text).collect(), ..Map::default() }], usages: Vec::new() }
    }

    pub fn of_blocks(list: &mut List<'_, '_>) -> Self {
        let (mut outline, mut open) = (Self::default(), Vec::new());
        for statement in Statements::new(list.text()) {
            let line = statement.line;
            match (statement.end, open.last().map(|(_, block)| block)) {
                (End::ClosesBlock, _) => {
                    if !statement.words.is_empty() {
                        list.remark(line, Remark::error("a ; is missing"));
                    }
                    if open.pop().is_none() {
                        list.remark(line, Remark::error("this } closes nothing"));
                    }
                }
                (End::Missing, _) => list.remark(line, Remark::error("a ; or a closing quote is missing")),
                (End::OpensBlock, Some(Block::Other)) => open.push((line, Block::Other)),
                (End::Semicolon, Some(Block::Other)) => {}
                (_, Some(Block::Directives)) => {
                    open.extend((statement.end == End::OpensBlock).then(|| (line, unread_block(&statement))));
                    if may_refuse(&statement) {
                        list.remark(line, not_read(&statement));
                    }
                }
                (_, Some(Block::Map)) => {
                    open.extend((statement.end == End::OpensBlock).then_some((line, Block::Other)));
                    if let Some(map) = outline.maps.last_mut() {
                        map.rows.push(statement);
                    }
                }
                (End::OpensBlock, _) => open.push((line, outline.open(&statement, list))),
                (End::Semicolon, Some(Block::If(variable))) if matches!(statement.word(0), "return" | "rewrite") => {
                    outline.usages.push(Usage { variable: variable.clone(), statement });
                }
                (End::Semicolon, _) if FRAME.contains(&statement.word(0)) => {}
                (End::Semicolon, _) => list.remark(line, not_read(&statement)),
            }
        }
        if let Some((line, _)) = open.last() {
            list.remark(*line, Remark::error("this block is not closed"));
        }
        outline
    }

    fn open(&mut self, statement: &Statement, list: &mut List<'_, '_>) -> Block {
        match statement.words.iter().map(String::as_str).collect::<Vec<_>>().as_slice() {
            ["map", subject, variable] => {
                let (subject, variable) = (subject.replace(['{', '}'], ""), variable.replace(['$', '{', '}'], ""));
                self.maps.push(Map { line: statement.line, subject, variable, rows: Vec::new() });
                return Block::Map;
            }
            ["location", "/"] => return Block::Frame,
            [name] if FRAME.contains(name) => return Block::Frame,
            ["if", test @ ..] => {
                let test = test.concat();
                let variable = test.strip_prefix("($").and_then(|it| it.strip_suffix(')'));
                if let Some(variable) = variable.map(|it| it.trim_end_matches("!="))
                    && variable.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
                {
                    return Block::If(variable.into());
                }
            }
            _ => {}
        }
        list.remark(statement.line, not_read(statement));
        unread_block(statement)
    }
}

fn unread_block(opening: &Statement) -> Block {
    if matches!(opening.word(0), "location" | "if") { Block::Directives } else { Block::Other }
}

/// A stray row of a map, or an empty statement, is no directive.
pub fn may_refuse(statement: &Statement) -> bool {
    let is_name = |word: &str| word.bytes().all(|byte| byte.is_ascii_lowercase() || b"_0123456789".contains(&byte));
    statement.words.split_first().is_some_and(|(name, arguments)| is_name(name) && nginx_may_refuse(name, arguments))
}

pub fn not_read(statement: &Statement) -> Remark {
    let advice = "give the other directives as a file of their own";
    match may_refuse(statement) {
        true => Remark::open_guard(format_args!(
            "{} is not read beside a map of URLs, so the requests that it refuses are let through; {advice}",
            Quoted(statement.word(0))
        )),
        false => Remark::left_out(format_args!(
            "beside a map, only an `if ($variable)` that redirects by it is read; {advice}"
        )),
    }
}
