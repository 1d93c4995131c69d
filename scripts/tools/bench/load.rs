//! The backend, and the load generator.

use std::net::TcpStream;
use std::process::Command;

use crate::support::command::{Folder, Ran};
use crate::support::{Running, eventually, free_port};

pub struct Nginx {
    pub port: u16,
    _process: Running,
    _folder: Folder,
}

impl Nginx {
    /// It answers with what the job changes, so that variants can be compared.
    pub fn start() -> Self {
        let port = free_port();
        let temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path {kind};"))
            .concat();
        let config = format!(
            "daemon off; master_process off; pid pid; events {{}}
             http {{ access_log off; keepalive_requests 100000000; client_max_body_size 0; large_client_header_buffers 4 64k; {temporary}
               server {{ listen 127.0.0.1:{port};
                 location = /page.html {{ root .; default_type text/html; }}
                 location = /dense.js {{ root .; types {{}} default_type text/javascript; }}
                 location = /bundle.js {{ root .; types {{}} default_type text/javascript; }}
                 location / {{ return 200 '$request_uri $http_x_first $http_x_second $http_x_debug'; }} }} }}"
        );
        let folder = Folder::with("nginx.conf", config)
            .and("page.html", crate::pages::page(""))
            .and("bundle.js", crate::scripts::bundle())
            .and("dense.js", crate::scripts::dense());
        let process = Running(
            Command::new("nginx").args(["-e", "stderr", "-c", "nginx.conf", "-p"]).arg(folder.path()).spawn().unwrap(),
        );
        eventually("nginx", || TcpStream::connect(("127.0.0.1", port)), Result::is_ok).unwrap();
        Self { port, _process: process, _folder: folder }
    }
}

pub const PATH: &str = "/fiction/9780?x=1";
pub const HEADERS: [(&str, &str); 3] = [("host", "h42.test"), ("x-debug", "1"), ("x-tenant", "t1000")];

/// Sends the job's request so many times, and returns the requests a second.
pub fn send(port: u16, requests: u32, connections: u32, flags: &[&str]) -> f64 {
    send_to(PATH, port, requests, connections, flags)
}

pub fn send_to(path: &str, port: u16, requests: u32, connections: u32, flags: &[&str]) -> f64 {
    let mut command = Command::new("h2load");
    command.args(["--h1", "-n", &requests.to_string(), "-c", &connections.to_string(), "-N", "120"]).args(flags);
    for (name, value) in HEADERS {
        command.args(["-H", &format!("{}: {value}", if name == "host" { ":authority" } else { name })]);
    }
    let report = Ran::of(command.arg(format!("http://127.0.0.1:{port}{path}")), b"").ok();
    assert!(report.contains(&format!("status codes: {requests} 2xx")), "{report}");
    report.split(" req/s").next().unwrap().rsplit(' ').next().unwrap().parse().unwrap()
}
