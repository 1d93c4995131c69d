//! Finds the client behind trusted proxies, by the header in which they name it.

use std::net::{IpAddr, SocketAddr};

use crate::config::{self, ConnectionValue};
use crate::engine::expression::check;
use crate::engine::expression::compiler::Compiler;
use crate::engine::message::headers::Stage;
use crate::engine::message::refusal::Refusal;
use crate::engine::message::request::Request;
use crate::http::address::{self, Ranges};
use crate::problem::Place;

#[derive(Debug)]
pub struct Proxies {
    header: String,
    ranges: Ranges,
    /// Whether a range has every address, so that any client can name itself.
    trusts_everybody: bool,
}

impl Proxies {
    pub fn compile(compiler: &mut Compiler<'_>, written: &config::Proxies, place: &Place) -> Option<Self> {
        let ranges = check::ranges(compiler, &written.ranges, &place.key("ranges"));
        let trusts_everybody = written.ranges.iter().any(|it| address::has_every_address(it));
        Some(Self { header: compiler.header_name(&written.header, &place.key("header"))?, ranges, trusts_everybody })
    }

    /// Sets the request's address to the last entry that is no trusted proxy's.
    #[cold]
    pub fn find_client(&self, request: &mut Request<'_>) -> Result<(), Refusal> {
        let Some(mut client) = request.source.connection(ConnectionValue::Address) else { return Ok(()) };
        // An Envoy that trusts a hop has a better answer than a header that anybody can send.
        let hops = request.headers.values("x-forwarded-for", Stage::Received)?.join(&b',');
        let ends_in_another = last_first(&hops).next().is_some_and(|peer| peer.as_ref() != Some(&client));
        // For a peer on loopback, Envoy appends the address of its own machine.
        let ends_in_own = ends_in_another && is_loopback(&client);
        if !self.trusts_everybody || !ends_in_another || ends_in_own {
            let list = request.headers.values(&self.header, Stage::Received)?.join(&b',');
            for entry in last_first(&list).skip(usize::from(ends_in_own && self.header == "x-forwarded-for")) {
                match entry {
                    Some(address) if self.ranges.contain(&client) => client = address,
                    _ => break,
                }
            }
        }
        request.set_address(client);
        Ok(())
    }
}

fn is_loopback(address: &[u8]) -> bool {
    str::from_utf8(address).ok().and_then(|text| text.parse::<IpAddr>().ok()).is_some_and(|it| it.is_loopback())
}

/// The addresses of a list, without their ports. `None` for an entry that is no address.
fn last_first(list: &[u8]) -> impl Iterator<Item = Option<Vec<u8>>> {
    list.rsplit(|byte| matches!(byte, b',' | b' ')).filter(|entry| !entry.is_empty()).map(|entry| {
        let text = str::from_utf8(entry).ok()?;
        let address = text.parse::<IpAddr>().or_else(|_| text.parse::<SocketAddr>().map(|it| it.ip())).ok()?;
        Some(address.to_string().into_bytes())
    })
}
