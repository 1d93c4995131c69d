//! `rewright serve`, and `scripts/run`.

use std::fs::File;
use std::net::TcpStream;
use std::os::unix::process::CommandExt;
use std::process::Command;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::support::backend::Backend;
use crate::support::command::Folder;
use crate::support::http::{Connection, get, request, send};
use crate::support::{Running, SLOW_SECONDS, free_port, module, root, within};

struct Served {
    process: Running,
    folder: Folder,
}

impl Served {
    fn start(mut command: Command, folder: Folder) -> Self {
        let log = File::create(folder.file("log")).unwrap();
        let process =
            Running(command.current_dir(folder.path()).stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap());
        Self { process, folder }
    }

    /// The whole log, once it holds `text` so many times.
    fn wait_for(&mut self, text: &str, times: usize) -> String {
        let look = || {
            let has_exited = self.process.0.try_wait().unwrap().is_some();
            let log = std::fs::read_to_string(self.folder.file("log")).unwrap();
            assert!(log.contains(text) || !has_exited, "{log}");
            log
        };
        within(SLOW_SECONDS, text, look, |log| log.matches(text).count() >= times)
    }

    fn port(&mut self) -> u16 {
        self.wait_for("; Ctrl-C stops", 1)
            .split("; Ctrl-C")
            .next()
            .unwrap()
            .rsplit(':')
            .next()
            .unwrap()
            .parse()
            .unwrap()
    }
}

fn serve(folder: Folder, flags: &[&str]) -> Served {
    let mut command = folder.command(&[&["serve", "rules.yaml"], flags].concat());
    command.arg("--module").arg(module()).arg("--envoy").arg(root().join("scripts/envoy"));
    Served::start(command, folder)
}

#[test]
fn a_saved_change_is_served_without_losing_a_request_and_a_bad_one_is_not() {
    let version = |name: &'static str| {
        format!(
            "rules: [{{rewrite: {{prefix: /{name}}}, backend: {name}}}]\nbackends: {{{name}: {{url: '{}'}}}}",
            Backend::echo(name).url()
        )
    };
    let mut served = serve(Folder::with("rules.yaml", version("a")), &["--listen", "0"]);
    let (port, is_done) = (served.port(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let client = scope.spawn(|| {
            // One connection throughout: a reload must not even close that.
            let (mut connection, mut versions) = (Connection::open(port), Vec::new());
            for _ in (0..100_000).take_while(|_| !is_done.load(Ordering::SeqCst)) {
                let answer = connection.write(request("GET", "/x", &[], "")).response();
                assert_eq!(answer.echoed().path(), format!("/{}/x", answer.header("x-served-by").unwrap()));
                versions.extend(answer.header("x-served-by"));
                std::thread::sleep(std::time::Duration::from_millis(1));
            }
            versions.dedup();
            versions
        });
        for (count, name) in [(1, "b"), (2, "c")] {
            served.folder.write("rules.yaml", version(name));
            served.wait_for("reloaded 1 rule", count);
        }
        let unreadable = "rules: [{backend: a}]\nbackends: {a: {url: 'https://127.0.0.1:1', caFile: /no/such/file}}";
        for (count, broken) in [(1, "rules:\n- rewite: {}"), (2, ""), (3, unreadable)] {
            served.folder.write("rules.yaml", broken);
            served.wait_for("the previous rules are still serving", count);
            assert_eq!(get(port, "/x", &[]).echoed().path(), "/c/x");
        }
        is_done.store(true, Ordering::SeqCst);
        assert_eq!(client.join().unwrap(), ["a", "b", "c"]);
    });
    served.wait_for("rules.yaml:2: error: rules[0].rewite", 1);
    served.process.signal("INT");
    assert!(served.process.0.wait().unwrap().success() && TcpStream::connect(("127.0.0.1", port)).is_err());
}

#[test]
fn a_port_that_is_taken_is_reported() {
    let port = Backend::echo("squatter").port.to_string();
    let mut served = serve(Folder::with("rules.yaml", "{}"), &["--listen", &port]);
    served.wait_for(&format!("port {port} is in use; choose another with --listen"), 1);
    assert_eq!(served.process.0.wait().unwrap().code(), Some(1));
}

#[test]
fn it_says_that_it_starts_where_it_listens_and_what_it_answers() {
    let folder = crate::identity::certificates(&["localhost"]).and("rules.yaml", "redirects: [{from: /a, to: /b}]");
    let flags = ["--listen", "0", "--listen-tls", "0", "--tls-cert", "localhost.pem", "--tls-key", "localhost.key"];
    let mut served = serve(folder, &flags);
    let (port, log) = (served.port(), served.wait_for(" and https://127.0.0.1:", 1));
    assert!(log.starts_with("starting Envoy"), "{log}");
    for (count, target) in [(1, "/b"), (2, "/c")] {
        let line = format!(
            "curl -sS --noproxy '*' --cacert ca.pem -i --resolve localhost:{port}:127.0.0.1 https://localhost:{port}/a"
        );
        assert!(served.folder.shell(&line).ok().contains(&format!("location: {target}")));
        served.wait_for("/a 301 rewright_redirect", count);
        served.folder.write("rules.yaml", "redirects: [{from: /a, to: /c}]");
        served.wait_for("reloaded", 1);
    }
}

/// `scripts/run` from another folder, in a process group of its own as a terminal would have it.
fn run_script(arguments: &[&str], folder: Folder) -> (Served, [u16; 2]) {
    let ports = [free_port(), free_port()];
    let mut command = Command::new(root().join("scripts/run"));
    command
        .args(arguments)
        .env("PORT", ports[0].to_string())
        .env("ECHO_PORT", ports[1].to_string())
        .env("NO_BUILD", "1")
        .process_group(0);
    (Served::start(command, folder), ports)
}

fn assert_ctrl_c_stops_everything(mut served: Served, ports: [u16; 2]) {
    served.folder.shell(&format!("kill -INT -- -{}", served.process.0.id())).ok();
    served.process.0.wait().unwrap();
    assert!(ports.iter().all(|port| TcpStream::connect(("127.0.0.1", *port)).is_err()));
}

#[test]
fn the_demo_prints_commands_that_show_what_it_says() {
    let (mut served, ports) = run_script(&[], Folder::empty());
    let log = served.wait_for("Ctrl-C stops", 1);
    let outputs: Vec<String> =
        log.lines().filter(|line| line.trim().starts_with("curl")).map(|line| served.folder.shell(line).ok()).collect();
    let wanted = ["GET /dashboards?id=7", "location: /sale?utm=1", "x-tenant: acme", "location: /grafana/login"];
    assert_eq!(outputs.len(), wanted.len());
    outputs.iter().zip(wanted).for_each(|(output, wanted)| assert!(output.contains(wanted), "{output}"));
    let page = format!("http://127.0.0.1:{}/demo", ports[0]);
    assert!(log.contains(&page));
    crate::support::browser::play("demo", &page);
    assert_ctrl_c_stops_everything(served, ports);
}

#[test]
fn the_script_serves_files_in_front_of_the_echo_backend() {
    let (mut served, ports) =
        run_script(&["rules.yaml"], Folder::with("rules.yaml", "rules: [{rewrite: {prefix: /in}, backend: mine}]"));
    assert!(get(served.port(), "/a", &[]).text().starts_with("GET /in/a"));
    assert_ctrl_c_stops_everything(served, ports);
}

#[test]
fn old_clients_and_offers_of_an_upgrade_are_served() {
    let backend = Backend::echo("echo").url();
    let mut served =
        serve(Folder::with("rules.yaml", "rules: [{compress: true}]"), &["--listen", "0", "--backend", &backend]);
    let port = served.port();
    assert_eq!(send(port, "GET /a HTTP/1.0\r\n\r\n").echoed().path(), "/a");
    let answer = get(port, "/a", &[("connection", "upgrade"), ("upgrade", "TLS/1.2"), ("accept-encoding", "gzip")]);
    assert_eq!((answer.status(), answer.header("content-encoding")), (200, Some("gzip".into())));
}
