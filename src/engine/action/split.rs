//! Splits a rule's requests by weight.

use super::backend_names::BackendChoice;

#[derive(Debug)]
pub struct Split(Vec<Share>);

#[derive(Debug)]
pub struct Share {
    pub weight: u32,
    pub backend: Option<BackendChoice>,
    /// The position of the group to go on with.
    pub next: Option<usize>,
}

impl Split {
    pub fn new(shares: Vec<Share>) -> Self {
        Self(shares)
    }

    pub fn shares(&self) -> &[Share] {
        &self.0
    }

    /// 0 gives the first share that has any weight.
    pub fn draw(&self, random: u64) -> Option<&Share> {
        let mut ticket = random.checked_rem(self.0.iter().map(|share| u64::from(share.weight)).sum())?;
        self.0.iter().find(|share| ticket.checked_sub(share.weight.into()).map(|rest| ticket = rest).is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::{Share, Split};

    #[test]
    fn each_share_gets_as_many_tickets_as_its_weight() {
        let split = Split(
            [0, 2, 0, 1]
                .into_iter()
                .zip(0..)
                .map(|(weight, n)| Share { weight, backend: None, next: Some(n) })
                .collect(),
        );
        let drawn: Vec<usize> = (0..6).filter_map(|random| split.draw(random)?.next).collect();
        assert_eq!(drawn, [1, 1, 3, 1, 1, 3]);
    }
}
