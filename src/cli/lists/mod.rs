//! Sheets of redirects, and the redirect lists of other products. Each list has a reader that knows what its rows mean there.

mod cells;
mod cloudflare_bulk;
mod columns;
mod list;
mod nginx;
mod order;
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

use self::list::List;
use crate::cli::input::File;
use crate::cli::input::Tree;

/// Adds the rows of a text to a list. It gives `None` if the text is of another kind.
type ListReader = fn(&mut List<'_, '_>) -> Option<()>;

/// The formats that are the easiest to recognise stand first.
const READERS: [ListReader; 5] =
    [nginx::read, wordpress::read, screaming_frog::read, cloudflare_bulk::read, redirects_file::read];

/// The file as one native document, if it is such a list.
pub fn read(file: &mut File<'_>) -> Option<Tree> {
    READERS.iter().find_map(|read| {
        let mut list = List::new(file);
        read(&mut list).map(|()| list.finish())
    })
}

/// The native document for one that is an export in JSON. Any other stays as it is.
pub fn translate_json(file: &mut File<'_>, document: Tree) -> Tree {
    if !wordpress_json::is_export(&document) {
        return document;
    }
    let mut list = List::new(file);
    wordpress_json::read(&document, &mut list);
    list.finish()
}
