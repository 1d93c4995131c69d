//! What a whole cluster relies on, with the generated bootstrap: logins, error pages and the controller's defaults.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::command::generated_bootstrap;
use crate::support::envoy::Envoy;
use crate::support::examples::{blocks, yaml};
use crate::support::http::{Message, get, request, response, send};
use crate::support::ingress::{ingress, list};
use crate::support::listener::{in_front_of, rewright};
use crate::support::shared_envoy::SharedEnvoy;
use crate::support::{free_port, root};

/// Of the password `password`.
const HASH: &str = "$apr1$saltsalt$yAAkm4libquA.ZWLHbSBq/";

fn start(items: &[Value], addresses: &[(&str, String)]) -> Envoy {
    let addresses: Vec<String> = addresses.iter().map(|(name, url)| format!("{name}={url}")).collect();
    let flags: Vec<&str> = addresses.iter().flat_map(|address| ["--backend", address]).collect();
    Envoy::start(generated_bootstrap(&list(items), &flags))
}

fn dead() -> String {
    format!("http://127.0.0.1:{}", free_port())
}

fn assert_has(message: &Message, wanted: &[(&str, &str)]) {
    for (name, value) in wanted {
        assert_eq!(message.header(name).unwrap_or_default(), *value, "{name}");
    }
}

#[test]
fn logins_get_what_the_controller_gives_them() {
    let sso = Backend::new(|asked| response(if asked.header("x-pass").is_some() { 200 } else { 401 }, &[], ""));
    let url = format!("{}/check?ns=$namespace", sso.url());
    let basic = |secret: &'static str| [("auth-type", "basic"), ("auth-secret", secret)];
    let asking = [
        ("auth-url", url.as_str()),
        ("auth-method", "POST"),
        ("auth-proxy-set-headers", "sent"),
        ("auth-snippet", "proxy_set_header X-Agent $http_user_agent;"),
        ("configuration-snippet", "more_clear_input_headers X-Trusted;"),
    ];
    let either = [&basic("file")[..], &[("auth-url", url.as_str()), ("satisfy", "any")]].concat();
    let items = [
        ingress("file", "file.test", &["/"], &basic("file")),
        ingress("map", "map.test", &["/"], &[&basic("map")[..], &[("auth-secret-type", "auth-map")]].concat()),
        ingress("asking", "asking.test", &["/"], &asking),
        ingress("either", "either.test", &["/"], &either),
        ingress("both", "both.test", &["/"], &either[..3]),
        json!({"kind": "Secret", "metadata": {"name": "file"}, "data": {"auth": STANDARD.encode(format!("\u{feff}ann:{HASH}\r\n"))}}),
        json!({"kind": "Secret", "metadata": {"name": "map"}, "data": {"ann": STANDARD.encode(format!("{HASH}\n"))}}),
        json!({"kind": "ConfigMap", "metadata": {"name": "sent"}, "data": {"X-Key": "1"}}),
    ];
    let echo = Backend::echo("echo");
    let envoy = start(&items, &["file", "map", "asking", "either", "both"].map(|name| (name, echo.url())));
    let [right, wrong] = ["ann:password", "ann:wrong"].map(|text| format!("Basic {}", STANDARD.encode(text)));
    let ask = |host: &str, headers: &[(&str, &str)]| get(envoy.port(), "/a?b", &[&[("host", host)], headers].concat());
    let (right, wrong, pass) = (("authorization", &*right), ("authorization", &*wrong), ("x-pass", "1"));
    for host in ["file.test", "map.test", "either.test"] {
        assert_eq!(ask(host, &[right]).echoed().header("authorization"), None, "{host}");
        assert_eq!([ask(host, &[wrong]).status(), ask(host, &[]).status()], [401, 401], "{host}");
    }
    assert_eq!(ask("either.test", &[pass]).status(), 200);
    assert_eq!([&[right][..], &[pass], &[right, pass]].map(|sent| ask("both.test", sent).status()), [401, 401, 200]);
    sso.take_seen();
    assert_eq!(ask("asking.test", &[pass, ("user-agent", "a"), ("x-trusted", "1"), ("x-key", "forged")]).status(), 200);
    let asked = sso.take_seen().remove(0);
    assert_eq!((asked.method(), asked.path()), ("POST".into(), "/check?ns=default".into()));
    assert_has(
        &asked,
        &[
            ("host", "127.0.0.1"),
            ("x-original-url", "http://asking.test/a?b"),
            ("x-original-uri", "/a?b"),
            ("x-original-method", "GET"),
            ("x-auth-request-redirect", "/a?b"),
            ("x-sent-from", "nginx-ingress-controller"),
            ("x-key", "1"),
            ("x-agent", "a"),
            ("x-trusted", ""),
        ],
    );
}

#[test]
fn an_authorizer_on_the_request_s_own_host_gets_its_upstream_vhost() {
    let (sso, echo) = (Backend::new(|_| response(200, &[], "")), Backend::echo("echo"));
    let items = [
        ingress("web", "a.test", &["/"], &[("auth-url", "https://$host/oauth2/auth")]),
        ingress("sso", "a.test", &["/oauth2"], &[("upstream-vhost", "sso.internal")]),
    ];
    let envoy = start(&items, &[("web", echo.url()), ("sso", sso.url())]);
    assert_eq!(get(envoy.port(), "/", &[("host", "a.test")]).status(), 200);
    assert_has(&sso.take_seen().remove(0), &[("host", "sso.internal"), ("x-forwarded-host", "a.test")]);
}

#[test]
fn a_default_backend_is_told_of_the_error() {
    let pages = Backend::new(|asked| response(asked.header("x-code").unwrap().parse().unwrap(), &[], "page"));
    let failing = Backend::new(|_| response(500, &[], "first"));
    let with_pages = |name: &str, codes: &str| {
        ingress(name, &format!("{name}.test"), &["/"], &[("default-backend", "pages"), ("custom-http-errors", codes)])
    };
    let gateway = ("server-snippet", "error_page 502 @down; location @down { return 200 down; }");
    let items = [
        with_pages("failing", "500"),
        with_pages("dead", ""),
        ingress("gateway", "gateway.test", &["/"], &[gateway]),
        json!({"kind": "Service", "metadata": {"name": "pages"}, "spec": {"ports": [{"port": 80}]}}),
    ];
    let addresses = [("pages", pages.url()), ("failing", failing.url()), ("dead", dead()), ("gateway", dead())];
    let envoy = start(&items, &addresses);
    let ask = |host: &str| {
        let answer = get(envoy.port(), "/a?b", &[("host", host), ("accept", "text/html"), ("x-code", "200")]);
        (answer.status(), answer.text())
    };
    assert_eq!(ask("failing.test"), (500, "page".into()));
    let asked = pages.take_seen().remove(0);
    assert_eq!(asked.path(), "/");
    assert_has(
        &asked,
        &[
            ("host", "failing.test"),
            ("x-format", "text/html"),
            ("x-original-uri", "/a?b"),
            ("x-namespace", "default"),
            ("x-ingress-name", "failing"),
            ("x-service-name", "failing"),
            ("x-service-port", "80"),
        ],
    );
    assert_eq!(ask("dead.test"), (503, "page".into()));
    assert_eq!(pages.take_seen().remove(0).path(), "/a?b");
    assert_eq!(ask("gateway.test"), (502, "down".into()));
}

#[test]
fn the_controller_s_defaults_hold() {
    let alive = Backend::new(|seen| response(200, &[("server", "gunicorn")], seen.to_bytes()));
    let items =
        [ingress("web", "a.test", &["/"], &[]), ingress("once", "b.test", &["/"], &[("proxy-next-upstream", "off")])];
    let envoy = start(&items, &[("web", dead()), ("web", alive.url()), ("once", dead()), ("once", alive.url())]);
    let post =
        |host: &str| send(envoy.port(), request("POST", "/", &[("host", host), ("x-request-id", "own")], "body"));
    for _ in 0..20 {
        let answer = post("a.test");
        assert_eq!((answer.status(), answer.header("server")), (200, None));
        assert_eq!(
            (answer.echoed().text(), answer.echoed().header("x-request-id")),
            ("body".into(), Some("own".into()))
        );
    }
    assert!((0..20).any(|_| post("b.test").status() == 503));
}

#[test]
fn the_client_is_found_behind_the_proxies_that_the_controller_or_envoy_trusts() {
    let echo = Backend::echo("echo");
    for (proxies, hops, client) in
        [(None, "0", "198.51.100.1"), (None, "1", "198.51.100.2"), (Some("127.0.0.1"), "0", "198.51.100.2")]
    {
        let data = json!({"use-forwarded-headers": "true", "proxy-real-ip-cidr": proxies});
        let own = json!({"kind": "ConfigMap", "metadata": {"name": "ingress-nginx-controller"}, "data": data});
        let config = list(&[ingress("web", "public.test", &["/"], &[]), own]);
        let flags = ["--backend", &format!("web={}", echo.url()), "--trusted-hops", hops];
        let envoy = SharedEnvoy::start(generated_bootstrap(&config, &flags));
        let sent = [("x-forwarded-for", "198.51.100.1, 198.51.100.2"), ("x-forwarded-host", "a.test")];
        assert_has(&get(envoy.port(), "/", &sent).echoed(), &[("x-real-ip", client), ("x-forwarded-host", "a.test")]);
    }
}

#[test]
fn the_manual_s_rate_limit_counts_each_client_of_one_host() {
    let recipe =
        blocks(&root().join("docs/ingress-nginx.md")).into_iter().find(|(_, text)| text.contains("local_ratelimit"));
    let filters = vec![yaml(&recipe.unwrap().1).remove(0), rewright(&json!({}))];
    let envoy = Envoy::start(in_front_of(
        Backend::echo("echo").port,
        filters,
        &json!({"use_remote_address": true, "xff_num_trusted_hops": 1}),
    ));
    let refused = |host: &str, client: &str| {
        (0..60)
            .filter(|_| get(envoy.port(), "/", &[("host", host), ("x-forwarded-for", client)]).status() == 429)
            .count()
    };
    for (host, client) in [("shop.example.com", "198.51.100.1"), ("SHOP.example.com:80", "198.51.100.2")] {
        assert!((20..=35).contains(&refused(host, client)), "{host}");
    }
    assert_eq!(refused("other.example.com", "198.51.100.1"), 0);
}
