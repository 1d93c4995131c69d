//! Where each secret comes from.

pub mod htpasswd;
pub mod store;

use std::sync::Arc;

use hashbrown::HashMap;

use self::store::{Remote, Store, check_variable};
use crate::config;
use crate::limits;
use crate::problem::{Place, Problems, Step, is_bare_name, suggestion};

#[derive(Debug)]
pub struct Secret {
    pub name: String,
    pub source: SecretSource,
}

#[derive(Debug)]
pub enum SecretSource {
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
    let stores: HashMap<&str, Option<Arc<Store>>> =
        written.map(|(name, store)| (name.as_str(), Store::compile(name, store, problems).map(Arc::new))).collect();
    let secret = |(name, written): (&String, &config::Secret)| {
        let place = entry_place("secrets", name, *written == config::Secret::default());
        // A faulty secret keeps its name, so that its uses are no errors, unless a hint could then give a value away.
        let stand_in = || is_bare_name(name).then(|| SecretSource::Value(String::new()));
        let source = SecretSource::compile(written, &stores, &place, problems).or_else(stand_in)?;
        Some(Secret { name: name.clone(), source })
    };
    config.secrets.iter().filter_map(secret).collect()
}

/// A name with nothing under it may be a value that was written in the wrong place.
fn entry_place(section: &str, name: &str, is_empty: bool) -> Place {
    Place::top(section).step(if is_empty { Step::Withheld(name.into()) } else { Step::Key(name.into()) })
}

impl SecretSource {
    fn compile(
        written: &config::Secret,
        stores: &HashMap<&str, Option<Arc<Store>>>,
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
                let names = stores.keys().copied().filter(|name| is_bare_name(name));
                let unknown = || format!("this name is not in `stores`{}", suggestion(&name, names));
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
