//! An export with cells, whose columns are found by their names.

use super::cells::{self, SEPARATORS};
use super::columns::{self, Row};
use super::list::List;
use super::remark::Remark;
use crate::cli::arguments::Format;
use crate::problem::Quoted;

/// How many rows at the top are searched for a header, or show the format of a list that has no header.
pub const OPENING_ROWS: usize = 20;

pub struct Table {
    /// The columns' names, in lower case and with letters and digits only.
    names: Vec<String>,
    pub header: Option<Row>,
    rows: Vec<Row>,
}

/// One row, with the names of its cells.
#[derive(Clone, Copy)]
pub struct Record<'r> {
    table: &'r Table,
    row: &'r Row,
}

fn names(row: &Row) -> Vec<String> {
    let name = |cell: &String| cell.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    row.cells.iter().map(name).collect()
}

fn openings(text: &str) -> impl Iterator<Item = (u8, Vec<Row>)> {
    let separators = cells::declared_separator(text).into_iter().chain(SEPARATORS);
    separators.map(|separator| (separator, cells::rows(text, separator).take(OPENING_ROWS).collect()))
}

impl Table {
    /// `None` unless a row near the top has all the names of one of the `signatures`.
    pub fn with_header(list: &mut List<'_, '_>, signatures: &[&[&str]]) -> Option<Self> {
        let is_header = |row: &Row| {
            let names = names(row);
            signatures.iter().any(|wanted| wanted.iter().all(|wanted| names.iter().any(|name| name == wanted)))
        };
        let (separator, header) =
            openings(list.text()).find_map(|(separator, rows)| Some((separator, rows.into_iter().find(is_header)?)))?;
        let mut rows = Vec::new();
        for row in cells::rows(list.text(), separator).filter(|row| row.cells != header.cells) {
            match row.line < header.line {
                true if row.url_count() > 0 => list.remark(row.line, Remark::left_out("it stands above the header")),
                true => list.remark(row.line, Remark::notice("skipped this row as a title")),
                false => rows.push(row),
            }
        }
        Some(Self { names: names(&header), header: Some(header), rows })
    }

    /// `None` unless most of the first rows are `shaped` like the format's rows, and some row is `telling`: it could be
    /// in no other format.
    pub fn without_header(
        list: &mut List<'_, '_>,
        format: Format,
        names: &[&str],
        shaped: fn(&Row) -> bool,
        telling: fn(&Row) -> bool,
    ) -> Option<Self> {
        let fits = |rows: &[Row]| {
            let has_header =
                rows.iter().take_while(|row| !shaped(row)).any(|row| row.url_count() == 0 && row.is_header());
            !has_header && 2 * rows.iter().filter(|row| shaped(row)).count() >= rows.len().max(1)
        };
        let (separator, _) = openings(list.text()).find(|(_, rows)| fits(rows))?;
        if list.named_format.is_none() {
            let shaped_rows = || cells::rows(list.text(), separator).filter(shaped);
            let mut telling_rows = shaped_rows().filter(telling);
            let first = telling_rows.next()?;
            if telling_rows.next().is_none() && shaped_rows().nth(1).is_some() {
                list.warn_of_guess(first.line, format, Format::Sheet);
            }
        }
        let mut rows = cells::rows(list.text(), separator).peekable();
        while let Some(title) = rows.next_if(|row| row.filled() == 1 && !row.cells.concat().contains('/')) {
            list.remark(title.line, Remark::notice("skipped this row as a title"));
        }
        Some(Self { names: names.iter().map(|name| (*name).into()).collect(), header: None, rows: rows.collect() })
    }

    pub fn has(&self, name: &str) -> bool {
        self.names.iter().any(|it| it == name)
    }

    pub fn records(&self) -> impl Iterator<Item = Record<'_>> {
        self.rows.iter().map(|row| Record { table: self, row })
    }

    /// Warns of each filled column that is not read: its name is not `known`, or an earlier column has the same name.
    pub fn warn_of_other_columns(&self, list: &mut List<'_, '_>, known: &[&str]) {
        let is_read = |column: usize| {
            let name = self.names.get(column).filter(|name| known.contains(&name.as_str()));
            name.is_some_and(|name| self.names.iter().position(|it| it == name) == Some(column))
        };
        let unread: Vec<bool> = (0..self.names.len()).map(|column| !is_read(column)).collect();
        for row in &self.rows {
            let mut cells = row.cells.iter().zip(&unread).enumerate();
            if let Some((column, _)) = cells.find(|(_, (cell, is_unread))| **is_unread && !cell.is_empty()) {
                let name = Quoted(self.header.as_ref().map_or("", |header| header.cell(column)));
                list.remark(row.line, Remark::warning(format_args!("the column {name} is not understood")));
            }
        }
    }
}

impl<'r> Record<'r> {
    pub fn line(self) -> usize {
        self.row.line
    }

    /// Empty if there is no such column.
    pub fn cell(self, name: &str) -> &'r str {
        self.table.names.iter().position(|it| it == name).map_or("", |column| self.row.cell(column))
    }

    pub fn check_width(self) -> Result<(), Remark> {
        match self.row.cells.iter().skip(self.table.names.len()).all(String::is_empty) {
            true => Ok(()),
            false => Err(Remark::error("the row has too many cells; put quotes around a URL that holds the separator")),
        }
    }

    pub fn url(self, name: &str) -> Result<&'r str, Remark> {
        match self.cell(name) {
            url if url.contains('\n') => Err(Remark::error("a URL runs over several lines; is a quote not closed?")),
            url => Ok(url),
        }
    }

    /// An empty cell is 301.
    pub fn status(self, name: &str) -> Result<u16, Remark> {
        match self.cell(name) {
            "" => Ok(301),
            cell => {
                columns::status(cell).ok_or_else(|| Remark::error(format_args!("{} is not a status", Quoted(cell))))
            }
        }
    }

    /// An empty cell is false.
    pub fn switch(self, name: &str) -> Result<bool, Remark> {
        match self.cell(name).to_ascii_lowercase().as_str() {
            "" | "0" | "0.0" | "false" | "no" | "disabled" => Ok(false),
            "1" | "1.0" | "true" | "yes" | "enabled" => Ok(true),
            _ => Err(Remark::error(format_args!("{} is neither true nor false", Quoted(self.cell(name))))),
        }
    }
}
