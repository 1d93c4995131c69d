//! A message's headers: read when first needed, with the changes made to them kept as a list.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell, RefCell};

use super::refusal::Refusal;
use super::source::HeaderSource;
use crate::http::header::{FORWARDED_PROTO, Header};
use crate::http::header_list::HeaderList;

#[derive(Clone, Debug, PartialEq)]
pub enum Change<'a> {
    Set(&'a str, Cow<'a, [u8]>),
    Add(&'a str, Cow<'a, [u8]>),
    Remove(Cow<'a, str>),
}

impl Change<'_> {
    pub fn name(&self) -> &str {
        match self {
            Self::Set(name, _) | Self::Add(name, _) => name,
            Self::Remove(name) => name,
        }
    }

    pub fn apply(self, headers: &mut Vec<Header>) {
        if !matches!(self, Self::Add(..)) {
            headers.retain(|(name, _)| name != self.name());
        }
        if let Self::Set(name, value) | Self::Add(name, value) = self {
            headers.push((name.to_owned(), value.into_owned()));
        }
    }
}

impl HeaderSource for Vec<Header> {
    fn first(&self, name: &str) -> Option<Vec<u8>> {
        self.iter().find(|(candidate, _)| candidate == name).map(|(_, value)| value.clone())
    }

    fn all(&self) -> Option<HeaderList> {
        Some(HeaderList::new(self))
    }
}

/// Which state of a message is meant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    /// As it arrived, which is what variables see.
    Received,
    /// As this pass through the rules found it, which is what conditions see.
    Matched,
    /// With every change so far, which is what edits see.
    Edited,
}

const REMEMBERED: [&str; 3] = [":authority", ":method", FORWARDED_PROTO];

const PROBES: u8 = 4;

pub struct Headers<'a> {
    source: &'a dyn HeaderSource,
    all: OnceCell<Option<HeaderList>>,
    /// Whether anything has needed more than a request's path, or a probe.
    is_needed: Cell<bool>,
    probes: Cell<u8>,
    remembered: [OnceCell<Option<Vec<u8>>>; REMEMBERED.len()],
    changes: RefCell<Vec<Change<'a>>>,
    /// How many of the first changes count as what arrived.
    corrections: Cell<usize>,
    changes_before_pass: Cell<usize>,
    skipped_edits: Cell<u32>,
}

impl<'a> Headers<'a> {
    pub fn new(source: &'a dyn HeaderSource) -> Self {
        Self {
            source,
            all: OnceCell::new(),
            is_needed: Cell::new(false),
            probes: Cell::new(0),
            remembered: Default::default(),
            changes: RefCell::default(),
            corrections: Cell::new(0),
            changes_before_pass: Cell::new(0),
            skipped_edits: Cell::new(0),
        }
    }

    /// Every line as it arrived.
    pub fn received(&self) -> Result<&HeaderList, Refusal> {
        self.is_needed.set(true);
        self.all.get_or_init(|| self.source.all()).as_ref().ok_or(Refusal::TooManyHeaders)
    }

    /// A request's `:path`, read alone or with all other headers.
    pub fn path(&self, with_all: bool) -> Option<Vec<u8>> {
        match with_all.then(|| self.all.get_or_init(|| self.source.all())) {
            Some(Some(all)) => all.values(":path").next().map(<[u8]>::to_vec),
            _ => self.source.first(":path"),
        }
    }

    pub fn is_needed(&self) -> bool {
        self.is_needed.get()
    }

    /// The first value, which is cheaper to learn than all of them.
    pub fn first(&self, name: &str, stage: Stage) -> Option<Cow<'_, [u8]>> {
        self.is_needed.set(true);
        if self.is_changed(name, stage) {
            return self.changed(name, stage, self.first_sent(name).into_iter().collect()).into_iter().next();
        }
        self.first_sent(name)
    }

    fn first_sent(&self, name: &str) -> Option<Cow<'_, [u8]>> {
        if let Some(Some(all)) = self.all.get() {
            return all.may_have(name).then(|| all.values(name).next().map(Cow::from)).flatten();
        }
        match REMEMBERED.iter().zip(&self.remembered).find(|(candidate, _)| **candidate == name) {
            Some((_, cell)) => cell.get_or_init(|| self.source.first(name)).as_deref().map(Cow::from),
            None => self.source.first(name).map(Cow::from),
        }
    }

    pub fn values(&self, name: &str, stage: Stage) -> Result<Vec<Cow<'_, [u8]>>, Refusal> {
        Ok(self.changed(name, stage, self.received()?.values(name).map(Cow::from).collect()))
    }

    /// If not, it certainly has no line of this name now.
    pub fn may_have(&self, name: &str) -> Result<bool, Refusal> {
        let is_sent = match self.probes.get().checked_sub(1).filter(|_| self.all.get().is_none()) {
            Some(left) => {
                self.probes.set(left);
                self.source.first(name).is_some()
            }
            None => self.received()?.may_have(name),
        };
        Ok(is_sent || self.is_changed(name, Stage::Edited))
    }

    /// For a message that probably needs nothing more: `may_have` then asks for a few names one by one, where that
    /// costs less than all lines do.
    pub fn probe_first(&self) {
        self.probes.set(if self.source.favours_probes() { PROBES } else { 0 });
    }

    /// Visits each name that it has or has had, some more than once.
    pub fn visit_names(&self, visit: &mut dyn FnMut(&[u8])) -> Result<(), Refusal> {
        self.received()?.iter().for_each(|(name, _)| visit(name));
        self.changes.borrow().iter().for_each(|change| visit(change.name().as_bytes()));
        Ok(())
    }

    /// Removes every name that `goes`.
    pub fn remove_where(&self, goes: impl Fn(&str) -> bool) -> Result<(), Refusal> {
        let mut changes = self.changes.borrow_mut();
        // Envoy admits no name outside ASCII. One that could not be named for removal must not get through.
        let names = self.received()?.iter().map(|(name, _)| str::from_utf8(name).map_err(|_| Refusal::TooManyHeaders));
        let names = names.collect::<Result<Vec<&str>, Refusal>>()?.into_iter().chain(changes.iter().map(Change::name));
        let mut names: Vec<&str> = names.filter(|name| goes(name)).collect();
        names.sort_unstable();
        names.dedup();
        let removals: Vec<Change<'a>> = names.into_iter().map(|name| Change::Remove(name.to_owned().into())).collect();
        changes.extend(removals);
        Ok(())
    }

    fn changes_at(&self, stage: Stage) -> usize {
        match stage {
            Stage::Received => self.corrections.get(),
            Stage::Matched => self.changes_before_pass.get(),
            Stage::Edited => usize::MAX,
        }
    }

    pub fn is_changed(&self, name: &str, stage: Stage) -> bool {
        self.changes.borrow().iter().take(self.changes_at(stage)).any(|change| change.name() == name)
    }

    fn changed<'v>(&self, name: &str, stage: Stage, mut values: Vec<Cow<'v, [u8]>>) -> Vec<Cow<'v, [u8]>> {
        for change in self.changes.borrow().iter().take(self.changes_at(stage)).filter(|it| it.name() == name) {
            if !matches!(change, Change::Add(..)) {
                values.clear();
            }
            if let Change::Set(_, value) | Change::Add(_, value) = change {
                values.push(value.to_vec().into());
            }
        }
        values
    }

    pub fn set(&self, name: &'a str, value: impl Into<Cow<'a, [u8]>>) {
        self.push(Change::Set(name, value.into()));
    }

    pub fn add(&self, name: &'a str, value: impl Into<Cow<'a, [u8]>>) {
        self.push(Change::Add(name, value.into()));
    }

    pub fn remove(&self, name: impl Into<Cow<'a, str>>) {
        let name = name.into();
        if self.known_lines(&name).is_none_or(|mut lines| lines.next().is_some()) {
            self.push(Change::Remove(name));
        }
    }

    /// Replaces all lines of a name.
    pub fn replace(&self, name: &'a str, values: impl IntoIterator<Item = Cow<'a, [u8]>>) {
        let mut values = values.into_iter();
        match values.next() {
            Some(first) => self.set(name, first),
            None => self.remove(name),
        }
        values.for_each(|value| self.add(name, value));
    }

    /// Replaces all lines of a name in every stage, so that no variable or condition sees what the client has claimed.
    pub fn correct(&self, name: &'a str, values: &[&[u8]]) {
        let added = values.iter().map(|value| Change::Add(name, value.to_vec().into()));
        self.add_corrections([Change::Remove(name.into())].into_iter().chain(added).collect());
    }

    /// Removes every name that `goes`, in every stage.
    pub fn disown_where(&self, goes: impl Fn(&str) -> bool) -> Result<(), Refusal> {
        let before = self.changes.borrow().len();
        self.remove_where(goes)?;
        let removals = self.changes.borrow_mut().split_off(before);
        self.add_corrections(removals);
        Ok(())
    }

    fn add_corrections(&self, list: Vec<Change<'a>>) {
        let (mut changes, end) = (self.changes.borrow_mut(), self.corrections.get());
        for count in [&self.corrections, &self.changes_before_pass] {
            count.set(count.get() + list.len());
        }
        changes.splice(end..end, list.iter().cloned());
        changes.extend(list);
    }

    /// Every line at a stage, pseudo-headers included.
    pub fn lines(&self, stage: Stage) -> Result<Vec<Header>, Refusal> {
        let line = |(name, value): (&[u8], &[u8])| (String::from_utf8_lossy(name).into_owned(), value.to_vec());
        let mut lines = self.received()?.iter().map(line).collect();
        self.changes.borrow().iter().take(self.changes_at(stage)).for_each(|change| change.clone().apply(&mut lines));
        Ok(lines)
    }

    /// Adds a request header's name to `Vary`, unless that covers it.
    pub fn vary_by(&self, name: &'a str) {
        let lines = self.values("vary", Stage::Edited).unwrap_or_default();
        let mut listed = lines.iter().flat_map(|line| line.split(|byte| *byte == b',')).map(<[u8]>::trim_ascii);
        if !listed.any(|listed| listed == b"*" || listed.eq_ignore_ascii_case(name.as_bytes())) {
            self.add("vary", name.as_bytes());
        }
    }

    /// The lines that a name has now, if they are known without a host call.
    fn known_lines(&self, name: &str) -> Option<impl Iterator<Item = &[u8]>> {
        let all = self.all.get()?.as_ref()?;
        (!self.is_changed(name, Stage::Edited)).then(|| all.values(name))
    }

    fn is_known_to_lack(&self, name: &str) -> bool {
        let lacks = |all: &HeaderList| !all.may_have(name) || all.values(name).next().is_none();
        // Envoy takes `host` for `:authority`.
        matches!(self.all.get(), Some(Some(all)) if lacks(all))
            && name != "host"
            && !self.is_changed(name, Stage::Edited)
    }

    fn push(&self, change: Change<'a>) {
        if let Change::Set(name, value) = &change
            && self.all.get().is_some_and(|all| all.as_ref().is_some_and(|all| all.may_have(name)))
            && self.known_lines(name).is_some_and(|lines| lines.eq([&**value]))
        {
            return;
        }
        let change = match change {
            // Envoy adds a line for less than it takes to replace none.
            Change::Set(name, value) if self.is_known_to_lack(name) => Change::Add(name, value),
            other => other,
        };
        let mut changes = self.changes.borrow_mut();
        if changes.capacity() == 0 {
            changes.reserve_exact(8);
        }
        changes.push(change);
    }

    /// Takes back the changes to a name, if they would leave it absent.
    pub fn keep(&self, name: &str) {
        let mut changes = self.changes.borrow_mut();
        if matches!(changes.iter().rfind(|change| change.name() == name), Some(Change::Remove(_))) {
            changes.retain(|change| change.name() != name);
            self.skip_edit();
        }
    }

    pub fn begin_pass(&self) {
        self.changes_before_pass.set(self.changes.borrow().len());
    }

    pub fn skip_edit(&self) {
        self.skipped_edits.set(self.skipped_edits.get().saturating_add(1));
    }

    pub fn skipped_edits(&self) -> u32 {
        self.skipped_edits.get()
    }

    pub fn take_changes(&self) -> Vec<Change<'a>> {
        self.changes.take()
    }
}
