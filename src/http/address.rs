//! Ranges of IP addresses. An IPv4-mapped address counts as IPv4.

use std::net::IpAddr;

use ipnet::IpNet;

/// The first and last address of each, sorted and without overlaps.
#[derive(Debug, PartialEq)]
pub struct Ranges(Vec<(IpAddr, IpAddr)>);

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
        let Some(address) = str::from_utf8(text).ok().and_then(|text| text.parse::<IpAddr>().ok()) else {
            return false;
        };
        let address = address.to_canonical();
        self.0.get(self.0.partition_point(|(_, last)| *last < address)).is_some_and(|(first, _)| *first <= address)
    }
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
