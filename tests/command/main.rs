//! The `rewright` command, run as a user runs it. `tests/envoy` has what needs an Envoy.

#![cfg(unix)]

#[path = "../support/mod.rs"]
mod support;

mod check;
mod conventions;
mod docs;
mod explain;
mod files;
mod formats;
mod gateway_api;
mod generated;
mod ingress_nginx;
mod istio;
mod lists;
mod reference;
mod replay;
mod scale;
mod secrets;
mod sheets;
