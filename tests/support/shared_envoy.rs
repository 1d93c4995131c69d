//! Envoys that serve one test after another, since each start compiles the module for some seconds.
//!
//! A test has the Envoy to itself. Its listeners and clusters come from files that Envoy watches, and go when it ends.

use std::process::{Command, Stdio};
use std::sync::Mutex;

use serde_json::{Value, json};

use super::backend::Backend;
use super::command::Folder;
use super::envoy::{Envoy, shows_a_trap};
use super::listener::{bootstrap, in_front_of, listener, patched, publish_all, rewright, rewright_with};
use super::{Running, SLOW_SECONDS, eventually, within};

static IDLE: Mutex<Vec<Process>> = Mutex::new(Vec::new());

struct Process {
    /// Declared first, so that it has ended before Envoy's process id is free.
    _reaper: Running,
    envoy: Envoy,
    files: Folder,
    /// What cannot change while Envoy runs: the rest of the bootstrap, and the VM that has the module compiled.
    fixed: [Value; 2],
}

pub struct SharedEnvoy {
    process: Option<Process>,
    log_start: usize,
    /// One for each listener, in order.
    pub ports: Vec<u16>,
}

impl SharedEnvoy {
    /// One configuration in front of one backend.
    pub fn serving(config: &Value, backend: &Backend) -> Self {
        Self::with_filters(vec![rewright(config)], &json!({}), backend)
    }

    pub fn with_filters(filters: Vec<Value>, manager: &Value, backend: &Backend) -> Self {
        Self::start(in_front_of(backend.port, filters, manager))
    }

    pub fn start(mut bootstrap: Value) -> Self {
        let resources = bootstrap["static_resources"].take();
        let vm = first_vm(&resources).cloned().unwrap_or(json!({}));
        let fixed = [bootstrap, vm];
        let idle = IDLE.lock().unwrap().extract_if(.., |process| process.fixed == fixed).next();
        let process = idle.unwrap_or_else(|| Process::start(fixed));
        let log_start = process.envoy.log().len();
        let ports = process.load(resources["listeners"].as_array().unwrap(), resources["clusters"].as_array().unwrap());
        Self { process: Some(process), log_start, ports }
    }

    fn envoy(&self) -> &Envoy {
        &self.process.as_ref().unwrap().envoy
    }

    pub fn port(&self) -> u16 {
        self.ports[0]
    }

    pub fn minor_version(&self) -> u32 {
        self.envoy().minor_version()
    }

    /// Since this test began.
    pub fn log(&self) -> String {
        self.envoy().log().split_off(self.log_start)
    }
}

/// Whatever a test was about, it fails if the module panicked or Envoy died. No other test then gets that Envoy.
impl Drop for SharedEnvoy {
    fn drop(&mut self) {
        let Some(process) = self.process.take().filter(|_| !std::thread::panicking()) else { return };
        process.load(&[], &[]);
        // A new listener could take over the socket of a listener that is still closing.
        eventually(
            "listeners to close",
            || process.envoy.stat("listener_manager.total_listeners_draining"),
            |it| *it == 0,
        );
        assert!(!shows_a_trap(&process.envoy.log()));
        IDLE.lock().unwrap().push(process);
    }
}

impl Process {
    fn start(fixed: [Value; 2]) -> Self {
        let ([rest, vm], files) = (&fixed, Folder::empty());
        let source = |name: &str| {
            publish_all(&files.file(name), &[]);
            json!({"path_config_source": {"path": files.file(name)}})
        };
        let sources =
            json!({"dynamic_resources": {"lds_config": source("lds.json"), "cds_config": source("cds.json")}});
        // Envoy keeps the compiled module for as long as some filter has its VM.
        let no_routes = json!({"route_config": {"virtual_hosts": []}});
        let keeper = listener(vec![rewright_with(&json!({}), &json!({"vm_config": vm}))], &no_routes);
        let mut command = Envoy::command();
        // The native build's workers share a process's memory, so they are the harder case for it.
        command.args(["--drain-time-s", "0", "--concurrency", if super::is_native() { "4" } else { "1" }]);
        let whole = patched(patched(rest.clone(), &bootstrap(vec![keeper], Vec::new())), &sources);
        let envoy = Envoy::launch(command, whole).unwrap_or_else(|log| panic!("Envoy did not start:\n{log}"));
        // Statics are never dropped. The reaper's input closes when the tests' process ends, however it ends.
        let mut reaper = Command::new("sh");
        reaper.args(["-c", r#"trap '' INT; read _; kill -KILL "$0"; rm -r "$@""#, &envoy.id().to_string()]);
        reaper.args([envoy.folder(), files.path()]).stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        Self { _reaper: Running(reaper.spawn().unwrap()), envoy, files, fixed }
    }

    /// Returns the ports of the listeners.
    fn load(&self, listeners: &[Value], clusters: &[Value]) -> Vec<u16> {
        let names = || (0..listeners.len()).map(|position| format!("test-{position}"));
        let named = listeners.iter().zip(names()).map(|(it, name)| patched(it.clone(), &json!({"name": name})));
        self.update("cluster_manager.cds", "cluster.v3.Cluster", clusters.iter().cloned());
        eventually("clusters to warm", || self.envoy.stat("cluster_manager.warming_clusters"), |it| *it == 0);
        self.update("listener_manager.lds", "listener.v3.Listener", named);
        eventually("the listeners", || self.envoy.ports_of(names()), Option::is_some).unwrap()
    }

    fn update(&self, service: &str, kind: &str, resources: impl Iterator<Item = Value>) {
        let counts = || ["success", "rejected", "failure"].map(|it| self.envoy.stat(&format!("{service}.update_{it}")));
        let (before, kind) = (counts(), json!({"@type": format!("type.googleapis.com/envoy.config.{kind}")}));
        let file = self.files.file(&format!("{}.json", service.rsplit('.').next().unwrap()));
        publish_all(&file, &resources.map(|resource| patched(kind.clone(), &resource)).collect::<Vec<_>>());
        let look = || {
            assert!(self.envoy.admin("/ready").is_some(), "Envoy has died");
            counts()
        };
        let after = within(SLOW_SECONDS, service, look, |now| *now != before);
        assert_eq!(after[1..], before[1..], "Envoy has refused the update of {service}");
    }
}

fn first_vm(value: &Value) -> Option<&Value> {
    match value {
        Value::Array(items) => items.iter().find_map(first_vm),
        Value::Object(members) => members.get("vm_config").or_else(|| members.values().find_map(first_vm)),
        _ => None,
    }
}
