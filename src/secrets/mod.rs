//! Where each secret comes from.

pub mod store;

use std::rc::Rc;

use hashbrown::HashMap;

use self::store::{Remote, Store, check_variable};
use crate::config;
use crate::limits;
use crate::problem::{Place, Problems, Quoted, suggestion};

#[derive(Debug)]
pub struct Secret {
    pub name: String,
    pub source: Source,
}

#[derive(Debug)]
pub enum Source {
    Value(String),
    Env { variable: String, fallback: Option<String> },
    Remote(Remote),
}

/// The secrets, sorted by name.
pub fn compile(config: &config::Config, problems: &mut Problems) -> Vec<Secret> {
    if config.secrets.len() > limits::SECRETS {
        problems.error(&Place::top("secrets"), format_args!("more than the limit of {} secrets", limits::SECRETS));
    }
    let implicit = ["consul", "vault"].map(|name| (name.to_owned(), config::Store::default()));
    let written = implicit.iter().map(|(name, store)| (name, store)).chain(&config.stores);
    let stores: HashMap<&str, Option<Rc<Store>>> =
        written.map(|(name, store)| (name.as_str(), Store::compile(name, store, problems).map(Rc::new))).collect();
    let secret = |(name, written): (&String, &config::Secret)| {
        let source = Source::compile(written, &stores, &Place::top("secrets").key(name), problems);
        Secret { name: name.clone(), source: source.unwrap_or(Source::Value(String::new())) }
    };
    config.secrets.iter().map(secret).collect()
}

impl Source {
    fn compile(
        written: &config::Secret,
        stores: &HashMap<&str, Option<Rc<Store>>>,
        place: &Place,
        problems: &mut Problems,
    ) -> Option<Self> {
        let config::Secret { value, env, fallback, store, key, mount, field } = written.clone();
        match (value, env, fallback, store, key, field) {
            (Some(value), None, None, None, None, None) if mount.is_none() => Some(Self::Value(value)),
            (None, Some(variable), fallback, None, None, None) if mount.is_none() => {
                problems.check(&place.key("env"), check_variable(&variable))?;
                Some(Self::Env { variable, fallback })
            }
            (None, None, None, Some(name), Some(key), field) => {
                let unknown =
                    || format!("{} is not in `stores`{}", Quoted(&name), suggestion(&name, stores.keys().copied()));
                let store =
                    problems.check(&place.key("store"), stores.get(name.as_str()).ok_or_else(unknown))?.clone()?;
                let path = problems.check(place, store.path(mount.as_deref(), &key, field.is_some()))?;
                Some(Self::Remote(Remote { store, path, field }))
            }
            _ => {
                problems.lacking(
                    place,
                    "needs `value`, or `env` and maybe `fallback`, or `store`, `key` and maybe `field`",
                );
                None
            }
        }
    }
}
