//! ingress-nginx: Ingresses with their annotations and snippets, as the controller runs them.
//!
//! A top-level rule picks the host. Its groups run the server-snippet, select a location, and run that.

mod address_lists;
mod annotations;
mod backends;
mod blocks;
mod catalog;
#[cfg(with_command)]
mod certificates;
mod cluster;
mod config_keys;
mod context;
mod controller;
mod cors;
mod error_pages;
#[cfg(with_command)]
mod essentials;
mod flow;
mod forwarded;
mod global_guards;
mod guards;
mod hosts;
mod ingress;
mod location;
mod logins;
mod lookups;
mod other_prefixes;
mod password_files;
mod paths;
mod profile;
mod proxied;
mod ranges;
mod redirects;
mod references;
mod regex;
mod retries;
mod selection;
#[cfg(with_command)]
mod server_file;
mod servers;
mod settings;
mod shared_passes;
mod snippet;
mod syntax;
mod targets;
mod translation;
mod trial;
mod waivers;

#[cfg(with_command)]
pub use self::certificates::Certificates;
pub use self::cluster::{bears_on_any_ingress, is_ingress as recognises, part_read};
#[cfg(with_command)]
pub use self::essentials::Essentials;
pub use self::references::named_under;
#[cfg(with_command)]
pub use self::server_file::{may_refuse as nginx_may_refuse, translate as translate_nginx_file};
use self::translation::translate;
use super::Vendor;

pub static VENDOR: Vendor =
    Vendor { name: "ingress-nginx", translate, guards: &[], settings: &settings::KEYS, names: references::named_by };
