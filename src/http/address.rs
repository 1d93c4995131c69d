//! Ranges of IP addresses. An IPv4-mapped address counts as IPv4.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::net::IpAddr;

use ipnet::IpNet;

/// The first and last address of each, sorted and without overlaps.
#[derive(Debug, Eq, Hash, PartialEq)]
pub struct Ranges(Vec<(IpAddr, IpAddr)>);

/// Finds which of many `Ranges` hold an address. It relies on two networks being either apart, or one within the other.
#[derive(Debug)]
pub struct RangeMap<T> {
    values: Vec<T>,
    /// By their first addresses, and the wider first.
    networks: Vec<Network>,
}

#[derive(Debug)]
struct Network {
    first: IpAddr,
    last: IpAddr,
    /// The position of the narrowest network around this one.
    parent: Option<usize>,
    /// Positions in `RangeMap::values`.
    values: Vec<usize>,
}

fn parse(text: &[u8]) -> Option<IpAddr> {
    Some(str::from_utf8(text).ok()?.parse::<IpAddr>().ok()?.to_canonical())
}

/// `10.0.0.0/8`, or one address.
pub fn range(text: &str) -> Option<IpNet> {
    text.parse().ok().or_else(|| text.parse::<IpAddr>().ok().map(IpNet::from))
}

/// Whether a range is all of IPv4 or of IPv6.
pub fn has_every_address(text: &str) -> bool {
    range(text).is_some_and(|range| range.prefix_len() == 0)
}

impl Ranges {
    pub fn new(written: &[IpNet]) -> Self {
        let ends = |range: &IpNet| match (range.network().to_canonical(), range.broadcast().to_canonical()) {
            mapped @ (IpAddr::V4(_), IpAddr::V4(_)) => mapped,
            _ => (range.network(), range.broadcast()),
        };
        let mut ranges: Vec<_> = written.iter().map(ends).collect();
        ranges.sort_unstable();
        ranges.dedup_by(|next, kept| {
            let overlaps = next.0 <= kept.1;
            kept.1 = if overlaps { kept.1.max(next.1) } else { kept.1 };
            overlaps
        });
        Self(ranges)
    }

    pub fn contain(&self, text: &[u8]) -> bool {
        let Some(address) = parse(text) else { return false };
        self.0.get(self.0.partition_point(|(_, last)| *last < address)).is_some_and(|(first, _)| *first <= address)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    /// Mostly tells lists apart, at a cost that does not grow with them.
    pub fn sample(&self) -> [Option<&(IpAddr, IpAddr)>; 3] {
        [self.0.first(), self.0.get(self.0.len() / 2), self.0.last()]
    }
}

impl<T> RangeMap<T> {
    pub fn new(entries: Vec<(&Ranges, T)>) -> Self {
        let mut sorted: BTreeMap<_, Vec<usize>> = BTreeMap::new();
        for (position, (ranges, _)) in entries.iter().enumerate() {
            for (first, last) in &ranges.0 {
                sorted.entry((*first, Reverse(*last))).or_default().push(position);
            }
        }
        let mut map = Self { values: entries.into_iter().map(|(_, value)| value).collect(), networks: Vec::new() };
        for ((first, Reverse(last)), values) in sorted {
            let parent = map.around(first).next();
            map.networks.push(Network { first, last, parent, values });
        }
        map
    }

    /// The positions of the networks that hold an address, the narrowest first.
    fn around(&self, address: IpAddr) -> impl Iterator<Item = usize> {
        let nearest = self.networks.partition_point(|network| network.first <= address).checked_sub(1);
        let outwards = std::iter::successors(nearest, |position| self.networks.get(*position)?.parent);
        outwards.filter(move |position| self.networks.get(*position).is_some_and(|network| address <= network.last))
    }

    /// The values whose ranges hold any of the addresses, each once.
    pub fn holding(&self, addresses: &[impl AsRef<[u8]>]) -> impl Iterator<Item = &T> {
        let mut networks: Vec<usize> = Vec::new();
        if !self.networks.is_empty() {
            networks.extend(addresses.iter().filter_map(|text| parse(text.as_ref())).flat_map(|it| self.around(it)));
        }
        let networks = distinct(networks).into_iter().filter_map(|position| self.networks.get(position));
        let positions = distinct(networks.flat_map(|network| network.values.iter().copied()).collect());
        positions.into_iter().filter_map(|position| self.values.get(position))
    }

    pub fn values(&self) -> impl Iterator<Item = &T> {
        self.values.iter()
    }
}

fn distinct(mut positions: Vec<usize>) -> Vec<usize> {
    positions.sort_unstable();
    positions.dedup();
    positions
}

#[cfg(test)]
mod tests {
    use super::{Ranges, range};

    fn contain<const N: usize>(ranges: &[&str], texts: [&str; N]) -> [bool; N] {
        let ranges = Ranges::new(&ranges.iter().map(|text| range(text).unwrap()).collect::<Vec<_>>());
        texts.map(|text| ranges.contain(text.as_bytes()))
    }

    #[test]
    fn a_range_inside_another_hides_nothing() {
        let found =
            contain(&["10.1.0.0/16", "10.0.0.0/8", "11.0.0.1"], ["10.255.255.255", "11.0.0.0", "11.0.0.1", "9.0.0.0"]);
        assert_eq!(found, [true, false, true, false]);
    }

    #[test]
    fn a_mapped_address_is_ipv4_and_nothing_else() {
        assert_eq!(contain(&["::/0"], ["::1", "::ffff:10.0.0.1", "10.0.0.1"]), [true, false, false]);
        assert_eq!(contain(&["::ffff:10.0.0.0/104"], ["10.0.0.1", "::FFFF:a00:1", "::a00:1"]), [true, true, false]);
    }

    #[test]
    fn what_is_more_than_an_address_is_in_no_range() {
        assert_eq!(contain(&["0.0.0.0/0"], ["1.2.3.4:80", "1.2.3.4, 5.6.7.8", "010.0.0.1", ""]), [false; 4]);
    }
}
