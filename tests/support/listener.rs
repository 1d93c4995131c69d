//! Pieces of an Envoy configuration.

use std::path::Path;

use serde_json::{Value, json};

pub const TYPE: &str = "type.googleapis.com/envoy.extensions.";

/// Adds `patch` to `value`, object by object.
pub fn patched(mut value: Value, patch: &Value) -> Value {
    let (Some(members), Some(changes)) = (value.as_object_mut(), patch.as_object()) else { return patch.clone() };
    for (key, change) in changes {
        let old = members.remove(key).unwrap_or_default();
        members.insert(key.clone(), patched(old, change));
    }
    value
}

pub fn address(port: u16) -> Value {
    json!({"socket_address": {"address": "127.0.0.1", "port_value": port}})
}

pub fn cluster(name: &str, port: u16) -> Value {
    json!({"name": name, "load_assignment": {"cluster_name": name, "endpoints": [{"lb_endpoints": [{"endpoint": {"address": address(port)}}]}]}})
}

pub fn with_protocol(cluster: Value, options: &Value) -> Value {
    let options = patched(json!({"@type": format!("{TYPE}upstreams.http.v3.HttpProtocolOptions")}), options);
    patched(
        cluster,
        &json!({"typed_extension_protocol_options": {"envoy.extensions.upstreams.http.v3.HttpProtocolOptions": options}}),
    )
}

/// A cluster that runs `filters` as upstream filters.
pub fn with_filters(cluster: Value, mut filters: Vec<Value>) -> Value {
    filters.push(filter("upstream_codec.v3.UpstreamCodec", &json!({})));
    with_protocol(cluster, &json!({"explicit_http_config": {"http_protocol_options": {}}, "http_filters": filters}))
}

pub fn filter(kind: &str, settings: &Value) -> Value {
    let name = format!("envoy.filters.http.{}", kind.split('.').next().unwrap());
    json!({"name": name, "typed_config": patched(json!({"@type": format!("{TYPE}filters.http.{kind}")}), settings)})
}

/// The module. With the default failure policy, a panic fails every later request, so none goes unnoticed.
pub fn rewright(config: &Value) -> Value {
    rewright_with(config, &json!({}))
}

/// `plugin` has settings for wasm, which the native build lacks.
pub fn rewright_with(config: &Value, plugin: &Value) -> Value {
    if super::is_native() { native(&super::module(), config) } else { wasm(&super::module(), config, plugin) }
}

pub fn wasm(module: &Path, config: &Value, plugin: &Value) -> Value {
    let base = json!({
        "allow_on_headers_stop_iteration": true,
        "configuration": string_value(config),
        "vm_config": {"runtime": "envoy.wasm.runtime.v8", "code": {"local": {"filename": module}}},
    });
    filter("wasm.v3.Wasm", &json!({"config": patched(base, plugin)}))
}

pub fn native(library: &Path, config: &Value) -> Value {
    let settings = json!({
        "dynamic_module_config": {"module": {"local": {"filename": library}}},
        "filter_name": "rewright",
        "filter_config": string_value(config),
    });
    filter("dynamic_modules.v3.DynamicModuleFilter", &settings)
}

fn string_value(config: &Value) -> Value {
    let text = config.as_str().map_or_else(|| config.to_string(), str::to_owned);
    json!({"@type": "type.googleapis.com/google.protobuf.StringValue", "value": text})
}

/// A filter whose configuration is whatever `publish` last put in `file`.
pub fn reloadable(file: &Path, filter: &Value) -> Value {
    publish(file, filter);
    let source = json!({"path_config_source": {"path": file}});
    json!({"name": "reloadable", "config_discovery": {"config_source": source, "type_urls": [filter["typed_config"]["@type"]]}})
}

pub fn publish(file: &Path, filter: &Value) {
    let kind = "type.googleapis.com/envoy.config.core.v3.TypedExtensionConfig";
    publish_all(file, &[json!({"@type": kind, "name": "reloadable", "typed_config": filter["typed_config"]})]);
}

/// Envoy reads a file of resources again only when another file is renamed to it.
pub fn publish_all(file: &Path, resources: &[Value]) {
    std::fs::write(file.with_extension("partial"), json!({"resources": resources}).to_string()).unwrap();
    std::fs::rename(file.with_extension("partial"), file).unwrap();
}

pub fn routes(routes: &Value) -> Value {
    json!({"route_config": {"virtual_hosts": [{"name": "all", "domains": ["*"], "routes": routes}]}})
}

pub fn route_to(cluster: &str) -> Value {
    routes(&json!([{"match": {"prefix": "/"}, "route": {"cluster": cluster}}]))
}

/// Sends everything to the cluster `backend`, unless `manager` says otherwise.
pub fn listener(mut filters: Vec<Value>, manager: &Value) -> Value {
    filters.push(filter("router.v3.Router", &json!({})));
    let base = json!({
        "@type": format!("{TYPE}filters.network.http_connection_manager.v3.HttpConnectionManager"),
        "stat_prefix": "test",
        "http_filters": filters,
    });
    let manager = patched(patched(base, &route_to("backend")), manager);
    json!({"address": address(0), "filter_chains": [{"filters": [{"name": "http", "typed_config": manager}]}]})
}

pub fn bootstrap(listeners: Vec<Value>, clusters: Vec<Value>) -> Value {
    json!({"node": {"id": "test", "cluster": "test"}, "static_resources": {"listeners": listeners, "clusters": clusters}})
}

/// One listener, in front of one backend.
pub fn in_front_of(backend_port: u16, filters: Vec<Value>, manager: &Value) -> Value {
    bootstrap(vec![listener(filters, manager)], vec![cluster("backend", backend_port)])
}

/// Two listeners with small buffers that take WebSockets: for a plugin without the body flag, and for one with it.
pub fn without_and_with_the_flag(config: &Value) -> Vec<Value> {
    let manager = json!({"upgrade_configs": [{"upgrade_type": "websocket"}]});
    let buffers = json!({"per_connection_buffer_limit_bytes": 32 << 10});
    [false, true].map(|flag| patched(listener(vec![rewright_with_flag(config, flag)], &manager), &buffers)).into()
}

/// With or without the body flag. Envoy 1.36 keeps that flag for a whole VM, so each has its own.
fn rewright_with_flag(config: &Value, flag: bool) -> Value {
    rewright_with(
        config,
        &json!({"allow_on_headers_stop_iteration": flag, "vm_config": {"vm_id": format!("flag-{flag}")}}),
    )
}
