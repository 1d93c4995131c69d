//! Translates vendors' documents into native rules. A new vendor is a folder here and a line in `DIALECTS`.

#[cfg(with_command)]
mod essentials;
mod gateway_api;
mod ingress_nginx;
mod kinds;
mod node;
mod oci;
mod output;
mod resource;
mod tyk;
mod zowe;

use serde_json::Value;

#[cfg(with_command)]
pub use self::essentials::{certificates, keep_essentials};
#[cfg(with_command)]
pub use self::ingress_nginx::{Certificates, nginx_may_refuse, translate_nginx_file};
pub use self::kinds::miscased_kind;
use self::node::{DocumentReader, Node};
use self::output::Output;
pub use self::resource::ResourceName;
use crate::config::{Config, Follow, Import};
use crate::pattern::Patterns;
use crate::problem::{Place, Problems, Quoted, choices};

/// A gateway, whose documents are ranked together.
struct Vendor {
    name: &'static str,
    translate: fn(&[Document<'_>], &mut Output<'_>),
    /// Fields by which the vendor stops requests, so that ignoring one lets more through.
    guards: &'static [&'static str],
    /// The keys that an import's `settings` may have.
    settings: &'static [&'static str],
    /// The resources that a document draws on, such as ConfigMaps. The command imports those beside it.
    names: fn(&Value) -> Vec<ResourceName>,
}

struct Dialect {
    from: &'static str,
    vendor: &'static Vendor,
    /// Tells a document of this dialect from any other file.
    recognises: fn(&Value) -> bool,
}

pub const GATEWAY_API: &str = "gateway-api";

static DIALECTS: [Dialect; 6] = [
    Dialect { from: GATEWAY_API, vendor: &gateway_api::VENDOR, recognises: gateway_api::recognises },
    Dialect { from: tyk::OAS, vendor: &tyk::VENDOR, recognises: tyk::recognises_oas },
    Dialect { from: "tyk-classic", vendor: &tyk::VENDOR, recognises: tyk::recognises_classic },
    Dialect { from: "oci", vendor: &oci::VENDOR, recognises: oci::recognises },
    Dialect { from: "zowe", vendor: &zowe::VENDOR, recognises: zowe::recognises },
    Dialect { from: "ingress-nginx", vendor: &ingress_nginx::VENDOR, recognises: ingress_nginx::recognises },
];

/// One entry of `imports`, or one item of its `document` if that is a list.
struct Document<'d> {
    import: &'d Import,
    root: Node<'d>,
    settings: Node<'d>,
}

impl Document<'_> {
    fn follows_gateway(&self) -> bool {
        self.import.follow == Some(Follow::Gateway)
    }

    /// Warns that `node` means one thing in the vendor's documentation and another in its gateway, unless the import
    /// says which to follow.
    fn depends_on_follow(&self, node: &Node<'_>, documented: &str, shipped: &str) {
        if self.import.follow.is_none() {
            node.warn(format_args!(
                "as documented, {documented}; in the vendor's gateway {shipped}. Choose with --follow docs or --follow gateway, or with the import's \"follow\""
            ));
        }
    }
}

/// Every value that `from` can have.
pub fn dialects() -> impl Iterator<Item = &'static str> {
    DIALECTS.iter().map(|dialect| dialect.from)
}

pub fn settings() -> impl Iterator<Item = &'static str> {
    DIALECTS.iter().flat_map(|dialect| dialect.vendor.settings).copied()
}

pub fn takes_setting(from: &str, key: &str) -> bool {
    DIALECTS.iter().any(|dialect| dialect.from == from && dialect.vendor.settings.contains(&key))
}

/// Whether the vendor reads the last value of a key that is given twice. The others refuse the document.
pub fn takes_repeated_keys(from: &str) -> bool {
    DIALECTS.iter().any(|dialect| dialect.from == from && dialect.vendor.name == tyk::VENDOR.name)
}

/// The `from` for a document, judged by its content.
pub fn recognise(document: &Value) -> Option<&'static str> {
    DIALECTS.iter().find(|dialect| (dialect.recognises)(document)).map(|dialect| dialect.from)
}

/// The resources that a document of a dialect draws on, under an import's settings.
pub fn resources_named(from: &str, document: &Value, settings: &Value) -> Vec<ResourceName> {
    if from == ingress_nginx::VENDOR.name && ingress_nginx::recognises(document) {
        return ingress_nginx::named_under(document, settings);
    }
    let dialect = DIALECTS.iter().find(|dialect| dialect.from == from);
    dialect.map(|dialect| (dialect.vendor.names)(document)).unwrap_or_default()
}

/// The dialect whose documents all draw on a resource without naming it, as Ingresses do on the controller's ConfigMap.
pub fn dialect_drawing_on(resource: &Value) -> Option<&'static str> {
    ingress_nginx::bears_on_any_ingress(resource).then_some(ingress_nginx::VENDOR.name)
}

/// All that `dialect_drawing_on` reads of a resource. `None` if that is the whole resource.
pub fn part_drawn_on(resource: &Value) -> Option<Value> {
    ingress_nginx::part_read(resource)
}

/// Refuses a resource, or an item of a list, whose kind is in the wrong case.
fn has_right_kinds(root: &Node<'_>) -> bool {
    let items = root.value.get("items").and_then(Value::as_array).into_iter().flatten().enumerate();
    let items = items.map(|(index, item)| (item, root.place.key("items").index(index)));
    let mut are_right = true;
    for (resource, place) in [(root.value, root.place.clone())].into_iter().chain(items) {
        if let Some(cause) = miscased_kind(resource) {
            root.with(resource, place).get("kind").error(cause);
            are_right = false;
        }
    }
    are_right
}

/// Replaces `config.imports` by native rules, groups, backends and secrets.
pub fn translate(config: &mut Config, patterns: &mut Patterns, problems: &mut Problems) {
    let imports = std::mem::take(&mut config.imports);
    let reader = DocumentReader::new(problems, patterns);
    let mut by_vendor: Vec<(&Vendor, Vec<Document<'_>>)> = Vec::new();
    for (index, import) in imports.iter().enumerate() {
        let place = Place::top("imports").index(index);
        let Some(Dialect { vendor, .. }) = DIALECTS.iter().find(|dialect| dialect.from == import.from) else {
            let hint = choices(&import.from, &dialects().collect::<Vec<_>>());
            reader
                .problems()
                .lacking(&place.key("from"), format_args!("unknown dialect {}{hint}", Quoted(&import.from)));
            continue;
        };
        let root = reader.node(&import.document, place.key("document"));
        let settings = reader.node(import.settings.as_ref().unwrap_or(&Value::Null), place.key("settings"));
        let is_list = import.document.as_array().is_some_and(|items| !items.is_empty());
        for root in if is_list { root.items() } else { vec![root] } {
            let is_object = root.require(root.value.is_object(), "expected the vendor's document, as an object");
            if is_object.is_none() || !has_right_kinds(&root) {
                continue;
            }
            let document = Document { import, root, settings: settings.clone() };
            match by_vendor.iter_mut().find(|(known, _)| known.name == vendor.name) {
                Some((_, documents)) => documents.push(document),
                None => by_vendor.push((vendor, vec![document])),
            }
        }
    }
    let mut output = Output::new(config);
    for (vendor, documents) in &by_vendor {
        (vendor.translate)(documents, &mut output);
        for Document { root, settings, .. } in documents {
            settings.accept_fields(vendor.settings);
            settings.refuse_unread(vendor.settings);
            root.warn_of_unread(vendor);
        }
    }
    output.finish();
}
