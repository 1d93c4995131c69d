//! The fuzz target for nginx's syntax, PCRE, and what is made of them.

use serde_json::{Value, json};

use super::{exchange, sendable};
use crate::http::split_once;
use crate::load::load;
use crate::problem::{Problems, Severity};
use crate::simulate::ExampleRequest;

/// Words of the engine's own errors. They would mean that the translation is at fault, and not the snippet.
const INTERNAL: [&str; 6] =
    ["unknown variable", "unknown capture", "`groups`", "later group", "has no effect beside", "another test"];

/// Any text, as a snippet or a path, is refused in the user's terms or serves requests. A NUL sets a path apart.
pub fn snippet(data: &[u8]) {
    let (text, path) = split_once(data, 0);
    let (text, path) = (String::from_utf8_lossy(text), [b"/", &*sendable(path.unwrap_or(b"a/b?c=d"), false)].concat());
    let uses = [("server-snippet", "/a"), ("configuration-snippet", "/a"), ("rewrite-target", &format!("/{text}"))];
    for (annotation, own_path) in uses {
        for error in errors(&ingress(annotation, &text, own_path), &path) {
            assert!(!INTERNAL.iter().any(|words| error.contains(words) && !text.contains(words)), "{text}: {error}");
        }
    }
    // A stored configuration can have any text here, so a mistake may close paths and must refuse nothing.
    let of_logins = ["auth-snippet", "auth-url", "auth-signin"].map(|annotation| ingress(annotation, &text, "/a"));
    let of_controller = ["http-snippet", "server-snippet", "location-snippet", "global-auth-snippet"].map(|key| {
        let data = json!({"global-auth-url": "http://sso", key: text});
        let config_map = json!({"kind": "ConfigMap", "metadata": {"name": "ingress-nginx-controller"}, "data": data});
        json!([config_map, ingress("auth-url", "", "/a")])
    });
    for document in of_logins.iter().chain(&of_controller) {
        assert_eq!(errors(document, &path), Vec::<String>::new(), "{document}");
    }
}

fn ingress(annotation: &str, text: &str, path: &str) -> Value {
    let annotations = [("affinity", "cookie"), ("auth-url", "http://sso"), (annotation, text)];
    let annotations: Value =
        annotations.into_iter().map(|(name, text)| (format!("nginx.ingress.kubernetes.io/{name}"), text)).collect();
    let backend = json!({"service": {"name": "web", "port": {"number": 80}}});
    json!({
        "kind": "Ingress",
        "metadata": {"annotations": annotations},
        "spec": {"rules": [{"http": {"paths": [{"path": path, "backend": backend}]}}]},
    })
}

/// If there are none, it also serves a request for `path`.
fn errors(document: &Value, path: &[u8]) -> Vec<String> {
    let (config, mut problems) =
        (json!({"imports": [{"from": "ingress-nginx", "document": document}]}), Problems::default());
    let rule_set = load(config.to_string().as_bytes(), &mut problems);
    if !problems.has_errors() {
        let response = [("location".into(), "/a".into()), ("set-cookie".into(), "a=b; Path=/a".into())];
        exchange(&rule_set, &ExampleRequest::raw(b"a.test", path, &[]), &response);
    }
    problems.iter().filter(|problem| problem.severity == Severity::Error).map(|error| error.cause.clone()).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::select;
    use proptest::test_runner::RngSeed;

    fn directive() -> impl Strategy<Value = String> {
        let forms = select(vec![
            "set $v T;",
            "return 302 T;",
            "return 200 T;",
            "rewrite P T;",
            "rewrite P T last;",
            "rewrite P T break;",
            "rewrite P T redirect;",
            "break;",
            "deny 10.0.0.1;",
            "allow all;",
            "add_header a T;",
            "more_set_headers 'a: b';",
            "proxy_set_header a T;",
            "proxy_redirect ~P T;",
            "proxy_cookie_path ~P T;",
            "sub_filter a T;",
            "unknown;",
            "error_page 403 404 T;",
            "error_page 502 = T;",
            "proxy_intercept_errors on;",
            "auth_request_set $v T;",
            "satisfy any;",
            "map T $m { ~P T; }",
        ]);
        let texts = select(vec![
            "''",
            "/a",
            "$1",
            "/$2?$v",
            "$uri$is_args$args",
            "${n}x?",
            "$arg_c$",
            "/a/../$m",
            "'a\u{1}#'",
            "@n",
            "https://$host$request_uri",
        ]);
        let patterns = select(vec!["^", "^/(a)(.*)", "(?<n>b)", "^/(?!(x))(.*)$"]);
        (forms, texts, patterns).prop_map(|(form, text, pattern)| form.replace('T', text).replace('P', pattern))
    }

    fn snippet() -> impl Strategy<Value = String> {
        let openings = vec![
            "if ($v)",
            "if ($1 = a)",
            "if ($uri ~ ^/(?<n>.))",
            "if ($args !~* (c))",
            "if ($is_args)",
            "if ($namespace != '')",
            "location /a/b",
            "location ^~ /b",
            "location ~ /(.)",
            "location @n",
        ];
        let list = |item: BoxedStrategy<String>| prop::collection::vec(item, 0..4).prop_map(|items| items.join("\n"));
        list(
            directive()
                .prop_recursive(2, 12, 3, move |inner| {
                    (select(openings.clone()), list(inner))
                        .prop_map(|(opening, block)| format!("{opening} {{ {block} }}"))
                })
                .boxed(),
        )
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 600, rng_seed: RngSeed::Fixed(17), failure_persistence: None, ..Default::default() })]

        #[test]
        fn any_mix_of_directives_translates_to_rules_that_compile(snippet in snippet()) {
            super::snippet(snippet.as_bytes());
        }
    }
}
