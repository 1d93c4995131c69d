//! Sheets of redirects, and the redirect lists of other products. Each list has a reader that knows what its rows mean there.

mod cells;
mod cloudflare_bulk;
mod columns;
mod list;
mod loose_sheet;
mod nginx;
mod order;
pub mod other_products;
mod placeholders;
mod redirects_file;
mod remark;
mod route;
mod row_pattern;
mod screaming_frog;
pub mod sheet;
mod table;
mod target;
mod wordpress;
mod wordpress_json;

pub use self::cells::filled_lines;
use self::list::List;
pub use self::redirects_file::toml::is_toml;
use crate::cli::arguments::{Format, Inputs};
use crate::cli::input::{File, Tree};
use crate::problem::Severity;

/// Adds the rows of a text to a list. It gives `None` if the text is of another kind.
type ListReader = fn(&mut List<'_, '_>) -> Option<()>;

/// The formats that are the easiest to recognise stand first.
const READERS: [ListReader; 5] =
    [nginx::read, wordpress::read, screaming_frog::read, cloudflare_bulk::read, redirects_file::read];

/// The file as one native document, if it is such a list.
pub fn read(file: &mut File<'_>) -> Option<Tree> {
    if nginx::has_directives_alone(file.text) {
        return Some(nginx::directives::read(file));
    }
    READERS.iter().find_map(|read| {
        let mut list = List::new(file, None);
        read(&mut list).map(|()| list.finish())
    })
}

/// The same, for a file whose format the user has named. `None` if it is not in that format, which is reported.
pub fn read_as(format: Format, file: &mut File<'_>, inputs: &Inputs) -> Option<Tree> {
    if format != Format::Sheet {
        note_idle_settings(file, inputs);
    }
    let read: ListReader = match format {
        Format::Sheet => return Some(sheet::read(file, inputs)),
        Format::Netlify | Format::CloudflarePages => redirects_file::read,
        Format::CloudflareBulk => cloudflare_bulk::read,
        Format::Nginx if nginx::has_directives_alone(file.text) => return Some(nginx::directives::read(file)),
        Format::Nginx => nginx::read,
        Format::Wordpress => wordpress::read,
        Format::ScreamingFrog => screaming_frog::read,
    };
    let mut list = List::new(file, Some(format));
    if read(&mut list).is_some() {
        return Some(list.finish());
    }
    file.report(
        Severity::Error,
        0,
        format_args!("this file has neither the header nor the rows of --format {format}"),
        "",
    );
    None
}

/// For a list that is not read as a sheet.
pub fn note_idle_settings(file: &mut File<'_>, inputs: &Inputs) {
    if let Some((name, _)) = Inputs::SHEET_SETTINGS.iter().zip(inputs.sheet_settings()).find(|(_, is_on)| *is_on) {
        let cause = format_args!("this file is not read as a sheet, so the setting {name} does not apply to it");
        file.report(Severity::Notice, 0, cause, "");
    }
}

pub fn read_toml(file: &mut File<'_>) -> Tree {
    let mut list = List::new(file, None);
    redirects_file::toml::read(&mut list);
    list.finish()
}

/// The native document for a list in JSON or YAML. Any other document stays as it is, unless it is refused.
pub fn translate(file: &mut File<'_>, inputs: &Inputs, document: Tree) -> Option<Tree> {
    if let Some(cause) = other_products::in_document(&document) {
        file.report(Severity::Error, document.location.line, cause, "");
        return None;
    }
    if document
        .items()
        .first()
        .is_some_and(|first| first.member("from").is_some() && first.member("document").is_none())
    {
        note_idle_settings(file, inputs);
        for source in document.items().iter().filter_map(|entry| entry.member("from")) {
            let written = source.to_value();
            if let Some(doubt) = written.as_str().and_then(sheet::looks_like_a_pattern) {
                file.report(Severity::Warning, source.location.line, doubt, &written.to_string());
            }
        }
        return Some(Tree::object(&document.location.clone(), [("redirects", document)]));
    }
    if !wordpress_json::is_export(&document) {
        return Some(document);
    }
    note_idle_settings(file, inputs);
    let mut list = List::new(file, None);
    wordpress_json::read(&document, &mut list);
    Some(list.finish())
}
