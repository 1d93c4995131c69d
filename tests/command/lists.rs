//! The redirect lists of other products. Each is in a file whose name gives nothing away.

use serde_json::{Value, json};

use crate::check::assert_findings;
use crate::files::{converted, utf16};
use crate::support::command::Folder;

/// Each case is `URL STATUS [LOCATION]`, or `URL > PATH` for what the backend gets. A path is on `https://a.test`,
/// and so is a `Location` with `@` before its path.
pub fn assert_answers(list: &str, cases: &[&str]) {
    assert_answers_with(&[], list, cases);
}

pub fn assert_answers_with(options: &[&str], list: &str, cases: &[&str]) {
    let example = |case: &&str| {
        let words: Vec<&str> = case.split(' ').collect();
        let url = if words[0].starts_with('/') { format!("https://a.test{}", words[0]) } else { words[0].into() };
        let expect = match words[1] {
            ">" => json!({"path": words[2]}),
            status => {
                let location = words.get(2).map(|it| it.replace('@', "https://a.test"));
                json!({"status": status.parse::<u16>().unwrap(), "location": location})
            }
        };
        json!({"url": url, "expect": expect})
    };
    assert_examples(options, list, &cases.iter().map(example).collect());
}

fn assert_examples(options: &[&str], list: &str, examples: &Value) {
    let folder = Folder::with("list", list).and("tests", json!({"tests": examples}).to_string());
    folder.run(&[&["test", "list", "tests"], options].concat()).ok();
}

pub fn assert_said(list: &str, wanted: &[&str]) {
    assert_findings(&Folder::with("list", list), &["list"], wanted);
}

const NETLIFY: &str = "# Moves\n/café /coffee\n/sale/ /offers?from=sale 302!\n/app /index.html 200\n/gone /410.html 410
/news/:year/:slug /blog/:year/:slug_old\n/docs/* https://docs.test/:splat 308\n/v* /version/:splat/x\n/price/:n /p/$1/:n
/store id=:id kind=hat /hats/:id 302\n/help /help/ 301\n/wiki/Help:Contents /w\n";

#[test]
fn netlify_rows_mean_what_they_mean_there() {
    let cases = [
        "/caf%c3%a9/?a=1 301 /coffee?a=1",
        "/sale 302 /offers?from=sale",
        "/Sale > /Sale",
        "/app/?a=1 > /index.html?a=1",
        "/app/x > /app/x",
        "/gone 410",
        "/news/2026/x?a=1 301 @/blog/2026/x_old?a=1",
        "/news/2026/x/ 301 @/blog/2026/x_old",
        "/news/2026/x/y > /news/2026/x/y",
        "/news/2026 > /news/2026",
        "/docs 308 https://docs.test/",
        "/docs/a/b/ 308 https://docs.test/a/b/",
        "/docsx > /docsx",
        "/v2 301 @/version/2/x",
        "/price/7 301 @/p/$1/7",
        "/store?kind=hat&id=a/b 302 @/hats/a%2Fb",
        "/store?kind=hat&id=7&more=1 > /store?kind=hat&id=7&more=1",
        "/help 301 /help/",
        "/help/ > /help/",
        "/wiki/Help:Other > /wiki/Help:Other",
    ];
    assert_answers(NETLIFY, &cases);
}

#[test]
fn an_earlier_row_wins_whether_or_not_it_is_a_pattern() {
    let list =
        "/a/first /1\n/a/* /2\n/a/late /3\nhttp://old.test/* https://new.test/:splat 301!\n/b /4\nhttps://c.test/b2 /5";
    let cases = ["/a/first 301 /1", "/a/late 301 @/2", "http://old.test/b 301 https://new.test/b", "/b/ 301 @/4"];
    assert_answers(list, &cases);
    assert_answers(list, &["https://old.test/b 301 https://old.test/4", "https://c.test/b2 301 /5", "/b/x > /b/x"]);
    assert_said(list, &["3 warning left this row out: line 2 takes its requests first"]);
    assert_said("/a /b 301!\nhttps://c.test/a /c", &["1 notice this row alone", "2 warning left this row out: line 1"]);
    assert_said("/a /b 301!\n/a/ /b\n/c /d\n/c/ /e", &["1 notice this row alone", "4 warning duplicate source"]);
}

#[test]
fn netlify_conditions_and_proxies_apply() {
    let list = "/ /de 302 Language=de,fr\n/ /beta 302 Cookie=beta,staff\n/ /en 302\n/api/* https://api.test:8443/v1/:splat 200";
    let at_root = |headers: Value, to: &str| json!({"url": "/", "headers": headers, "expect": {"location": format!("http://localhost{to}")}});
    let examples = json!([
        at_root(json!({"accept-language": "de-CH,en"}), "/de"),
        at_root(json!({"accept-language": "en,de"}), "/en"),
        at_root(json!({"accept-language": "de", "cookie": "nf_lang=en"}), "/en"),
        at_root(json!({"cookie": "staff=1"}), "/beta"),
        {"url": "/api/a?b=1", "expect": {"backend": "https://api.test:8443", "host": "api.test:8443", "path": "/v1/a?b=1"}},
    ]);
    assert_examples(&[], list, &examples);
    let bootstrap = Folder::with("list", list).run(&["envoy", "list"]).ok();
    assert!(bootstrap.contains("\"sni\": \"api.test\""), "{bootstrap}");
}

#[test]
fn a_comment_selects_cloudflare_pages() {
    let rows = "/a /b\n/blog/* /posts/:splat\n/img/*.png /i/:splat.webp 301\n/p/id-:id /q?id=:id\n";
    let cases = [
        "/a 302 /b",
        "/a/ > /a/",
        "/blog > /blog",
        "/blog/x/y 302 @/posts/x/y",
        "/img/a/b.png 301 @/i/a/b.webp",
        "/p/id-a&b 302 @/q?id=a%26b",
    ];
    assert_answers(&format!("# Cloudflare Pages\n{rows}"), &cases);
    assert_said(rows, &["1 notice without a status this is a 301", "4 warning the source has no :id"]);
    assert_findings(&Folder::with("_redirects", "/a /b"), &["_redirects"], &["1 notice without a status"]);
}

#[test]
fn what_a_redirects_file_cannot_do_here_is_said() {
    let cases: [(&str, &[&str]); 9] = [
        (
            "/a /b 302 Country=nz\n/c /d 302 Country=au",
            &["1 warning left this row out: a visitor's country is not known here (and 1 more row)"],
        ),
        ("/admin/* 200! Role=admin\n/admin/* /login 401!", &["1 warning left this row out: roles", "2 notice"]),
        ("/* /index.html 200", &["1 warning this row takes every path"]),
        ("/assets/* /assets/:splat 200!\n/* /index.html 200!", &[]),
        ("/en/* /en/404.html 404", &["1 warning left this row out: it is Netlify's page for missing files"]),
        ("/a/:b /c/:d 301", &["1 warning the source has no :d"]),
        (
            "/a/:b/:b /c 301\n/d/*/* /e 301",
            &["1 error the placeholder :b is named twice", "2 error a source can have only one *"],
        ),
        (
            "/a /b 301!\n/c /d 301 Moon=full\n/e\n/f /g 304",
            &["2 error \"Moon\" is not a condition", "3 error a row needs", "4 error 304"],
        ),
        ("/a/:b /a/:b 301!", &["1 error a redirect loop"]),
    ];
    cases.into_iter().for_each(|(list, wanted)| assert_said(list, wanted));
}

const NGINX: &str = r#"map_hash_bucket_size 128;
map $uri $moved {
    default "";
    ~^/blog/(?<slug>[\w-]+)/(\d+)$ /news/$2/$slug; # by name and number
    "~*^/y/(\d{4})$" 'https://archive.test/$1';
    /blog/keep/1 "";
    /blog/top/1 /top;
    "/a b" /c$is_args$args;
}
map $request_uri $gone { /old?id=1 1; /bare 1; ~^/tag\?name=(.+)$ 1; }
server {
    listen 80;
    if ($gone) { return 410; }
    if ($moved != "") { return 302 $moved; }
}
"#;

#[test]
fn an_nginx_map_is_read_with_its_use() {
    let cases = [
        "/blog/a-b/7?x=1 302 @/news/7/a-b",
        "/Blog/a/7 > /Blog/a/7",
        "/Y/2026 302 https://archive.test/2026",
        "/BLOG/top/1?x=1 302 /top",
        "/blog/keep/1 > /blog/keep/1",
        "/a%20b?x=1 302 /c?x=1",
        "/old?id=1 410",
        "/old?id=2 > /old?id=2",
        "/bare 410",
        "/bare?x > /bare?x",
        "/tag?name=x 410",
    ];
    assert_answers(NGINX, &cases);
    assert_said(NGINX, &[]);
    let used = |directive: &str| format!("map $host$uri $to {{ a.test/a /b; }}\nif ($to) {{ {directive}; }}");
    assert_answers(&used("rewrite ^ $to permanent"), &["/a?x=1 301 /b?x=1", "https://b.test/a > /a"]);
    assert_answers(&used("rewrite ^ $to? redirect"), &["/a?x=1 302 /b"]);
    assert_answers(&used("rewrite ^ $to last"), &["/a?x=1 > /b?x=1"]);
    assert_answers(&used("return 308 $scheme://$host$to"), &["/a 308 /b"]);
    let whole = r"map $request_uri $to { ~^/old(/.*)$ https://b.test$1; default https://c.test$request_uri; }";
    assert_answers(whole, &["/old/a?b=1 301 https://b.test/a?b=1", "/x?y=1 301 https://c.test/x?y=1"]);
}

#[test]
fn the_rows_of_a_map_need_no_block() {
    let rows = "~^/p/(.*)$ /q/$1;\n/p/a /b;\n~^/i\\.php\\?id=(\\d+)$ /item/$1;\n/About /about;";
    assert_answers(rows, &["/p/a 301 /b", "/p/c 301 @/q/c", "/i.php?id=7 301 @/item/7", "/about > /about"]);
    assert_eq!(converted(b"/a; /b;\n/c; /d;", &[])["redirects"][0], json!({"from": "/a", "to": "/b"}));
}

#[test]
fn a_pattern_sees_the_url_as_the_variable_of_its_map_has_it() {
    let rows =
        r#""~^/a[ -]b$" /1; "~^/c/([^ ]+)$" /2/$1; "~^/d/(?!x)(.*)" /3/$1; "~*^/é\h(?<n>.)" /4/$n; "~^/e%20f$" /5;"#;
    let of = |variable: &str| format!("map {variable} $to {{ {rows} }}");
    let decoded = ["/a%20b 301 @/1", "/c/a%20b > /c/a%20b", "/c%2Fa/b 301 @/2/a/b", "/d/x > /d/x"];
    for list in [of("$uri"), of("$uri$is_args$args"), rows.replace("; ", ";\n")] {
        assert_answers(&list, &decoded);
        assert_answers(&list, &["/%C3%A9%09%20 301 @/4/%20", "/x/..%2Fa-b 301 @/1", "/100% 400"]);
        assert_answers(&list, &["/d/y%3F 301 @/3/y%3F"]);
    }
    assert_answers(&of("$uri"), &["/e%20f > /e%20f", "/e%2520f 301 @/5"]);
    assert_answers(
        &of("$request_uri"),
        &["/a%20b > /a%20b", "/c/a%20b 301 @/2/a%20b", "/e%20f 301 @/5", "/100% > /100%"],
    );
    assert_answers(&rows.replace("; ", ";\n"), &["/e%20f 301 @/5"]);
}

#[test]
fn a_pattern_of_unknown_spelling_sees_the_url_as_sent_unless_it_cannot() {
    let wordpress = |row: &str| format!("{row},1,302\n/c,/d,0,301");
    assert_answers(&wordpress("^/café (\\w+),/b/$1"), &["/caf%c3%a9%20x/y?z 302 @/b/x/y?z"]);
    assert_answers(
        &wordpress("^/café%2F (\\w+),/b/$1"),
        &["/caf%c3%a9%2F%20x 302 @/b/x", "/caf%c3%a9/%20x > /caf%c3%a9/%20x"],
    );
    for list in [wordpress("^/(.*)%2F(.*)$,/$1/$2"), "~^/(.*)%2F(.*)$ /$1/$2;\n/c /d;".into()] {
        assert_answers(&list, &["/a/b > /a/b"]);
    }
    assert_answers(&wordpress("^/%7Ejo/(.*)$,/~jo/$1"), &["/~jo/x > /~jo/x"]);
    let inner = ["/go/a%3A%2F%2Fb 302 @/r/a%3A%2F%2Fb", "/50%-off > /50%-off"];
    assert_answers(&wordpress("^/go/(.*),/r/$1"), &inner);
}

#[test]
fn a_pattern_that_only_our_engine_takes_still_loads() {
    let list = "~^/(?x)(?<n>a)b$ /c/$n;\n~^/\\u0064$ /e;\n\"~^/f{2}{2}$\" /g;";
    assert_answers(list, &["/ab 301 @/c/a", "/d 301 @/e", "/ffff 301 @/g"]);
    assert_said(list, &["1 warning the flag x is not supported, so", "2 warning the escape", "3 warning a repeat"]);
}

#[test]
fn what_is_not_read_of_nginx_is_said() {
    let cases: [(&str, &[&str]); 7] = [
        ("/a /b;\n/c /d\n/e /f;\n/g /h;", &["2 error a row of a map is a key, a value and a ;"]),
        (
            "/a /$geo;\n~^/(?<!b) /c;\n~^/d++ /e;",
            &[
                "1 error the variable \"$geo\"",
                "2 error invalid pattern: look-behind",
                "3 error invalid pattern: a possessive",
            ],
        ),
        ("map $uri $a {\n/a /b;", &["1 error this block is not closed"]),
        (
            "map $uri $a {\n/a /b;\ninclude more.map;\n/c?d /e;\n}",
            &["3 warning \"more.map\" is not opened", "4 warning left this row out: $uri has no query"],
        ),
        ("map $http_user_agent $a { bot /b; }", &["1 warning left this map out: it is of"]),
        ("map $uri $a { /a /b; }\nlocation /c { return 301 /d; }", &["2 warning left this row out: beside a map"]),
        (
            "kind: ConfigMap\ndata:\n  a: |\n    x;\n    map $uri $a { /a /b; }",
            &["null warning this file gives no rule", "1 notice skipped the ConfigMap"],
        ),
    ];
    for (list, wanted) in cases {
        let folder = Folder::with("list", list).and("rules", "rules: [{name: a, match: {hosts: [z.test]}}]");
        assert_findings(&folder, &["list", "rules"], wanted);
    }
}

const BULK: &str = "a.test/docs,https://b.test/d,302,TRUE,,TRUE,TRUE\na.test/docs/api/,https://b.test/api/,,,,true,true
a.test/shop,https://b.test/store/,308,false,true,true,false\na.test/a,https://b.test/1\na.test/b,https://b.test/2,301,true,true
http://a.test/a,https://b.test/3\nx.a.test/shop,https://b.test/x/?y=1,,,,true,true\nold.test,https://b.test,,true,,true,true\n";

#[test]
fn the_columns_of_a_bulk_list_are_obeyed_and_the_most_specific_row_wins() {
    let cases = [
        "/a?q=1 301 https://b.test/1",
        "http://a.test/a 301 https://b.test/3",
        "https://x.a.test/a > /a",
        "https://y.x.a.test/b?q=1 301 https://b.test/2?q=1",
        "/docs 302 https://b.test/d",
        "/docs/x/y?q=1 302 https://b.test/d/x/y?q=1",
        "/docsx > /docsx",
        "/docs/api 302 https://b.test/d/api",
        "/docs/api/ 301 https://b.test/api/",
        "/docs/api/x?q=1 301 https://b.test/api/x",
        "https://y.a.test/shop/x 308 https://b.test/store/",
        "https://x.a.test/shop/z 301 https://b.test/x/z?y=1",
        "https://old.test/x?q=1 301 https://b.test/x?q=1",
    ];
    assert_answers(BULK, &cases);
    assert_answers(
        "source_url,target_url,include_subdomains\na.test/a,https://b.test/,true",
        &["http://x.a.test/a 301 https://b.test/"],
    );
    assert_said(
        "a.test/a,https://b.test/,301,maybe\na.test/b?c,https://b.test/\na.test/c,https://b.test/,,,,,,x",
        &["1 error \"maybe\" is neither", "2 error Cloudflare takes no query", "3 error the row has too many cells"],
    );
}

const WORDPRESS: &str = r#"source,target,regex,code,type,hits,title,status
"/Team/","/people",0,302,"url",3,"Who we are","active"
"/draft","/x",0,301,"url",0,"","disabled"
"/entry/(\d+)","/article/$1",1,301,"url",0,"","active"
"^/tag/(.*)$","https://b.test/t/\1",1,301,"url",0,"","active"
"^/feed$","/rss",1,301,"url",0,"","active"
"/lost","",0,410,"error",0,"","active"
"/i.php?a=1&b=x","/two",0,301,"url",0,"","active"
"/shown","/page",0,200,"pass",0,"","active"
"^/p\.php\?id=(\d+)","/p/${1}0",1,307,"url",0,"","active"
"#;

#[test]
fn wordpress_rows_mean_what_they_mean_in_the_plugin() {
    let cases = [
        "/team 302 /people",
        "/team?a=1 > /team?a=1",
        "/draft > /draft",
        "/entry/7 301 @/article/7",
        "/en/Entry/7/more?a=1 301 @/en/article/7/more?a=1",
        "/tag/a/b?c=1 301 https://b.test/t/a/b?c=1",
        "/tag/ 301 https://b.test/t/",
        "/feed 301 @/rss",
        "/feed?a=1 > /feed?a=1",
        "/lost 410",
        "/i.php?b=X&a=1 301 @/two",
        "/i.php?b=x&a=1&c=2 > /i.php?b=x&a=1&c=2",
        "/shown/ > /page",
        "/p.php?id=4 307 @/p/40",
    ];
    assert_answers(WORDPRESS, &cases);
    assert_said(WORDPRESS, &["3 notice skipped this row, which is disabled"]);
    assert_answers("^/a/(.*),/b/$1,1,302\n/c,/d,0,301", &["/a/x 302 @/b/x", "/c 301 /d"]);
    assert_said(
        "source,target,regex,code,type,when\n/a,/unknown,0,301,url\n/b,,0,301,random\n/c,/d,0,301,url,soon\n/e(,/f,1,301",
        &[
            "2 warning left this row out",
            "3 warning left this row out",
            "4 warning the column \"when\"",
            "5 error invalid pattern",
        ],
    );
}

#[test]
fn the_json_of_wordpress_brings_positions_and_settings() {
    let redirect = |position: u8, url: &str, to: &str, flags: Value| {
        json!({
            "id": 9 - position, "position": position, "group_id": 1, "enabled": true, "url": url, "match_type": "url",
            "match_data": {"source": flags}, "action_type": "url", "action_code": 301, "action_data": {"url": to},
        })
    };
    let mut redirects = [
        redirect(1, "/a/1", "/late", json!({})),
        redirect(0, r"^/a/(\d)", "/b/$1", json!({"flag_regex": true, "flag_query": "pass"})),
        redirect(2, "/C", "/d", json!({"flag_case": false, "flag_trailing": false, "flag_query": "ignore"})),
        redirect(3, "/e", "/f", json!({"flag_query": "pass"})),
        redirect(4, "/g", "/h", json!({})),
        redirect(5, "/i", "/j", json!({})),
    ];
    redirects[4]["group_id"] = 2.into();
    redirects[5]["match_type"] = "login".into();
    let groups = json!([{"id": 1, "enabled": true}, {"id": 2, "enabled": false}]);
    let export = json!({"plugin": {"version": "5.5"}, "groups": groups, "redirects": redirects}).to_string();
    let cases = ["/a/1?x=1 301 @/b/1?x=1", "/C?x=1 301 /d", "/c > /c", "/C/ > /C/", "/E/?x=1 301 /f?x=1", "/g > /g"];
    assert_answers(&export, &cases);
    assert_said(
        &export,
        &["1 notice skipped", "1 warning left this row out: a match by \"login\"", "1 warning left this row out: line"],
    );
}

const CRAWL: &str = "Response Codes - All\nAddress,Content Type,Status Code,Status,Inlinks,Redirect URL,Redirect Type
https://a.test/,text/html,200,OK,4,,\nhttp://a.test/,text/html,301,Moved Permanently,1,https://a.test/,HTTP Redirect
https://a.test/b,,302,Found,1,https://a.test/c,HTTP Redirect\nhttps://a.test/d,text/html,410,Gone,1,,
http://a.test/e,,307,HSTS Policy,1,https://a.test/e,HSTS Policy\nhttps://a.test/f,text/html,200,OK,1,https://a.test/g,Meta Refresh
https://a.test/h,,0,Connection Timeout,1,,\n";

#[test]
fn a_crawl_gives_the_answers_that_the_site_gave() {
    let cases =
        ["/ > /", "http://a.test/ 301 @/", "http://a.test/b 302 @/c", "/d 410", "http://a.test/e > /e", "/f > /f"];
    assert_answers(CRAWL, &cases);
    assert_said(
        CRAWL,
        &["1 notice", "3 notice skipped this row, which is neither", "7 notice", "8 warning left this row out"],
    );
    let chain =
        "https://a.test/page,https://a.test/1,https://a.test/3,200,301,https://a.test/2,302,https://a.test/3,,\n";
    let header = "Source,Address,Final Address,Final Status Code,Status Code 1,Redirect URL 1,Status Code 2,Redirect URL 2,Status Code 3,Redirect URL 3";
    assert_answers(&format!("{header}\n{chain}{chain}"), &["/1 301 @/2", "/2 302 @/3", "/page > /page"]);
    let links = "Type,Source,Destination,Anchor,Status Code\nHyperlink,https://a.test/,https://a.test/b,B,301";
    assert_said(links, &["1 error this is Screaming Frog's list of links"]);
}

#[test]
fn a_list_gives_the_same_result_however_it_is_saved() {
    let lists = [(NETLIFY, ' '), ("/a /b;\n~^/c /d;\n", ' '), (BULK, ','), (WORDPRESS, ','), (CRAWL, ',')];
    for (list, separator) in lists {
        let (wanted, tabs) = (converted(list.as_bytes(), &[]), list.replace(separator, "\t"));
        let mut variants = vec![
            format!("\u{feff}{list}").replace('\n', "\r\n").into_bytes(),
            utf16(&format!("\u{feff}{tabs}"), u16::to_le_bytes),
            format!("# saved, \"today\n\n{tabs}").into_bytes(),
        ];
        variants.extend((separator == ',').then(|| format!("sep=;\n{}", list.replace(',', ";")).into_bytes()));
        for bytes in variants {
            assert_eq!(converted(&bytes, &[]), wanted, "{}", String::from_utf8_lossy(&bytes));
        }
    }
}

#[test]
fn a_pattern_without_a_target_is_left_out() {
    assert_said("source,target,regex,code,type\n/a,/b,0.0,301.0,URL\nTotal,,1,,", &["3 warning left this row out"]);
}

#[test]
fn a_bulk_list_may_have_a_plain_header_and_gone_pages() {
    let rows = "a.test/a,https://b.test/,302\na.test/b,,410";
    for list in [rows.to_owned(), format!("Source URL,Target URL,Status\n{rows}")] {
        assert_answers(&list, &["/a?q=1 302 https://b.test/", "/b 410"]);
    }
}
