//! HTTP/1.1 on bytes, so that tests can send what no client library would.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

#[derive(Clone, Debug, Default)]
pub struct Message {
    pub start: Vec<u8>,
    /// With lower-case names. Trailers come last.
    pub headers: Vec<(String, Vec<u8>)>,
    pub body: Vec<u8>,
}

impl Message {
    pub fn read_head(reader: &mut impl BufRead) -> io::Result<Self> {
        Ok(Self { start: line(reader)?, headers: headers(reader)?, body: Vec::new() })
    }

    pub fn read_body(mut self, reader: &mut impl BufRead) -> io::Result<Self> {
        if self.header("transfer-encoding").is_none() {
            self.body = vec![0; self.header("content-length").map_or(0, |length| length.parse().unwrap())];
            return reader.read_exact(&mut self.body).map(|()| self);
        }
        while let size @ 1.. = u64::from_str_radix(&text(&line(reader)?), 16).map_err(io::Error::other)? {
            reader.by_ref().take(size).read_to_end(&mut self.body)?;
            line(reader)?;
        }
        self.headers.extend(headers(reader)?);
        Ok(self)
    }

    fn word(&self, position: usize) -> String {
        text(self.start.split(|byte| *byte == b' ').nth(position).unwrap())
    }

    pub fn method(&self) -> String {
        self.word(0)
    }

    pub fn path(&self) -> String {
        self.word(1)
    }

    pub fn status(&self) -> u16 {
        self.word(1).parse().unwrap()
    }

    pub fn lines(&self, name: &str) -> Vec<String> {
        self.headers
            .iter()
            .filter(|(candidate, _)| candidate.eq_ignore_ascii_case(name))
            .map(|(_, value)| text(value))
            .collect()
    }

    pub fn header(&self, name: &str) -> Option<String> {
        Some(self.lines(name)).filter(|lines| !lines.is_empty()).map(|lines| lines.join(","))
    }

    pub fn text(&self) -> String {
        text(&self.body)
    }

    /// The request that an echoing backend got.
    pub fn echoed(&self) -> Self {
        assert_eq!(self.status(), 200, "{}", self.text());
        let mut rest = self.body.as_slice();
        Self { body: Vec::new(), ..Self::read_head(&mut rest).unwrap() }.with_body(rest)
    }

    fn with_body(self, body: &[u8]) -> Self {
        Self { body: body.into(), ..self }
    }

    /// The body follows the head as it is, whatever its framing was.
    pub fn to_bytes(&self) -> Vec<u8> {
        let headers = self.headers.iter().flat_map(|(name, value)| [name.as_bytes(), b": ", value, b"\r\n"].concat());
        [&self.start, &b"\r\n"[..], &headers.collect::<Vec<u8>>(), b"\r\n", &self.body].concat()
    }
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

fn line(reader: &mut impl BufRead) -> io::Result<Vec<u8>> {
    let mut line = Vec::new();
    reader.read_until(b'\n', &mut line)?;
    line.strip_suffix(b"\r\n").map(<[u8]>::to_vec).ok_or(io::ErrorKind::UnexpectedEof.into())
}

fn headers(reader: &mut impl BufRead) -> io::Result<Vec<(String, Vec<u8>)>> {
    let mut headers = Vec::new();
    loop {
        let line = line(reader)?;
        let Some(colon) = line.iter().position(|byte| *byte == b':') else { return Ok(headers) };
        headers.push((text(&line[..colon]).to_ascii_lowercase(), line[colon + 1..].trim_ascii().to_vec()));
    }
}

pub struct Connection(pub BufReader<TcpStream>);

impl Connection {
    pub fn open(port: u16) -> Self {
        let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(BufReader::new(stream))
    }

    /// A server may answer and close before it has read everything, so a failure shows when the answer is read.
    pub fn write(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        let _ = self.0.get_mut().write_all(bytes.as_ref());
        self
    }

    pub fn head(&mut self) -> Message {
        Message::read_head(&mut self.0).unwrap()
    }

    pub fn try_response(&mut self) -> io::Result<Message> {
        Message::read_head(&mut self.0)?.read_body(&mut self.0)
    }

    pub fn response(&mut self) -> Message {
        self.try_response().unwrap()
    }
}

/// The host is `public.test` unless `headers` has one.
pub fn request(method: &str, path: &str, headers: &[(&str, &str)], body: &str) -> String {
    let length = body.len().to_string();
    let mut headers = headers.to_vec();
    headers.extend((!headers.iter().any(|(name, _)| *name == "host")).then_some(("host", "public.test")));
    headers
        .extend((!body.is_empty() || matches!(method, "POST" | "PUT")).then_some(("content-length", length.as_str())));
    let lines: String = headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    format!("{method} {path} HTTP/1.1\r\n{lines}\r\n{body}")
}

pub fn send(port: u16, bytes: impl AsRef<[u8]>) -> Message {
    Connection::open(port).write(bytes).response()
}

pub fn get(port: u16, path: &str, headers: &[(&str, &str)]) -> Message {
    send(port, request("GET", path, headers, ""))
}

pub fn post(port: u16, path: &str, body: &str) -> Message {
    send(port, request("POST", path, &[], body))
}

pub fn response(status: u16, headers: &[(&str, &str)], body: impl AsRef<[u8]>) -> Vec<u8> {
    let lines: String = headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    [format!("HTTP/1.1 {status} X\r\ncontent-length: {}\r\n{lines}\r\n", body.as_ref().len()).as_bytes(), body.as_ref()]
        .concat()
}

pub fn chunk(text: &str) -> String {
    format!("{:x}\r\n{text}\r\n", text.len())
}
