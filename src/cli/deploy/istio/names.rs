//! The names of the resources.

use serde_json::{Value, json};

use crate::cli::{Failure, arguments};
use crate::http::authority::is_host;
use crate::http::digest::fnv;
use crate::problem::Quoted;

const LABEL_BYTES: usize = 63;

#[derive(Clone, Copy)]
pub struct Names<'n> {
    pub own: &'n str,
    /// Empty for the one that `kubectl` uses.
    pub namespace: &'n str,
}

impl<'n> Names<'n> {
    pub fn new(arguments: &'n arguments::Istio) -> Result<Self, Failure> {
        check("name", &arguments.name)?;
        arguments.namespace.iter().try_for_each(|name| check("namespace", name))?;
        Ok(Self { own: &arguments.name, namespace: arguments.namespace.as_deref().unwrap_or_default() })
    }

    /// A DNS label for something of ours. A digest keeps apart those that had to be changed.
    pub fn of(&self, thing: &str) -> String {
        let whole = format!("{}-{thing}", self.own);
        let label: String =
            whole.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' }).collect();
        if label == whole && label.len() <= LABEL_BYTES && !label.ends_with('-') {
            return label;
        }
        format!("{}-{:08x}", label.get(..LABEL_BYTES - 9).unwrap_or(&label), fnv(whole.as_bytes()) as u32)
    }

    pub fn resource(&self, version: &str, kind: &str, name: &str, spec: Value) -> Value {
        json!({"apiVersion": version, "kind": kind, "metadata": self.metadata(name), "spec": spec})
    }

    pub fn metadata(&self, name: &str) -> Value {
        if self.namespace.is_empty() {
            json!({"name": name})
        } else {
            json!({"name": name, "namespace": self.namespace})
        }
    }
}

pub fn check(flag: &str, name: &str) -> Result<(), Failure> {
    if !is_host(name.as_bytes()) || name.contains(|c: char| c.is_ascii_uppercase() || "_[".contains(c)) {
        return Err(Failure::Usage(format!(
            "--{flag} {} must be lower-case letters, digits and hyphens",
            Quoted(name)
        )));
    }
    Ok(())
}
