//! A rule's `timeouts`.

use crate::config::Timeouts;
use crate::import::node::Node;

const UNITS: [(&str, u64); 4] = [("ms", 1), ("s", 1_000), ("m", 60_000), ("h", 3_600_000)];
const NO_LIMIT: u64 = u64::MAX;

/// A route is tried once, so the limit on a try is one on the total. Envoy's own limit on a try would not do: it ends
/// when the response starts, and the API's lasts until the response is whole.
pub fn read(node: &Node<'_>) -> Option<Timeouts> {
    let one_try = node.get("backendRequest");
    let (request, backend_request) = (limit(&node.get("request")), limit(&one_try));
    if request.zip(backend_request).is_some_and(|(whole, part)| part > whole && part != NO_LIMIT) {
        one_try.warn("Kubernetes refuses a backendRequest that is longer than request; here the shorter counts");
    }
    let shortest = request.into_iter().chain(backend_request).min()?;
    // Past 49 days there is no limit, so that no request ends earlier than was asked.
    Some(Timeouts { total_ms: Some(u32::try_from(shortest).unwrap_or(0)), ..Timeouts::default() })
}

fn limit(node: &Node<'_>) -> Option<u64> {
    let length = node.check(milliseconds(node.text()?).ok_or("expected a duration such as 1m30s or 500ms"))?;
    Some(if length == 0 { NO_LIMIT } else { length })
}

fn milliseconds(mut text: &str) -> Option<u64> {
    let mut total = 0_u64;
    while !text.is_empty() {
        let (digits, after) = text.split_at_checked(text.bytes().take_while(u8::is_ascii_digit).count())?;
        let (rest, unit) = UNITS.into_iter().find_map(|(name, unit)| Some((after.strip_prefix(name)?, unit)))?;
        total = total.checked_add(digits.parse::<u64>().ok()?.checked_mul(unit)?)?;
        text = rest;
    }
    Some(total)
}

#[cfg(test)]
mod tests {
    use super::milliseconds;

    #[test]
    fn a_duration_is_a_run_of_whole_numbers_with_units() {
        let lengths = ["1m30s", "500ms", "8760h", "99999h99999m", "0s"].map(milliseconds);
        assert_eq!(lengths, [90_000, 500, 31_536_000_000, 365_996_340_000, 0].map(Some));
        assert_eq!(["10", "1.5s", "1d", "-1s", "s", "1s ", "99999999999999999h"].map(milliseconds), [None; 7]);
    }
}
