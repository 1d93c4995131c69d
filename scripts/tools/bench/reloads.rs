//! The time that a running Envoy takes for a new configuration, in milliseconds, as the median of five.

use std::time::{Duration, Instant};

use serde_json::{Value, json};

use crate::figures::sorted;
use crate::load::Nginx;
use crate::support::command::Folder;
use crate::support::envoy::Envoy;
use crate::support::http::get;
use crate::support::listener::{bootstrap, cluster, listener, patched, publish, reloadable, rewright};
use crate::variants;

const RELOADS: u64 = 5;

pub struct Reload {
    /// From the configuration's arrival until a worker answers by it.
    pub whole: f64,
    /// The longest that a request waited meanwhile.
    pub pause: f64,
}

pub fn of_rewright(config: &Value, nginx: &Nginx) -> Reload {
    reload(rewright, config, nginx, |envoy, version| {
        get(envoy.port(), "/", &[]).header("x-version") == Some(version.to_string())
    })
}

/// What no module can save: until Envoy's main thread has handed the configuration to one that ignores it.
pub fn of_the_floor(config: &Value, nginx: &Nginx) -> f64 {
    const RELOADED: &str = "extension_config_discovery.http_filter.reloadable.config_reload";
    // The configuration that Envoy starts with is counted too.
    reload(variants::floor, config, nginx, |envoy, version| envoy.stat(RELOADED) > version).whole
}

fn reload(filter: fn(&Value) -> Value, config: &Value, nginx: &Nginx, has_loaded: fn(&Envoy, u64) -> bool) -> Reload {
    let folder = Folder::empty();
    let filters = vec![reloadable(&folder.file("filter.json"), &filter(&json!({})))];
    let envoy = Envoy::start(bootstrap(vec![listener(filters, &json!({}))], vec![cluster("backend", nginx.port)]));
    let time = |version: u64| {
        let mark = json!({"response": {"headers": [{"set": "x-version", "value": version.to_string()}]}});
        publish(&folder.file("filter.json"), &filter(&patched(config.clone(), &mark)));
        let (start, mut pause) = (Instant::now(), Duration::ZERO);
        loop {
            let asked = Instant::now();
            let is_done = has_loaded(&envoy, version);
            pause = pause.max(asked.elapsed());
            if is_done {
                return (start.elapsed().as_secs_f64() * 1000.0, pause.as_secs_f64() * 1000.0);
            }
            assert!(start.elapsed().as_secs() < 120, "{}", envoy.log());
            std::thread::sleep(Duration::from_millis(2));
        }
    };
    let (wholes, pauses) = (1..=RELOADS).map(time).unzip();
    let [whole, pause] = [wholes, pauses].map(|times| sorted(times)[RELOADS as usize / 2]);
    Reload { whole, pause }
}
