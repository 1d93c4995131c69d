//! Collects the routes and remarks of one file, and makes a native document of them.

use std::collections::{BTreeMap, HashMap};

use serde_json::{Value, json};

use super::order::{self, Placement};
use super::remark::Remark;
use super::route::Route;
use crate::cli::arguments::Format;
use crate::cli::findings::Location;
use crate::cli::input::File;
use crate::cli::input::{Content, Tree};
use crate::cli::output::counted;
use crate::problem::{Place, Severity};

pub struct List<'l, 'f> {
    file: &'l mut File<'f>,
    /// `None` if the reader must tell by itself whether the file is in its format.
    pub named_format: Option<Format>,
    /// With their lines, in the order in which the product tries them.
    routes: Vec<(usize, Route)>,
    remarks: Vec<Said>,
    /// The position in `remarks` of each warning and notice.
    positions: HashMap<String, usize>,
}

struct Said {
    remark: Remark,
    line: usize,
    /// How many later rows it is true of.
    repeats: usize,
}

impl<'l, 'f> List<'l, 'f> {
    pub fn new(file: &'l mut File<'f>, named_format: Option<Format>) -> Self {
        Self { file, named_format, routes: Vec::new(), remarks: Vec::new(), positions: HashMap::new() }
    }

    pub fn text(&self) -> &'f str {
        self.file.text
    }

    pub fn name(&self) -> &'f str {
        self.file.name
    }

    pub fn add(&mut self, line: usize, row: Result<Route, Remark>) {
        match row {
            Ok(mut route) => {
                if let Some(doubt) = route.doubt.take() {
                    self.remark(line, doubt);
                }
                self.routes.push((line, route));
            }
            Err(remark) => self.remark(line, remark),
        }
    }

    /// For a format that only the row in this line shows, where the file could also be in the `other`.
    pub fn warn_of_guess(&mut self, line: usize, chosen: Format, other: Format) {
        self.remark(line, Remark::warning(guess(chosen, other)));
    }

    /// Each error is listed, since each must be mended. Anything else is said once, with a count.
    pub fn remark(&mut self, line: usize, remark: Remark) {
        if let Some(said) = self.positions.get(&remark.message).and_then(|position| self.remarks.get_mut(*position)) {
            said.repeats += 1;
            return;
        }
        if remark.severity != Severity::Error {
            self.positions.insert(remark.message.clone(), self.remarks.len());
        }
        self.remarks.push(Said { remark, line, repeats: 0 });
    }

    pub fn finish(mut self) -> Tree {
        let routes = std::mem::take(&mut self.routes);
        let (mut entries, mut rules, mut backends) = (Vec::new(), Vec::new(), BTreeMap::new());
        for ((line, route), placement) in routes.iter().zip(order::placements(&routes)) {
            let location = self.file.at(*line);
            match placement {
                Placement::Table(entry) => entries.push(item(route, &location, json!(entry))),
                Placement::Rules => {
                    rules.push(item(route, &location, json!(route.rule())));
                    if let Some(url) = route.backend_url() {
                        backends.entry(url.clone()).or_insert_with(|| Tree::of_value(&location, json!({"url": url})));
                    }
                }
                Placement::Shadowed { by } => {
                    self.remark(*line, Remark::left_out(format_args!("line {by} takes its requests first")));
                }
            }
        }
        self.report();
        let whole = self.file.at(0);
        let members = [
            ("redirects", entries.is_empty(), Content::List(entries)),
            ("rules", rules.is_empty(), Content::List(rules)),
            ("backends", backends.is_empty(), Content::Object(backends.into_iter().collect())),
        ];
        let filled = members.into_iter().filter(|(_, is_empty, _)| !is_empty);
        Tree::object(&whole, filled.map(|(key, _, content)| (key, Tree::new(whole.clone(), content))))
    }

    fn report(&mut self) {
        let lines: Vec<&str> = self.text().lines().collect();
        for Said { remark, line, repeats } in &self.remarks {
            let text = line.checked_sub(1).and_then(|index| lines.get(index)).copied().unwrap_or_default();
            // A proxy's URL can hold a password.
            let text = if text.contains("://") && text.contains('@') { "" } else { text };
            let more = if *repeats > 0 { format!(" (and {})", counted(*repeats, "more row")) } else { String::new() };
            self.file.report(remark.severity, *line, format_args!("{}{more}", remark.message), text);
        }
    }
}

pub fn guess(chosen: Format, other: Format) -> String {
    format!(
        "this row alone has the file read as {chosen}; confirm that with --format {chosen}, or choose --format {other}"
    )
}

/// A row has a line, but no place in a document.
fn item(route: &Route, location: &Location, value: Value) -> Tree {
    Tree { local: Some(Place::default()), yields_to_files: route.yields_to_files, ..Tree::of_value(location, value) }
}
