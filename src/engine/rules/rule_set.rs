//! A whole configuration, compiled.

use std::ops::Range;
use std::rc::Rc;

use hashbrown::HashMap;

use super::directory::Directory;
use super::index::Index;
use super::onward::Position;
use super::redirect_table::RedirectTable;
use super::rule::Rule;
use crate::config::{self, Config, Unmatched};
use crate::engine::action::backend::{self, Backend};
use crate::engine::action::backend_names::BackendNames;
use crate::engine::action::edit::Edits;
use crate::engine::action::mapping_options::{Mapping, Options};
use crate::engine::expression::compiler::Compiler;
use crate::engine::expression::scope::{Needs, Scope};
use crate::engine::expression::{maps, stored};
use crate::engine::message::request::ReadSettings;
use crate::limits;
use crate::pattern::Patterns;
use crate::problem::{Place, Problems, Quoted};
use crate::secrets::{self, Secret};

#[derive(Debug)]
pub struct RuleSet {
    pub table: RedirectTable,
    /// The rules of all groups, each at the position of its id.
    pub rules: Vec<Rule>,
    /// The top level comes first.
    pub groups: Vec<Group>,
    pub backends: Vec<Backend>,
    pub backend_names: BackendNames,
    /// The position of the one that takes the requests for which no rule names any.
    pub default_backend: Option<usize>,
    pub secrets: Vec<Secret>,
    pub reading: ReadSettings,
    #[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
    pub body_timeout_ms: u32,
    pub edits: Edits,
    pub directory: Rc<Directory>,
    /// For a backend with `instanceHost`, where no rule has any.
    pub default_mapping: Rc<Options>,
    pub rejects_unmatched: bool,
    pub guards_routes: bool,
    /// Whether anything steers Envoy beyond naming a backend.
    pub steers: bool,
    pub needs: Needs,
}

#[derive(Debug)]
pub struct Group {
    pub ids: Range<usize>,
    pub index: Index,
    pub normalizing: Normalizing,
}

/// Which rules of a group see the normal form of the path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Normalizing {
    NoRule,
    SomeRules,
    AllRules,
}

impl RuleSet {
    pub fn top_rules(&self) -> &[Rule] {
        self.rules_of(0)
    }

    pub fn rules_of(&self, group: usize) -> &[Rule] {
        self.groups.get(group).and_then(|group| self.rules.get(group.ids.clone())).unwrap_or_default()
    }

    /// Tells whether the command may write a backend into `backends`. A template may come out as any declared name,
    /// so a new name would be open to clients.
    #[cfg(with_command)]
    pub fn may_declare(&self) -> impl Fn(&str) -> bool {
        let has_template = self.picks_by_template();
        move |backend| !has_template || self.backend_names.is_declared(backend)
    }

    /// Whether a request can choose among the declared backends.
    #[cfg(with_command)]
    fn picks_by_template(&self) -> bool {
        self.rules.iter().any(|rule| {
            let shares = rule.split.iter().flat_map(|split| split.shares()).map(|share| &share.backend);
            shares
                .chain([&rule.backend])
                .any(|choice| matches!(choice, Some(crate::engine::action::backend_names::BackendChoice::Template(_))))
        })
    }

    /// The backends that the module itself calls, each once.
    #[cfg(with_command)]
    pub fn called_backends(&self) -> Vec<&Backend> {
        let positions: std::collections::BTreeSet<usize> = self.rules.iter().flat_map(Rule::called_backends).collect();
        positions.into_iter().filter_map(|position| self.backends.get(position)).collect()
    }

    /// The options of the rule with this id, if it maps responses.
    pub fn mapping_of(&self, rule: Option<usize>) -> Option<&Rc<Options>> {
        if let Mapping::On(options) = &self.rules.get(rule?)?.mapping { Some(options) } else { None }
    }

    /// The result is of use only if `problems` has no error. The configuration's imports must be translated already.
    pub fn compile(mut config: Config, patterns: &mut Patterns, problems: &mut Problems) -> Self {
        let table = RedirectTable::compile(std::mem::take(&mut config.redirects), problems);
        let secrets = secrets::compile(&config, problems);
        let scope =
            Scope::new(&secrets, maps::compile(std::mem::take(&mut config.maps), problems), stored::names(&config));
        let mut compiler =
            Compiler { problems, patterns, scope, origin: None, aliases: Vec::new(), has_broken_match: false };
        let edits = Edits::compile(&mut compiler, config.request.as_ref(), config.response.as_ref(), &Place::default());
        let declared = config
            .backends
            .iter()
            .map(|(name, written)| Backend::compile(&mut compiler, name, written, &Place::top("backends").key(name)));
        let mut backends: Vec<Backend> = declared.collect();
        let config::BodyLimits { max_bytes, timeout_ms } = config.body.clone().unwrap_or_default();
        let body = Place::top("body");
        let is_valid = max_bytes.is_none_or(|bytes| bytes <= limits::BODY_BYTES);
        compiler.require(is_valid, &body.key("maxBytes"), format_args!("the limit is {}", limits::BODY_BYTES));
        compiler.require(timeout_ms != Some(0), &body.key("timeoutMs"), "must be above 0");
        let mut backend_names = BackendNames::new(&backends);
        let (rules, groups) = compile_groups(&mut compiler, &config, &mut backends, &mut backend_names);
        let needs = compiler.scope.needs;
        let default_backend = backends.iter().position(|backend| backend.name == backend::DEFAULT);
        Self {
            table,
            default_mapping: Rc::default(),
            directory: Rc::new(Directory::new(
                groups.first().and_then(|top| rules.get(top.ids.clone())).unwrap_or_default(),
                &backends,
                default_backend,
                problems,
            )),
            steers: rules.iter().any(|rule| rule.steering.is_some())
                || backends.iter().any(|backend| backend.is_sticky() || backend.instance_header.is_some()),
            rules,
            groups,
            backends,
            backend_names,
            default_backend,
            secrets,
            reading: ReadSettings {
                body_limit: max_bytes.unwrap_or(limits::DEFAULT_BODY_BYTES),
                identity: config.identity,
                need_for_headers: Default::default(),
            },
            body_timeout_ms: timeout_ms.unwrap_or(limits::DEFAULT_BODY_TIMEOUT_MS),
            edits,
            rejects_unmatched: config.unmatched == Some(Unmatched::Reject),
            guards_routes: config.guard_routes == Some(true),
            needs,
        }
    }
}

fn compile_groups<'c>(
    compiler: &mut Compiler<'c>,
    config: &'c Config,
    backends: &mut Vec<Backend>,
    backend_names: &mut BackendNames,
) -> (Vec<Rule>, Vec<Group>) {
    let count = config.rules.len() + config.groups.iter().map(|group| group.rules.len()).sum::<usize>();
    if count > limits::RULES {
        compiler.error(&Place::top("rules"), format_args!("{count} rules in all; the limit is {}", limits::RULES));
        return Default::default();
    }
    let mut lists = vec![(&config.rules, Place::top("rules"), false)];
    let mut group_positions = HashMap::new();
    for (index, group) in config.groups.iter().enumerate() {
        let place = Place::top("groups").index(index);
        let is_new = group_positions.insert(group.name.as_str(), lists.len()).is_none();
        compiler.require(is_new, &place.key("name"), format_args!("two groups are called {}", Quoted(&group.name)));
        lists.push((&group.rules, place.key("rules"), group.normalize_paths));
    }
    let (mut rules, mut groups) = (Vec::with_capacity(count), Vec::new());
    for (group, (list, place, normalizes_paths)) in lists.into_iter().enumerate() {
        let first = rules.len();
        for (position, written) in list.iter().enumerate() {
            if compiler.problems.is_full() {
                break;
            }
            let place = place.index(position);
            compiler.origin = written.origin.clone();
            let position = Position { id: rules.len(), group, place: &place, group_positions: &group_positions };
            let errors = compiler.problems.error_count();
            let expanded = written.mount.as_ref().map(|mount| mount.expand(written, &place, compiler.problems));
            let (expanded, aliases) = expanded.unzip();
            compiler.aliases = aliases.unwrap_or_default();
            let mut rule = Rule::compile(
                compiler,
                expanded.as_ref().unwrap_or(written),
                &position,
                &mut |compiler, name, place| backend_names.compile(compiler, name, backends, place),
            );
            rule.is_faulty = compiler.problems.error_count() > errors || compiler.problems.is_damaged(&place);
            rules.push(rule);
        }
        let normalizing = match normalizes_paths {
            true => Normalizing::AllRules,
            false if rules.iter().skip(first).any(|rule| rule.normalizes_path) => Normalizing::SomeRules,
            false => Normalizing::NoRule,
        };
        groups.push(Group { ids: first..rules.len(), index: Index::new(&rules, first), normalizing });
    }
    (rules, groups)
}
