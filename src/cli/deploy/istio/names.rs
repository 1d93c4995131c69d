//! The names and labels of the resources.

use serde_json::{Value, json};

use crate::cli::deploy::{NAME, insert};
use crate::cli::{Failure, arguments};
use crate::http::authority::is_dns_name;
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

    /// The name of a resource for something of ours.
    pub fn of(&self, thing: &str) -> String {
        label(&format!("{}-{thing}", self.own))
    }

    pub fn resource(&self, version: &str, kind: &str, name: &str, spec: Value) -> Value {
        json!({"apiVersion": version, "kind": kind, "metadata": self.metadata(name), "spec": spec})
    }

    pub fn metadata(&self, name: &str) -> Value {
        let mut metadata = json!({"name": name});
        if !self.namespace.is_empty() {
            insert(&mut metadata, "namespace", self.namespace);
        }
        let instance = if self.own.len() > LABEL_BYTES { label(self.own) } else { self.own.into() };
        let labels = json!({"app.kubernetes.io/managed-by": NAME, "app.kubernetes.io/instance": instance});
        insert(&mut metadata, "labels", labels);
        metadata
    }
}

/// `text` as a DNS label. A digest keeps apart the texts that had to be changed.
pub fn label(text: &str) -> String {
    let label: String =
        text.chars().map(|c| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' }).collect();
    if label == text && label.len() <= LABEL_BYTES && !label.ends_with('-') {
        return label;
    }
    format!("{}-{:08x}", label.get(..LABEL_BYTES - 9).unwrap_or(&label), fnv(text.as_bytes()) as u32)
}

pub fn check(flag: &str, name: &str) -> Result<(), Failure> {
    if !is_dns_name(name) || (flag == "namespace" && name.contains('.')) {
        return Err(Failure::Usage(format!(
            "--{flag} {} must be lower-case letters, digits and hyphens",
            Quoted(name)
        )));
    }
    Ok(())
}
