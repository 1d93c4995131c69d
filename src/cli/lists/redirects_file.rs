//! The `_redirects` file of Netlify and of Cloudflare Pages. The first row that matches wins.

use super::cells::SAMPLE_ROWS;
use super::columns::{Row, is_url};
use super::list::List;
use super::placeholders::{Placeholders, Product, split_name};
use super::remark::Remark;
use super::route::{Answer, Route, Site};
use super::target::Target;
use crate::config::{Condition, RequestPart};
use crate::http::escape::decode_form;
use crate::pattern;
use crate::problem::{Quoted, Severity};

/// `SOURCE [NAME=VALUE...] TARGET [STATUS[!]] [CONDITION=VALUES...]`
struct Line<'l> {
    source: &'l str,
    parameters: Vec<(&'l str, &'l str)>,
    target: &'l str,
    status: Option<u16>,
    is_forced: bool,
    conditions: Vec<(&'l str, &'l str)>,
}

pub fn read(list: &mut List<'_, '_>) -> Option<()> {
    let text = list.text();
    let named = named_product(text);
    let name = list.name().rsplit(['/', '\\']).next().unwrap_or_default();
    let has_hint = named.is_some() || name.starts_with("_redirects") || name.ends_with("_redirects");
    if name != "_redirects" && !is_recognised(text, has_hint) {
        return None;
    }
    let lines: Vec<_> = rows(text).map(|(number, text)| (number, Line::parse(text))).collect();
    let is_netlify = lines.iter().filter_map(|(_, line)| line.as_ref().ok()).any(Line::is_of_netlify_alone);
    let product = named.filter(|_| !is_netlify).unwrap_or(Product::Netlify);
    for (number, line) in lines {
        if named.is_none() && !is_netlify && line.as_ref().is_ok_and(|line| line.status.is_none()) {
            let advice = "for the 302 of Cloudflare Pages, start the file with `# Cloudflare Pages`";
            list.remark(
                number,
                Remark::notice(format_args!("without a status this is a 301, as on Netlify; {advice}")),
            );
        }
        let route = line.and_then(|line| line.route(product, &mut |remark| list.remark(number, remark)));
        list.add(number, route);
    }
    Some(())
}

fn rows(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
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

/// A file whose rows have only two URLs and a redirect's status is left to the reader of sheets, which reads it alike.
fn is_recognised(text: &str, has_hint: bool) -> bool {
    let is_shaped = |text: &str| {
        let is_cell = |word: &str| word.ends_with([',', ';']);
        Line::parse(text).is_ok_and(|line| is_url(line.source) && !is_cell(line.source) && !is_cell(line.target))
    };
    let sample: Vec<&str> = rows(text).map(|(_, text)| text).take(SAMPLE_ROWS).collect();
    let is_header = |text: &&str| {
        let cells: Vec<&str> = if text.contains('\t') { text.split('\t').collect() } else { text.split(' ').collect() };
        Row { line: 0, cells: cells.into_iter().map(Into::into).collect() }.is_header()
    };
    let is_telling = |text: &str| Line::parse(text).is_ok_and(|line| line.is_telling() || text.contains(" #"));
    2 * sample.iter().filter(|text| is_shaped(text)).count() >= sample.len().max(1)
        && !sample.iter().take_while(|text| !text.starts_with('/') && !is_shaped(text)).any(is_header)
        && (has_hint || rows(text).any(|(_, text)| is_telling(text)))
}

impl<'l> Line<'l> {
    fn parse(text: &'l str) -> Result<Self, Remark> {
        let mut words = text.split_whitespace().take_while(|word| !word.starts_with('#')).peekable();
        let source = words.next().unwrap_or_default();
        let mut parameters = Vec::new();
        while let Some(pair) = words.next_if(|word| !is_url(word) && word.contains('=')) {
            parameters.extend(pair.split_once('='));
        }
        let target = words.next_if(|word| is_url(word) || word.starts_with(":splat")).unwrap_or_default();
        let number = |word: &str| word.trim_end_matches('!').parse().ok().filter(|status| (200..600).contains(status));
        let written = words.next_if(|word| number(word).is_some());
        let status: Option<u16> = written.and_then(number);
        if target.is_empty() && !status.is_some_and(|status| status == 200 || status >= 400) {
            return Err(Remark::error("a row needs a source, and a target that starts with /, http:// or https://"));
        }
        let condition = |word: &'l str| {
            word.split_once('=').ok_or_else(|| {
                Remark::error(format_args!("{} is neither a status nor a condition; a space is %20", Quoted(word)))
            })
        };
        let is_forced = written.is_some_and(|word| word.ends_with('!'));
        Ok(Self {
            source,
            parameters,
            target,
            status,
            is_forced,
            conditions: words.map(condition).collect::<Result<_, _>>()?,
        })
    }

    fn is_of_netlify_alone(&self) -> bool {
        self.is_forced || !self.parameters.is_empty() || !self.conditions.is_empty()
    }

    fn is_telling(&self) -> bool {
        let has_placeholder = self.source.split("/:").skip(1).any(|rest| split_name(rest).is_some());
        let is_no_redirect =
            self.status.is_some_and(|status| status == 200 || (status >= 400 && !self.target.is_empty()));
        self.is_of_netlify_alone() || has_placeholder || self.source.contains('*') || is_no_redirect
    }

    fn route(&self, product: Product, say: &mut dyn FnMut(Remark)) -> Result<Route, Remark> {
        let mut conditions = self.conditions.iter().map(condition).collect::<Result<Vec<_>, _>>()?;
        if self.source.contains('#') {
            return Err(Remark::left_out("a browser never sends what follows a #"));
        }
        let (site, path) = Site::split(self.source)?;
        let mut placeholders = Placeholders::default();
        let source = placeholders.source(&path, product)?;
        if path.contains('?') {
            say(Remark::warning("a source with a ? is matched with that query, though its own host never matches it"));
        }
        conditions.extend(self.parameter_tests(&mut placeholders)?);
        let (template, unknown) = placeholders.target(self.target);
        if let Some(name) = unknown {
            say(Remark::warning(format_args!("the source has no :{name}, so the target is sent with that text")));
        }
        let status = self.status.unwrap_or(if product == Product::Netlify { 301 } else { 302 });
        let answer = match status {
            200 if self.target.is_empty() => Answer::Forward,
            200 => Answer::Rewrite(Target::new(template)?),
            400.. => Answer::Status(status),
            _ => Answer::redirect(status, Target::new(template)?)?,
        };
        if placeholders.has_splat() && product == Product::Netlify && !self.is_forced {
            self.check_fallback(&path, &answer, say)?;
        }
        match &answer {
            Answer::Rewrite(Target { host: Some(host), scheme, .. }) if host.contains('$') || scheme.is_none() => {
                return Err(Remark::error("a proxy needs a scheme and a fixed host"));
            }
            Answer::Status(_) if !self.target.is_empty() => {
                say(Remark::notice("this row answers with its status alone, without the page that it names"));
            }
            _ => {}
        }
        let replaces_query = product == Product::CloudflarePages && self.target.contains('?');
        Ok(Route { conditions, ..Route::new(site, source, answer, self.parameters.is_empty() && !replaces_query) })
    }

    /// Without a `!`, Netlify applies a row only where the site has no file. A proxy cannot know that, which matters
    /// where the site surely has files: everywhere for `/*`, and in a folder that holds the row's own target.
    fn check_fallback(&self, path: &str, answer: &Answer, say: &mut dyn FnMut(Remark)) -> Result<(), Remark> {
        let folder = path.trim_end_matches('*');
        let has_files = self.source == "/*" || self.target.starts_with(folder);
        match answer {
            Answer::Status(404) if has_files => {
                return Err(Remark::left_out("it is Netlify's page for missing files, which only the backend knows"));
            }
            Answer::Forward => {}
            _ if has_files => say(Remark::warning(
                "this row takes every path that it matches, while Netlify would serve the files that exist; \
                    put rows such as `/assets/* /assets/:splat 200!` above it, and add a ! to its status",
            )),
            _ => {}
        }
        Ok(())
    }

    /// The request must have these parameters, and no others.
    fn parameter_tests<'p>(&'p self, placeholders: &mut Placeholders<'p>) -> Result<Vec<Condition>, Remark> {
        let mut tests = Vec::new();
        for (name, value) in &self.parameters {
            let decoded = |text: &str| String::from_utf8_lossy(&decode_form(text.as_bytes())).into_owned();
            let test = Condition { first: true, ..Condition::query(&decoded(name)) };
            tests.push(match value.strip_prefix(':').and_then(split_name) {
                Some((placeholder, "")) => {
                    let label = format!("q{}", tests.len() + 1);
                    placeholders.add(placeholder, format!("{label}.0"))?;
                    test.matching("(?s).*").labelled(&label)
                }
                _ => test.equals(&decoded(value)),
            });
        }
        if let Some(others) = tests.len().checked_sub(1) {
            tests.push(Condition::request(RequestPart::Query).matching(&format!("^[^&]*(?:&[^&]*){{{others}}}$")));
        }
        Ok(tests)
    }
}

fn condition((name, values): &(&str, &str)) -> Result<Condition, Remark> {
    let listed = || values.split(',').filter(|value| !value.is_empty());
    match name.to_ascii_lowercase().as_str() {
        _ if listed().next().is_none() => Err(Remark::error(format_args!("{} needs a value", Quoted(name)))),
        "cookie" => Ok(Condition::any(
            listed().map(|name| Condition { cookie: Some(name.into()), ..Condition::default() }).collect(),
        )),
        // The browser's first language counts, unless a cookie names another.
        "language" => {
            let regex = format!("(?i)^(?:{})(?:$|[-,; ])", listed().map(pattern::escape).collect::<Vec<_>>().join("|"));
            let chosen = Condition { cookie: Some("nf_lang".into()), ..Condition::default() };
            let first = Condition { first: true, ..Condition::header("accept-language").matching(&regex) };
            Ok(Condition::any(vec![chosen.clone().matching(&regex), Condition::all(vec![chosen.negated(), first])]))
        }
        "country" => Err(Remark::left_out("a visitor's country is not known here")),
        "role" => Err(Remark {
            severity: Severity::OpenGuard,
            ..Remark::left_out(
                "roles are not checked, so requests that Netlify would stop are let through, unless a later row stops them",
            )
        }),
        "sign" | "signed" => Err(Remark::left_out("requests to a proxy's target cannot be signed")),
        _ => Err(Remark::error(format_args!("{} is not a condition of Netlify", Quoted(name)))),
    }
}
