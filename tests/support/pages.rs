//! A backend that sends pages in any framing and in any pieces, and a client that speaks HTTP/2.

use std::collections::HashMap;
use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, RwLock};
use std::time::Duration;

use bytes::Bytes;
use serde_json::{Value, json};

use super::backend::Backend;
use super::listener::{bootstrap, cluster, listener, patched, routes, with_protocol};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Framing {
    Length,
    Chunks,
    /// The end of the connection is the end of the body.
    Close,
    AnnouncedTrailers,
    Http2,
    Http2WithTrailers,
}

impl Framing {
    pub const ALL: [Self; 6] =
        [Self::Length, Self::Chunks, Self::Close, Self::AnnouncedTrailers, Self::Http2, Self::Http2WithTrailers];
}

/// How one page is sent.
#[derive(Clone)]
pub struct Delivery {
    pub framing: Framing,
    pub media_type: &'static str,
    pub pieces: Vec<Bytes>,
    /// After each piece.
    pub pause: Duration,
    /// The pieces after the first wait while a test has locked this for writing.
    pub gate: Arc<RwLock<()>>,
    /// Whether the backend goes away in place of the last piece.
    pub breaks_off: bool,
}

impl Delivery {
    pub fn new(framing: Framing, pieces: impl IntoIterator<Item = impl Into<Bytes>>) -> Self {
        let pieces = pieces.into_iter().map(Into::into).filter(|piece: &Bytes| !piece.is_empty()).collect();
        Self {
            framing,
            media_type: "text/html",
            pieces,
            pause: Duration::from_millis(20),
            gate: Arc::default(),
            breaks_off: false,
        }
    }

    fn sent_pieces(&self) -> &[Bytes] {
        &self.pieces[..self.pieces.len() - usize::from(self.breaks_off)]
    }

    fn over_http1(&self, connection: &mut impl Write) -> io::Result<()> {
        let length = format!("content-length: {}", self.pieces.iter().map(Bytes::len).sum::<usize>());
        let (framing, end) = match self.framing {
            Framing::Length => (length.as_str(), ""),
            Framing::Close => ("connection: close", ""),
            Framing::AnnouncedTrailers => ("transfer-encoding: chunked\r\ntrailer: x-sum", "0\r\nx-sum: 1\r\n\r\n"),
            _ => ("transfer-encoding: chunked", "0\r\n\r\n"),
        };
        connection.write_all(
            format!("HTTP/1.1 200 X\r\ncontent-type: {}\r\n{framing}\r\n\r\n", self.media_type).as_bytes(),
        )?;
        for piece in self.sent_pieces() {
            match end {
                "" => connection.write_all(piece)?,
                _ => connection.write_all(&[format!("{:x}\r\n", piece.len()).as_bytes(), piece, b"\r\n"].concat())?,
            }
            std::thread::sleep(self.pause);
            drop(self.gate.read());
        }
        if self.breaks_off || self.framing == Framing::Close {
            return Err(io::ErrorKind::ConnectionAborted.into());
        }
        connection.write_all(end.as_bytes())
    }

    async fn over_http2(self, mut respond: h2::server::SendResponse<Bytes>) -> Result<(), h2::Error> {
        let head = http::Response::builder().header("content-type", self.media_type).body(()).unwrap();
        let mut stream = respond.send_response(head, false)?;
        for piece in self.sent_pieces() {
            stream.send_data(piece.clone(), false)?;
            tokio::time::sleep(self.pause).await;
            while self.gate.try_read().is_err() {
                tokio::time::sleep(Duration::from_millis(5)).await;
            }
        }
        match self.framing {
            _ if self.breaks_off => {
                stream.send_reset(h2::Reason::INTERNAL_ERROR);
                Ok(())
            }
            Framing::Http2 => stream.send_data(Bytes::new(), true),
            _ => stream.send_trailers(http::HeaderMap::from_iter([("x-sum".parse().unwrap(), 1.into())])),
        }
    }
}

pub struct PageServer {
    http1_port: u16,
    http2_port: u16,
    /// By their paths. Each is sent once.
    offered: Arc<Mutex<HashMap<String, Delivery>>>,
    count: AtomicUsize,
}

impl PageServer {
    /// A path that was not offered gets an empty 200.
    pub fn start() -> Self {
        let offered: Arc<Mutex<HashMap<String, Delivery>>> = Arc::default();
        let (for_http1, for_http2) = (Arc::clone(&offered), Arc::clone(&offered));
        let http1 = Backend::raw(move |request, connection| {
            let delivery = for_http1.lock().unwrap().remove(&request.path());
            delivery.unwrap_or_else(|| Delivery::new(Framing::Length, [""])).over_http1(connection.get_mut())
        });
        let runtime = runtime();
        let server = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0")).unwrap();
        let http2_port = server.local_addr().unwrap().port();
        std::thread::spawn(move || runtime.block_on(serve_http2(server, for_http2)));
        Self { http1_port: http1.port, http2_port, offered, count: AtomicUsize::new(0) }
    }

    /// Returns the backend's path for it.
    pub fn offer(&self, delivery: Delivery) -> String {
        let is_http2 = matches!(delivery.framing, Framing::Http2 | Framing::Http2WithTrailers);
        let path = format!("/{}/{}", if is_http2 { "http2" } else { "http1" }, self.count.fetch_add(1, SeqCst));
        self.offered.lock().unwrap().insert(path.clone(), delivery);
        path
    }

    /// An Envoy's configuration, with a listener in front of this server for each list of filters and buffer limit.
    pub fn bootstrap(&self, listeners: &[(Vec<Value>, usize)]) -> Value {
        let route = |name: &str, prefix: &str| json!({"match": {"prefix": prefix}, "route": {"cluster": name}});
        let trailers = json!({"http_protocol_options": {"enable_trailers": true}});
        let manager = patched(routes(&json!([route("http2", "/http2/"), route("http1", "/")])), &trailers);
        let listeners = listeners.iter().map(|(filters, limit)| {
            let window = json!({"http2_protocol_options": {"initial_stream_window_size": limit.max(&65_535)}});
            let listener = listener(filters.clone(), &patched(manager.clone(), &window));
            patched(listener, &json!({"per_connection_buffer_limit_bytes": limit}))
        });
        let many = json!({"circuit_breakers": {"thresholds": [{"max_connections": 5_000, "max_pending_requests": 5_000, "max_requests": 5_000}]}});
        let clusters =
            [("http1", self.http1_port, trailers), ("http2", self.http2_port, json!({"http2_protocol_options": {}}))]
                .map(|(name, port, protocol)| {
                    with_protocol(patched(cluster(name, port), &many), &json!({"explicit_http_config": protocol}))
                });
        bootstrap(listeners.collect(), clusters.into())
    }
}

fn runtime() -> tokio::runtime::Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap()
}

async fn serve_http2(server: tokio::net::TcpListener, offered: Arc<Mutex<HashMap<String, Delivery>>>) {
    while let Ok((socket, _)) = server.accept().await {
        let offered = Arc::clone(&offered);
        tokio::spawn(async move {
            socket.set_nodelay(true).unwrap();
            let Ok(mut connection) = h2::server::handshake(socket).await else { return };
            while let Some(Ok((request, respond))) = connection.accept().await {
                let delivery = offered.lock().unwrap().remove(request.uri().path());
                tokio::spawn(delivery.unwrap().over_http2(respond));
            }
        });
    }
}

/// The status and the body. The client waits for `pause` before it reads the body.
pub fn get_over_http2(port: u16, path: &str, pause: Duration) -> Result<(u16, Vec<u8>), h2::Error> {
    let exchange = async {
        let socket = tokio::net::TcpStream::connect(("127.0.0.1", port)).await.unwrap();
        socket.set_nodelay(true).unwrap();
        let (mut client, connection) = h2::client::handshake(socket).await?;
        tokio::spawn(connection);
        let request = http::Request::get(format!("http://public.test{path}")).body(()).unwrap();
        let (head, mut stream) = client.send_request(request, true)?.0.await?.into_parts();
        tokio::time::sleep(pause).await;
        let mut body = Vec::new();
        while let Some(data) = stream.data().await.transpose()? {
            stream.flow_control().release_capacity(data.len())?;
            body.extend_from_slice(&data);
        }
        Ok((head.status.as_u16(), body))
    };
    runtime().block_on(async { tokio::time::timeout(Duration::from_secs(60), exchange).await.expect("no answer") })
}
