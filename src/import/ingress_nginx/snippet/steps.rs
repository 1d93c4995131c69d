//! Reads the directives that run in order: `set`, `if`, `rewrite`, `return` and `break`.

use super::headers::{self, Headers};
use super::variables::{Landing, Unknown, Variable, built_in, has_variables, is_name, lone_variable};
use super::{AnnotationSource, INTERNAL, proxying, unimplemented};
use crate::config::{Condition, Match};
use crate::engine::expression::template::literal;
use crate::import::ingress_nginx::flow::when;
use crate::import::ingress_nginx::regex::{Regex, decoded_path, first_of};
use crate::import::ingress_nginx::syntax::Directive;
use crate::problem::{Place, Quoted};

/// Holds what a test cannot read directly.
const SUBJECT: &str = "tested-text";

pub enum Step {
    /// A variable's name, and a template.
    Set(String, String),
    If(Box<If>),
    Reply(Reply),
    Rewrite(Rewrite),
    Break,
}

pub struct If {
    pub test: Test,
    pub steps: Vec<Step>,
    pub headers: Headers,
}

pub struct Test {
    pub matches: Match,
    pub regex: Option<Regex>,
    pub is_negated: bool,
}

#[derive(Clone)]
pub struct Reply {
    pub status: u16,
    /// A template for the `Location` of a redirect, or else for the body.
    pub text: Option<String>,
}

pub struct Rewrite {
    pub regex: Regex,
    /// A template.
    pub target: String,
    pub keeps_query: bool,
    pub flag: Flag,
    pub place_in_file: Option<Place>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Flag {
    GoOn,
    Last,
    Break,
    Redirect(u16),
}

pub fn is_url(target: &str) -> bool {
    ["http://", "https://", "$scheme"].iter().any(|start| target.starts_with(start))
}

impl Step {
    pub fn status(status: u16) -> Self {
        Self::Reply(Reply { status, text: None })
    }

    pub fn only_if(condition: Condition, steps: Vec<Self>, headers: Headers) -> Self {
        Self::If(Box::new(If {
            test: Test { matches: when(condition), regex: None, is_negated: false },
            steps,
            headers,
        }))
    }

    pub fn reply(status: u16, text: Option<&str>, source: AnnotationSource<'_>) -> Option<Self> {
        let landing = if Reply::is_redirect(status) { Landing::Url } else { Landing::Request };
        match text.map(|text| source.names.template(text, landing)).transpose() {
            Ok(text) => Some(Self::Reply(Reply { status, text })),
            // What matters of a refusal is its status.
            Err(unknown) if status >= 400 => {
                source.gap(format_args!("{unknown}, so the text is left out"));
                Some(Self::status(status))
            }
            Err(unknown) => closed(&unknown, source),
        }
    }

    pub fn rewrite(regex: Regex, target: &str, flag: Flag, source: AnnotationSource<'_>) -> Option<Self> {
        let flag = if is_url(target) && !matches!(flag, Flag::Redirect(_)) { Flag::Redirect(302) } else { flag };
        let (target, keeps_query) = target.strip_suffix('?').map_or((target, true), |target| (target, false));
        let landing = if matches!(flag, Flag::Redirect(_)) { Landing::Url } else { Landing::Path };
        if keeps_query && landing == Landing::Url && target.contains("$request_uri") {
            source.quirk("the query is sent twice, as in nginx: $request_uri has it, and no ? ends the target");
        }
        match source.names.template_after(Some((&regex, true)), target, landing) {
            Ok(target) => {
                Some(Self::Rewrite(Rewrite { regex, target, keeps_query, flag, place_in_file: source.place_in_file() }))
            }
            Err(unknown) => closed(&unknown, source),
        }
    }
}

impl Reply {
    pub fn is_redirect(status: u16) -> bool {
        matches!(status, 301..=303 | 307 | 308)
    }
}

fn closed(cause: &dyn std::fmt::Display, source: AnnotationSource<'_>) -> Option<Step> {
    source.guard(cause).then(|| Step::status(503))
}

/// It also reports the directives that nothing else reads.
pub fn read(directives: &[Directive], is_in_if: bool, source: AnnotationSource<'_>) -> Vec<Step> {
    let (mut steps, mut is_closed) = (Vec::new(), false);
    for directive in directives {
        let (source, name) = (source.at(directive), directive.name.as_str());
        let is_of_block = matches!(name, "location" | "allow" | "deny") || proxying::DIRECTIVES.contains(&name);
        match (name, directive.arguments.as_slice(), &directive.block) {
            ("more_set_input_headers" | "more_clear_input_headers", ..) if is_in_if => {
                is_closed |= source.guard(format_args!("{name} is not implemented inside an `if`"));
            }
            _ if is_in_if && (is_of_block || name == "if") => {
                source.error(format_args!("nginx allows no {name} inside an `if`"))
            }
            ("if", condition, Some(block)) => steps.extend(branch(condition, block, source)),
            ("if" | "location", _, None) => source.error(format_args!("{name} needs a block")),
            _ if is_of_block || headers::DIRECTIVES.contains(&name) => {}
            ("satisfy" | "auth_request_set" | "error_page" | "proxy_intercept_errors", ..) if !is_in_if => {}
            ("set", arguments, None) => steps.extend(set(arguments, source)),
            ("rewrite", arguments, None) => steps.extend(rewrite(arguments, source)),
            ("return", arguments, None) => steps.extend(reply(arguments, source)),
            ("break", [], None) => steps.push(Step::Break),
            ("internal", [], None) => {
                let is_external = Condition::variable(&format!("var.{INTERNAL}")).negated();
                steps.insert(0, Step::only_if(is_external, vec![Step::status(404)], Headers::default()));
            }
            _ => is_closed |= unimplemented::closes(directive, source),
        }
    }
    if is_closed { vec![Step::status(503)] } else { steps }
}

fn set(arguments: &[String], source: AnnotationSource<'_>) -> Option<Step> {
    let [name, text] = arguments else { return source.malformed("set $NAME VALUE") };
    let Some(name) = name.strip_prefix('$').filter(|name| is_name(name)).map(str::to_ascii_lowercase) else {
        return source.malformed("set $NAME VALUE");
    };
    let cause = format!("changing {} is not implemented", Quoted(&format!("${name}")));
    if name.starts_with("proxy_") && name.ends_with("upstream_name") {
        return closed(&cause, source);
    }
    if built_in(&name).is_some() || source.names.constants.iter().any(|(known, _)| *known == name) {
        source.gap(format_args!("{cause}, and is ignored"));
        return None;
    }
    match source.names.template(text, Landing::Url) {
        Ok(template) => Some(Step::Set(name, template)),
        Err(unknown) => closed(&unknown, source),
    }
}

fn rewrite(arguments: &[String], source: AnnotationSource<'_>) -> Option<Step> {
    let words: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let (pattern, target, flag) = match words[..] {
        [pattern, target] => (pattern, target, Flag::GoOn),
        [pattern, target, "last"] => (pattern, target, Flag::Last),
        [pattern, target, "break"] => (pattern, target, Flag::Break),
        [pattern, target, "redirect"] => (pattern, target, Flag::Redirect(302)),
        [pattern, target, "permanent"] => (pattern, target, Flag::Redirect(301)),
        _ => return source.malformed("rewrite PATTERN TARGET [last | break | redirect | permanent]"),
    };
    Step::rewrite(source.regex(pattern, false)?, target, flag, source)
}

fn reply(arguments: &[String], source: AnnotationSource<'_>) -> Option<Step> {
    let status = arguments.first().and_then(|status| status.parse::<u16>().ok());
    match (arguments, status) {
        ([url], None) if is_url(url) => Step::reply(302, Some(url), source),
        ([_] | [_, _], Some(status @ 200..=599)) => Step::reply(status, arguments.get(1).map(String::as_str), source),
        ([_] | [_, _], Some(status @ ..1000)) => {
            closed(&format_args!("the status {status} is not implemented"), source)
        }
        _ => source.malformed("return STATUS [TEXT | URL]"),
    }
}

fn branch(condition: &[String], block: &[Directive], source: AnnotationSource<'_>) -> Vec<Step> {
    let mut steps = Vec::new();
    match test(condition, &mut steps, source) {
        Ok(test) => steps.push(Step::If(Box::new(If {
            test,
            steps: read(block, true, source),
            headers: Headers::read(block, source),
        }))),
        Err(Untestable::Reported) => {}
        Err(Untestable::Unimplemented(cause)) => steps.extend(closed(&cause, source)),
    }
    steps
}

enum Untestable {
    Reported,
    Unimplemented(String),
}

impl From<Unknown> for Untestable {
    fn from(unknown: Unknown) -> Self {
        Self::Unimplemented(unknown.to_string())
    }
}

/// The words between the brackets, which may stand alone or be joined to them.
fn unbracketed(arguments: &[String]) -> Option<Vec<&str>> {
    let mut words: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let last = words.pop()?.strip_suffix(')')?;
    words.extend((!last.is_empty()).then_some(last));
    let (first, rest) = words.split_first()?;
    Some(
        Some(first.strip_prefix('(')?)
            .filter(|first| !first.is_empty())
            .into_iter()
            .chain(rest.iter().copied())
            .collect(),
    )
}

/// `before` gets a step that the test needs.
fn test(arguments: &[String], before: &mut Vec<Step>, source: AnnotationSource<'_>) -> Result<Test, Untestable> {
    let malformed =
        || source.malformed("if ($VARIABLE [= | != | ~ | ~* | !~ | !~* VALUE])").unwrap_or(Untestable::Reported);
    let words = unbracketed(arguments).ok_or_else(malformed)?;
    let (subject, operator, operand) = match words[..] {
        // The controller has none of the user's files.
        [operator, _] if matches!(operator.trim_start_matches('!'), "-f" | "-d" | "-e" | "-x") => {
            return Ok(Test {
                matches: when(Condition::any(Vec::new())),
                regex: None,
                is_negated: operator.starts_with('!'),
            });
        }
        [subject] => (subject, "~", r"(?s)^(?:[^0]|..)"),
        [subject, operator, operand] => (subject, operator, operand),
        _ => return Err(malformed()),
    };
    let (operator, is_negated) = operator.strip_prefix('!').map_or((operator, false), |operator| (operator, true));
    let name = lone_variable(subject).ok_or_else(malformed)?;
    let mut kept = |template: String| {
        before.push(Step::Set(SUBJECT.into(), template));
        Some(format!("var.{SUBJECT}"))
    };
    // `None` is the path.
    let variable = match source.names.variable(name)? {
        Variable::Constant(text) => kept(literal(&text)),
        Variable::Captured(native) => kept(format!("${{{native}}}")),
        Variable::Native(native) => Some(native),
        Variable::Path => None,
    };
    if operator == "=" {
        let text = source.names.constant(operand, None).map_err(|unknown| match has_variables(operand) {
            true => Untestable::Unimplemented("comparing two variables is not implemented".into()),
            false => unknown.into(),
        })?;
        let condition = match variable {
            None => decoded_path().equals(&text),
            Some(variable) if text.is_empty() => first_of(&variable).matching("(?s).").negated(),
            Some(variable) => first_of(&variable).equals(&text),
        };
        return Ok(Test { matches: when(condition), regex: None, is_negated });
    }
    if !matches!(operator, "~" | "~*") {
        return Err(malformed());
    }
    let regex = source.regex(operand, operator == "~*").ok_or(Untestable::Reported)?;
    let matches = variable.map_or_else(|| regex.on_path(), |variable| when(regex.on_variable(&variable)));
    Ok(Test { matches, regex: (words.len() > 1).then_some(regex), is_negated })
}
