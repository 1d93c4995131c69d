//! Unusual messages. None may reach a panic of the SDK, after which every request on the worker would fail.

use std::io::{Read, Write};

use bytes::Bytes;
use serde_json::{Value, json};

use crate::support::backend::Backend;
use crate::support::http::{Connection, get, request, response, send};
use crate::support::listener::{bootstrap, cluster, filter, listener, patched, rewright, routes, with_protocol};
use crate::support::shared_envoy::SharedEnvoy;

/// Asks for everything that the filter can read, of every request and response.
fn greedy() -> Value {
    let all = "${request.url}${request.host}${request.port}${header.x-odd}${cookie.c}${query.q}${auth.sub}${connection.address}\
               ${connection.port}${connection.sni}${connection.certificate}${segment.1}";
    let common = json!({
        "request": {"headers": [{"set": "x-all", "value": all}, {"rename": "x-old", "to": "x-new"}], "query": [{"remove": "gone"}]},
        "response": {"headers": [{"set": "x-seen", "value": "${response.status} ${header.x-odd}"}, {"replace": "x-odd", "regex": "a", "with": "b"}]},
        "cors": {"allowOrigins": ["*"]},
    });
    let rules = [
        json!({"match": {"path": {"prefix": "/redirect"}}, "redirect": {"path": "/${request.url}"}}),
        json!({"match": {"path": {"prefix": "/body"}, "when": {"body": true, "regex": "(hello)"}}, "rewrite": {"path": "/heard/$1"}}),
        json!({"match": {"path": {"regex": "^/in(.*)$"}, "when": {"header": "x-odd", "regex": "."}}, "rewrite": {"path": "/odd$1"}}),
        json!({"rewrite": {"prefix": "/out"}}),
    ];
    json!({"rules": rules.map(|rule| patched(rule, &common))})
}

fn assert_still_serving(envoy: &SharedEnvoy) {
    assert_eq!(get(envoy.port(), "/alive", &[]).header("x-seen").unwrap(), "200");
}

#[test]
fn bytes_that_are_not_utf8_pass_unchanged() {
    let backend =
        Backend::new(|_| b"HTTP/1.1 302 X\r\ncontent-length: 0\r\nlocation: /odd/\xff\r\nx-odd: a\xfe\r\n\r\n".into());
    let envoy = SharedEnvoy::serving(&greedy(), &backend);
    let odd = |path: &[u8]| {
        [
            b"GET ",
            path,
            b" HTTP/1.1\r\nhost: a\r\nx-odd: \xe9\xff\r\ncookie: c=\x80\r\nx-old: \xc3\r\norigin: \xff\r\n\r\n",
        ]
        .concat()
    };
    let answer = send(envoy.port(), odd(b"/in/%ff?q=%c3"));
    let seen = backend.take_seen().remove(0);
    assert_eq!(seen.path(), "/odd/%ff?q=%c3");
    assert!(
        seen.headers.contains(&("x-odd".into(), b"\xe9\xff".into()))
            && seen.headers.contains(&("x-new".into(), b"\xc3".into()))
    );
    assert!(
        answer.headers.contains(&("location".into(), b"/in/\xff".into()))
            && answer.headers.contains(&("x-odd".into(), b"b\xfe".into()))
    );
    assert!(send(envoy.port(), odd(b"/redirect")).headers.contains(&("x-seen".into(), b"302 \xe9\xff".into())));
    // Over HTTP/1.1 Envoy refuses these itself. `http2_with_a_path_that_is_not_utf8` gets one through.
    assert_eq!(send(envoy.port(), odd(b"/in/\xff")).status(), 400);
    assert_eq!(send(envoy.port(), b"GET / HTTP/1.1\r\nhost: a\r\nx-\xff: 1\r\n\r\n").status(), 400);
    assert_eq!(get(envoy.port(), "/alive", &[]).status(), 302);
}

#[test]
fn http2_with_a_path_that_is_not_utf8() {
    let backend = Backend::echo("echo");
    let envoy = SharedEnvoy::serving(&greedy(), &backend);
    // No library sends this, so the frames are written out: literal headers, then END_STREAM | END_HEADERS on stream 1.
    let fields: [(&[u8], &[u8]); 5] = [
        (b":method", b"GET"),
        (b":scheme", b"http"),
        (b":authority", b"a"),
        (b":path", b"/in/\xff?q=\xfe"),
        (b"x-odd", b"1"),
    ];
    let block: Vec<u8> = fields
        .iter()
        .flat_map(|(name, value)| [&[0, name.len() as u8], *name, &[value.len() as u8], *value].concat())
        .collect();
    let mut connection = Connection::open(envoy.port());
    connection
        .write(b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0")
        .write([0, 0, block.len() as u8, 1, 5, 0, 0, 0, 1])
        .write(block);
    let seen = crate::support::eventually("the request", || backend.take_seen().pop(), Option::is_some).unwrap();
    assert_eq!(seen.start, b"GET /odd/\xff?q=\xfe HTTP/1.1");
    assert_still_serving(&envoy);
}

#[test]
fn requests_without_a_path_or_a_host() {
    let table = routes(&json!([
        {"match": {"connect_matcher": {}}, "route": {"cluster": "backend", "upgrade_configs": [{"upgrade_type": "CONNECT", "connect_config": {}}]}},
        {"match": {"prefix": "/"}, "route": {"cluster": "backend"}},
    ]));
    let manager = json!({"http_protocol_options": {"accept_http_10": true, "default_host_for_http_10": "default.test"}, "upgrade_configs": [{"upgrade_type": "CONNECT"}]});
    let config = patched(greedy(), &json!({"redirects": [{"from": "/", "to": "/a"}]}));
    let reads_any_body = rewright(&json!({"rules": [{"match": {"when": {"body": true, "regex": "x"}}}]}));
    let envoy = SharedEnvoy::with_filters(
        vec![rewright(&config), reads_any_body],
        &patched(manager, &table),
        &Backend::echo("echo"),
    );
    let mut tunnel = Connection::open(envoy.port());
    let opened = tunnel.write("CONNECT a.test:443 HTTP/1.1\r\nhost: a.test:443\r\n\r\n").head();
    assert_eq!((opened.status(), opened.header("x-seen")), (200, Some("200".into())));
    assert_eq!(tunnel.write(request("GET", "/inside", &[], "")).response().echoed().path(), "/inside");
    assert_eq!(send(envoy.port(), "OPTIONS * HTTP/1.1\r\nhost: a\r\n\r\n").status(), 404);
    assert_eq!(send(envoy.port(), "GET /old HTTP/1.0\r\n\r\n").echoed().path(), "/out/old");
    assert_eq!(
        send(envoy.port(), "GET /redirect HTTP/1.0\r\n\r\n").header("location").unwrap(),
        "http://default.test//redirect"
    );
    assert_eq!(send(envoy.port(), "GET /redirect HTTP/1.1\r\n\r\n").status(), 400);
    assert_eq!(get(envoy.port(), "/redirect", &[("host", "a:b:c")]).status(), 400);
    assert_still_serving(&envoy);
}

#[test]
fn local_replies_from_filters_before_and_after_ours() {
    let abort = |header: &str| {
        filter(
            "fault.v3.HTTPFault",
            &json!({"abort": {"http_status": 418, "percentage": {"numerator": 100}}, "headers": [{"name": header, "present_match": true}]}),
        )
    };
    let filters = vec![abort("x-before"), rewright(&greedy()), abort("x-after")];
    let envoy = SharedEnvoy::with_filters(filters, &json!({"stream_idle_timeout": "1s"}), &Backend::echo("echo"));
    let with = |header: &str| send(envoy.port(), request("POST", "/body", &[(header, "1")], "hello"));
    assert_eq!((with("x-before").status(), with("x-before").header("x-seen")), (418, None));
    assert_eq!(with("x-after").header("x-seen").unwrap(), "418");
    // Envoy's own timeout answers while the module waits for the body.
    assert_eq!(send(envoy.port(), "POST /body HTTP/1.1\r\nhost: a\r\ncontent-length: 5\r\n\r\nhe").status(), 408);
    assert_still_serving(&envoy);
}

#[test]
fn a_client_that_leaves_while_its_body_is_awaited() {
    let backend = Backend::echo("echo");
    let envoy = SharedEnvoy::serving(&patched(greedy(), &json!({"body": {"timeoutMs": 300}})), &backend);
    let partial = "POST /body HTTP/1.1\r\nhost: a\r\ncontent-length: 50\r\n\r\nhello";
    let leaving: Vec<Connection> = (0..20).map(|_| Connection::open(envoy.port())).collect();
    for (mut connection, pause) in leaving.into_iter().zip((0..).step_by(25)) {
        connection.write(partial);
        std::thread::sleep(std::time::Duration::from_millis(pause));
    }
    // By the time that this has timed out, so would the others have.
    assert_eq!(send(envoy.port(), partial).status(), 408);
    assert!(backend.take_seen().is_empty());
    assert_still_serving(&envoy);
}

#[test]
fn a_websocket_is_rewritten_and_not_held_for_a_body() {
    let backend = Backend::raw(|request, connection| {
        if request.header("upgrade").is_none() {
            return connection.get_mut().write_all(&response(200, &[], ""));
        }
        connection.get_mut().write_all(b"HTTP/1.1 101 X\r\nconnection: upgrade\r\nupgrade: websocket\r\n\r\n")?;
        let mut writer = connection.get_ref().try_clone()?;
        std::io::copy(connection, &mut writer).map(drop)
    });
    let envoy = SharedEnvoy::with_filters(
        vec![rewright(&greedy())],
        &json!({"upgrade_configs": [{"upgrade_type": "websocket"}]}),
        &backend,
    );
    let mut socket = Connection::open(envoy.port());
    let opened =
        socket.write(request("GET", "/body", &[("connection", "upgrade"), ("upgrade", "websocket")], "")).head();
    assert_eq!((opened.status(), backend.take_seen()[0].path()), (101, "/out/body".into()));
    let mut frame = [0; 4];
    socket.write(b"\x81\x02hi").0.read_exact(&mut frame).unwrap();
    assert_eq!(&frame, b"\x81\x02hi");
    assert_still_serving(&envoy);
}

#[test]
fn informational_responses_come_before_the_edited_one() {
    let backend =
        Backend::new(|_| [b"HTTP/1.1 103 Early Hints\r\nlink: </a>\r\n\r\n".into(), response(200, &[], "")].concat());
    let envoy = SharedEnvoy::with_filters(vec![rewright(&greedy())], &json!({"proxy_100_continue": true}), &backend);
    let mut connection = Connection::open(envoy.port());
    assert_eq!(connection.write(request("GET", "/a", &[], "")).head().status(), 103);
    assert_eq!(connection.response().header("x-seen").unwrap(), "200");
}

#[test]
fn a_method_in_another_case_meets_its_rule() {
    let guard = json!({"rules": [{"match": {"methods": ["DELETE"]}, "respond": {"status": 403}}]});
    let any_method = json!({"http_protocol_options": {"allow_custom_methods": true}});
    let envoy = SharedEnvoy::with_filters(vec![rewright(&guard)], &any_method, &Backend::echo("echo"));
    assert_eq!(send(envoy.port(), "dElete / HTTP/1.1\r\nhost: a\r\n\r\n").status(), 403);
}

#[test]
fn grpc_with_trailers_both_ways() {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build().unwrap();
    let server = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
    let http2 = with_protocol(
        cluster("backend", server.local_addr().unwrap().port()),
        &json!({"explicit_http_config": {"http2_protocol_options": {}}}),
    );
    let envoy = SharedEnvoy::start(bootstrap(vec![listener(vec![rewright(&greedy())], &json!({}))], vec![http2]));
    runtime.spawn(async move {
        let mut connection = h2::server::handshake(server.accept().await.unwrap().0).await.unwrap();
        while let Some(Ok((request, mut respond))) = connection.accept().await {
            tokio::spawn(async move {
                let (head, mut body) = request.into_parts();
                let mut stream = respond
                    .send_response(http::Response::builder().header("x-path", head.uri.path()).body(()).unwrap(), false)
                    .unwrap();
                while let Some(data) = body.data().await {
                    stream.send_data(data.unwrap(), false).unwrap();
                }
                stream.send_trailers(body.trailers().await.unwrap().unwrap()).unwrap();
            });
        }
    });
    runtime.block_on(async {
        let (mut client, connection) =
            h2::client::handshake(tokio::net::TcpStream::connect(("127.0.0.1", envoy.port())).await.unwrap())
                .await
                .unwrap();
        tokio::spawn(connection);
        for (path, parts, rewritten) in [
            ("/pkg.Service/Call", &["he", "llo"][..], "/out/pkg.Service/Call"),
            ("/body", &["he", "llo"], "/heard/hello"),
            ("/body", &[], "/out/body"),
        ] {
            let request = http::Request::post(format!("http://a{path}"))
                .header("content-type", "application/grpc")
                .header("te", "trailers");
            let (answer, mut stream) = client.send_request(request.body(()).unwrap(), false).unwrap();
            parts.iter().for_each(|part| stream.send_data(Bytes::from(*part), false).unwrap());
            let trailers = http::HeaderMap::from_iter([("grpc-status".parse().unwrap(), 0.into())]);
            stream.send_trailers(trailers.clone()).unwrap();
            let (head, mut body) = answer.await.unwrap().into_parts();
            let mut echoed = Vec::new();
            while let Some(data) = body.data().await {
                echoed.extend(data.unwrap());
            }
            assert_eq!(
                (head.headers["x-path"].to_str().unwrap(), head.headers["x-seen"].to_str().unwrap()),
                (rewritten, "200")
            );
            assert_eq!((echoed, body.trailers().await.unwrap()), (parts.concat().into_bytes(), Some(trailers)));
        }
    });
}
