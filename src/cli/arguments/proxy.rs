//! The arguments of `envoy` and `serve`.

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::Args;

use super::Inputs;

#[derive(Args)]
pub struct Addressing {
    /// A backend's address; repeat it for several instances. A URL alone is the backend `default`, and the name *
    /// stands for every backend
    #[arg(long = "backend", value_name = "[NAME=]URL")]
    pub backends: Vec<String>,
    /// The address of every backend that has none, `default` included
    #[arg(long, value_name = "URL")]
    pub fallback: Option<String>,
}

#[derive(Args)]
pub struct Listening {
    /// Where Envoy listens for HTTP
    #[arg(long, value_name = "[ADDRESS:]PORT", default_value = "127.0.0.1:10000", value_parser = listen_address)]
    pub listen: SocketAddr,
    /// Where it also listens for HTTPS, with HTTP/2
    #[arg(long, value_name = "[ADDRESS:]PORT", value_parser = listen_address, requires_all = ["tls_cert", "tls_key"])]
    pub listen_tls: Option<SocketAddr>,
    /// A certificate and its chain, in PEM; with several, a client gets the one for the name that it asks for
    #[arg(long, value_name = "FILE", requires = "listen_tls")]
    pub tls_cert: Vec<String>,
    /// Its private key, in PEM; give one for each certificate, in the same order
    #[arg(long, value_name = "FILE", requires = "listen_tls")]
    pub tls_key: Vec<String>,
    /// Ask clients for a certificate, and verify one that they show against these authorities
    #[arg(long, value_name = "FILE", requires = "listen_tls")]
    pub tls_client_ca: Option<String>,
    /// How many proxies before Envoy add to X-Forwarded-For; their X-Forwarded-Proto is believed too
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub trusted_hops: u8,
    /// Drop request headers with _ in their names, which some backends take for those with -
    #[arg(long)]
    pub drop_underscore_headers: bool,
    /// Log each request to this file; - is standard output [default: - for serve, and none for envoy]
    #[arg(long, value_name = "FILE")]
    pub access_log: Option<String>,
}

#[derive(Args)]
pub struct Proxy {
    #[command(flatten)]
    pub addressing: Addressing,
    /// The module [default: rewright.wasm or librewright.so beside this command, or else the one inside it]
    #[arg(long, value_name = "FILE", env = "REWRIGHT_MODULE")]
    pub module: Option<PathBuf>,
    /// Use the native build, librewright.so, which needs Envoy 1.38 to 1.40 and has no sandbox
    #[arg(long)]
    pub native: bool,
    /// Certificate authorities for HTTPS backends [default: the system's]
    #[arg(long, value_name = "FILE")]
    pub ca_file: Option<String>,
    #[command(flatten)]
    pub listening: Listening,
}

#[derive(Args)]
pub struct Envoy {
    #[command(flatten)]
    pub proxy: Proxy,
    /// Serve Envoy's admin interface at this port of 127.0.0.1
    #[arg(long, value_name = "PORT")]
    pub admin_port: Option<u16>,
    /// Fail, and write nothing, if a path of an Ingress would answer 503
    #[arg(long)]
    pub strict: bool,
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
    /// Do not log requests
    #[arg(long, conflicts_with = "access_log")]
    pub no_access_log: bool,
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
