//! A running Envoy whose clusters, routes and filter come from files that it watches. Its listener never changes, so
//! a reload closes no connection.

use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::cli::deploy::envoy::Parts;
use crate::cli::deploy::envoy::listener::{self, Listener, TLS_NAME};
use crate::cli::deploy::{NAME, TYPE, insert};
use crate::cli::{Failure, arguments};
use crate::limits;

const PATIENCE: Duration = Duration::from_secs(120);
const POLL: Duration = Duration::from_millis(20);

/// A kind of resource: its file, its type, and the prefix of its statistics.
struct Kind(&'static str, &'static str, &'static str);

const CLUSTERS: Kind = Kind("clusters.json", "config.cluster.v3.Cluster", "cluster_manager.cds");
const ROUTES: Kind = Kind("routes.json", "config.route.v3.RouteConfiguration", "http.rewright.rds.rewright");
const FILTER: Kind =
    Kind("filter.json", "config.core.v3.TypedExtensionConfig", "extension_config_discovery.http_filter.rewright");

pub struct Envoy {
    process: Child,
    files: Files,
    parts: Parts,
}

/// Private, because the configuration may hold secrets and the admin interface shows it.
struct Files(TempDir);

fn impossible(error: impl std::fmt::Display) -> Failure {
    Failure::Impossible(format!("cannot run Envoy: {error}"))
}

impl Envoy {
    /// `None` if `stopped` fires before Envoy is ready.
    pub fn start(
        program: &Path,
        arguments: &arguments::Serve,
        parts: Parts,
        stopped: &Receiver<()>,
    ) -> Result<Option<Self>, Failure> {
        let folder =
            tempfile::Builder::new().prefix("rewright-").permissions(PermissionsExt::from_mode(0o700)).tempdir();
        let files = Files(folder.map_err(impossible)?);
        for (kind, resources) in resources(&parts, None) {
            files.write(kind, resources)?;
        }
        std::fs::write(files.path("bootstrap.json"), files.bootstrap(arguments, &parts).to_string())
            .map_err(impossible)?;
        let logger = if parts.is_native { "dynamic_modules" } else { "wasm" };
        let process = Command::new(program)
            .arg("-c")
            .arg(files.path("bootstrap.json"))
            .args(["--disable-hot-restart", "--concurrency", "2", "--log-level", "error", "--log-format", "envoy: %v"])
            .args(["--component-log-level", &format!("{logger}:{},config:warn", arguments.log_level)])
            .args(["--file-flush-interval-msec", "100"])
            .stdin(Stdio::null())
            .spawn();
        let mut envoy = Self { process: process.map_err(impossible)?, files, parts };
        let mut is_stopped = false;
        envoy.wait_until(|files| {
            is_stopped |= stopped.try_recv().is_ok();
            is_stopped || files.stat("listener_manager.workers_started") > 0
        })?;
        if [CLUSTERS, ROUTES, FILTER].iter().any(|kind| envoy.files.refusals(kind) > 0) {
            return Err(refused());
        }
        Ok((!is_stopped).then_some(envoy))
    }

    /// Where it listens, which with port 0 only Envoy knows.
    pub fn urls(&self) -> Result<Vec<String>, Failure> {
        let listeners =
            self.files.admin("/listeners").ok_or_else(|| impossible("its admin interface does not answer"))?;
        let url = |(name, scheme): (&str, &str)| {
            let address = listeners.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix("::"))?;
            Some(format!("{scheme}://{}", address.trim()))
        };
        Ok([(NAME, "http"), (TLS_NAME, "https")].into_iter().filter_map(url).collect())
    }

    pub fn check_running(&mut self) -> Result<(), Failure> {
        match self.process.try_wait().map_err(impossible)? {
            Some(status) => Err(Failure::Impossible(format!("Envoy has stopped ({status})"))),
            None => Ok(()),
        }
    }

    /// Clusters and routes go first and keep the old ones, so that a request finds its way under either set of rules.
    pub fn update(&mut self, parts: Parts) -> Result<(), Failure> {
        let result = resources(&parts, Some(&self.parts))
            .into_iter()
            .try_for_each(|(kind, resources)| self.deliver(kind, resources));
        match result {
            Ok(()) => self.parts = parts,
            Err(_) => resources(&self.parts, None)
                .into_iter()
                .take(2)
                .rev()
                .try_for_each(|(kind, it)| self.deliver(kind, it))?,
        }
        result
    }

    fn deliver(&mut self, kind: &Kind, resources: Vec<Value>) -> Result<(), Failure> {
        let successes = |files: &Files| files.stat(&format!("{}.update_success", kind.2));
        let (accepted, refusals) = (successes(&self.files), self.files.refusals(kind));
        self.files.write(kind, resources)?;
        self.wait_until(|files| {
            files.refusals(kind) > refusals
                || (successes(files) > accepted && files.stat("cluster_manager.warming_clusters") == 0)
        })?;
        if self.files.refusals(kind) > refusals { Err(refused()) } else { Ok(()) }
    }

    fn wait_until(&mut self, mut is_done: impl FnMut(&Files) -> bool) -> Result<(), Failure> {
        let start = Instant::now();
        while !is_done(&self.files) {
            self.check_running()?;
            if start.elapsed() > PATIENCE {
                return Err(impossible(format_args!(
                    "it has not loaded its configuration in {} seconds",
                    PATIENCE.as_secs()
                )));
            }
            std::thread::sleep(POLL);
        }
        Ok(())
    }
}

impl Drop for Envoy {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn refused() -> Failure {
    Failure::Impossible("Envoy refused the configuration, for the reason above".into())
}

/// In the order in which they must arrive. Whatever only `old` has is kept.
fn resources(new: &Parts, old: Option<&Parts>) -> [(&'static Kind, Vec<Value>); 3] {
    let joined = |part: fn(&Parts) -> &Vec<Value>, key: &str| -> Vec<Value> {
        let known: std::collections::HashSet<String> =
            part(new).iter().filter_map(|it| it.get(key)).map(Value::to_string).collect();
        let kept =
            old.into_iter().flat_map(part).filter(|it| it.get(key).is_some_and(|it| !known.contains(&it.to_string())));
        part(new).iter().chain(kept).cloned().collect()
    };
    let routes = [joined(|parts| &parts.routes, "match"), new.fallback_routes.clone()].concat();
    [
        (&CLUSTERS, joined(|parts| &parts.clusters, "name")),
        (&ROUTES, vec![listener::route_configuration(routes)]),
        (&FILTER, vec![json!({"name": NAME, "typed_config": new.filter})]),
    ]
}

impl Files {
    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Envoy notices a file that is moved into place, and not one that is written there.
    fn write(&self, kind: &Kind, mut resources: Vec<Value>) -> Result<(), Failure> {
        resources.iter_mut().for_each(|resource| insert(resource, "@type", format!("{TYPE}{}", kind.1)));
        let written = std::fs::write(self.path("partial"), json!({"resources": resources}).to_string());
        written.and_then(|()| std::fs::rename(self.path("partial"), self.path(kind.0))).map_err(impossible)
    }

    fn bootstrap(&self, arguments: &arguments::Serve, parts: &Parts) -> Value {
        let source = |kind: &Kind| json!({"path_config_source": {"path": self.path(kind.0).to_string_lossy()}});
        let flags = &arguments.proxy.listening;
        let listener = Listener {
            flags,
            access_log: Some(flags.access_log.as_deref().unwrap_or("-")).filter(|_| !arguments.no_access_log),
            routes: ("rds", json!({"route_config_name": NAME, "config_source": source(&ROUTES)})),
            filter: (
                "config_discovery",
                json!({"config_source": source(&FILTER), "type_urls": [parts.filter.get("@type")]}),
            ),
            // Ready for whatever a later edit asks for.
            compresses: true,
            body_limit: limits::BODY_BYTES,
            keeps_request_id: parts.keeps_request_id,
        };
        json!({
            "node": {"id": NAME, "cluster": NAME},
            "admin": {"address": {"pipe": {"path": self.path("admin").to_string_lossy()}}},
            "dynamic_resources": {"cds_config": source(&CLUSTERS)},
            "static_resources": {"listeners": listener.to_values()},
            "overload_manager": listener::overload_manager(),
        })
    }

    fn admin(&self, path: &str) -> Option<String> {
        let (mut stream, mut answer) = (UnixStream::connect(self.path("admin")).ok()?, String::new());
        stream.set_read_timeout(Some(PATIENCE)).ok()?;
        write!(stream, "GET {path} HTTP/1.1\r\nhost: admin\r\nconnection: close\r\n\r\n").ok()?;
        stream.read_to_string(&mut answer).ok()?;
        // Whether or not it is chunked, the lines that are wanted are whole.
        Some(answer.split_once("\r\n\r\n")?.1.lines().filter(|line| line.contains(':')).collect::<Vec<_>>().join("\n"))
    }

    /// 0 if there is no answer yet.
    fn stat(&self, name: &str) -> u64 {
        self.admin(&format!("/stats?filter=%5E{name}$"))
            .and_then(|line| line.rsplit(' ').next()?.trim().parse().ok())
            .unwrap_or(0)
    }

    fn refusals(&self, kind: &Kind) -> u64 {
        ["update_rejected", "update_failure"].iter().map(|name| self.stat(&format!("{}.{name}", kind.2))).sum()
    }
}
