//! A log's lines, one at a time, however the log was saved.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::cli::Failure;
use crate::cli::input::is_stdin;
use crate::cli::output::shown;

/// nginx takes 32 KiB of headers, and an escape makes four bytes of one.
pub const LINE_BYTES: usize = 256 << 10;

const PACKED: [(&[u8], &str); 5] = [
    (b"\x1f\x8b", "zcat"),
    (b"\x28\xb5\x2f\xfd", "zstdcat"),
    (b"BZh", "bzcat"),
    (b"\xfd7zXZ", "xzcat"),
    (b"PK\x03\x04", "unzip -p"),
];

pub struct Lines {
    pub name: String,
    /// That of the last line, from 1.
    pub number: u64,
    reader: BufReader<Box<dyn Read>>,
    /// A second handle, which shares the reader's position.
    file: Option<File>,
    line: Vec<u8>,
    follows_return: bool,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        if is_stdin(path) {
            return Self::new("<stdin>".into(), Box::new(io::stdin()), None);
        }
        let name = shown(&*path.to_string_lossy());
        let file = File::open(path).map_err(|error| unreadable(&name, &error))?;
        let handle = file.try_clone().ok();
        Self::new(name, Box::new(file), handle)
    }

    pub fn new(name: String, mut source: Box<dyn Read>, file: Option<File>) -> Result<Self, Failure> {
        let mut start = Vec::new();
        source.by_ref().take(8).read_to_end(&mut start).map_err(|error| unreadable(&name, &error))?;
        if let Some((_, tool)) = PACKED.iter().find(|(mark, _)| start.starts_with(mark)) {
            let advice = format!("{tool} LOG | rewright replay FILE... --log -");
            return Err(Failure::Usage(format!("{name} is compressed; unpack it on the way in: {advice}")));
        }
        let unmarked = match start.as_slice() {
            [1..=0xff, 0, _, 0, ..] => Some(UTF_16LE),
            [0, 1..=0xff, 0, ..] => Some(UTF_16BE),
            _ => None,
        };
        let mut decoding = DecodeReaderBytesBuilder::new();
        decoding.encoding(unmarked).utf8_passthru(true).strip_bom(true);
        let decoded: Box<dyn Read> = Box::new(decoding.build(Cursor::new(start).chain(source)));
        let reader = BufReader::with_capacity(1 << 16, decoded);
        Ok(Self { name, number: 0, reader, file, line: Vec::new(), follows_return: false })
    }

    /// The next line without its end. Of a line past the limit, it keeps one byte more than the limit.
    pub fn advance(&mut self) -> Result<Option<&[u8]>, Failure> {
        self.line.clear();
        loop {
            let buffer = match self.reader.fill_buf() {
                Ok(buffer) => buffer,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Err(unreadable(&self.name, &error)),
            };
            if buffer.is_empty() && self.line.is_empty() {
                return Ok(None);
            }
            if std::mem::take(&mut self.follows_return) && buffer.starts_with(b"\n") {
                self.reader.consume(1);
                continue;
            }
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let (length, is_last) = (end.unwrap_or(buffer.len()), buffer.is_empty());
            let kept = length.min(LINE_BYTES + 1 - self.line.len());
            self.line.extend_from_slice(buffer.get(..kept).unwrap_or_default());
            self.follows_return = buffer.get(length) == Some(&b'\r');
            self.reader.consume(length + usize::from(end.is_some()));
            if end.is_some() || is_last {
                self.number += 1;
                // Joined files carry a mark in the middle, and DOS tools an end-of-file character.
                let line = self.line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.line);
                return Ok(Some(line.strip_suffix(b"\x1a").unwrap_or(line)));
            }
        }
    }

    /// How much of the log has been read, if its size is known.
    pub fn percent(&self) -> Option<u64> {
        let mut file = self.file.as_ref()?;
        file.stream_position().ok()?.saturating_mul(100).checked_div(file.metadata().ok()?.len())
    }
}

fn unreadable(name: &str, error: &io::Error) -> Failure {
    Failure::Usage(format!("cannot read {name}: {error}"))
}
