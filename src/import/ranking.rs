//! Puts what importers have read into their vendor's order.
//!
//! Positions are sorted, and the items moved once: a rule is a kilobyte, and the standard sort for each of these types
//! would take the module past its size.

use std::cmp::Ordering;

/// Equal items keep their order.
pub fn ranked<T>(items: Vec<T>, compare: impl Fn(&T, &T) -> Ordering) -> Vec<T> {
    let by_position =
        |a: usize, b: usize| items.get(a).zip(items.get(b)).map_or(Ordering::Equal, |(a, b)| compare(a, b));
    let order = positions(items.len(), &by_position);
    let mut items: Vec<Option<T>> = items.into_iter().map(Some).collect();
    order.into_iter().filter_map(|position| items.get_mut(position)?.take()).collect()
}

pub fn ranked_by_key<T, K: Ord>(items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<T> {
    let keyed = items.into_iter().map(|item| (key(&item), item)).collect();
    ranked(keyed, |a, b| a.0.cmp(&b.0)).into_iter().map(|(_, item)| item).collect()
}

fn positions(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..count).collect();
    positions.sort_unstable_by(|a, b| compare(*a, *b).then(a.cmp(b)));
    positions
}

#[cfg(test)]
mod tests {
    #[test]
    fn equal_items_keep_their_order() {
        assert_eq!(super::ranked_by_key(vec!["cc", "b", "aa", "a"], |text| text.len()), ["b", "a", "cc", "aa"]);
    }
}
