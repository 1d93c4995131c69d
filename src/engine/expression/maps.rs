//! The tables of `maps`.

use std::collections::BTreeMap;
use std::rc::Rc;

use hashbrown::HashMap;

use crate::config;
use crate::problem::{Place, Problems, Quoted};

pub type Maps = BTreeMap<String, Rc<Map>>;

#[derive(Debug)]
pub struct Map {
    entries: HashMap<Box<[u8]>, Box<[u8]>>,
    default: Box<[u8]>,
}

pub fn compile(written: BTreeMap<String, config::Map>, problems: &mut Problems) -> Maps {
    let bytes = |text: String| text.into_bytes().into_boxed_slice();
    let compile = |(name, config::Map { entries, default }): (String, config::Map)| {
        if !super::scope::is_name(&name) {
            let cause = format_args!("{} cannot be a name: use letters, digits, _ and -", Quoted(&name));
            problems.error(&Place::top("maps").key(&name), cause);
        }
        let entries = entries.into_iter().map(|(key, value)| (bytes(key), bytes(value))).collect();
        (name, Rc::new(Map { entries, default: bytes(default.unwrap_or_default()) }))
    };
    written.into_iter().map(compile).collect()
}

impl Map {
    pub fn get(&self, key: &[u8]) -> &[u8] {
        self.entries.get(key).unwrap_or(&self.default)
    }
}
