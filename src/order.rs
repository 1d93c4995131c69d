//! Stable sorting for the module, where each type that the standard sort is used on costs about 9 kB.

use std::cmp::Ordering;

pub fn sorted_by_key<T, K: Ord>(items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<T> {
    let keys: Vec<K> = items.iter().map(key).collect();
    let mut items: Vec<Option<T>> = items.into_iter().map(Some).collect();
    let order = positions_in_order(keys.len(), &|a, b| keys.get(a).cmp(&keys.get(b)));
    order.into_iter().filter_map(|position| items.get_mut(position)?.take()).collect()
}

fn positions_in_order(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut positions: Vec<usize> = (0..count).collect();
    positions.sort_unstable_by(|a, b| compare(*a, *b).then(a.cmp(b)));
    positions
}
