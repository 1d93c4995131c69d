//! Native features that work only in an Envoy which is set up for them.

use std::collections::HashSet;

use super::effort;
use crate::cli::project::Project;
use crate::config::ConnectionValue::{Certificate, DnsSan, Fingerprint, Subject, UriSan};
use crate::engine::action::edit::Edit;
use crate::engine::expression::element::Element;
use crate::engine::expression::template::{Part, Slot};
use crate::engine::expression::variable::{self, Variable};
use crate::engine::rules::rule_set::RuleSet;
use crate::pattern::{Budget, Pattern};
use crate::problem::{Place, Problems, Quoted};
use crate::secrets::SecretSource;

const STEPS_FOR_A_SEARCH: u64 = 10;

pub fn find(project: &Project, rule_set: &RuleSet, problems: &mut Problems) {
    if let Some((place, name)) = header_from_identity(rule_set) {
        let twin = name.replace('-', "_");
        let cause = format!(
            "a client can send {twin}, which CGI-style backends read as {name}, a header set from its identity"
        );
        problems.notice(
            &place,
            format_args!("{cause}; drop it with --drop-underscore-headers, or the edit `removeMatching: _`"),
        );
    }
    let mut needs =
        |place: &Place, what: &str| problems.notice(place, format_args!("{what}, which `rewright envoy` writes"));
    if rule_set.needs.body {
        needs(&Place::default(), "conditions on the body need allow_on_headers_stop_iteration");
    }
    for secret in &rule_set.secrets {
        let need = match &secret.source {
            SecretSource::Value(_) => continue,
            // A shell may have put the variable's value in place of its name.
            SecretSource::Env { .. } => "its variable in vm_config.environment_variables".into(),
            SecretSource::Remote(remote) => format!("the cluster {}", remote.store.cluster),
        };
        needs(&Place::default(), &format!("the secret {} needs {need}", Quoted(&secret.name)));
    }
    // Importers say this of their own keys.
    for (name, backend) in project.config.get("backends").and_then(|it| it.as_object()).into_iter().flatten() {
        for key in ["instanceHost", "instanceHeader", "sticky", "connectTimeoutMs"]
            .into_iter()
            .filter(|key| backend.get(key).is_some())
        {
            needs(&Place::top("backends").key(name).key(key), "needs a cluster and routes of its own");
        }
    }
    let rules = project.config.get("rules").and_then(|it| it.as_array()).into_iter().flatten().enumerate();
    for (index, _) in rules.filter(|(_, rule)| rule.get("compress").is_some_and(|it| it != false)) {
        needs(&Place::top("rules").index(index).key("compress"), "needs Envoy's compressor");
    }
}

/// The first that has a twin with underscores, unless an edit for every request removes that.
fn header_from_identity(rule_set: &RuleSet) -> Option<(Place, &str)> {
    let (mut removed, mut patterns) = (HashSet::new(), Vec::new());
    for edit in &rule_set.edits.request_headers {
        match edit {
            Edit::RemoveMatching(pattern) => patterns.push(pattern),
            Edit::Remove(name) => removed.extend([name.as_str()]),
            _ => {}
        }
    }
    // Once this has run out, no pattern removes a twin, so the notice is given rather than lost.
    let budget = effort::budget(rule_set.rules.len());
    let is_removed = |name: &str| {
        let twin = name.replace('-', "_");
        let removes = |pattern: &&Pattern| {
            budget.spend(STEPS_FOR_A_SEARCH).is_ok()
                && pattern.is_match(twin.as_bytes(), &Budget::default()) == Ok(true)
        };
        removed.contains(twin.as_str()) || patterns.iter().any(removes)
    };
    let of_rules = rule_set.rules.iter().map(|rule| (rule.place.clone(), &rule.edits));
    [(Place::top("request"), &rule_set.edits)].into_iter().chain(of_rules).find_map(|(place, edits)| {
        let mut names = edits.request_headers.iter().filter_map(set_from_identity);
        names.find(|name| name.contains('-') && !is_removed(name)).map(|name| (place, name))
    })
}

fn set_from_identity(edit: &Edit) -> Option<&str> {
    let is_identity = |part: &Part| match part {
        Part::Slot(Slot::Request(Variable { source: variable::VariableSource::Element(element), .. })) => matches!(
            element,
            Element::Auth(_) | Element::Connection(Subject | UriSan | DnsSan | Fingerprint | Certificate)
        ),
        _ => false,
    };
    match edit {
        Edit::When(_, edit) => set_from_identity(edit),
        Edit::Write { name, values, .. } => values.iter().flat_map(|it| it.parts()).any(is_identity).then_some(name),
        _ => None,
    }
}
