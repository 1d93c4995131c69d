//! Tells a `_redirects` file from a sheet, and Netlify's from that of Cloudflare Pages.

use super::Rows;
use super::line::Line;
use crate::cli::arguments::Format;
use crate::cli::lists::cells::{SAMPLE_ROWS, filled_lines};
use crate::cli::lists::columns::{Row, is_url};
use crate::cli::lists::list::{List, guess};
use crate::cli::lists::placeholders::{Product, has_placeholder};
use crate::cli::lists::remark::Remark;
use crate::cli::lists::sheet::is_named_sheet;

/// From this many rows on, a single one that only Netlify could read may well be a slip.
const MANY_ROWS: usize = 10;

/// How a row differs from a sheet's.
#[derive(Clone, Copy, PartialEq)]
enum Sign {
    /// A sheet can have it too, as text.
    Weak,
    Strong,
}

/// `None` for a file of another kind.
pub fn product(rows: &Rows<'_>, list: &mut List<'_, '_>) -> Option<Product> {
    let named = named_product(list.text());
    let name = list.name().rsplit(['/', '\\']).next().unwrap_or_default().to_ascii_lowercase();
    let has_hint = named.is_some() || name.starts_with("_redirects") || name.ends_with("_redirects");
    if name != "_redirects" {
        is_shaped(list.text()).then_some(())?;
        if !has_hint {
            tell_from_a_sheet(rows, list)?;
        }
    }
    let lines = || rows.iter().filter_map(|(number, line)| Some((*number, line.as_ref().ok()?)));
    let of_netlify: Vec<usize> = lines().filter(|(_, it)| it.is_of_netlify_alone()).map(|(number, _)| number).collect();
    match (named, of_netlify.as_slice()) {
        (Some(product), []) => return Some(product),
        (Some(Product::CloudflarePages), [only]) => list.warn_of_guess(*only, Format::Netlify, Format::CloudflarePages),
        (None, []) => {
            let notice = "without a status this is a 301, as on Netlify; for the 302 of Cloudflare Pages, start the \
                file with `# Cloudflare Pages`";
            for (number, _) in lines().filter(|(_, line)| line.status.is_none()) {
                list.remark(number, Remark::notice(notice));
            }
        }
        _ => {}
    }
    Some(Product::Netlify)
}

/// Both products take the same rows, so only a comment above them can tell which is meant.
fn named_product(text: &str) -> Option<Product> {
    let opening = text.lines().map(str::trim).take_while(|line| line.is_empty() || line.starts_with('#'));
    let opening = opening.collect::<String>().to_ascii_lowercase();
    match (opening.contains("netlify"), opening.contains("cloudflare pages")) {
        (true, false) => Some(Product::Netlify),
        (false, true) => Some(Product::CloudflarePages),
        _ => None,
    }
}

/// Whether most rows have this syntax, and no header stands above them.
fn is_shaped(text: &str) -> bool {
    let fits = |text: &str| {
        let is_cell = |word: &str| word.ends_with([',', ';']);
        Line::parse(text).is_ok_and(|line| is_url(line.source) && !is_cell(line.source) && !is_cell(line.target))
    };
    let sample: Vec<&str> = filled_lines(text).map(|(_, text)| text).take(SAMPLE_ROWS).collect();
    let is_header = |text: &&str| {
        let cells = text.split(if text.contains('\t') { '\t' } else { ' ' });
        Row { line: 0, cells: cells.map(Into::into).collect() }.is_header()
    };
    2 * sample.iter().filter(|text| fits(text)).count() >= sample.len().max(1)
        && !sample.iter().take_while(|text| !text.starts_with('/') && !fits(text)).any(is_header)
}

/// `None` for a sheet. Rows with only two URLs and a redirect's status are left to its reader, which reads them alike.
fn tell_from_a_sheet(rows: &Rows<'_>, list: &mut List<'_, '_>) -> Option<()> {
    let written =
        || rows.iter().zip(filled_lines(list.text())).map(|((number, line), (_, text))| (*number, line, text));
    let signs: Vec<(usize, Sign)> =
        written().filter_map(|(number, line, text)| Some((number, sign(line.as_ref().ok()?, text)?))).collect();
    let is_strong = signs.iter().any(|(_, sign)| *sign == Sign::Strong);
    let is_of_sheet = |text: &str| text.split('\t').filter(|cell| is_url(cell.trim())).count() > 1;
    let has_tabs = written().any(|(_, _, text)| is_of_sheet(text));
    let needs_tabs = written().any(|(_, line, text)| line.is_err() && is_of_sheet(text));
    match signs.as_slice() {
        [] => return None,
        _ if !is_strong && (needs_tabs || (has_tabs && is_named_sheet(list.name()))) => return None,
        [(only, _)] if rows.len() >= if is_strong { MANY_ROWS } else { 2 } => {
            list.warn_of_guess(*only, Format::Netlify, Format::Sheet);
        }
        [(only, _)] if rows.len() > 1 => list.remark(*only, Remark::notice(guess(Format::Netlify, Format::Sheet))),
        _ => {}
    }
    Some(())
}

fn sign(line: &Line<'_>, text: &str) -> Option<Sign> {
    let is_pattern = line.source.contains('*') || has_placeholder(line.source);
    let uses_pattern = is_pattern && (line.target.contains(":splat") || has_placeholder(line.target));
    let has_page = line.status.is_some_and(|status| status >= 400) && !line.target.is_empty();
    if line.is_of_netlify_alone() || uses_pattern || line.status == Some(200) {
        Some(Sign::Strong)
    } else {
        (is_pattern || has_page || text.contains(" #")).then_some(Sign::Weak)
    }
}
