//! Runs `scripts/envoy`, which is the pinned Envoy unless `ENVOY` or `ENVOY_VERSION` says otherwise.
//!
//! This is for tests that look at the process, its counters or its start. `SharedEnvoy` is quicker for the others.

use std::fs::{self, File};
use std::io::{BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::backend::Backend;
use super::http::{Message, request, text};
use super::listener::{in_front_of, publish, rewright};
use super::{SLOW_SECONDS, eventually, root, within};

pub struct Envoy {
    process: Child,
    folder: TempDir,
    /// One for each listener, in order.
    pub ports: Vec<u16>,
    pub may_panic: bool,
}

impl Envoy {
    pub fn command() -> Command {
        Command::new(root().join("scripts/envoy"))
    }

    /// One configuration in front of one backend.
    pub fn serving(config: &Value, backend: &Backend) -> Self {
        Self::with_filters(vec![rewright(config)], &json!({}), backend)
    }

    pub fn with_filters(filters: Vec<Value>, manager: &Value, backend: &Backend) -> Self {
        Self::start(in_front_of(backend.port, filters, manager))
    }

    pub fn start(bootstrap: Value) -> Self {
        Self::launch(Self::command(), bootstrap).unwrap_or_else(|log| panic!("Envoy did not start:\n{log}"))
    }

    /// The error is the log of an Envoy that refused to start. There is one worker, unless `command` asks for more.
    pub fn launch(mut command: Command, mut bootstrap: Value) -> Result<Self, String> {
        let folder = TempDir::new().unwrap();
        bootstrap["admin"] = json!({"address": {"pipe": {"path": folder.path().join("admin")}}});
        let listeners = bootstrap["static_resources"]["listeners"].as_array_mut().unwrap();
        listeners
            .iter_mut()
            .enumerate()
            .for_each(|(position, listener)| listener["name"] = position.to_string().into());
        let count = listeners.len();
        fs::write(folder.path().join("envoy.json"), bootstrap.to_string()).unwrap();
        if !command.get_args().any(|argument| argument == "--concurrency") {
            command.args(["--concurrency", "1"]);
        }
        let log = File::create(folder.path().join("log")).unwrap();
        command.arg("-c").arg(folder.path().join("envoy.json")).args(["--disable-hot-restart", "-l", "warn"]);
        command.args(["--file-flush-interval-msec", "50"]).stdout(log.try_clone().unwrap()).stderr(log);
        let mut envoy = Self { process: command.spawn().unwrap(), folder, ports: Vec::new(), may_panic: false };
        // Valgrind slows the start down some twenty times.
        let seconds = SLOW_SECONDS * if command.get_envs().any(|(name, _)| name == "ENVOY_WRAPPER") { 10 } else { 1 };
        let look = || (envoy.process.try_wait().unwrap(), envoy.stat("listener_manager.workers_started"));
        let (exit, _) =
            within(seconds, "Envoy's exit or its workers", look, |(exit, workers)| exit.is_some() || *workers > 0);
        if exit.is_some() {
            return Err(envoy.log());
        }
        envoy.ports = envoy.ports_of((0..count).map(|position| position.to_string())).unwrap();
        Ok(envoy)
    }

    /// `None` unless all listeners of these names are there.
    pub fn ports_of(&self, names: impl Iterator<Item = String>) -> Option<Vec<u16>> {
        let listed = self.admin("/listeners")?;
        let port = |name: String| {
            listed.lines().find(|line| line.starts_with(&format!("{name}::")))?.rsplit(':').next()?.parse().ok()
        };
        names.map(port).collect()
    }

    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    pub fn port(&self) -> u16 {
        self.ports[0]
    }

    pub fn id(&self) -> u32 {
        self.process.id()
    }

    pub fn admin(&self, path: &str) -> Option<String> {
        let mut stream = UnixStream::connect(self.folder.path().join("admin")).ok()?;
        stream
            .write_all(
                request(
                    if path.starts_with("/logging") || path == "/quitquitquit" { "POST" } else { "GET" },
                    path,
                    &[],
                    "",
                )
                .as_bytes(),
            )
            .ok()?;
        let mut reader = BufReader::new(stream);
        Some(Message::read_head(&mut reader).ok()?.read_body(&mut reader).ok()?.text())
    }

    pub fn stat(&self, name: &str) -> u64 {
        let line = self.admin(&format!("/stats?filter=%5E{name}$")).unwrap_or_default();
        line.rsplit(' ').next().and_then(|value| value.trim().parse().ok()).unwrap_or(0)
    }

    /// One of the module's, such as `refused`.
    pub fn counter(&self, name: &str) -> u64 {
        self.stat(&format!("(wasm|dynamicmodules)custom.rewright_{name}").replace('|', "%7C"))
    }

    /// Gives the filter of `listener::reloadable` a new configuration, and returns whether Envoy has taken it.
    pub fn reload(&self, file: &Path, filter: &Value) -> bool {
        let counts = || {
            ["success", "rejected"]
                .map(|it| self.stat(&format!("extension_config_discovery.http_filter.reloadable.update_{it}")))
        };
        let before = counts();
        publish(file, filter);
        within(SLOW_SECONDS, "Envoy to judge the configuration", counts, |now| *now != before)[1] == before[1]
    }

    pub fn quit(mut self) -> std::process::ExitStatus {
        self.ports.clear();
        self.admin("/quitquitquit");
        eventually("Envoy's exit", || self.process.try_wait().unwrap(), Option::is_some).unwrap()
    }

    /// Such as 40 for 1.40.
    pub fn minor_version(&self) -> u32 {
        let info: Value = serde_json::from_str(&self.admin("/server_info").unwrap()).unwrap();
        info["version"].as_str().unwrap().split('.').nth(1).unwrap().parse().unwrap()
    }

    pub fn log(&self) -> String {
        text(&fs::read(self.folder.path().join("log")).unwrap())
    }

    pub fn wait_for_log(&self, text: &str) {
        eventually(text, || self.log(), |log| log.contains(text));
    }

    /// That of all its threads so far.
    pub fn processor_time(&self) -> std::time::Duration {
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.id())).unwrap();
        let lines = threads.filter_map(|thread| std::fs::read_to_string(thread.ok()?.path().join("schedstat")).ok());
        std::time::Duration::from_nanos(lines.map(|line| line.split(' ').next().unwrap().parse::<u64>().unwrap()).sum())
    }

    pub fn resident_kilobytes(&self) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.id())).unwrap();
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")?.trim().strip_suffix(" kB")?.parse().ok()).unwrap()
    }
}

/// Whatever a test was about, it fails if the module panicked or Envoy died.
impl Drop for Envoy {
    fn drop(&mut self) {
        let has_died = !self.ports.is_empty() && self.process.try_wait().unwrap().is_some();
        let _ = self.process.kill();
        self.process.wait().unwrap();
        let log = self.log();
        if std::thread::panicking() {
            eprintln!("The end of Envoy's log:\n{}", text(&log.as_bytes()[log.len().saturating_sub(6_000)..]));
        } else {
            assert!(!has_died && (self.may_panic || !shows_a_trap(&log)), "{log}");
        }
    }
}

pub fn shows_a_trap(log: &str) -> bool {
    log.contains("panicked") || log.contains("Uncaught RuntimeError")
}
