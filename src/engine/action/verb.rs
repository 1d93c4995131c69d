//! What an edit does, and which other keys go with that.

use super::cookie_attributes::Attributes;
use crate::config;
use crate::engine::expression::compiler::Compiler;
use crate::problem::Place;

/// With the value of its key, which is mostly the name that the edit is about.
#[derive(Clone, Copy)]
pub enum Verb<'w> {
    Write(How, &'w str),
    Remove(&'w str),
    Rename(&'w str),
    Replace(&'w str),
    Amend(&'w str),
    RemoveMatching(&'w str),
    Allow(&'w [String]),
    Normalize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum How {
    Set,
    Append,
    Default,
}

impl<'w> Verb<'w> {
    /// The one verb of an edit, and its key. The edit has the keys which that verb needs, and no others.
    pub fn of(compiler: &mut Compiler<'_>, written: &'w config::Edit, place: &Place) -> Option<(&'static str, Self)> {
        // Every key is named, so that a new verb does not compile until it is listed here.
        let config::Edit {
            set,
            append,
            default,
            remove,
            rename,
            replace,
            amend,
            remove_matching,
            allow,
            normalize,
            value: _,
            values: _,
            keep_if_invalid: _,
            to: _,
            regex: _,
            with: _,
            path: _,
            domain: _,
            max_age: _,
            secure: _,
            http_only: _,
            same_site: _,
            partitioned: _,
            when: _,
        } = written;
        let verbs = [
            ("set", set.as_deref().map(|name| Self::Write(How::Set, name))),
            ("append", append.as_deref().map(|name| Self::Write(How::Append, name))),
            ("default", default.as_deref().map(|name| Self::Write(How::Default, name))),
            ("remove", remove.as_deref().map(Self::Remove)),
            ("rename", rename.as_deref().map(Self::Rename)),
            ("replace", replace.as_deref().map(Self::Replace)),
            ("amend", amend.as_deref().map(Self::Amend)),
            ("removeMatching", remove_matching.as_deref().map(Self::RemoveMatching)),
            ("allow", allow.as_deref().map(Self::Allow)),
            ("normalize", normalize.then_some(Self::Normalize)),
        ];
        let key = compiler.one_of(place, &verbs.map(|(key, verb)| (key, verb.is_some())))?;
        let verb = verbs.into_iter().find_map(|(_, verb)| verb)?;
        verb.check_companions(compiler, written, key, place).map(|()| (key, verb))
    }

    fn needed_keys(self) -> &'static [&'static str] {
        match self {
            Self::Write(..) => &["value"],
            Self::Rename(_) => &["to"],
            Self::Replace(_) => &["regex", "with"],
            Self::Remove(_) | Self::Amend(_) | Self::RemoveMatching(_) | Self::Allow(_) | Self::Normalize => &[],
        }
    }

    fn check_companions(
        self,
        compiler: &mut Compiler<'_>,
        written: &config::Edit,
        key: &str,
        place: &Place,
    ) -> Option<()> {
        compiler.at_most_one_of(place, &[("value", written.value.is_some()), ("values", written.values.is_some())])?;
        let companions = [
            ("value", written.value.is_some() || written.values.is_some()),
            ("keepIfInvalid", written.keep_if_invalid && !matches!(self, Self::Write(..))),
            ("to", written.to.is_some()),
            ("regex", written.regex.is_some()),
            ("with", written.with.is_some()),
        ];
        let mut is_complete = true;
        for (companion, is_given) in companions {
            match (is_given, self.needed_keys().contains(&companion)) {
                (true, false) => compiler.error(place, format_args!("`{key}` takes no `{companion}`")),
                (false, true) => compiler.lacking(place, format_args!("`{key}` needs `{companion}`")),
                _ => continue,
            }
            is_complete = false;
        }
        if is_complete && matches!(self, Self::Amend(_)) && Attributes::first_key(written).is_none() {
            compiler.lacking(
                place,
                "`amend` needs an attribute: secure, httpOnly, sameSite, path, domain, maxAge or partitioned",
            );
            return None;
        }
        is_complete.then_some(())
    }
}
