//! The WordPress plugin Redirection: what its redirects mean, and its CSV. The first row that matches wins.

use super::columns::{Row, status};
use super::list::List;
use super::remark::Remark;
use super::route::{Answer, Exact, Route, RowSource, Site, parameter_tests};
use super::row_pattern::{RowPattern, Spelling, URL_TEST};
use super::table::{Record, Table};
use super::target::{Target, Template};
use crate::cli::arguments::Format;
use crate::config::{Condition, RequestPart};
use crate::foreign::pcre;
use crate::pattern::has_top_level_alternation;
use crate::problem::Quoted;

/// The plugin imports the first four by position.
const COLUMNS: [&str; 8] = ["source", "target", "regex", "code", "type", "hits", "title", "status"];
const ACTIONS: [&str; 5] = ["url", "error", "pass", "nothing", "random"];

/// One redirect, from either export.
pub struct Item<'i> {
    pub source: &'i str,
    pub target: &'i str,
    pub is_regex: bool,
    pub action: &'i str,
    pub code: u16,
    pub flags: Flags,
}

#[derive(Clone, Copy)]
pub struct Flags {
    pub ignores_case: bool,
    pub ignores_trailing_slash: bool,
    pub other_parameters: OtherParameters,
}

/// What happens to a request with parameters that the source lacks.
#[derive(Clone, Copy, PartialEq)]
pub enum OtherParameters {
    Miss,
    Drop,
    Pass,
}

impl Flags {
    pub const OF_A_NEW_SITE: Self =
        Self { ignores_case: true, ignores_trailing_slash: true, other_parameters: OtherParameters::Miss };
}

pub fn read(list: &mut List<'_, '_>) -> Option<()> {
    let is_shaped =
        |row: &Row| row.cell(0).contains('/') && matches!(row.cell(2), "0" | "1") && status(row.cell(3)).is_some();
    let table = Table::with_header(list, &[&["source", "target", "regex", "code"]])
        .or_else(|| Table::without_header(list, Format::Wordpress, &COLUMNS, is_shaped, |_| true))?;
    table.warn_of_other_columns(list, &[&COLUMNS[..], &["match", "group"]].concat());
    for record in table.records() {
        list.add(record.line(), item(record).and_then(|item| item.route()));
    }
    Some(())
}

pub fn disabled() -> Remark {
    Remark::notice("skipped this row, which is disabled")
}

fn item(record: Record<'_>) -> Result<Item<'_>, Remark> {
    record.check_width()?;
    match record.cell("status").to_ascii_lowercase().as_str() {
        "" | "active" | "enabled" => {}
        "disabled" => return Err(disabled()),
        other => return Err(Remark::error(format_args!("{} is neither active nor disabled", Quoted(other)))),
    }
    let (target, written) = (record.url("target")?, record.cell("type"));
    let action = ACTIONS.into_iter().find(|action| action.eq_ignore_ascii_case(written)).unwrap_or(written);
    // The export has these in place of the targets that depend on a login, a browser or the like.
    let has_no_target = matches!(target, "/unknown" | "*") && !matches!(action, "error" | "nothing" | "random");
    if has_no_target || !(record.cell("match").is_empty() || ACTIONS.contains(&record.cell("match"))) {
        return Err(Remark::left_out("it depends on more than the URL, and the CSV does not say on what"));
    }
    let code = if matches!(action, "pass" | "nothing") { 200 } else { record.status("code")? };
    let (source, is_regex) = (record.url("source")?, record.switch("regex")?);
    Ok(Item { source, target, is_regex, action, code, flags: Flags::OF_A_NEW_SITE })
}

impl Item<'_> {
    pub fn route(&self) -> Result<Route, Remark> {
        if self.source.is_empty() {
            return Err(Remark::left_out("the source is empty"));
        }
        if self.target.is_empty() && self.code < 400 && self.code != 304 && matches!(self.action, "" | "url" | "pass") {
            return Err(Remark::left_out("the target is empty"));
        }
        if self.is_regex { self.route_for_pattern() } else { self.route_for_url() }
    }

    fn answer(&self, target: Template) -> Result<Answer, Remark> {
        match self.action {
            "" | "url" | "error" if self.code >= 400 => Ok(Answer::Status(self.code)),
            "" | "url" if self.code == 304 => Ok(Answer::Status(self.code)),
            "" | "url" => Answer::redirect(self.code, Target::new(target)?),
            "pass" if target.is_absolute() => Err(Remark::left_out("a pass-through to a full URL is not supported")),
            "pass" => Ok(Answer::Rewrite(Target::new(target)?)),
            "nothing" => Ok(Answer::Forward),
            "random" => Err(Remark::left_out("only WordPress can pick a random post")),
            other => Err(Remark::error(format_args!("{} with {} is not an action", Quoted(other), self.code))),
        }
    }

    fn checked_target(&self) -> Result<&str, Remark> {
        let tags =
            ["[userid]", "[userlogin]", "[unixtime]", "[md5]", "[upper]", "[lower]", "[dashes]", "[underscores]"];
        match tags.iter().find(|tag| self.target.contains(**tag)) {
            Some(tag) => Err(Remark::left_out(format_args!("the tag {tag} in a target is not supported"))),
            None => Ok(self.target),
        }
    }

    fn route_for_url(&self) -> Result<Route, Remark> {
        let Flags { ignores_case, ignores_trailing_slash, other_parameters } = self.flags;
        // The plugin adds a missing slash.
        let slash = if self.source.starts_with('/') || self.source.contains("://") { "" } else { "/" };
        let (site, url) = Site::split(&format!("{slash}{}", self.source)).map_err(Remark::of_dead_row)?;
        let is_strict = other_parameters == OtherParameters::Miss;
        let (url, conditions) = match url.split_once('?') {
            Some((path, "")) => (path.into(), Vec::new()),
            Some((path, query)) if query.contains('&') || !is_strict => (path.into(), self.parameter_tests(query)),
            _ => (url, Vec::new()),
        };
        let exact =
            Exact { url, ignores_case, ignores_trailing_slash, is_whole_url: is_strict && conditions.is_empty() };
        let answer = self.answer(Template::literal(self.checked_target()?))?;
        let keeps_query = other_parameters == OtherParameters::Pass;
        Ok(Route {
            conditions,
            ..Route::new(Site { scheme: None, ..site }, RowSource::Exact(exact), answer, keeps_query)
        })
    }

    /// The source's parameters may come in any order.
    fn parameter_tests(&self, query: &str) -> Vec<Condition> {
        let mut tests = parameter_tests(query, self.flags.ignores_case);
        if self.flags.other_parameters == OtherParameters::Miss {
            let no_more = format!("^[^&]*(?:&[^&]*){{{}}}$", tests.len().saturating_sub(1));
            tests.push(Condition::request(RequestPart::Query).matching(&no_more));
        }
        tests
    }

    /// The plugin searches the path and the query, and replaces the match alone. So what stands before and after it
    /// is captured too, and put around the target.
    fn route_for_pattern(&self) -> Result<Route, Remark> {
        let pattern = RowPattern::new(self.source, self.flags.ignores_case, Spelling::Either)?;
        let source = pattern.source();
        let is_plain = !has_top_level_alternation(source);
        let has_head = !(is_plain && source.starts_with('^'));
        let has_tail = !(is_plain && source.ends_with(pcre::END));
        if has_head && pattern.has_look_ahead() {
            return Err(Remark::error("invalid pattern: look-ahead is supported only in a pattern that starts with ^"));
        }
        let core = if is_plain { source.into() } else { format!("(?:{source})") };
        let whole = [if has_head { "^(.*?)" } else { "" }, &core, if has_tail { "(.*)" } else { "" }].concat();
        // A query that is passed on must not come through a capture as well.
        let keeps_query = self.flags.other_parameters == OtherParameters::Pass && !pattern.mentions_query();
        let capture = |group: usize| if keeps_query { group.to_string() } else { format!("{URL_TEST}.{group}") };
        let first = usize::from(has_head);
        let mut target = replacement(self.checked_target()?, pattern.group_count(), &|group| capture(first + group))?;
        if has_head && !target.is_absolute() {
            let mut head = Template::default();
            head.push_variable(&capture(1));
            target = target.after(head);
        }
        if has_tail {
            target.push_variable(&capture(first + pattern.group_count() + 1));
        }
        let route = Route::new(Site::default(), pattern.in_url(&whole), self.answer(target)?, keeps_query);
        Ok(Route { doubt: pattern.doubt, ..route })
    }
}

/// PHP writes a group as `$1`, `${1}` or `\1`, with up to two digits. One that the pattern lacks is empty.
fn replacement(mut text: &str, groups: usize, variable: &dyn Fn(usize) -> String) -> Result<Template, Remark> {
    let mut template = Template::default();
    while let Some(at) = text.find(['$', '\\']) {
        let (before, rest) = text.split_at(at);
        let (sign, rest) = rest.split_at(1);
        template.push_text(before);
        let inside = rest.strip_prefix('{').filter(|_| sign == "$");
        let number = inside.unwrap_or(rest);
        let (digits, after) = number.split_at(number.bytes().take(2).take_while(u8::is_ascii_digit).count());
        let after = if inside.is_some() { after.strip_prefix('}') } else { Some(after) };
        text = match (digits.parse::<usize>(), after) {
            (Ok(0), Some(_)) => return Err(Remark::error("$0 is not supported; put the pattern in a group")),
            (Ok(group), Some(after)) => {
                if group <= groups {
                    template.push_variable(&variable(group));
                }
                after
            }
            _ => {
                template.push_text(sign);
                rest
            }
        };
    }
    template.push_text(text);
    Ok(template)
}
