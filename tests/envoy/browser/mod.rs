//! Applications that know nothing of their prefix, used in a browser. The journeys are in `tests/browser/`.

mod documents;
mod hashes;

use std::net::TcpStream;
use std::process::{Command, Stdio};

use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::browser::{package, play};
use crate::support::command::{Folder, generated_bootstrap};
use crate::support::http::{Message, response};
use crate::support::shared_envoy::SharedEnvoy;
use crate::support::{Running, eventually, free_port, root};

/// Plays a journey under `/tools/app`, and checks that no request went anywhere else.
fn play_mounted(journey: &str, mount: &Value, port: u16) {
    play_on_host("127.0.0.1", journey, mount, port);
}

fn play_on_host(host: &str, journey: &str, mount: &Value, port: u16) {
    let outside = Backend::new(|_| response(404, &[], ""));
    let config = json!({"rules": [{"mount": mount, "backend": "app"}]});
    let flags = ["--backend", &format!("app=http://127.0.0.1:{port}"), "--backend", &outside.url()];
    let envoy = SharedEnvoy::start(generated_bootstrap(&config, &flags));
    play(journey, &format!("http://{host}:{}/tools/app", envoy.port()));
    // A browser asks for this one by itself.
    let lost: Vec<String> = outside.take_seen().iter().map(Message::path).filter(|it| it != "/favicon.ico").collect();
    assert_eq!(lost, Vec::<String>::new());
}

#[test]
fn django_s_admin_works_under_a_prefix() {
    let (folder, port, packages) = (Folder::empty(), free_port(), package("django"));
    folder.shell(&format!(
        "export PYTHONPATH='{packages}' DJANGO_SUPERUSER_PASSWORD=correct-horse
         python3 -m django startproject site_ . &&
         printf '%s\\n' 'SESSION_COOKIE_PATH = \"/admin\"' 'ALLOWED_HOSTS = [\"*\"]' >> site_/settings.py &&
         python3 manage.py migrate && python3 manage.py createsuperuser --noinput --username admin --email admin@example.com",
    )).ok();
    let mut server = Command::new("python3");
    server.args(["manage.py", "runserver", "--noreload", &format!("127.0.0.1:{port}")]).env("PYTHONPATH", packages);
    let _server =
        Running(server.current_dir(folder.path()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    eventually("Django", || TcpStream::connect(("127.0.0.1", port)), Result::is_ok).unwrap();
    play_mounted("django_admin", &json!("/tools/app"), port);
    play_mounted("django_admin", &json!({"at": "/tools/app", "host": "app.internal:8000", "deep": true}), port);
}

#[test]
fn a_prefix_that_the_client_chose_cannot_take_a_written_script_to_another_host() {
    let backend = Backend::new(|request| match request.path().as_str() {
        "/own.js" => {
            response(200, &[("content-type", "text/javascript")], r#"document.title = "the backend's script has run""#)
        }
        _ => response(
            200,
            &[("content-type", "text/html")],
            r#"<head><script>document.write('<script src="/own.js"><\/script>')</script>"#,
        ),
    });
    let envoy = SharedEnvoy::serving(&json!({"rules": [{"mount": "/{tenant}"}]}), &backend);
    play("written_script", &format!("http://127.0.0.1:{}/&sol;other.test", envoy.port()));
}

fn accept_websocket(key: &str) -> Vec<u8> {
    let line = format!("printf %s '{key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11' | openssl sha1 -binary | base64");
    let accept = Folder::empty().shell(&line).ok();
    let head = "HTTP/1.1 101 X\r\nconnection: upgrade\r\nupgrade: websocket\r\nsec-websocket-accept";
    format!("{head}: {}\r\n\r\n", accept.trim()).into()
}

/// Serves a folder of `tests/browser/`, under a strict policy. Whatever is asked of `/hit/` is answered with nothing.
fn single_page_application(folder: &str, request: &Message) -> Vec<u8> {
    if let Some(key) = request.header("sec-websocket-key") {
        return accept_websocket(&key);
    }
    let path = request.path().split('?').next().unwrap().to_owned();
    let kind = match path.rsplit_once('.').unwrap_or_default().1 {
        "js" | "mjs" => "text/javascript",
        "css" => "text/css",
        _ if path.ends_with("/events") => "text/event-stream",
        _ => "text/html",
    };
    let file = if !path.contains('.') { "/index.html" } else { &path };
    let body = match path.starts_with("/hit/") {
        true => Vec::new(),
        false => std::fs::read(root().join("tests/browser").join(folder).join(&file[1..])).unwrap(),
    };
    let policy = "default-src 'self'; script-src 'nonce-n0' 'strict-dynamic'; style-src 'self' 'unsafe-inline'";
    let disposition = if path == "/unchanged.js" { "attachment" } else { "inline" };
    let headers = [
        ("content-type", kind),
        // A worker has the policy of its own answer.
        ("content-security-policy", if path.ends_with(".mjs") { "default-src 'self'" } else { policy }),
        ("content-disposition", disposition),
        ("referrer-policy", "no-referrer"),
    ];
    response(200, &headers, body)
}

#[test]
fn all_that_a_single_page_application_does_stays_under_its_prefix() {
    play_single_page(false);
}

#[test]
fn the_same_holds_under_a_deep_mount() {
    play_single_page(true);
}

fn play_single_page(is_deep: bool) {
    let backend = Backend::new(|request| single_page_application("app", request));
    let mount = json!({"at": "/tools/app", "host": "app.internal:8000", "deep": is_deep});
    play_mounted("single_page", &mount, backend.port);
    // Each mention of such a path in the application's files must have led to a request.
    let folder = std::fs::read_dir(root().join("tests/browser/app")).unwrap();
    let source: String = folder.map(|file| std::fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let source = source.replace('\\', "");
    let name = |rest: &str| rest.split(|c: char| !c.is_alphanumeric() && !"-.".contains(c)).next().unwrap().to_owned();
    let wanted: Vec<String> = source.split("/hit/").skip(1).map(|rest| format!("/hit/{}", name(rest))).collect();
    let seen: Vec<String> = backend.take_seen().iter().map(Message::path).collect();
    assert!(wanted.len() > 40);
    assert_eq!(wanted.iter().filter(|path| !seen.contains(path)).collect::<Vec<_>>(), Vec::<&String>::new());
}

#[test]
fn a_router_that_reads_the_path_works_under_a_deep_mount() {
    let backend = Backend::new(|request| single_page_application("deep", request));
    for host in ["127.0.0.1", "plain.test"] {
        play_on_host(host, "router", &json!({"at": "/tools/app", "deep": true}), backend.port);
        assert!(backend.take_seen().iter().all(|request| !request.path().contains("rewright")));
    }
}

#[test]
fn the_console_names_what_has_left_the_prefix() {
    const PAGE: &str = r##"<!doctype html><body><a>away</a><script>
        const link = document.querySelector("a");
        link.setAttribute("href", "#");
        link.attributes.href.value = `${location.origin}/hit/absolute`;
        const image = document.createElement("img");
        image.setAttributeNode(Object.assign(document.createAttribute("src"), {value: "/hit/unmapped"}));
        </script>"##;
    let backend = Backend::new(|_| response(200, &[("content-type", "text/html")], PAGE));
    let envoy = SharedEnvoy::serving(&json!({"rules": [{"mount": "/tools/app"}]}), &backend);
    play("reports", &format!("http://127.0.0.1:{}/tools/app", envoy.port()));
}
