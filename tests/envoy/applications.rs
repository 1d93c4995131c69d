//! A real application that knows nothing of its prefix: Django's admin.

use std::net::TcpStream;
use std::process::{Command, Stdio};

use serde_json::json;

use crate::support::command::{Folder, generated_bootstrap};
use crate::support::envoy::Envoy;
use crate::support::{Running, eventually, free_port, root};

#[test]
fn django_admin_under_a_prefix_lets_a_client_log_in() {
    let (folder, port) = (Folder::empty(), free_port());
    let packages = folder.shell(&format!("'{}' django", root().join("scripts/lib/python-package").display())).ok();
    // A cookie for `/` would work unmapped, so the session's is made narrower.
    folder.shell(&format!(
        "export PYTHONPATH='{}' DJANGO_SUPERUSER_PASSWORD=correct-horse
         python3 -m django startproject site_ . && echo 'SESSION_COOKIE_PATH = \"/admin\"' >> site_/settings.py &&
         python3 manage.py migrate && python3 manage.py createsuperuser --noinput --username admin --email admin@example.com",
        packages.trim()
    )).ok();
    let mut server = Command::new("python3");
    server
        .args(["manage.py", "runserver", "--noreload", &format!("127.0.0.1:{port}")])
        .env("PYTHONPATH", packages.trim());
    let _server =
        Running(server.current_dir(folder.path()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    let config =
        json!({"rules": [{"match": {"path": {"prefix": "/tools"}}, "rewrite": {"prefix": "/"}, "backend": "django"}]});
    let envoy = Envoy::start(generated_bootstrap(&config, &["--backend", &format!("django=http://127.0.0.1:{port}")]));
    eventually("Django", || TcpStream::connect(("127.0.0.1", port)).ok());

    let public = format!("http://127.0.0.1:{}/tools/admin", envoy.port());
    let browse = |arguments: &str| {
        let url = folder
            .shell(&format!("curl -sSfL --noproxy '*' -b jar -c jar -o page -w '%{{url_effective}}' {arguments}"))
            .ok();
        (url, std::fs::read_to_string(folder.file("page")).unwrap())
    };
    let (login, page) = browse(&public);
    assert_eq!(login, format!("{public}/login/?next=/admin/"));
    let token = page.split(r#"name="csrfmiddlewaretoken" value=""#).nth(1).unwrap().split('"').next().unwrap();
    let (home, page) =
        browse(&format!("-d 'csrfmiddlewaretoken={token}&username=admin&password=correct-horse' '{login}'"));
    assert_eq!(home, format!("{public}/"));
    assert!(page.contains("Site administration"));
}
