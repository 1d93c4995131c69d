//! Servers on loopback. Each ends with the test's process.

use std::io::{BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use super::http::{Message, response};

/// Enough for a test to look at, without growing under load.
const REMEMBERED: usize = 1_000;

#[derive(Clone)]
pub struct Backend {
    pub port: u16,
    seen: Arc<Mutex<Vec<Message>>>,
    is_down: Arc<AtomicBool>,
}

impl Backend {
    /// `handle` writes to the connection whatever it likes.
    pub fn raw(
        handle: impl Fn(&Message, &mut BufReader<TcpStream>) -> std::io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let backend =
            Self { port: listener.local_addr().unwrap().port(), seen: Arc::default(), is_down: Arc::default() };
        let shared = Arc::new((backend.clone(), handle));
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let shared = Arc::clone(&shared);
                std::thread::spawn(move || shared.0.serve(stream, &shared.1));
            }
        });
        backend
    }

    fn serve(
        &self,
        stream: TcpStream,
        handle: &impl Fn(&Message, &mut BufReader<TcpStream>) -> std::io::Result<()>,
    ) -> std::io::Result<()> {
        stream.set_nodelay(true)?;
        let mut connection = BufReader::new(stream);
        loop {
            let request = Message::read_head(&mut connection)?.read_body(&mut connection)?;
            if self.is_down.load(Ordering::SeqCst) {
                return Ok(());
            }
            let mut seen = self.seen.lock().unwrap();
            if seen.len() < REMEMBERED {
                seen.push(request.clone());
            }
            drop(seen);
            handle(&request, &mut connection)?;
        }
    }

    pub fn new(answer: impl Fn(&Message) -> Vec<u8> + Send + Sync + 'static) -> Self {
        Self::raw(move |request, connection| connection.get_mut().write_all(&answer(request)))
    }

    /// Answers with the request, and with its own name in `x-served-by`.
    pub fn echo(name: &'static str) -> Self {
        Self::new(move |request| {
            response(200, &[("x-served-by", name), ("content-type", "text/plain")], request.to_bytes())
        })
    }

    pub fn url(&self) -> String {
        format!("http://127.0.0.1:{}", self.port)
    }

    /// The requests since the last call.
    pub fn take_seen(&self) -> Vec<Message> {
        std::mem::take(&mut self.seen.lock().unwrap())
    }

    /// While it is down, it drops each connection in place of an answer.
    pub fn set_down(&self, is_down: bool) {
        self.is_down.store(is_down, Ordering::SeqCst);
    }
}
