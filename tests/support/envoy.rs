//! Runs `scripts/envoy`, which is the pinned Envoy unless `ENVOY` or `ENVOY_VERSION` says otherwise.

use std::fs::{self, File};
use std::io::{BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command};

use serde_json::{Value, json};
use tempfile::TempDir;

use super::backend::Backend;
use super::http::{Message, request};
use super::listener::{bootstrap, cluster, listener, publish, rewright};
use super::{eventually, root};

pub struct Envoy {
    process: Child,
    folder: TempDir,
    /// One for each listener, in order.
    pub ports: Vec<u16>,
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
        Self::start(bootstrap(vec![listener(filters, manager)], vec![cluster("backend", backend.port)]))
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
        let mut envoy = Self { process: command.spawn().unwrap(), folder, ports: Vec::new() };
        let has_started = eventually("Envoy to start", || {
            let has_exited = envoy.process.try_wait().unwrap().is_some();
            (has_exited || envoy.stat("listener_manager.workers_started") > 0).then_some(!has_exited)
        });
        if !has_started {
            return Err(envoy.log());
        }
        let listed = envoy.admin("/listeners").unwrap();
        let port = |position: usize| {
            listed.lines().find(|line| line.starts_with(&format!("{position}::")))?.rsplit(':').next()?.parse().ok()
        };
        envoy.ports = (0..count).map(|position| port(position).unwrap()).collect();
        Ok(envoy)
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
            .write_all(request(if path.starts_with("/logging") { "POST" } else { "GET" }, path, &[], "").as_bytes())
            .ok()?;
        let mut reader = BufReader::new(stream);
        Some(Message::read_head(&mut reader).ok()?.read_body(&mut reader).ok()?.text())
    }

    pub fn stat(&self, name: &str) -> u64 {
        let line = self.admin(&format!("/stats?filter=%5E{name}$")).unwrap_or_default();
        line.rsplit(' ').next().and_then(|value| value.trim().parse().ok()).unwrap_or(0)
    }

    /// Gives the filter of `listener::reloadable` a new configuration, and returns whether Envoy has taken it.
    pub fn reload(&self, file: &Path, filter: &Value) -> bool {
        let counts = || {
            ["success", "rejected"]
                .map(|it| self.stat(&format!("extension_config_discovery.http_filter.reloadable.update_{it}")))
        };
        let before = counts();
        publish(file, filter);
        eventually("Envoy to judge the configuration", || Some(counts()).filter(|now| *now != before))[1] == before[1]
    }

    /// Such as 40 for 1.40.
    pub fn minor_version(&self) -> u32 {
        let info: Value = serde_json::from_str(&self.admin("/server_info").unwrap()).unwrap();
        info["version"].as_str().unwrap().split('.').nth(1).unwrap().parse().unwrap()
    }

    pub fn log(&self) -> String {
        super::http::text(&fs::read(self.folder.path().join("log")).unwrap())
    }

    pub fn wait_for_log(&self, text: &str) {
        eventually(text, || self.log().contains(text).then_some(()));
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
            eprintln!("Envoy's log:\n{}", log.chars().take(6_000).collect::<String>());
        } else {
            assert!(!has_died && !log.contains("panicked") && !log.contains("Uncaught RuntimeError"), "{log}");
        }
    }
}
