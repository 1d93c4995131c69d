//! The arguments of `envoy` and `serve`.

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::Args;

use super::Inputs;

#[derive(Args)]
pub struct Proxy {
    /// A backend's address; repeat it for several instances. A URL alone is the backend `default`, and the name *
    /// stands for every backend
    #[arg(long = "backend", value_name = "[NAME=]URL")]
    pub backends: Vec<String>,
    /// The address of every backend that has none, `default` included
    #[arg(long, value_name = "URL")]
    pub fallback: Option<String>,
    /// Where Envoy listens
    #[arg(long, value_name = "[ADDRESS:]PORT", default_value = "127.0.0.1:10000", value_parser = listen_address)]
    pub listen: SocketAddr,
    /// The module [default: rewright.wasm beside this command]
    #[arg(long, value_name = "FILE", env = "REWRIGHT_MODULE")]
    pub module: Option<PathBuf>,
    /// Certificate authorities for HTTPS backends [default: the system's]
    #[arg(long, value_name = "FILE")]
    pub ca_file: Option<String>,
}

#[derive(Args)]
pub struct Envoy {
    #[command(flatten)]
    pub proxy: Proxy,
    /// Serve Envoy's admin interface at this port of 127.0.0.1
    #[arg(long, value_name = "PORT")]
    pub admin_port: Option<u16>,
    /// Print YAML instead of JSON
    #[arg(long)]
    pub yaml: bool,
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Args)]
pub struct Serve {
    #[command(flatten)]
    pub proxy: Proxy,
    /// The Envoy to run [default: envoy on the PATH]
    #[arg(long, value_name = "FILE", env = "ENVOY")]
    pub envoy: Option<PathBuf>,
    /// The level of the module's log; debug names the rules that match
    #[arg(long, default_value = "error", value_parser = ["error", "warn", "info", "debug"])]
    pub log_level: String,
    #[command(flatten)]
    pub inputs: Inputs,
}

fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = text
        .strip_prefix("localhost:")
        .unwrap_or(text)
        .parse()
        .map(|port: u16| SocketAddr::from(([127, 0, 0, 1], port)));
    port.or_else(|_| text.parse()).map_err(|_| "expected a port, or an IP address and a port")
}
