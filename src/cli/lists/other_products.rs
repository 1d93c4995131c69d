//! Files of products that are not read. Their lines could pass for a sheet's rows, and their keys for native ones.

use super::cells::{filled_lines, rows};
use super::columns::is_url;
use crate::cli::input::Tree;

const ADVICE: &str = "list the redirects as `SOURCE TARGET STATUS`";

/// The line that shows the product, and the error. A few such lines among a sheet's rows show nothing.
pub fn in_text(name: &str, text: &str) -> Option<(usize, String)> {
    let mut foreign = filled_lines(text).filter_map(|(number, line)| Some((number, product_of(line)?))).peekable();
    let by_name = || Some((filled_lines(text).next()?.0, product_named(name)?));
    let (number, product) = foreign.peek().copied().or_else(by_name)?;
    let entries = filled_lines(text).filter(|(_, line)| is_url(line.trim_start_matches('"')) && !line.ends_with('{'));
    let above = |separator: u8| rows(text, separator).take_while(move |row| row.line < number);
    let has_header = [b'\t', b',', b';'].into_iter().flat_map(above).any(|row| row.filled() > 1 && row.is_header());
    (!has_header && foreign.count() >= entries.count())
        .then(|| (number, format!("{product} directives are not read; {ADVICE}")))
}

fn product_named(name: &str) -> Option<&'static str> {
    let names = [("htaccess", "Apache's"), ("caddyfile", "Caddy's"), ("web.config", "IIS's")];
    names.into_iter().find(|(end, _)| name.to_ascii_lowercase().ends_with(end)).map(|(_, product)| product)
}

fn product_of(line: &str) -> Option<&'static str> {
    let lower = line.to_ascii_lowercase();
    let (name, rest) = lower.split_once([' ', '\t']).unwrap_or((&lower, ""));
    let mut arguments = rest.split_whitespace().map(|word| word.trim_start_matches('"'));
    let has_url = arguments.any(|word| is_url(word) || word.starts_with(['^', '(', '@', '{']));
    Some(match name {
        "rewriteengine" | "rewritecond" | "rewritebase" | "rewriterule" | "rewritemap" => "Apache's",
        "<ifmodule" | "<virtualhost" | "<directory" | "<location" | "<files" | "<filesmatch" => "Apache's",
        "redirectmatch" | "aliasmatch" | "scriptalias" | "errordocument" => "Apache's",
        _ if name.starts_with("proxypass") => "Apache's",
        // nginx's directives of these names end in a semicolon.
        "alias" if rest.split_whitespace().count() == 2 && has_url && !line.contains(';') => "Apache's",
        "file_server" | "php_fastcgi" => "Caddy's",
        "http-request" => "HAProxy's",
        "redirect" if rest.starts_with("location ") || rest.starts_with("prefix ") => "HAProxy's",
        "redirect" | "redirectpermanent" | "redirecttemp" if has_url => "Apache's",
        "redir" | "handle_path" if has_url => "Caddy's",
        "reverse_proxy" => "Caddy's",
        "<system.webserver>" | "<rewrite>" | "<rewritemap" | "<rewritemaps>" | "<httpredirect" => "IIS's",
        _ if name.starts_with("url.redirect") || name.starts_with("url.rewrite") => "lighttpd's",
        _ => return None,
    })
}

/// The error for a document in JSON or YAML.
pub fn in_document(document: &Tree) -> Option<String> {
    let has = |key: &&str| document.member(key).is_some();
    let first_has =
        |list: &str, key: &str| document.member(list).and_then(|list| list.items().first()?.member(key)).is_some();
    let is_vercel_s = |list: &&str| first_has(list, "source") && (first_has(list, "destination") || *list == "headers");
    let product = match () {
        () if ["kind", "rules", "imports", "backends", "openapi"].iter().any(has) => return None,
        () if has(&"hosting") => "Firebase's firebase.json",
        () if has(&"navigationFallback") || first_has("routes", "route") => "Azure's staticwebapp.config.json",
        () if ["redirects", "rewrites", "headers"].iter().any(is_vercel_s) => "Vercel's vercel.json",
        () if ["cleanUrls", "trailingSlash"].iter().any(has) || first_has("routes", "src") => "Vercel's vercel.json",
        () if document
            .items()
            .first()
            .is_some_and(|it| it.member("source").and(it.member("destination")).is_some()) =>
        {
            "a list of Vercel's or Next.js's redirects"
        }
        () => return None,
    };
    let native = if first_has("redirects", "source") { ", or call the keys `from` and `to`" } else { "" };
    Some(format!("this is {product}, which is not read; {ADVICE}{native}"))
}
