//! As much of WebAssembly's binary format as finishing a module needs.

use std::collections::HashMap;

const PREAMBLE: &[u8] = b"\0asm\x01\0\0\0";
const CUSTOM: u8 = 0;
const NAMES_OF_FUNCTIONS: u8 = 1;

#[derive(Clone, Copy)]
pub enum Section {
    Types = 1,
    Imports = 2,
    Functions = 3,
    Exports = 7,
    Code = 10,
}

/// Each section's id and content.
pub struct Module(Vec<(u8, Vec<u8>)>);

impl Module {
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let (mut rest, mut sections) = (bytes.strip_prefix(PREAMBLE)?, Vec::new());
        while let Some(&id) = rest.split_off_first() {
            sections.push((id, read_sized(&mut rest)?.to_vec()));
        }
        Some(Self(sections))
    }

    /// The mangled name of each function, by its index.
    pub fn function_names(&self) -> Option<HashMap<usize, String>> {
        let mut custom = self.0.iter().filter(|(id, _)| *id == CUSTOM);
        let mut rest = custom.find_map(|(_, content)| content.strip_prefix(b"\x04name"))?;
        let mut list = loop {
            if let (&NAMES_OF_FUNCTIONS, list) = (rest.split_off_first()?, read_sized(&mut rest)?) {
                break list;
            }
        };
        let count = read_number(&mut list)?;
        (0..count)
            .map(|_| Some((read_number(&mut list)?, String::from_utf8_lossy(read_sized(&mut list)?).into())))
            .collect()
    }

    /// Without the names, or any other custom section.
    pub fn to_bytes(&self) -> Vec<u8> {
        let sections =
            self.0.iter().filter(|(id, _)| *id != CUSTOM).flat_map(|(id, content)| [vec![*id], sized(content)]);
        [PREAMBLE.to_vec()].into_iter().chain(sections).flatten().collect()
    }

    /// The number of a section's entries, and their bytes.
    pub fn entries(&self, section: Section) -> Option<(usize, &[u8])> {
        let mut content = self.0.iter().find(|(id, _)| *id == section as u8)?.1.as_slice();
        Some((read_number(&mut content)?, content))
    }

    pub fn replace(&mut self, section: Section, count: usize, entries: &[u8]) -> Option<()> {
        self.0.iter_mut().find(|(id, _)| *id == section as u8)?.1 = [&number(count), entries].concat();
        Some(())
    }

    /// Returns the position of the new entry in its section.
    pub fn append(&mut self, section: Section, entry: &[u8]) -> Option<usize> {
        let (count, entries) = self.entries(section)?;
        self.replace(section, count + 1, &[entries, entry].concat()).map(|()| count)
    }
}

pub fn read_sized<'b>(bytes: &mut &'b [u8]) -> Option<&'b [u8]> {
    let size = read_number(bytes)?;
    bytes.split_off(..size)
}

pub fn sized(bytes: &[u8]) -> Vec<u8> {
    [&number(bytes.len()), bytes].concat()
}

/// Numbers are in LEB128: seven bits a byte, the lowest first, with the top bit set on all but the last.
pub fn read_number(bytes: &mut &[u8]) -> Option<usize> {
    let digits = bytes.split_off(..=bytes.iter().take(5).position(|byte| byte & 0x80 == 0)?)?;
    Some(digits.iter().rev().fold(0, |number, digit| number << 7 | usize::from(digit & 0x7f)))
}

pub fn number(value: usize) -> Vec<u8> {
    if value < 0x80 { vec![value as u8] } else { [vec![value as u8 | 0x80], number(value >> 7)].concat() }
}
