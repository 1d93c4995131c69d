//! One row of a `_redirects` file, and what it means to Netlify or to Cloudflare Pages.

use crate::cli::lists::columns::is_url;
use crate::cli::lists::placeholders::{Placeholders, Product, split_name};
use crate::cli::lists::remark::Remark;
use crate::cli::lists::route::{Answer, Route, Site};
use crate::cli::lists::target::Target;
use crate::config::{Condition, RequestPart};
use crate::http::escape::decode_form;
use crate::pattern;
use crate::problem::{Quoted, Severity};

/// `SOURCE [NAME=VALUE...] TARGET [STATUS[!]] [CONDITION=VALUES...]`
pub struct Line<'l> {
    pub source: &'l str,
    pub parameters: Vec<(&'l str, &'l str)>,
    pub target: &'l str,
    pub status: Option<u16>,
    pub is_forced: bool,
    pub conditions: Vec<(&'l str, &'l str)>,
}

impl<'l> Line<'l> {
    pub fn parse(text: &'l str) -> Result<Self, Remark> {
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

    pub fn is_of_netlify_alone(&self) -> bool {
        self.is_forced || !self.parameters.is_empty() || !self.conditions.is_empty()
    }

    /// Why Cloudflare Pages ignores the row, if it does.
    fn dropped_by_pages(&self) -> Option<&'static str> {
        let is_local = self.target.starts_with('/') && !self.target.starts_with("//");
        let is_index = self.target.ends_with("/index") || self.target.ends_with("/index.html");
        match self.status {
            _ if !self.source.starts_with('/') => Some("whose source does not start with /"),
            _ if is_local && is_index && self.source.trim_end_matches('*').ends_with('/') => {
                Some("from a folder or a /* to an index page")
            }
            Some(200) if !is_local => Some("with 200 and another host"),
            None | Some(200 | 301..=303 | 307 | 308) => None,
            Some(_) => Some("whose status is neither 200 nor that of a redirect"),
        }
    }

    pub fn route(&self, product: Product, say: &mut dyn FnMut(Remark)) -> Result<Route, Remark> {
        if let Some(kind) = self.dropped_by_pages().filter(|_| product == Product::CloudflarePages) {
            return Err(Remark::left_out(format_args!("Cloudflare Pages ignores a row {kind}")));
        }
        let conditions = self.conditions.iter().map(condition).collect::<Result<Vec<_>, _>>();
        let mut conditions = conditions.map_err(|remark| match self.status {
            Some(400..) if remark.severity == Severity::Warning => Remark::open_guard(format_args!(
                "{}; the requests that the row refuses are let through",
                remark.message
            )),
            _ => remark,
        })?;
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
        let route = Route::new(site, source, answer, self.parameters.is_empty() && !replaces_query);
        Ok(Route { conditions, yields_to_files: product == Product::Netlify && !self.is_forced, ..route })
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
        "role" => Err(Remark::open_guard(
            "left this row out: roles are not checked, so requests that Netlify would stop are let through, unless a \
                later row stops them",
        )),
        "sign" | "signed" => Err(Remark::left_out("requests to a proxy's target cannot be signed")),
        _ => Err(Remark::error(format_args!("{} is not a condition of Netlify", Quoted(name)))),
    }
}
