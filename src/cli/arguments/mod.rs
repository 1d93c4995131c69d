//! The command line. Doc comments here are the text of `--help`.

mod istio;
mod proxy;

use std::path::PathBuf;

use clap::{Args, Parser, ValueEnum};

pub use self::istio::{After, Istio, OnFailure, RouteKind};
pub use self::proxy::{Addressing, Envoy, Listening, Proxy, Serve};
use crate::http::authority::Authority;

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
    /// Play an access log through the rules, and list the requests that would be treated otherwise
    #[command(after_help = "\
Examples:
  rewright replay cluster.yaml --log ingress-nginx.log
  rewright replay redirects.csv --log access.log --host www.example.com
  zcat -f access.log* | rewright replay rules.yaml --log - --json

Exit status: 1 if a request would be treated otherwise, or if no line could be played.")]
    Replay(Replay),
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
  rewright envoy rules.yaml --listen 0.0.0.0:80 --listen-tls 0.0.0.0:443 --tls-cert site.pem --tls-key site.key
  rewright envoy zowe.yml --listen 0.0.0.0:8080 --module /etc/envoy/rewright.wasm --yaml")]
    Envoy(Envoy),
    /// Run the rules in a local Envoy, and reload them when a file is saved
    #[command(after_help = "\
Examples:
  rewright serve rules.yaml --backend http://127.0.0.1:3000
  rewright serve httproute.yaml --backend '*=http://127.0.0.1:3000' --listen 8080")]
    Serve(Serve),
    /// Print the Istio resources that load the module, and on request their routes
    #[command(after_help = "\
Examples:
  rewright istio rules.yaml --image oci://registry.example.com/rewright:0.1.0 --namespace istio-system
  rewright istio rules.yaml --image oci://registry.example.com/rewright:0.1.0 -n istio-system --routes virtual-service --gateway public
  rewright istio rules.yaml --image oci://registry.example.com/rewright:0.1.0 --target-ref Gateway/public --traffic-extension")]
    Istio(Istio),
    /// Write the wasm module to a file, for a bootstrap or an image
    #[command(after_help = "Example:\n  rewright module /etc/envoy/rewright.wasm")]
    Module(Module),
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
    /// A setting for sheets, such as ignoreCase=true, or one that a vendor keeps outside its document
    #[arg(long = "setting", value_name = "KEY=VALUE", value_parser = pair, help_heading = "Reading files")]
    pub settings: Vec<(String, String)>,
    /// The kind of each file that is a redirect list or a sheet, in place of the guess
    #[arg(long, value_name = "NAME", help_heading = "Reading files")]
    pub format: Option<Format>,
    /// The encoding of files that are not Unicode, such as windows-1251 or shift_jis
    #[arg(long, value_parser = encoding, help_heading = "Reading files")]
    pub encoding: Option<&'static encoding_rs::Encoding>,
}

impl Inputs {
    pub const SHEET_SETTINGS: [&str; 3] = ["ignoreCase", "ignoreTrailingSlash", "ignoreOtherParameters"];

    /// Whether each of `SHEET_SETTINGS` is on. The last value counts.
    pub fn sheet_settings(&self) -> [bool; 3] {
        let is_on = |name: &str| self.settings.iter().rfind(|(key, _)| key == name).is_some_and(|(_, it)| it == "true");
        Self::SHEET_SETTINGS.map(is_on)
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Sheet,
    Netlify,
    CloudflarePages,
    CloudflareBulk,
    Nginx,
    Wordpress,
    ScreamingFrog,
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| f.write_str(value.get_name()))
    }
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
    /// The status with which an `authorize` backend answers [default: 200]
    #[arg(long, value_name = "STATUS", value_parser = clap::value_parser!(u16).range(200..600))]
    pub authorizer_status: Option<u16>,
    /// A header of that answer
    #[arg(long = "authorizer-header", value_name = "NAME: VALUE", value_parser = header)]
    pub authorizer_headers: Vec<(String, String)>,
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
pub struct Replay {
    /// A log in ingress-nginx's format, the combined format or JSON lines; - is standard input
    #[arg(long)]
    pub log: PathBuf,
    /// The host of every line that names no host [default: the hosts of the line's upstream]
    #[arg(long, value_parser = host)]
    pub host: Option<String>,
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
pub struct Module {
    /// The file to write; - is standard output
    pub file: PathBuf,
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

fn host(text: &str) -> Result<String, &'static str> {
    Authority::parse(text.as_bytes()).map(|_| text.into()).ok_or("expected a host such as example.com, with no scheme")
}

fn encoding(label: &str) -> Result<&'static encoding_rs::Encoding, &'static str> {
    encoding_rs::Encoding::for_label(label.as_bytes()).ok_or("not the name of an encoding")
}
