//! `mount`: an application under a prefix, and the keys that it stands for.

use serde::{Deserialize, Deserializer};

use super::toggle::{ShortOrLong, short_or_long};
use super::{BodyReplacement, MapResponses, PathMatch, Rewrite, Rule, Toggle};
use crate::problem::{Alias, Place, Problems};

/// The name of the capture of all that follows a prefix with parameters.
pub const MOUNTED_PATH: &str = "mounted-path";

/// The public prefix, or an object with it in `at`.
#[cfg_attr(with_command, derive(serde::Serialize, schemars::JsonSchema), schemars(inline), serde(untagged))]
#[derive(Clone, Debug, PartialEq)]
pub enum Mount {
    At(String),
    Options(MountOptions),
}

/// Where an application is mounted.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct MountOptions {
    /// The public prefix. A `{name}` in it is any one segment.
    pub at: String,
    /// The backend's prefix. Default: `/`.
    pub to: Option<String>,
    /// The host that the backend is sent, with an optional port. Default: the client's.
    pub host: Option<String>,
    /// Adds a script to pages, which maps what their own scripts do. Default: true.
    pub script: Option<bool>,
    /// Changes the application's scripts, so that they see their paths without the prefix. Default: false.
    pub deep: Option<bool>,
    /// Literal text to replace in bodies.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replace: Vec<BodyReplacement>,
}

impl Mount {
    pub fn options(&self) -> MountOptions {
        match self {
            Self::At(at) => MountOptions { at: at.clone(), ..MountOptions::default() },
            Self::Options(options) => options.clone(),
        }
    }

    /// The rule with the keys that its `mount` stands for, and the places at which their mistakes were written.
    pub fn expand(&self, rule: &Rule, place: &Place, problems: &mut Problems) -> (Rule, Vec<Alias>) {
        let options = self.options();
        self.check(&options, rule, place, problems);
        let (path, rewrite) = options.path_and_rewrite();
        let mut expanded = Rule { mount: None, rewrite: Some(rewrite), redirect: None, respond: None, ..rule.clone() };
        expanded.matches.get_or_insert_default().path = Some(path);
        expanded.add_slash.get_or_insert(true);
        expanded.map_requests.get_or_insert(Toggle::Switch(true));
        // Applications have long polls and streams of events.
        expanded.timeouts.get_or_insert_default().total_ms.get_or_insert(0);
        if let Some(written) = rule.map_responses.as_ref().map_or(Some(MapResponses::default()), Toggle::options) {
            expanded.map_responses = Some(Toggle::Options(options.map_responses(written)));
        }
        (expanded, self.aliases(options.replace.len(), rule, place))
    }

    fn place_of(&self, key: &str, rule: &Place) -> Place {
        match self {
            Self::At(_) => rule.key("mount"),
            Self::Options(_) => rule.key("mount").key(key),
        }
    }

    /// Reports what the expanded rule would not show.
    fn check(&self, options: &MountOptions, rule: &Rule, place: &Place, problems: &mut Problems) {
        if rule.matches.as_ref().is_some_and(|matches| matches.path.is_some()) {
            problems.error(&place.key("match").key("path"), "`mount` is the path to match; remove this");
        }
        let actions = [
            ("rewrite", rule.rewrite.is_some()),
            ("redirect", rule.redirect.is_some()),
            ("respond", rule.respond.is_some()),
        ];
        if let Some((other, _)) = actions.into_iter().find(|(_, is_given)| *is_given) {
            problems.error(place, format_args!("`mount` and `{other}` exclude each other"));
        }
        if options.to.as_ref().is_some_and(|to| to.contains(['?', '#'])) {
            problems.error(&self.place_of("to", place), "a prefix cannot hold a ? or #");
        }
        if rule.map_responses == Some(Toggle::Switch(false))
            && (options.script == Some(true) || options.deep == Some(true) || !options.replace.is_empty())
        {
            problems.error(
                &place.key("mapResponses"),
                "with false, the mount's `script`, `deep` and `replace` would have no effect",
            );
        }
    }

    fn aliases(&self, replacements: usize, rule: &Rule, place: &Place) -> Vec<Alias> {
        let (rewrite, joined) = (place.key("rewrite"), place.key("mapResponses").key("replace"));
        let mut aliases = vec![
            Alias::collapsing(place.key("match").key("path"), self.place_of("at", place)),
            Alias::collapsing(rewrite.key("host"), self.place_of("host", place)),
            Alias::collapsing(rewrite, self.place_of("to", place)),
        ];
        let written = rule.map_responses.as_ref().and_then(Toggle::options).unwrap_or_default();
        if written.deep.is_none() {
            aliases.push(Alias::moving(place.key("mapResponses").key("deep"), self.place_of("deep", place)));
        }
        if replacements > 0 {
            let own = written.replace.len();
            let of_mount = (0..replacements).map(|index| self.place_of("replace", place).index(index));
            let written = of_mount.chain((0..own).map(|index| joined.index(index)));
            aliases.extend(written.enumerate().map(|(index, written)| Alias::moving(joined.index(index), written)));
        }
        aliases
    }
}

impl MountOptions {
    fn path_and_rewrite(&self) -> (PathMatch, Rewrite) {
        let (mut path, mut rewrite) = (PathMatch::default(), Rewrite { host: self.host.clone(), ..Rewrite::default() });
        // One with a query has been reported.
        let to = self.to.clone().filter(|to| !to.contains(['?', '#'])).unwrap_or_default();
        // An invalid prefix stays as it was written, for its error to quote.
        if self.at.contains('{') && self.at.starts_with('/') && !self.at.contains(['?', '#']) {
            path.template = Some(format!("{}/{{{MOUNTED_PATH}*}}", self.at.trim_end_matches('/')));
            rewrite.path = Some(format!("{}/${{{MOUNTED_PATH}}}", to.trim_end_matches('/')));
        } else {
            (path.prefix, rewrite.prefix) = (Some(self.at.clone()), Some(to));
        }
        (path, rewrite)
    }

    fn map_responses(&self, mut written: MapResponses) -> MapResponses {
        for switch in [&mut written.link, &mut written.realm, &mut written.backend_url, &mut written.keep_public] {
            switch.get_or_insert(true);
        }
        written.bodies.get_or_insert(!written.redirects_only);
        written.script.get_or_insert(self.script.unwrap_or(!written.redirects_only));
        written.deep = written.deep.or(self.deep);
        written.replace.splice(..0, self.replace.iter().cloned());
        written
    }
}

impl<'de> Deserialize<'de> for Mount {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match short_or_long(deserializer, "a prefix, or an object with `at`")? {
            ShortOrLong::Short(at) => Self::At(at),
            ShortOrLong::Long(options) => Self::Options(options),
        })
    }
}
