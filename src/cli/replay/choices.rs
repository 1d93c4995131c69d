//! Goes through every way in which the open questions of one request can be answered.

use super::verdict::Unknown;

struct Choice {
    about: Unknown,
    taken: usize,
    options: usize,
}

/// A play asks its questions in turn. The next play gets the same answers, up to the last question that has another.
#[derive(Default)]
pub struct Choices {
    made: Vec<Choice>,
    asked: usize,
}

impl Choices {
    /// A number below `options`, which is 0 the first time.
    pub fn choose(&mut self, about: Unknown, options: usize) -> usize {
        if self.asked == self.made.len() {
            self.made.push(Choice { about, taken: 0, options });
        }
        self.asked += 1;
        self.made.get(self.asked - 1).map_or(0, |choice| choice.taken)
    }

    /// Prepares the next play, and says what it will suppose otherwise. `None` after the last play.
    pub fn advance(&mut self) -> Option<Unknown> {
        self.asked = 0;
        while let Some(choice) = self.made.last_mut() {
            choice.taken += 1;
            if choice.taken < choice.options {
                return Some(choice.about);
            }
            self.made.pop();
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::{Choices, Unknown};

    #[test]
    fn a_question_that_only_one_answer_leads_to_is_gone_through_too() {
        let (mut choices, mut plays) = (Choices::default(), Vec::new());
        loop {
            let header = choices.choose(Unknown::Header, 3);
            let cookie = (header == 1).then(|| choices.choose(Unknown::Cookie, 2));
            let next = choices.advance();
            plays.push((header, cookie, next));
            if next.is_none() {
                break;
            }
        }
        let (header, cookie) = (Some(Unknown::Header), Some(Unknown::Cookie));
        assert_eq!(plays, [(0, None, header), (1, Some(0), cookie), (1, Some(1), header), (2, None, None)]);
    }
}
