//! The `_redirects` file of Netlify and of Cloudflare Pages. The first row that matches wins.

mod guess;
mod line;
pub mod toml;

use self::line::Line;
use super::cells::filled_lines;
use super::list::List;
use super::placeholders::Product;
use super::remark::Remark;
use crate::cli::arguments::Format;
use crate::problem::Severity;

type Rows<'r> = Vec<(usize, Result<Line<'r>, Remark>)>;

pub fn read(list: &mut List<'_, '_>) -> Option<()> {
    let rows: Rows<'_> = filled_lines(list.text()).map(|(number, text)| (number, Line::parse(text))).collect();
    let product = match list.named_format {
        Some(Format::CloudflarePages) => Product::CloudflarePages,
        Some(_) => Product::Netlify,
        None => guess::product(&rows, list)?,
    };
    add(rows, product, list);
    Some(())
}

/// Both products skip a malformed row. If most rows are malformed, the file is more likely in another format.
fn add(rows: Rows<'_>, product: Product, list: &mut List<'_, '_>) {
    let mut routes = Vec::with_capacity(rows.len());
    for (number, line) in rows {
        routes.push((number, line.and_then(|line| line.route(product, &mut |remark| list.remark(number, remark)))));
    }
    let malformed = routes.iter().filter(|(_, it)| it.as_ref().is_err_and(|it| it.severity == Severity::Error));
    let are_few = 2 * malformed.count() <= routes.len();
    for (number, route) in routes {
        list.add(number, if are_few { route.map_err(Remark::of_dead_row) } else { route });
    }
}
