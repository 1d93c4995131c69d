//! Native features that work only in an Envoy which is set up for them.

use crate::cli::project::Project;
use crate::engine::rules::rule_set::RuleSet;
use crate::problem::{Place, Problems, Quoted};
use crate::secrets::Source;

pub fn find(project: &Project, rule_set: &RuleSet, problems: &mut Problems) {
    let mut needs =
        |place: &Place, what: &str| problems.notice(place, format_args!("{what}, which `rewright envoy` writes"));
    if rule_set.needs.body {
        needs(&Place::default(), "conditions on the body need allow_on_headers_stop_iteration");
    }
    for secret in &rule_set.secrets {
        let need = match &secret.source {
            Source::Value(_) => continue,
            Source::Env { variable, .. } => format!("{variable} in vm_config.environment_variables"),
            Source::Remote(remote) => format!("the cluster {}", remote.store.cluster),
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
