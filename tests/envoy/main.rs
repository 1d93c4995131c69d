//! The built module inside a real Envoy. `scripts/test` builds it first.

#![cfg(unix)]

#[path = "../support/mod.rs"]
mod support;

mod authorize;
mod bodies;
mod bootstrap;
mod browser;
mod bundles;
mod cases;
mod edge;
mod framings;
mod gateway_api;
mod identity;
mod ingress_cluster;
mod ingress_nginx;
mod intercept;
mod istio;
mod limits;
mod loading;
mod memory;
mod mounting;
mod native;
mod observability;
mod protocols;
mod secrets;
mod serve;
mod upstreams;
mod zowe;
