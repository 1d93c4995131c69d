//! Tells the controller's own ConfigMap from all others. Only a flag of the controller names it, so this goes by what
//! charts and distributions write.

use serde_json::Value;

use crate::import::ingress_nginx::config_keys as keys;
use crate::import::resource::text_at;

/// Helm and the static manifests, which RKE, RKE2, minikube, k0s and GitLab build on; the older minikube; MicroK8s.
const NAME_ENDINGS: [&str; 4] = [
    "ingress-nginx-controller",
    "nginx-ingress-controller",
    "nginx-load-balancer-conf",
    "nginx-load-balancer-microk8s-conf",
];
/// The older manifests and RKE; Kubespray. Applications use these names too.
const GENERIC_ENDINGS: [&str; 2] = ["nginx-configuration", "ingress-nginx"];
/// The ConfigMaps that come with the controller's own, and have its labels.
const COMPANION_ENDINGS: [&str; 6] = ["-tcp", "-udp", "tcp-services", "udp-services", "-headers", "-leader"];
/// Helm's `nameOverride` changes all but the chart.
const APPLICATION_LABELS: [&str; 5] =
    ["app.kubernetes.io/name", "app.kubernetes.io/part-of", "helm.sh/chart", "app", "chart"];
const COMPONENT_LABELS: [&str; 2] = ["app.kubernetes.io/component", "component"];
const RELEASE_LABEL: &str = "app.kubernetes.io/instance";
pub const RELEASE_NAMESPACE: &str = "meta.helm.sh/release-namespace";
const LEADER: &str = "control-plane.alpha.kubernetes.io/leader";
const KUSTOMIZE_HASH_LENGTH: usize = 10;

#[derive(Clone, Copy, PartialEq)]
pub enum Likeness {
    /// It is the controller's.
    Own,
    /// A generic name or its keys suggest that it is, and it may as well be an application's.
    Guessed,
    /// It has a key of the controller's guards, and nothing else in common with it.
    Doubtful,
    Other,
}

fn label<'v>(resource: &'v Value, key: &str) -> Option<&'v str> {
    resource.pointer("/metadata/labels")?.get(key)?.as_str()
}

pub fn annotation<'v>(resource: &'v Value, key: &str) -> Option<&'v str> {
    resource.pointer("/metadata/annotations")?.get(key)?.as_str()
}

/// Helm's release, which tells whose ConfigMap goes with which IngressClass.
pub fn release(resource: &Value) -> Option<&str> {
    label(resource, RELEASE_LABEL)
}

/// Whether a label or an annotation helps to tell whose a ConfigMap is.
pub fn is_telling(key: &str) -> bool {
    APPLICATION_LABELS.contains(&key)
        || COMPONENT_LABELS.contains(&key)
        || matches!(key, RELEASE_LABEL | RELEASE_NAMESPACE | LEADER)
}

pub fn likeness(config_map: &Value) -> Likeness {
    let name = without_hash(text_at(config_map, "/metadata/name"));
    let labelled = |key| label(config_map, key).unwrap_or_default();
    let (applications, components) = (APPLICATION_LABELS.map(labelled), COMPONENT_LABELS.map(labelled));
    let is_labelled = applications.iter().any(|it| it.contains("nginx"))
        && components.iter().any(|it| matches!(*it, "controller" | "ingress-controller"));
    let ends_in = |endings: &[&str]| endings.iter().any(|ending| name.ends_with(ending));
    let is_companion = ends_in(&COMPANION_ENDINGS) || annotation(config_map, LEADER).is_some();
    let names =
        || ["data", "binaryData"].into_iter().filter_map(|it| config_map.get(it)?.as_object()).flat_map(|it| it.keys());
    // No key of the controller has a dot, and dashboards are often named after the controller.
    let holds_files = names().next().is_some() && names().all(|key| key.contains('.'));
    let (has_guard, has_read_key) = (names().any(|key| keys::is_guard(key)), names().any(|key| keys::is_read(key)));
    // The older manifests name no component.
    let is_of_project = applications.contains(&"ingress-nginx") && components == ["", ""];
    let is_generic = ends_in(&GENERIC_ENDINGS);
    let is_certain = is_labelled || ends_in(&NAME_ENDINGS) || (is_of_project && (is_generic || has_read_key));
    let mut hints = [name, text_at(config_map, "/metadata/namespace")].into_iter().chain(applications);
    match has_guard {
        _ if name.ends_with("-headers") || holds_files => Likeness::Other,
        _ if is_certain && !is_companion => Likeness::Own,
        _ if is_generic && has_read_key => Likeness::Guessed,
        true if hints.any(|hint| hint.contains("nginx") || hint.contains("ingress")) => Likeness::Guessed,
        true => Likeness::Doubtful,
        false => Likeness::Other,
    }
}

/// Kustomize ends the name of a ConfigMap that it generates with a hash, which has no vowels.
fn without_hash(name: &str) -> &str {
    let is_hash = |text: &str| text.len() == KUSTOMIZE_HASH_LENGTH && !text.contains(['a', 'e', 'i', 'o', 'u']);
    name.rsplit_once('-').filter(|(_, last)| is_hash(last)).map_or(name, |(start, _)| start)
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::{Likeness, likeness};

    fn of(id: &str, labels: &Value, key: &str) -> Likeness {
        let (namespace, name) = id.split_once('/').unwrap();
        likeness(&json!({"metadata": {"namespace": namespace, "name": name, "labels": labels}, "data": {key: "1"}}))
    }

    fn labels(application: &str, component: &str) -> Value {
        json!({"app.kubernetes.io/name": application, "app.kubernetes.io/component": component})
    }

    #[test]
    fn names_and_labels_tell_it_whatever_it_holds() {
        for id in [
            "ingress-nginx/ingress-nginx-controller",
            "kube-system/rke2-ingress-nginx-controller",
            "gitlab/gitlab-nginx-ingress-controller",
            "kube-system/nginx-load-balancer-conf",
            "ingress/nginx-load-balancer-microk8s-conf",
            "edge/ingress-nginx-controller-7gk2hb9f5c",
        ] {
            assert!(of(id, &Value::Null, "hsts") == Likeness::Own, "{id}");
        }
        let older = json!({"app": "nginx-ingress", "component": "controller"});
        for labels in [labels("ingress-nginx", "controller"), labels("nginx", "ingress-controller"), older] {
            assert!(of("edge/public", &labels, "hsts") == Likeness::Own, "{labels}");
        }
    }

    #[test]
    fn a_renamed_release_is_known_by_its_chart_or_its_whole() {
        for (key, text) in [("helm.sh/chart", "ingress-nginx-4.11.0"), ("app.kubernetes.io/part-of", "ingress-nginx")] {
            let mut labels = labels("edge", "controller");
            labels[key] = text.into();
            assert!(of("edge/edge-controller", &labels, "hsts") == Likeness::Own, "{key}");
            assert!(of("edge/edge-tcp", &labels, "53") == Likeness::Other, "{key}");
        }
    }

    #[test]
    fn its_companions_are_not_taken_for_it() {
        for name in ["ingress-nginx-tcp", "udp-services", "ingress-nginx-leader", "ingress-nginx-custom-add-headers"] {
            assert!(of(&format!("edge/{name}"), &labels("ingress-nginx", "controller"), "53") == Likeness::Other);
        }
    }

    #[test]
    fn a_generic_name_is_a_guess_without_the_project_s_label() {
        assert!(of("shop/nginx-configuration", &Value::Null, "no-auth-locations") == Likeness::Guessed);
        assert!(of("shop/nginx-configuration", &Value::Null, "colour") == Likeness::Other);
        assert!(of("edge/nginx-configuration", &json!({"app": "ingress-nginx"}), "hsts") == Likeness::Own);
        assert!(of("grafana/nginx-ingress-controller", &Value::Null, "nginx.json") == Likeness::Other);
    }

    #[test]
    fn a_guard_needs_only_a_hint() {
        assert!(of("ingress/settings", &Value::Null, "block-cidrs") == Likeness::Guessed);
        assert!(of("ingress/settings", &Value::Null, "colour") == Likeness::Other);
        assert!(of("shop/settings", &Value::Null, "block-cidrs") == Likeness::Doubtful);
    }
}
