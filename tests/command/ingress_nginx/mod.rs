//! What the command says of Ingresses, and writes for them. `tests/cases` has what they do to requests.

mod config_maps;
mod logins;
mod messages;

use serde_json::{Value, json};

use crate::support::command::{Folder, Ran};
use crate::support::ingress::{imported, ingress, list};
use crate::support::listener::patched;

fn run(items: &[Value], line: &str) -> Ran {
    Folder::with("all.json", list(items).to_string()).shell(&format!("rewright {line} all.json"))
}

const WITHOUT_CONFIG_MAP: &str = "the controller's ConfigMap is not among the files";

/// Each finding as `SEVERITY: MESSAGE`, but for the notice that every Ingress on its own gets.
fn findings(items: &[Value], flags: &str) -> Vec<String> {
    let report: Value = serde_json::from_str(&run(items, &format!("check --json {flags}")).out).unwrap();
    let line = |it: &Value| format!("{}: {}", it["severity"].as_str().unwrap(), it["message"].as_str().unwrap());
    report["findings"].as_array().unwrap().iter().map(line).filter(|it| !it.contains(WITHOUT_CONFIG_MAP)).collect()
}

fn assert_finds(items: &[Value], wanted: &[&str]) {
    let found = findings(items, "");
    assert!(
        found.len() == wanted.len() && found.iter().zip(wanted).all(|(it, start)| it.starts_with(start)),
        "{found:#?}"
    );
}

fn with(path: &str, annotations: &[(&str, &str)]) -> Value {
    ingress("web", "a.test", &[path], annotations)
}

#[test]
fn an_ordinary_ingress_gets_no_word_and_idle_annotations_get_one() {
    assert_finds(&[with("/a(/|$)(.*)", &[("rewrite-target", "/$2"), ("proxy-read-timeout", "300")])], &[]);
    let idle = [
        with("/", &[("rate-limit", "1"), ("proxy-buffering", "on")]),
        ingress("b", "b.test", &["/"], &[("other", "1")]),
    ];
    assert_finds(&idle, &["notice: ignored, since they tune nginx or the controller does not know them"]);
}

#[test]
fn each_quirk_that_the_files_trigger_is_named() {
    let plain = ingress("plain", "a.test", &["/docs"], &[]);
    assert_finds(
        &[with("/a", &[("use-regex", "true")]), plain.clone()],
        &["warning: default/web turns all paths of this host into patterns"],
    );
    assert_finds(
        &[with("/old", &[("permanent-redirect", "https://b.test")])],
        &["warning: every unlisted path of this host inherits the redirect"],
    );
    assert_finds(&[with("/", &[("permanent-redirect", "https://b.test")])], &[]);
    let deny = ("server-snippet", "\nlocation /admin { deny all; }");
    assert_finds(
        &[with("/", &[deny, ("use-regex", "true")])],
        &["warning: line 2 of the snippet: this deny never applies"],
    );
    assert_finds(&[with("/", &[deny])], &[]);
    let replaced = [("server-snippet", "deny 10.0.0.1;"), ("whitelist-source-range", "10.0.0.0/8")];
    assert_finds(&[with("/", &replaced)], &["warning: the `deny` of the server-snippet never applies here"]);
    let later = ingress("later", "a.test", &["/b"], &[("server-snippet", "deny all;")]);
    assert_finds(&[with("/", &[deny]), later], &["warning: this snippet, and any `deny` in it, never applies"]);
    assert_finds(&[with("/", &[("proxy-body-size", "10MB")])], &["warning: \"10MB\" is not a size"]);
}

#[test]
fn what_nginx_would_refuse_or_rewright_cannot_express_is_refused_with_its_line() {
    let snippet = |text: &str| [with("/", &[("configuration-snippet", text)])];
    assert_finds(
        &snippet("\nrewrite (?<=a)b /c;"),
        &["error: line 2 of the snippet: \"(?<=a)b\": look-behind is not supported"],
    );
    assert_finds(&snippet("return;"), &["error: line 1 of the snippet: expected `return STATUS"]);
    assert_finds(&snippet("if ($a) {"), &["error: line 1 of the snippet: this { is not closed"]);
    assert_finds(&snippet("if ($host) { deny all; }"), &["error: line 1 of the snippet: nginx allows no deny inside"]);
    assert_finds(
        &[ingress("web", "a.test", &["/a", "/a/"], &[])],
        &["error: this host has the location \"/a/\" twice"],
    );
}

#[test]
fn a_missing_guard_fails_the_check_and_still_loads() {
    let items = [
        with("/", &[("auth-type", "digest"), ("limit-rps", "5")]),
        ingress("b", "b.test", &["/"], &[("configuration-snippet", "\ncharset utf-8;")]),
        ingress("c", "c.test", &["/"], &[]),
    ];
    let ran = run(&items, "check");
    let summary = "Migration: 1 of 3 carried over whole
  Ingress default/c: carried over whole
  Ingress default/b: carried over without: \"charset\" in line 2 of configuration-snippet
  Ingress default/web: answers 503, for lack of: limit-rps; authentication by auth-*\n";
    assert!(
        ran.code == 1 && ran.out.ends_with(summary) && ran.out.contains("--setting guardedElsewhere="),
        "{}",
        ran.out
    );
    assert!(run(&items, "explain --json").code == 2 && run(&items, "convert").code == 0);
    let report = run(&items, "check --json --setting guardedElsewhere=default/web").json();
    let missing = ["limit-rps", "authentication by auth-* (left to another filter)"];
    assert_eq!(
        report["migration"][2],
        json!({"kind": "Ingress", "name": "default/web", "whole": false, "closed": false, "missing": missing})
    );
}

#[test]
fn classes_are_kept_apart() {
    let of = |class: &str| {
        patched(ingress(class, &format!("{class}.test"), &["/"], &[]), &json!({"spec": {"ingressClassName": class}}))
    };
    assert_finds(&[of("nginx"), of("alb")], &["notice: skipped an Ingress of the class \"alb\""]);
    assert_finds(
        &[of("nginx"), of("nginx-internal")],
        &["warning: the classes \"nginx\" and \"nginx-internal\" are served together"],
    );
    assert!(findings(&[of("nginx"), of("public")], "--setting ingressClass=public")[0].contains("class \"nginx\""));
    let class =
        json!({"kind": "IngressClass", "metadata": {"name": "public"}, "spec": {"controller": "k8s.io/ingress-nginx"}});
    assert_finds(&[of("public"), class], &[]);
}

#[test]
fn a_config_map_is_found_in_any_file() {
    let map = json!({"kind": "ConfigMap", "metadata": {"name": "extra"}, "data": {"x-a": "1"}});
    let web = with("/", &[("custom-headers", "default/extra")]);
    assert_finds(std::slice::from_ref(&web), &["error: the ConfigMap \"default/extra\" is not among the files"]);
    let folder = Folder::with("map.json", map.to_string()).and("web.json", web.to_string());
    assert!(
        folder
            .shell("rewright check --strict map.json web.json && rewright explain map.json web.json http://a.test/")
            .ok()
            .contains("x-a: 1")
    );
}

#[test]
fn one_command_leads_from_kubectl_to_istio() {
    let mut named = with("/", &[]);
    named["spec"]["rules"][0]["http"]["paths"][0]["backend"]["service"]["port"] = json!({"name": "http"});
    let named =
        patched(named, &json!({"status": {"loadBalancer": {}}, "metadata": {"managedFields": [{"manager": "helm"}]}}));
    let grpc = ingress(
        "rpc",
        "b.test",
        &["/"],
        &[("backend-protocol", "GRPCS"), ("affinity", "cookie"), ("proxy-connect-timeout", "2")],
    );
    let line = "istio --json --image r.test/m -n edge --routes virtual-service --gateway public";
    let ran = run(&[named.clone(), grpc], line);
    assert!(
        ran.err.contains("the port and the settings of \"web.default:http\"") && !ran.out.contains("helm"),
        "{}",
        ran.err
    );
    let failed_export = run(&[], line);
    assert!(failed_export.code == 1 && failed_export.out.is_empty());
    let items = ran.json()["items"].take();
    assert_eq!(items[1]["spec"]["hosts"], json!(["a.test", "b.test"]));
    assert_eq!(
        items[1]["spec"]["http"][2]["route"],
        json!([{"destination": {"host": "web.default.svc.cluster.local"}}])
    );
    let policy = &items[2]["spec"]["trafficPolicy"]["portLevelSettings"][0];
    assert_eq!(
        policy["connectionPool"],
        json!({"tcp": {"connectTimeout": "2s"}, "http": {"h2UpgradePolicy": "UPGRADE"}})
    );
    assert!(policy["tls"]["insecureSkipVerify"] == true && policy["loadBalancer"]["consistentHash"].is_object());
    let service =
        json!({"kind": "Service", "metadata": {"name": "web"}, "spec": {"ports": [{"name": "http", "port": 8080}]}});
    let routes = run(&[named, service], line).json()["items"][1]["spec"]["http"].take();
    assert_eq!(routes[1]["route"][0]["destination"]["port"], json!({"number": 8080}));
}

#[test]
fn no_setting_of_the_whole_controller_is_lost_in_silence() {
    let data = json!({"enable-modsecurity": "true", "allow-snippet-annotations": "true", "hsts": "false", "ssl-ciphers": "a", "worker-processes": "2"});
    let own = json!({"kind": "ConfigMap", "metadata": {"name": "ingress-nginx-controller", "namespace": "ingress-nginx"}, "data": data});
    assert_finds(
        &[with("/", &[]), own],
        &[
            "notice: ignored, since they tune nginx",
            "error: \"enable-modsecurity\" in the controller's ConfigMap is not implemented",
            "warning: ssl-ciphers is not implemented",
        ],
    );
    for key in ["global-auth-url", "server-snippet"] {
        let found = findings(&[with("/", &[])], &format!("--setting 'defaults={{\"{key}\": \"deny all;\"}}'"));
        assert!(found[0].starts_with("error") && found[0].contains("cannot have a default"), "{found:?}");
    }
    assert!(findings(&[with("/", &[])], "--setting guardedElsewhere=web")[0].contains("no Ingress is called \"web\""));
}

#[test]
fn the_check_names_each_guard_as_a_waiver_must() {
    let items = [with("/", &[("auth-url", "sso"), ("configuration-snippet", "auth_basic Staff;")])];
    let found = findings(&items, "");
    let names: Vec<&str> = found.iter().filter_map(|it| it.split("guardedElsewhere=").nth(1)).collect();
    assert_eq!(names, ["default/web:auth_basic", "default/web:auth-url"]);
    assert_eq!(run(&items, &format!("check --strict --setting guardedElsewhere={}", names.join(","))).code, 0);
    let whole = findings(&items, "--setting guardedElsewhere=default/web");
    assert!(whole[1].ends_with("to leave only this guard, write default/web:auth-url"), "{whole:?}");
    for waiver in ["default/web:auth-uri", "default/web:", "'*:auth-type'"] {
        let found = findings(&items, &format!("--setting guardedElsewhere={waiver}"));
        assert_eq!(found.iter().filter(|it| it.starts_with("error")).count(), 2, "{found:?}");
        assert!(found.iter().any(|it| it.contains("has no guard called")), "{found:?}");
    }
}

#[test]
fn an_empty_source_range_is_never_passed_in_silence() {
    assert_finds(&[with("/", &[("whitelist-source-range", "")])], &["warning: this list is empty, so it is ignored"]);
    for name in ["allowlist-source-range", "denylist-source-range"] {
        assert_finds(&[with("/", &[(name, "")])], &["error: this list is empty, so its paths answer 503"]);
    }
}

#[test]
fn a_guard_under_another_prefix_is_said_to_let_requests_through() {
    let under = |key: &str, text: &str, own: &[(&str, &str)]| {
        [patched(with("/", own), &json!({"metadata": {"annotations": {key: text}}}))]
    };
    for (key, text) in [
        ("ingress.kubernetes.io/allowlist-source-range", "10.0.0.0/8"),
        ("internal.example.com/auth-url", "http://sso"),
        ("ingress.kubernetes.io/enable-modsecurity", "true"),
        ("ingress.kubernetes.io/limit-rps", "5"),
        ("ingress.kubernetes.io/server-snippet", "deny all;"),
        ("denylist-source-range", "10.0.0.0/8"),
    ] {
        let items = under(key, text, &[]);
        let ran = run(&items, "check");
        let summary = format!("carried over without: {key}\n");
        assert!(ran.code == 0 && ran.out.contains("are let through") && ran.out.ends_with(&summary), "{}", ran.out);
        assert_eq!(run(&items, &format!("check --strict --setting guardedElsewhere=default/web:{key}")).code, 0);
    }
    assert_finds(&under("ingress.kubernetes.io/enable-modsecurity", "false", &[]), &[]);
    assert_finds(&under("ingress.kubernetes.io/server-snippet", "add_header a b;", &[]), &[]);
    let own = [("allowlist-source-range", "10.0.0.0/8")];
    assert_finds(&under("ingress.kubernetes.io/whitelist-source-range", "10.0.0.0/8", &own), &[]);
    let reordered = [("allowlist-source-range", "10.0.0.1, 10.0.0.2")];
    assert_finds(&under("ingress.kubernetes.io/whitelist-source-range", "10.0.0.2,10.0.0.1", &reordered), &[]);
    for (name, text, own) in [
        ("whitelist-source-range", "10.1.0.0/16", "10.0.0.0/8"),
        ("configuration-snippet", "deny all;", "add_header a b;"),
        ("enable-modsecurity", "true", "false"),
    ] {
        let key = format!("ingress.kubernetes.io/{name}");
        assert_finds(&under(&key, text, &[(name, own)]), &[&format!("warning: \"{key}\" is not read")]);
    }
}

fn config_map(id: &str, data: &Value) -> Value {
    let (namespace, name) = id.split_once('/').unwrap();
    json!({"kind": "ConfigMap", "metadata": {"name": name, "namespace": namespace}, "data": data})
}

#[test]
fn a_notice_says_when_the_controller_s_config_map_is_missing() {
    let is_missed = |other: Value| run(&[with("/", &[]), other], "check --strict").ok().contains(WITHOUT_CONFIG_MAP);
    assert!(is_missed(config_map("ingress-nginx/tcp-services", &json!({"53": "dns/dns:53"}))));
    assert!(!is_missed(config_map("ingress-nginx/ingress-nginx-controller", &Value::Null)));
}

#[test]
fn the_controller_s_config_map_guards_the_ingresses_of_any_file() {
    let own = config_map("kube-system/rke2-ingress-nginx-controller", &json!({"global-auth-url": "sso"}));
    let folder = Folder::with("own.json", own.to_string())
        .and("other.json", config_map("shop/settings", &json!({"password": "hunter2"})).to_string())
        .and("web.json", with("/", &[]).to_string())
        .and("native.json", imported(&[with("/", &[])]).to_string())
        .and("plain.yaml", "rules: [{backend: web}]");
    for files in ["own.json web.json", "web.json own.json", "own.json native.json"] {
        let ran = folder.shell(&format!("rewright check {files}"));
        let summary = "answers 503, for lack of: the controller's global-auth-url\n";
        assert!(ran.code == 1 && ran.out.ends_with(summary) && ran.out.contains("=*:global-auth-url"), "{}", ran.out);
    }
    let plugin = |files: &str| folder.shell(&format!("rewright istio --image r.test/m {files}")).ok();
    let with_ingresses = plugin("own.json other.json web.json");
    assert!(with_ingresses.contains("global-auth-url") && !with_ingresses.contains("hunter2"));
    assert!(!plugin("own.json plain.yaml").contains("global-auth-url"));
}

#[test]
fn what_a_config_map_may_let_through_is_said() {
    let of = |id: &str, data: Value| [with("/", &[("denylist-source-range", "10.0.0.1")]), config_map(id, &data)];
    let own = "ingress-nginx/ingress-nginx-controller";
    assert_finds(
        &of("shop/settings", json!({"global-auth-url": "http://sso"})),
        &["warning: \"global-auth-url\" is a guard of ingress-nginx, but nothing shows"],
    );
    assert_finds(&of(own, json!({"block-cidrs": "10.0.0.2"})), &["warning: this never applies to a path that has"]);
    assert_finds(
        &of(own, json!({"location-snippet": "limit_req zone=a;"})),
        &["warning: the rate limit in this snippet", "warning: line 1 of the snippet: \"limit_req\" is not"],
    );
    let found = findings(&of(own, json!({"use-proxy-protocol": "true"})), "");
    assert!(found[0].contains("let through") && found[0].ends_with("=*:use-proxy-protocol"), "{found:?}");
}

#[test]
fn a_class_tells_its_controller_s_config_map_from_the_others() {
    let of = |release: &str, resource: Value| {
        patched(resource, &json!({"metadata": {"labels": {"app.kubernetes.io/instance": release}}}))
    };
    let class = |name: &str| {
        of(
            name,
            json!({"kind": "IngressClass", "metadata": {"name": name}, "spec": {"controller": format!("{name}.test/ingress-nginx")}}),
        )
    };
    let web = patched(with("/", &[]), &json!({"spec": {"ingressClassName": "nginx"}}));
    let public = of("nginx", config_map("a/ingress-nginx-controller", &json!({})));
    let staff = of("staff", config_map("b/ingress-nginx-controller", &json!({"global-auth-url": "sso"})));
    assert_finds(&[web.clone(), public.clone(), staff.clone(), class("nginx")], &[]);
    assert_finds(
        &[web.clone(), public, staff.clone()],
        &["warning: several controllers'", "error: \"global-auth-url\""],
    );
    assert_finds(&[web.clone(), staff.clone(), class("nginx")], &["error: the URL must start with"]);
    let unmatched = [web, staff, class("nginx"), class("staff")];
    assert_finds(&unmatched, &["warning: no ConfigMap is known to be", "error: \"global-auth-url\""]);
    assert!(run(&unmatched, "check").out.contains(WITHOUT_CONFIG_MAP));
}

#[test]
fn controllers_are_limited() {
    let config_maps = (0..101).map(|number| config_map(&format!("n{number}/ingress-nginx-controller"), &json!({})));
    let ran = run(&config_maps.chain([with("/", &[])]).collect::<Vec<_>>(), "check");
    assert!(ran.code == 1 && ran.out.contains("more than the limit of 100 controllers"), "{}", ran.out);
}

#[test]
fn an_ingress_in_a_list_inside_a_list_is_not_skipped_in_silence() {
    let check = |inner: Value| {
        Folder::with("a.json", imported(&[with("/", &[]), inner]).to_string()).shell("rewright check --strict a.json")
    };
    let of_ingresses = json!({"kind": "IngressList", "items": [{"metadata": {"name": "admin"}}]});
    for inner in [list(&[ingress("admin", "a.test", &["/admin"], &[])]), list(&[of_ingresses])] {
        let ran = check(inner);
        assert!(ran.code == 1 && ran.out.contains("an Ingress in a list inside a list is skipped"), "{}", ran.out);
    }
    assert!(!check(list(&[])).ok().contains("inside a list"));
}
