//! Where a row leads, as the templates of a native rule.

use super::remark::Remark;
use crate::http::authority::Authority;
use crate::http::escape::{self, UNUSUAL};
use crate::http::scheme::Scheme;
use crate::problem::Quoted;

/// A native template being written, in which a list's own `$` stays text.
#[derive(Default)]
pub struct Template(String);

impl Template {
    pub fn literal(text: &str) -> Self {
        let mut template = Self::default();
        template.push_text(text);
        template
    }

    pub fn push_text(&mut self, text: &str) {
        self.0.push_str(&escape::text(text, UNUSUAL).replace('$', "$$"));
    }

    pub fn push_variable(&mut self, name: &str) {
        self.0.extend(["${", name, "}"]);
    }

    pub fn is_absolute(&self) -> bool {
        split_scheme(&self.0).is_some()
    }

    pub fn after(self, start: Self) -> Self {
        Self(start.0 + &self.0)
    }
}

/// A scheme or a host that the target lacks comes from the request.
pub struct Target {
    pub scheme: Option<Scheme>,
    pub host: Option<String>,
    /// With its query and fragment.
    pub path: String,
    /// Whether the path replaces only the matched prefix.
    pub is_prefix: bool,
}

const OWN_SCHEME: &str = "${request.scheme}://";
const OWN_HOST: &str = "${request.host}";

impl Target {
    pub fn literal(text: &str) -> Result<Self, Remark> {
        Self::new(Template::literal(text))
    }

    pub fn new(Template(text): Template) -> Result<Self, Remark> {
        let Some((scheme, rest)) = split_scheme(&text) else {
            return match text.as_str() {
                "" => Err(Remark::error("the target is empty")),
                _ if text.starts_with('/') || text.starts_with("${") => {
                    Ok(Self { scheme: None, host: None, path: text, is_prefix: false })
                }
                _ => Err(Remark::error(format_args!(
                    "the target {} must start with /, http:// or https://",
                    Quoted(&text)
                ))),
            };
        };
        let (host, path) = rest.split_at(host_length(rest));
        if !host.contains("${") && Authority::parse(host.as_bytes()).is_none() {
            return Err(Remark::error("the target needs a valid host, in ASCII and without a user name"));
        }
        let host = Some(host.to_owned()).filter(|host| host != OWN_HOST);
        Ok(Self { scheme, host, path: path.into(), is_prefix: false })
    }

    /// The `Location`, if it is the same for every request.
    pub fn as_literal(&self) -> Option<String> {
        let origin = match (self.scheme, &self.host) {
            (None, None) => String::new(),
            (None, Some(host)) => format!("//{host}"),
            (Some(scheme), host) => format!("{}://{}", scheme.name(), host.as_ref()?),
        };
        // The list's own braces are percent-encoded, so a `${` always opens a variable.
        Some(origin + &self.path).filter(|text| !text.contains("${")).map(|text| text.replace("$$", "$"))
    }

    pub fn stays_on(&self, host: Option<&str>) -> bool {
        self.host.as_ref().is_none_or(|own| host.is_some_and(|host| own.eq_ignore_ascii_case(host)))
    }

    pub fn reads_a_test(&self) -> bool {
        self.path.split("${").skip(1).any(|rest| rest.split('}').next().is_some_and(|name| name.contains('.')))
    }

    /// The values of a rule's keys `path` and `prefix`, of which one is set.
    pub fn path_or_prefix(&self) -> (Option<String>, Option<String>) {
        let slash = if self.path.starts_with(['/', '$']) { "" } else { "/" };
        let text = Some(format!("{slash}{}", self.path));
        if self.is_prefix { (None, text) } else { (text, None) }
    }
}

/// The scheme, unless it is the request's, and what follows its `//`.
fn split_scheme(text: &str) -> Option<(Option<Scheme>, &str)> {
    if let Some(rest) = text.strip_prefix(OWN_SCHEME).or_else(|| text.strip_prefix("//")) {
        return Some((None, rest));
    }
    let (name, rest) = text.split_once("://")?;
    Some((Some(Scheme::parse(name.as_bytes())?), rest))
}

/// A variable straight after a whole name, as in `example.com$1`, starts the path: no client may add to the host.
fn host_length(text: &str) -> usize {
    let end = text.find(['/', '?', '#']).unwrap_or(text.len());
    let follows_name =
        |at: &usize| text.get(..*at).is_some_and(|before| !before.is_empty() && !before.ends_with(['.', '-']));
    text.match_indices("${").map(|(at, _)| at).take_while(|at| *at < end).find(follows_name).unwrap_or(end)
}

#[cfg(test)]
mod tests {
    use super::{Target, Template};

    #[test]
    fn text_that_looks_like_a_variable_stays_text() {
        let target = Target::literal("https://a.test/$1${b}").unwrap();
        assert_eq!(target.path, "/$$1$$%7Bb%7D");
        assert_eq!(target.as_literal().unwrap(), "https://a.test/$1$%7Bb%7D");
    }

    #[test]
    fn a_capture_after_a_host_belongs_to_the_path() {
        let mut template = Template::literal("https://a.test");
        template.push_variable("1");
        let target = Target::new(template).unwrap();
        assert_eq!((target.host.as_deref(), target.path.as_str()), (Some("a.test"), "${1}"));
    }
}
