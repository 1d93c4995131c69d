//! How the kind of a redirect file is told, and what happens to its odd rows.

use crate::check::assert_findings;
use crate::lists::{assert_answers, assert_answers_with, assert_said};
use crate::support::command::Folder;
use crate::support::examples;

#[test]
fn the_lists_that_a_release_has_read_give_the_same_results() {
    let lists = ["txt", "tsv"].map(|extension| examples::files("tests/format-1/lists", extension)).concat();
    for list in lists {
        Folder::empty().run(&["test", list.to_str().unwrap(), list.with_extension("json").to_str().unwrap()]).ok();
    }
}

#[test]
fn tabs_part_a_sheet_s_columns_whatever_its_rows_look_like() {
    let sheet = "/help/*faq\t/faq\n/help/read me\t/readme\n/css/:focus\t/focus";
    assert_answers(sheet, &["/help/read%20me 301 /readme", "/help/xfaq > /help/xfaq", "/css/a > /css/a"]);
    assert_said(sheet, &["1 warning a * is matched as it stands", "3 warning a :name is matched as it stands"]);
    let named = Folder::with("a.tsv", "/css/:focus\t/focus\n/b\t/c");
    assert_eq!(named.run(&["convert", "a.tsv"]).json()["redirects"][0]["from"], "/css/:focus");
    assert_answers("/a/*\t/b/:splat\t302\n/c d\t/e\n/f\t/g", &["/a/x 302 @/b/x"]);
}

#[test]
fn a_guess_from_one_row_is_named_and_can_be_overridden() {
    let many: String = (0..10).map(|number| format!("/old{number} /new\n")).collect();
    let bulk = "https://a.test/a,https://b.test/1\na.test/b,https://b.test/2";
    let cases = [
        ("/a /b 301\n/css/:focus /c 301".into(), "2 warning this row alone has the file read as netlify; confirm"),
        (many.replace('\n', " 301\n") + "/a /b 301!", "11 warning this row alone has the file read as netlify"),
        ("/a /b 200\n/c /d 301".into(), "1 notice this row alone has the file read as netlify"),
        ("# Cloudflare Pages\n/a /b 301!".into(), "2 warning this row alone has the file read as netlify"),
        (bulk.into(), "2 warning this row alone has the file read as cloudflare-bulk"),
        (format!("Source URL,Target URL\n{bulk}"), "3 warning this row alone has the file read as cloudflare-bulk"),
    ];
    cases.iter().for_each(|(list, wanted)| assert_said(list, &[wanted]));
    let list = "/a /b\n/css/:focus /c";
    assert_answers_with(&["--format", "sheet"], list, &["/css/x > /css/x", "/a/ > /a/", "/a 301 /b"]);
    assert_answers_with(&["--format", "netlify"], list, &["/css/x 301 @/c", "/a/ 301 /b"]);
    assert_answers_with(&["--format", "cloudflare-pages"], list, &["/css/x 302 @/c", "/a/ > /a/"]);
    assert_answers_with(
        &["--format", "cloudflare-bulk"],
        "https://a.test/a,https://b.test/",
        &["/a?b 301 https://b.test/"],
    );
    assert_answers_with(&["--format", "nginx"], "/A /b;", &["/a 301 /b"]);
    let folder = Folder::with("list", list).and("rules", "rules: [{mount: /app}]");
    assert_findings(&folder, &["list", "rules", "--format", "netlify"], &[]);
    for format in ["wordpress", "screaming-frog", "cloudflare-bulk"] {
        assert_findings(&folder, &["list", "--format", format], &["null error this file has neither the header nor"]);
    }
}

#[test]
fn another_product_s_file_gets_one_error_that_names_it() {
    let cases = [
        ("DirectoryIndex a.php\nredirect permanent /a /b\nRedirect /c /d", "2 error Apache's"),
        ("ProxyPass /a http://b.test/a", "1 error Apache's"),
        ("Alias /a /var/www/a", "1 error Apache's"),
        ("ErrorDocument 404 /404.html", "1 error Apache's"),
        ("a.test {\n  rewrite /a /b\n  file_server\n}", "3 error Caddy's"),
        ("<IfModule mod_rewrite.c>\nRewriteRule ^a$ /b [R=301]\n</IfModule>", "1 error Apache's"),
        ("{\n  admin off\n}\na.test {\n  redir /a /b 308\n}", "5 error Caddy's"),
        ("frontend web\n  http-request redirect location /b if { path /a }", "2 error HAProxy's"),
        ("<configuration>\n<system.webServer>\n<add key=\"/a\" value=\"/b\" />", "2 error IIS's"),
        (r#"{"rewrites": [{"source": "/a", "destination": "/b"}]}"#, "1 error this is Vercel's"),
        (r#"{"hosting": {"redirects": [{"source": "/a", "destination": "/b"}]}}"#, "1 error this is Firebase's"),
        (r#"{"routes": [{"route": "/a", "redirect": "/b"}]}"#, "1 error this is Azure's"),
        (r#"[{"source": "/a", "destination": "/b"}]"#, "1 error this is a list of Vercel's"),
    ];
    cases.into_iter().for_each(|(file, wanted)| assert_said(file, &[wanted]));
    assert_answers("Kind\tFrom\tTo\nRedirect\t/a\t/b\nRedirect\t/c\t/d", &["/c 301 /d"]);
    assert_answers("Redirect list\n/a /b", &["/a 301 /b"]);
    assert_findings(&Folder::with("Caddyfile", "rewrite /a /b"), &["Caddyfile"], &["1 error Caddy's"]);
    assert_findings(&Folder::with("from.htaccess", "/a /b"), &["from.htaccess"], &[]);
}

#[test]
fn a_bare_list_of_entries_is_a_table() {
    assert_answers(r#"[{"from": "/a", "to": "/b"}, {"from": "/c", "status": 410}]"#, &["/a 301 /b", "/c 410"]);
    assert_answers("- from: /a\n  to: /b\n- {from: /c, to: /d, status: 302}", &["/a 301 /b", "/c 302 /d"]);
    assert_said(r#"[{"from": "/a/*", "to": "/b/:splat"}]"#, &["1 warning a * is matched as it stands"]);
}

#[test]
fn a_few_dead_rows_do_not_refuse_a_list() {
    assert_said(
        "/a /b;\n/c /d;\nold/page /e;\npage.html /f;",
        &["3 warning left this row out: its key does not start"],
    );
    assert_said("map $host$uri $to {\na.test/a /b;\nbad_host!/c /d;\n}", &["3 warning left this row out: nginx never"]);
    assert_said("//a/b /a/c;\n/d/../e /f;", &["1 warning this source never matches", "2 warning this source never"]);
    let netlify = "/a/* /b/:splat 301!\n/c /d 301!\n/e\n/f /g 301 Moon=full";
    assert_said(netlify, &["3 warning left this row out: a row needs", "4 warning left this row out: \"Moon\""]);
    assert_answers(netlify, &["/c 301 /d", "/f > /f"]);
}

#[test]
fn a_stray_or_missing_semicolon_is_named_in_its_row() {
    assert_said("/a /b\n/c /d;\n/e /f", &["2 warning spaces part this sheet's columns"]);
    assert_said("/a /b;\n/c /d\n/e /f;\n/g /h\n/i /j;", &["2 error a row of a map is", "4 error a row of a map is"]);
    assert_answers("volatile;\nhostnames;\n/a /b;", &["/a 301 /b"]);
}

#[test]
fn a_loop_that_netlify_s_files_would_break_is_a_warning() {
    let list = "/*.htm /:splat.html 301\n/a.html /a.htm 301!";
    assert_said(list, &["2 warning a redirect loop: /a.html -> /a.htm -> /a.html. Netlify skips a row without a !"]);
    assert_said(&list.replace("301\n", "301!\n"), &["2 error a redirect loop"]);
}

#[test]
fn the_rows_that_cloudflare_pages_ignores_are_left_out() {
    let rows = "https://a.test/a /b\n/c /404.html 404\n/d https://b.test/ 200\n/e/ /e/index\n/f /g\n/* /index.html 200";
    let list = format!("# Cloudflare Pages\n{rows}");
    assert_answers(&list, &["/a > /a", "/c > /c", "/d > /d", "/e/ > /e/", "/f 302 /g", "/x.js > /x.js"]);
    let wanted = [2, 3, 4, 5].map(|line| format!("{line} warning left this row out: Cloudflare Pages ignores a row"));
    assert_said(&list, &wanted.each_ref().map(String::as_str));
}

#[test]
fn a_map_s_rows_can_start_with_a_host() {
    let rows = r"A.test/a https://b.test/1;
        ~^(www\.)?a\.test/p/(.*)$ https://b.test/$2?www=$1;
        ~*^(?<site>c|d)\.test(/.*)$ https://b.test/$site$2;";
    let cases = [
        "/a 301 https://b.test/1",
        "https://c.a.test/a > /a",
        "https://www.a.test/p/x/y 301 https://b.test/x/y?www=www.",
        "https://a.test.evil.test/p/x > /p/x",
        "https://d.test/x 301 https://b.test/d/x",
    ];
    assert_answers(rows, &cases);
    assert_answers(&format!("map $host$uri $to {{ {rows} }}"), &cases);
    assert_answers(r"~^(.*)\.php/a$ $1;", &["/x.php/a 301 @/x"]);
}

#[test]
fn a_pattern_in_a_sheet_gets_a_warning() {
    for source in ["/(en|de)/a", "/a/.+", r"/a/\d", "/a$", "/a/[0-9]"] {
        assert_said(&format!("/b,/c\n{source},/d"), &["2 warning a pattern is matched as it stands"]);
    }
    assert_said("/wiki/Mercury_(planet),/a\n/b?c=(d|e),/f", &[]);
}

#[test]
fn netlify_s_toml_means_what_its_rows_do() {
    let toml = r#"[build]
publish = "dist"
[[redirects]]
from = "/docs/*"
to = "/manual/:splat"
status = 308
force = true
[[redirects]]
from = "/item"
to = "/items/:id"
query = {id = ":id"}
[[redirects]]
from = "/admin"
to = "/login"
[redirects.conditions]
Role = ["admin"]
[[redirects]]
to = "/nowhere"
[[headers]]
for = "/*""#;
    assert_answers(toml, &["/docs/a 308 @/manual/a", "/item/?id=7 301 @/items/7", "/admin > /admin"]);
    let wanted =
        ["12 warning left this row out: roles", "17 warning left this row out: missing", "19 warning [[headers]]"];
    assert_said(toml, &wanted);
    let misspelt = "redirects = [{from = \"/a\", to = \"/b\", stauts = 302}]";
    assert_said(misspelt, &["1 warning the unknown key \"stauts\" is ignored; did you mean \"status\"?"]);
    assert_said(
        "[[context.live.redirects]]\nfrom = \"/a\"",
        &["null warning the redirects and headers of the context"],
    );
    let ran = Folder::with("a", "[build]\nkey = hunter2\n[[redirects]]").run(&["check", "a"]);
    assert!(ran.out.contains("error: line 2 is not valid TOML") && !ran.out.contains("hunter2"), "{ran:?}");
}

const DIRECTIVES: &str = r"rewrite ^/shop/(\w+)$ /store/$1
    permanent;
if ($host = old.test) { return 302 /new; }
location = /a { return 301 https://b.test/a; }
location ~ ^/item/(\d+) { return 308 /items/$1; }
location /in/ { rewrite ^/in/(.*) /item/$1 last; }
location /static/ { rewrite ^/static(.*) /files$1 break; }
location /private { deny all; }";

#[test]
fn nginx_s_directives_run_as_in_a_snippet_and_leave_other_requests_to_later_files() {
    let cases = [
        "/shop/hat?a=1 301 @/store/hat?a=1",
        "https://old.test/x 302 https://old.test/new",
        "/a 301 https://b.test/a",
        "/in/7 308 @/items/7",
        "/static/a.css > /files/a.css",
        "/private/a 403",
        "/a/b > /a/b",
    ];
    assert_answers(DIRECTIVES, &cases);
    assert_said(DIRECTIVES, &[]);
    let folder = Folder::with("a.conf", DIRECTIVES).and("b.conf", DIRECTIVES).and("rules", "rules: [{mount: /app}]");
    assert!(folder.run(&["explain", "a.conf", "b.conf", "rules", "/app/x"]).ok().contains("GET /x\n"));
    assert!(folder.run(&["explain", "a.conf", "/item/7"]).ok().contains("(a.conf:5)"));
}

#[test]
fn nginx_s_servers_take_their_own_hosts_and_schemes() {
    let servers = "http {
        server { listen 80 default_server; listen 443 ssl; server_name _; return 404; }
        server { listen 80; server_name a.test .b.test; return 301 https://$server_name$request_uri; }
        server { listen 443 ssl; server_name a.test; location /old { return 302 /new; } }
    }";
    let cases = ["http://x.b.test/p?q 301 @/p?q", "/old 302 @/new", "/p > /p", "https://c.test/p 404"];
    assert_answers(servers, &cases);
    let lone = "server { listen 80; return 301 https://$host$request_uri; }";
    assert_answers(lone, &["http://a.test/p 301 @/p", "/p > /p"]);
}

#[test]
fn the_server_with_the_nearest_name_takes_a_request_and_keeps_it() {
    let servers = "server { server_name .a.test; return 301 https://www.a.test$request_uri; }
        server { server_name www.a.test *.shop.a.test; location /a { return 302 /b; } }
        server { server_name _; return 404; }
        server { listen 80 default_server; listen 443 ssl default_server; server_name b.test; location /admin { deny all; } }";
    let cases = [
        "/z 301 https://www.a.test/z",
        "https://www.a.test/z > /z",
        "https://x.shop.a.test/z > /z",
        "https://x.shop.a.test/a 302 https://x.shop.a.test/b",
        "https://c.test/admin 403",
        "https://c.test/z > /z",
    ];
    assert_answers(servers, &cases);
    let without_default = "server {\nserver_name a.test;\nlocation /admin { deny all; }\n}";
    assert_said(without_default, &["3 warning this holds only for the hosts in `server_name`"]);
    assert_said("server { server_name a.test; location /d { rewrite ^ /x last; } }", &[]);
}

#[test]
fn what_is_not_read_of_nginx_s_directives_is_said() {
    let file =
        "return 301 /a;\ngzip on;\nproxy_set_header a hunter2;\nauth_basic x;\nif (!-f $a) { return 404; }\ninclude a;";
    let wanted =
        ["2 notice skipped", "3 warning left this", "4 error \"auth_basic\"", "5 warning left", "6 warning an"];
    assert_said(file, &wanted);
    assert!(!Folder::with("a", file).run(&["check", "a"]).out.contains("hunter2"));
    assert_said("rewrite ^/a /$geo permanent;\nrewrite (?<!a)b /c;", &["1 error the variable \"$geo\"", "2 error"]);
    assert_said("return 301 /a;\nlocation /b {", &["2 error this { is not closed"]);
}

#[test]
fn a_refusal_that_is_left_out_gets_the_warning_that_requests_are_let_through() {
    let map = "map $uri $to { /a /b; }\nif ($to) { return 301 $to; }\n";
    let cases = [
        format!("{map}location /admin {{ if ($a) {{ deny all; }} }}"),
        format!("{map}auth_basic staff;"),
        format!("{map}map $http_user_agent $bad {{ ~bot 1; }}\nif ($bad) {{ return 403; }}"),
        "location /s { if (!-f $request_filename) { return 403; } }".into(),
        "location /s { try_files $uri =403; }".into(),
        "/a /b 301!\n/x/* /blocked 403! Country=ru".into(),
        "[[headers]]\nfor = \"/*\"\n[headers.values]\nBasic-Auth = \"a:hunter2\"".into(),
    ];
    for file in cases {
        let printed = Folder::with("list", &file).run(&["check", "list"]).ok();
        assert!(printed.contains("are let through") && !printed.contains("hunter2"), "{file}: {printed}");
    }
    assert_said(&format!("{map}location /s {{ try_files $uri =404; }}"), &["3 warning left this row out: beside"]);
}

#[test]
fn nginx_s_directives_are_read_without_a_redirect_and_beside_a_map_of_no_urls() {
    assert_answers("location /admin { deny all; }", &["/admin 403", "/a > /a"]);
    let upgrade = "map $http_upgrade $connection_upgrade { default upgrade; ~^$ close; }\n";
    assert_answers(&format!("{upgrade}server {{ location /admin {{ deny all; }} }}"), &["/admin 403"]);
    let bots = "map $http_user_agent $bad { ~bot 1; }\nif ($bad) { return 403; }";
    assert_said(bots, &["1 warning left this directive out", "2 error the variable \"$bad\""]);
    let proxy = "location /p { proxy_pass http://b.test/ ; proxy_set_header a hunter2; }";
    assert_answers(proxy, &["/p > /p"]);
    assert!(!Folder::with("a", proxy).run(&["check", "a"]).ok().contains("hunter2"));
}

#[test]
fn settings_let_a_sheet_s_sources_take_more_spellings() {
    let sheet = "/p,/any\n/p?id=7,/seven\n/p?id=7&v=B,/b\nhttps://c.test/p,/c\n/About,/about/\n/Gone/,,410";
    let with = |names: &[&str], cases: &[&str]| {
        let options: Vec<String> = names.iter().map(|name| format!("--setting={name}=true")).collect();
        assert_answers_with(&options.iter().map(String::as_str).collect::<Vec<_>>(), sheet, cases);
    };
    with(&[], &["/P > /P", "/p/ > /p/", "/p?x=1&id=7 301 /any?x=1&id=7"]);
    with(&["ignoreCase"], &["/P?a 301 /any?a", "/P?ID=7 301 /seven", "/gone/ 410", "/about/ > /about/", "/p/ > /p/"]);
    with(&["ignoreTrailingSlash"], &["/p/ 301 /any", "/Gone 410", "https://c.test/p/ 301 /c", "/P > /P"]);
    with(&["ignoreOtherParameters"], &["/p?x=1&id=7 301 @/seven", "/p?v=B&x&id=7 301 @/b", "/p?id=8 301 @/any?id=8"]);
    let all = ["ignoreCase", "ignoreTrailingSlash", "ignoreOtherParameters"];
    with(&all, &["/P/?v=b&id=7 301 @/b", "https://c.test/p 301 https://c.test/c", "/About 301 /about/"]);
    assert_findings(
        &Folder::with("a", "/a,/b"),
        &["a", "--setting=ignoreCase=1"],
        &["null error the setting ignoreCase is"],
    );
}

#[test]
fn a_sheet_s_settings_lose_no_match_and_make_no_loop() {
    let others = "--setting=ignoreOtherParameters=true";
    let said =
        |list: &str, option: &str, wanted: &[&str]| assert_findings(&Folder::with("a", list), &["a", option], wanted);
    let growing = "/l?a=1,/l?a=1&b=2\n/s?k=%E9,/n";
    assert_answers_with(&[others], growing, &["/l?a=1 301 /l?a=1&b=2", "/l?a=1&b=2 > /l?a=1&b=2", "/s?k=%E9 301 /n"]);
    said(growing, others, &["1 notice this row's target would match its source again"]);
    said("/Careers/,/careers", "--setting=ignoreCase=true", &["1 notice this row's target would match its source"]);
    said("/l?a=1,/m?b=1\n/m?b=1,/l?a=1", others, &["1 error a redirect loop"]);
    said("/a /b;", others, &["null notice this file is not read as a sheet"]);
    let folder = Folder::with("one", "/p?id=1,/q").and("two", "/p,/plain");
    assert!(folder.run(&["explain", "one", "two", "/p?id=1", others]).ok().contains("location: /q\n"));
}

#[test]
fn a_sheet_past_the_limit_on_patterns_is_told_which_settings_make_them() {
    let sheet: String = (0..50_001).map(|number| format!("/p?id=a{number},/q\n")).collect();
    let arguments = ["a", "--setting=ignoreCase=true", "--setting=ignoreOtherParameters=true"];
    assert_findings(&Folder::with("a", sheet), &arguments, &["50001 error ignoreCase with ignoreOtherParameters"]);
}

#[test]
fn no_message_shows_the_password_in_a_url() {
    let cases = [
        ("backends: {a: 'http://u:hunter2@b.test'}", "found the string \"http://***@b.test\""),
        ("rules: [{backend: 'http://u:hunter2@b.test'}]", "is only a name"),
    ];
    for (file, wanted) in cases {
        let printed = Folder::with("a", file).run(&["check", "a"]).out;
        assert!(printed.contains(wanted) && !printed.contains("hunter2"), "{printed}");
    }
}
