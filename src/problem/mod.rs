//! What is wrong with a configuration, and where.

mod alias;
pub mod migration;

use std::cmp::Ordering;
use std::fmt::{self, Display, Write};
use std::rc::Rc;

pub use self::alias::Alias;
use self::migration::Migration;
use crate::limits;

/// A position in a configuration, such as `rules[1].rewrite.path`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Place(Option<Rc<(Place, Step)>>);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Key(Box<str>),
    Index(usize),
    /// A key that may be a piece of a secret. It finds the line, and is never shown.
    Withheld(Box<str>),
}

/// Stands for text that may be a piece of a secret.
pub const WITHHELD: &str = "***";

/// The keys whose value is a secret, in an entry of `secrets` or `stores`.
pub const SECRET_FIELDS: [&str; 3] = ["value", "fallback", "token"];

/// Whether secrets stand under this key, or inside it for lack of a space after its colon.
pub fn holds_secrets(key: &str) -> bool {
    let is_among = |word: &str, known: [&str; 3]| known.iter().any(|known| word.eq_ignore_ascii_case(known));
    is_among(key.split(':').next().unwrap_or_default(), ["secrets", "secret", "stores"])
        || key.split_once([':', '=', ' ']).is_some_and(|(word, _)| is_among(word, SECRET_FIELDS))
}

/// Whether a key is a name and no more. A slip in YAML can join a value to its key.
pub fn is_bare_name(key: &str) -> bool {
    key.chars().all(|c| c.is_alphanumeric() || "_-.".contains(c))
}

/// A key for a message. `is_confidential` is said of the object that has the key.
pub fn shown_key(key: &str, is_confidential: bool) -> String {
    if is_confidential || (holds_secrets(key) && !is_bare_name(key)) {
        WITHHELD.into()
    } else {
        Quoted(key).to_string()
    }
}

impl Place {
    pub fn top(key: &str) -> Self {
        Self::default().key(key)
    }

    pub fn step(&self, step: Step) -> Self {
        Self(Some(Rc::new((self.clone(), step))))
    }

    pub fn key(&self, key: &str) -> Self {
        self.step(Step::Key(key.into()))
    }

    pub fn index(&self, index: usize) -> Self {
        self.step(Step::Index(index))
    }

    pub fn steps(&self) -> Vec<&Step> {
        let mut steps: Vec<&Step> =
            std::iter::successors(self.0.as_deref(), |(parent, _)| parent.0.as_deref()).map(|(_, step)| step).collect();
        steps.reverse();
        steps
    }

    /// Whether a value here may be a secret, and so must not be quoted. A wrong indent can put `secrets` anywhere.
    pub fn is_confidential(&self) -> bool {
        self.steps().into_iter().any(|step| match step {
            Step::Key(key) => holds_secrets(key),
            Step::Withheld(_) => true,
            Step::Index(_) => false,
        })
    }

    /// This place, and then each place above it.
    pub fn ancestors(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |place| place.0.as_deref().map(|(parent, _)| parent))
    }
}

impl Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_plain = |key: &str| !key.is_empty() && key.chars().all(|c| c.is_alphanumeric() || "_-$".contains(c));
        let mut is_confidential = false;
        for (position, step) in self.steps().into_iter().enumerate() {
            let dot = if position == 0 { "" } else { "." };
            is_confidential |= matches!(step, Step::Key(key) if holds_secrets(key));
            match step {
                Step::Index(index) => write!(f, "[{index}]")?,
                Step::Withheld(_) => write!(f, "{dot}{WITHHELD}")?,
                Step::Key(key) if is_confidential && !is_bare_name(key) => write!(f, "{dot}{WITHHELD}")?,
                Step::Key(key) if !is_plain(key) => write!(f, "[{}]", Quoted(key))?,
                Step::Key(key) => write!(f, "{dot}{key}")?,
            }
        }
        Ok(())
    }
}

/// Users' text inside a message: quoted, on one line, and cut short if it is long. A URL loses its user and password.
pub struct Quoted<'a>(pub &'a str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let with_user = self.0.split_once("://").and_then(|(scheme, rest)| {
            let authority = rest.split(['/', '?', '#', ' ']).next()?;
            Some((scheme, rest.get(authority.rfind('@')?..)?))
        });
        match with_user {
            Some((scheme, rest)) => write!(f, "\"{}://{WITHHELD}{}\"", OneLine(scheme, 100), OneLine(rest, 100)),
            None => write!(f, "\"{}\"", OneLine(self.0, 200)),
        }
    }
}

/// Text with its control characters escaped, cut after a number of characters.
pub struct OneLine<'a>(pub &'a str, pub usize);

impl Display for OneLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (count, c) in self.0.chars().enumerate() {
            match c {
                _ if count == self.1 => return f.write_str("..."),
                c if c.is_control() => write!(f, "{}", c.escape_default())?,
                c => f.write_char(c)?,
            }
        }
        Ok(())
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Severity {
    Error,
    /// A warning that requests are let through which their vendor would stop. These are listed first.
    OpenGuard,
    Warning,
    /// Nothing is wrong, but the user should know.
    Notice,
}

#[derive(Clone, Debug)]
pub struct Problem {
    pub severity: Severity,
    pub place: Place,
    pub cause: String,
    /// The later places with the same cause. An error has none, since each must be mended where it stands.
    pub repeats: Vec<Place>,
}

impl Severity {
    pub fn is_warning(self) -> bool {
        matches!(self, Self::OpenGuard | Self::Warning)
    }
}

/// What follows a message that holds in several places.
pub struct Times(pub usize);

impl Display for Times {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 > 1 { write!(f, " ({} times)", self.0) } else { Ok(()) }
    }
}

impl Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.place.0.is_some() {
            write!(f, "{}: ", self.place)?;
        }
        write!(f, "{}{}", OneLine(&self.cause, 1_000), Times(1 + self.repeats.len()))
    }
}

/// Collects the problems of one load, so that all are reported together.
#[derive(Debug, Default)]
pub struct Problems {
    listed: Vec<Problem>,
    /// The position in `listed` at which each was first said.
    positions: hashbrown::HashMap<(Severity, String), usize>,
    /// Each of those positions, with each of its places.
    seen: hashbrown::HashSet<(usize, Place)>,
    errors: usize,
    /// Counted apart from other warnings, so that those cannot crowd them out.
    unguarded: usize,
    warnings: usize,
    notices: usize,
    /// Items that lost a malformed part while being parsed.
    damaged: hashbrown::HashSet<Place>,
    /// Anything may stand under these, so the command does not quote it.
    unknown_keys: hashbrown::HashSet<Place>,
    pub migration: Migration,
    /// Where memory is limited, tells whether the load has taken too much.
    has_run_out_of_memory: Option<fn() -> bool>,
}

impl Problems {
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub fn with_memory_limit(has_run_out: fn() -> bool) -> Self {
        Self { has_run_out_of_memory: Some(has_run_out), ..Self::default() }
    }

    pub fn error(&mut self, place: &Place, cause: impl Display) {
        self.add(Severity::Error, place, &cause);
    }

    pub fn warn(&mut self, place: &Place, cause: impl Display) {
        self.add(Severity::Warning, place, &cause);
    }

    pub fn warn_of_open_guard(&mut self, place: &Place, cause: impl Display) {
        self.add(Severity::OpenGuard, place, &cause);
    }

    /// A warning that `check` takes for an error. See `Migration::blockers`.
    pub fn block(&mut self, place: &Place, cause: impl Display) {
        let cause = cause.to_string();
        self.warn(place, &cause);
        self.migration.blockers.insert(cause);
    }

    pub fn notice(&mut self, place: &Place, cause: impl Display) {
        self.add(Severity::Notice, place, &cause);
    }

    /// An error about something missing, which is not worth reporting where a misspelt key explains it.
    pub fn lacking(&mut self, place: &Place, cause: impl Display) {
        if !self.is_damaged(place) {
            self.error(place, cause);
        }
    }

    pub fn is_damaged(&self, place: &Place) -> bool {
        !self.damaged.is_empty() && place.ancestors().any(|place| self.damaged.contains(place))
    }

    #[cfg(with_command)]
    pub fn damaged(&self) -> impl Iterator<Item = &Place> {
        self.damaged.iter()
    }

    pub fn mark_unknown_key(&mut self, place: &Place) {
        self.unknown_keys.insert(place.clone());
    }

    #[cfg(with_command)]
    pub fn is_unknown_key(&self, place: &Place) -> bool {
        self.unknown_keys.contains(place)
    }

    pub fn error_count(&self) -> usize {
        self.errors
    }

    pub fn mark_damaged(&mut self, item: &Place) {
        self.damaged.insert(item.clone());
    }

    /// Unwraps `result`, recording its error.
    pub fn check<T>(&mut self, place: &Place, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|cause| self.error(place, cause)).ok()
    }

    fn add(&mut self, severity: Severity, place: &Place, cause: &dyn Display) {
        if severity == Severity::Error && self.is_full() {
            return;
        }
        let said = (severity, cause.to_string());
        let first = self.positions.get(&said).copied();
        if let Some(first) = first {
            // One vendor field can become many rules, and would be reported for each.
            if !self.seen.insert((first, place.clone())) {
                return;
            }
            if let Some(problem) = self.listed.get_mut(first).filter(|_| severity != Severity::Error) {
                return problem.repeats.push(place.clone());
            }
        }
        let (count, kind) = match severity {
            Severity::Error => (&mut self.errors, "errors"),
            Severity::OpenGuard => (&mut self.unguarded, "missing guards"),
            Severity::Warning => (&mut self.warnings, "warnings"),
            Severity::Notice => (&mut self.notices, "notices"),
        };
        let (place, cause) = match (*count).cmp(&limits::PROBLEMS) {
            Ordering::Less => (place.clone(), said.1.clone()),
            Ordering::Equal => (Place::default(), format!("only the first {count} {kind} are listed")),
            Ordering::Greater => return,
        };
        if first.is_none() && *count < limits::PROBLEMS {
            self.positions.insert(said, self.listed.len());
            self.seen.insert((self.listed.len(), place.clone()));
        }
        *count += 1;
        self.listed.push(Problem { severity, place, cause, repeats: Vec::new() });
    }

    pub fn has_errors(&self) -> bool {
        self.errors > 0 || self.is_full()
    }

    /// Whether so much is wrong, or so little memory is left, that the load must stop.
    pub fn is_full(&self) -> bool {
        self.errors > limits::PROBLEMS || self.has_run_out_of_memory.is_some_and(|test| test())
    }

    /// Warnings that requests are let through, and then the rest in the order in which they were found.
    pub fn iter(&self) -> impl Iterator<Item = &Problem> {
        let is_urgent = |problem: &&Problem| problem.severity == Severity::OpenGuard;
        self.listed.iter().filter(is_urgent).chain(self.listed.iter().filter(move |problem| !is_urgent(problem)))
    }
}

/// How many known names one suggestion looks at.
pub const SUGGESTION_CANDIDATES: usize = 1_000;

/// Whether so many edits between two names can be a slip.
pub fn is_near(distance: usize, wrong: &str, right: &str) -> bool {
    distance <= right.len().max(wrong.len()).div_ceil(3)
}

/// `; did you mean "x"?` for the nearest of `known`, or nothing if none is near.
pub fn suggestion<'a>(wrong: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let wrong: String = wrong.chars().take(100).collect::<String>().to_ascii_lowercase();
    known
        .into_iter()
        .take(SUGGESTION_CANDIDATES)
        .filter(|right| right.len() <= 100)
        .map(|right| (strsim::osa_distance(&wrong, &right.to_ascii_lowercase()), right))
        .filter(|(distance, right)| is_near(*distance, &wrong, right))
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, right)| format!("; did you mean {}?", Quoted(right)))
        .unwrap_or_default()
}

/// A suggestion, or else `; expected one of: ...`.
pub fn choices(wrong: &str, known: &[&str]) -> String {
    match suggestion(wrong, known.iter().copied()) {
        near if near.is_empty() => format!("; expected one of: {}", known.join(", ")),
        near => near,
    }
}

#[cfg(test)]
mod tests {
    use super::{Place, Problems, limits};

    fn lines(problems: &Problems) -> Vec<String> {
        problems.iter().map(ToString::to_string).collect()
    }

    #[test]
    fn a_warning_is_said_once_with_its_count_and_an_error_at_each_place() {
        let mut problems = Problems::default();
        for key in ["a", "b", "a", "c"] {
            problems.warn(&Place::top(key), "odd");
            problems.error(&Place::top(key), "wrong");
        }
        assert_eq!(lines(&problems), ["a: odd (3 times)", "a: wrong", "b: wrong", "c: wrong"]);
    }

    #[test]
    fn a_missing_guard_comes_first_however_many_warnings_precede_it() {
        let mut problems = Problems::default();
        (0..2 * limits::PROBLEMS).for_each(|number| problems.warn(&Place::top("a"), number));
        (0..5_000)
            .for_each(|index| problems.warn_of_open_guard(&Place::top("b").index(index), "requests are let through"));
        let lines = lines(&problems);
        assert_eq!(lines[0], "b[0]: requests are let through (5000 times)");
        assert_eq!(lines[limits::PROBLEMS + 1..], ["only the first 1000 warnings are listed"]);
    }
}
