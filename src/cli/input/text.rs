//! Decodes a file as people save it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::limits;

pub struct Decoded {
    /// With `\n` alone between lines.
    pub text: String,
    /// The first line that depends on a guess at the code page, if there was one.
    pub guessed_at: Option<usize>,
}

#[derive(Debug, thiserror::Error)]
pub enum Undecodable {
    #[error("the file is larger than the limit of {} bytes", limits::CONFIG_BYTES)]
    TooLarge,
    #[error("this is a workbook or an archive; save the sheet as CSV")]
    Workbook,
    #[error("the file is in UTF-32; save it as UTF-8")]
    Utf32,
    #[error("this is not a text file")]
    Binary,
    #[error("line {line} is not valid {encoding}; save the file as UTF-8, or name its encoding with --encoding")]
    Invalid { line: usize, encoding: &'static str },
}

pub fn decode(bytes: &[u8], named: Option<&'static Encoding>) -> Result<Decoded, Undecodable> {
    let (marked, body) = match bytes {
        _ if bytes.len() > limits::CONFIG_BYTES => return Err(Undecodable::TooLarge),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => return Err(Undecodable::Workbook),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err(Undecodable::Utf32),
        [0xff, 0xfe, body @ ..] | body @ [1..=0xff, 0, ..] => (Some(UTF_16LE), body),
        [0xfe, 0xff, body @ ..] | body @ [0, 1..=0xff, ..] => (Some(UTF_16BE), body),
        [0xef, 0xbb, 0xbf, body @ ..] => (Some(UTF_8), body),
        _ => (None, bytes),
    };
    let known = marked.or_else(|| str::from_utf8(body).is_ok().then_some(UTF_8)).or(named);
    // A file that has some UTF-8 in it is damaged, and is not in a code page.
    let has_utf8 = || body.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    let encoding = known.unwrap_or_else(|| if has_utf8() { UTF_8 } else { WINDOWS_1252 });
    let (text, had_errors) = encoding.decode_without_bom_handling(body);
    // Joined files carry a mark in the middle, and DOS tools an end-of-file character.
    let text =
        text.replace("\r\n", "\n").replace('\r', "\n").replace('\u{feff}', "").trim_end_matches('\u{1a}').to_owned();
    let line_with =
        |wanted: fn(char) -> bool| text.lines().position(|line| line.contains(wanted)).map(|index| index + 1);
    if text.contains('\0') {
        return Err(Undecodable::Binary);
    }
    if had_errors {
        return Err(Undecodable::Invalid {
            line: line_with(|c| c == '\u{fffd}').unwrap_or(1),
            encoding: encoding.name(),
        });
    }
    Ok(Decoded { guessed_at: line_with(|c| !c.is_ascii()).filter(|_| known.is_none()), text })
}
