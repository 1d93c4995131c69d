//! Tells the controller's own ConfigMap from all others. Only a flag of the controller names it, so this goes by what
//! charts and distributions write.

use serde_json::Value;

use super::keys;
use crate::import::resource::text_at;

/// Helm and the static manifests, which RKE, RKE2, minikube, k0s and GitLab build on; the older manifests and RKE;
/// the older minikube; MicroK8s; Kubespray.
const NAME_ENDINGS: [&str; 6] = [
    "ingress-nginx-controller",
    "nginx-ingress-controller",
    "nginx-configuration",
    "nginx-load-balancer-conf",
    "nginx-load-balancer-microk8s-conf",
    "ingress-nginx",
];
/// The ConfigMaps that come with the controller's own, and have its labels.
const COMPANION_ENDINGS: [&str; 6] = ["-tcp", "-udp", "tcp-services", "udp-services", "-headers", "-leader"];
/// Helm's `nameOverride` changes all but the chart.
const APPLICATION_LABELS: [&str; 5] =
    ["app.kubernetes.io/name", "app.kubernetes.io/part-of", "helm.sh/chart", "app", "chart"];
const COMPONENT_LABELS: [&str; 2] = ["app.kubernetes.io/component", "component"];
const LEADER: &str = "/metadata/annotations/control-plane.alpha.kubernetes.io~1leader";
const KUSTOMIZE_HASH_LENGTH: usize = 10;

#[derive(PartialEq)]
pub enum Likeness {
    /// It is the controller's.
    Own,
    /// It has a key of the controller's guards, and nothing else in common with it.
    Doubtful,
    Other,
}

pub fn label<'v>(resource: &'v Value, key: &str) -> Option<&'v str> {
    resource.pointer("/metadata/labels")?.get(key)?.as_str()
}

pub fn likeness(config_map: &Value) -> Likeness {
    let name = without_hash(text_at(config_map, "/metadata/name"));
    let labelled = |key| label(config_map, key).unwrap_or_default();
    let (applications, components) = (APPLICATION_LABELS.map(labelled), COMPONENT_LABELS.map(labelled));
    let is_labelled = applications.iter().any(|it| it.contains("nginx"))
        && components.iter().any(|it| matches!(*it, "controller" | "ingress-controller"));
    let is_named = NAME_ENDINGS.iter().any(|ending| name.ends_with(ending));
    let is_companion =
        COMPANION_ENDINGS.iter().any(|ending| name.ends_with(ending)) || config_map.pointer(LEADER).is_some();
    let data = config_map.get("data").and_then(Value::as_object);
    let has_guard = data.is_some_and(|data| data.keys().any(|key| keys::is_guard(key)));
    let mut hints = [name, text_at(config_map, "/metadata/namespace")].into_iter().chain(applications);
    match has_guard {
        _ if name.ends_with("-headers") => Likeness::Other,
        _ if (is_labelled || is_named) && !is_companion => Likeness::Own,
        true if hints.any(|hint| hint.contains("nginx") || hint.contains("ingress")) => Likeness::Own,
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
            "edge/nginx-configuration-7gk2hb9f5c",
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
    fn a_guard_needs_only_a_hint() {
        assert!(of("ingress/settings", &Value::Null, "block-cidrs") == Likeness::Own);
        assert!(of("ingress/settings", &Value::Null, "colour") == Likeness::Other);
        assert!(of("shop/settings", &Value::Null, "block-cidrs") == Likeness::Doubtful);
    }
}
