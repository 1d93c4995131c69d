//! Ingresses for tests.

use serde_json::{Value, json};

/// Each path goes to port 80 of a Service that is named like the Ingress.
pub fn ingress(name: &str, host: &str, paths: &[&str], annotations: &[(&str, &str)]) -> Value {
    let annotations: Value =
        annotations.iter().map(|(key, text)| (format!("nginx.ingress.kubernetes.io/{key}"), *text)).collect();
    let path = |path: &&str| json!({"path": path, "backend": {"service": {"name": name, "port": {"number": 80}}}});
    json!({
        "apiVersion": "networking.k8s.io/v1",
        "kind": "Ingress",
        "metadata": {"name": name, "namespace": "default", "annotations": annotations},
        "spec": {"rules": [{"host": host, "http": {"paths": paths.iter().map(path).collect::<Value>()}}]},
    })
}

pub fn list(items: &[Value]) -> Value {
    json!({"apiVersion": "v1", "kind": "List", "items": items})
}

pub fn imported(items: &[Value]) -> Value {
    json!({"imports": [{"from": "ingress-nginx", "document": list(items)}]})
}
