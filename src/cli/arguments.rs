//! The command line. Doc comments here are the text of `--help`.

use std::net::SocketAddr;
use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum};

/// Check, explain, test and serve Rewright's rules, with the engine that runs in Envoy.
#[derive(Parser)]
#[command(
    name = "rewright",
    version,
    propagate_version = true,
    after_help = "\
Examples:
  rewright check rules.yaml redirects.csv
  rewright explain rules.yaml https://tools.example.com/grafana/login
  rewright serve rules.yaml --backend http://127.0.0.1:3000

Exit status: 0 on success, 1 for findings, 2 for wrong usage."
)]
pub enum Command {
    /// List every error and warning
    #[command(after_help = "\
Examples:
  rewright check rules.yaml redirects.csv
  kubectl get httproutes -A -o yaml | rewright check --strict -")]
    Check(Check),
    /// Show what happens to a request, and why
    #[command(
        override_usage = "rewright explain [OPTIONS] <FILE>... <URL>",
        after_help = "\
Examples:
  rewright explain rules.yaml /grafana/login
  rewright explain rules.yaml -X POST -H 'X-Preview: true' -d @order.json https://shop.example.com/orders
  rewright explain rules.yaml /grafana/ --status 302 --response-header 'Location: /login'
  rewright explain rules.yaml /grafana/ --response-body @index.html"
    )]
    Explain(Explain),
    /// Run the examples under `tests`
    #[command(after_help = "\
Examples:
  rewright test rules.yaml
  rewright test httproute.yaml examples.yaml --json")]
    Test(Test),
    /// Print the equivalent native configuration
    #[command(after_help = "\
Examples:
  rewright convert tyk-api.json > rules.json
  rewright convert redirects.csv --yaml")]
    Convert(Convert),
    /// Print a complete Envoy bootstrap
    #[command(after_help = "\
Examples:
  rewright envoy rules.yaml --backend grafana=http://10.0.0.7:3000 > envoy.json
  rewright envoy zowe.yml --listen 0.0.0.0:8080 --module /etc/envoy/rewright.wasm --yaml")]
    Envoy(Envoy),
    /// Run the rules in a local Envoy, and reload them when a file is saved
    #[command(after_help = "\
Examples:
  rewright serve rules.yaml --backend http://127.0.0.1:3000
  rewright serve httproute.yaml --backend '*=http://127.0.0.1:3000' --listen 8080")]
    Serve(Serve),
    /// Print an Istio resource that loads the module
    #[command(after_help = "\
Examples:
  rewright istio rules.yaml --image oci://registry.example.com/rewright:0.1.0 --namespace istio-system
  rewright istio rules.yaml --image oci://registry.example.com/rewright:0.1.0 --target-ref Gateway/public --traffic-extension")]
    Istio(Istio),
    /// Print a JSON Schema of the native format
    #[command(after_help = "Example:\n  rewright schema > rewright.schema.json")]
    Schema,
}

#[derive(Args, Default)]
pub struct Inputs {
    /// Native JSON or YAML, a vendor's document, or a redirect sheet; - is standard input
    #[arg(value_name = "FILE", required = true)]
    pub files: Vec<PathBuf>,
    /// What to follow where a vendor's documentation and gateway disagree
    #[arg(long, value_parser = ["docs", "gateway"], help_heading = "Reading files")]
    pub follow: Option<String>,
    /// Map responses back for vendors that do not
    #[arg(long, help_heading = "Reading files")]
    pub map_responses: bool,
    /// A setting that a vendor keeps outside its document, such as pathPrefix=/v1
    #[arg(long = "setting", value_name = "KEY=VALUE", value_parser = pair, help_heading = "Reading files")]
    pub settings: Vec<(String, String)>,
    /// The encoding of files that are not Unicode, such as windows-1251 or shift_jis
    #[arg(long, value_parser = encoding, help_heading = "Reading files")]
    pub encoding: Option<&'static encoding_rs::Encoding>,
}

#[derive(Args)]
pub struct Check {
    /// Fail on warnings too
    #[arg(long)]
    pub strict: bool,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Args)]
pub struct Explain {
    /// The method
    #[arg(short = 'X', long = "request", value_name = "METHOD")]
    pub method: Option<String>,
    /// A request header
    #[arg(short = 'H', long = "header", value_name = "NAME: VALUE", value_parser = header)]
    pub headers: Vec<(String, String)>,
    /// The body, or @FILE; it makes the method POST
    #[arg(short, long)]
    pub data: Vec<String>,
    /// Do not normalise the path first
    #[arg(long)]
    pub path_as_is: bool,
    /// A verified claim; the value may be JSON
    #[arg(long = "claim", value_name = "NAME=VALUE", value_parser = pair)]
    pub claims: Vec<(String, String)>,
    /// A value of the connection, such as address=10.0.0.1
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair)]
    pub connection: Vec<(String, String)>,
    /// A stand-in for a secret; real ones are never read
    #[arg(long = "secret", value_name = "NAME=VALUE", value_parser = pair)]
    pub secrets: Vec<(String, String)>,
    /// The backend's status; with this or its headers, the response is shown too
    #[arg(long, value_parser = clap::value_parser!(u16).range(200..600))]
    pub status: Option<u16>,
    /// A header of the backend's response
    #[arg(short = 'R', long = "response-header", value_name = "NAME: VALUE", value_parser = header)]
    pub response_headers: Vec<(String, String)>,
    /// The body of the backend's response, or @FILE; HTML unless a header says otherwise
    #[arg(long, value_name = "TEXT")]
    pub response_body: Option<String>,
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Args)]
pub struct Test {
    /// Print JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Args)]
pub struct Convert {
    /// Print YAML instead of JSON
    #[arg(long)]
    pub yaml: bool,
    #[command(flatten)]
    pub inputs: Inputs,
}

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

#[derive(Args)]
pub struct Istio {
    /// The module's image, such as oci://registry.example.com/rewright:0.1.0
    #[arg(long, value_name = "URL")]
    pub image: String,
    /// The resource's name
    #[arg(long, default_value = "rewright")]
    pub name: String,
    /// Its namespace, which must be the workload's or Istio's root namespace
    #[arg(long, short)]
    pub namespace: Option<String>,
    /// A label of the workload [default: istio=ingressgateway]
    #[arg(long = "selector", value_name = "KEY=VALUE", value_parser = pair)]
    pub selectors: Vec<(String, String)>,
    /// A Gateway, GatewayClass, Service or ServiceEntry to attach to, in place of a selector
    #[arg(long = "target-ref", value_name = "KIND/NAME", conflicts_with = "selectors")]
    pub target_refs: Vec<String>,
    /// Apply to the requests that a sidecar receives
    #[arg(long, requires = "selectors")]
    pub sidecar: bool,
    /// Write a TrafficExtension (Istio 1.30 and later) instead of a WasmPlugin
    #[arg(long)]
    pub traffic_extension: bool,
    /// What Istio does if the module fails; Istio 1.24 and older lack reload
    #[arg(long, value_enum, default_value = "reload")]
    pub on_failure: OnFailure,
    /// Print JSON instead of YAML
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub inputs: Inputs,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum OnFailure {
    Reload,
    Close,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.into(), value.into())).ok_or("expected a name, = and a value")
}

/// As for curl, `Name;` is a header with an empty value.
fn header(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) =
        text.split_once(':').or(text.strip_suffix(';').map(|name| (name, ""))).ok_or("expected NAME: VALUE")?;
    Ok((name.trim().to_ascii_lowercase(), value.trim().into()))
}

fn encoding(label: &str) -> Result<&'static encoding_rs::Encoding, &'static str> {
    encoding_rs::Encoding::for_label(label.as_bytes()).ok_or("not the name of an encoding")
}

fn listen_address(text: &str) -> Result<SocketAddr, &'static str> {
    let port = text
        .strip_prefix("localhost:")
        .unwrap_or(text)
        .parse()
        .map(|port: u16| SocketAddr::from(([127, 0, 0, 1], port)));
    port.or_else(|_| text.parse()).map_err(|_| "expected a port, or an IP address and a port")
}
