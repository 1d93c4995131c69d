//! Splits text into rows of cells, as spreadsheets save them.

use super::columns::Row;

pub const SEPARATORS: [u8; 5] = [b',', b';', b'\t', b'|', b' '];
/// Enough of a file to tell its kind and its separator.
pub const SAMPLE_ROWS: usize = 200;

/// The separator that a first line such as `sep=;` names.
pub fn declared_separator(text: &str) -> Option<u8> {
    text.lines().next()?.trim_matches('"').strip_prefix("sep=")?.bytes().next()
}

/// The lines that are neither empty nor a comment, trimmed and with their numbers.
pub fn filled_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

/// The rows that are neither empty nor a comment.
pub fn rows(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let is_comment = move |row: &Row| {
        let first = row.cells.iter().position(|cell| !cell.is_empty()).filter(|at| *at == 0 || separator == b'\t');
        first.is_some_and(|at| row.cell(at).starts_with('#'))
    };
    let is_declaration = |row: &Row| row.line == 1 && declared_separator(text).is_some();
    records(text, separator, Some(b'#')).filter(move |row| !is_comment(row) && !is_declaration(row))
}

/// The first few comments, each as a row, since a header can start with a `#`.
pub fn comments(text: &str, separator: u8) -> impl Iterator<Item = Row> {
    let lines = text.lines().zip(1..).take(SAMPLE_ROWS);
    let comments = lines.filter(|(text, _)| text.trim_start_matches([' ', '"']).starts_with('#'));
    comments.filter_map(move |(text, line)| Some(Row { line, ..records(text, separator, None).next()? }))
}

fn records(text: &str, separator: u8, comment: Option<u8>) -> impl Iterator<Item = Row> {
    let mut builder = csv::ReaderBuilder::new();
    let reader = builder.delimiter(separator).comment(comment).has_headers(false).flexible(true);
    let (mut offset, mut line) = (0, 1);
    let row = move |record: csv::StringRecord| {
        // The parser gives a record the position of the blank lines and comments before that record.
        let start = record.position().map_or(0, |position| position.byte() as usize);
        line += text.get(offset..start).unwrap_or_default().matches('\n').count();
        offset = start;
        let lines = text.get(start..).unwrap_or_default().lines();
        let skipped = lines.take_while(|line| line.is_empty() || line.bytes().next() == comment).count();
        let cells = record.iter().map(clean).filter(|cell| separator != b' ' || !cell.is_empty());
        Row { line: line + skipped, cells: cells.collect() }
    };
    reader.from_reader(text.as_bytes()).into_records().map_while(Result::ok).map(row).filter(|row| row.filled() > 0)
}

/// A cell without the space around it, visible or not. Quotes go too, which the parser leaves if a space precedes them.
fn clean(cell: &str) -> String {
    let cell = cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}'));
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell).to_owned()
}

#[cfg(test)]
mod tests {
    use super::rows;

    #[test]
    fn a_comment_hides_no_row_and_moves_no_line() {
        let text = "# a,\"b\n\n/a#x,#y\n  # c\n#d\n\"e\nf\",g\n/h\n#i";
        let got: Vec<_> = rows(text, b',').map(|row| (row.line, row.cells.join("|"))).collect();
        assert_eq!(got, [(3, "/a#x|#y".into()), (6, "e\nf|g".into()), (8, "/h".into())]);
    }
}
