//! Shows a script its location without the prefix.
//!
//! Nothing on `location` can be hooked. So each expression that may give it is passed through a function of the page's
//! script, which swaps a location, a window or a document for a stand-in, and returns any other value as it is:
//! `a.b.location.href` becomes `f(a.b).location.href`. No name changes, and no line moves.

mod reads;
mod skim;
#[cfg(test)]
mod tests;
mod tokens;

use memchr::memmem::Finder;

use self::reads::{Find, Kind, Outcome, REACH, Reads};
use self::skim::skim;
use self::tokens::{Token, Tokens};
use super::edits::Edits;
use super::{Omission, Scanner, from, part};

/// Without the page's script, as in a function that is sent to a worklet as text, the value stays.
const VALUE: &[u8] = b"(typeof $rewright==\"function\"?$rewright:v=>v)(";
const IMPORT: &[u8] = b"(typeof $rewrightImport==\"function\"?$rewrightImport:v=>v)(";

const MODIFIERS: [&[u8]; 5] = [b"get", b"set", b"async", b"static", b"accessor"];

#[derive(Default)]
pub struct JavaScript {
    tokens: Tokens,
    reads: Reads,
    /// Where the text starts in the script.
    origin: u64,
    /// Those in text that is still held, since another may come before them.
    changes: Vec<(u64, Change)>,
    is_lost: bool,
}

/// In the order in which those at one position are made.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    /// With a second argument, by which the function knows that it has the name alone, and so no owner of a location.
    CloseName,
    Close,
    OpenImport,
    Open {
        before: &'static [u8],
    },
    Specifier {
        length: usize,
    },
}

impl Scanner for JavaScript {
    fn scan(&mut self, text: &[u8], is_last: bool, edits: &mut Edits<'_>) -> usize {
        if self.is_lost {
            return text.len();
        }
        self.is_lost = !self.follow(text, is_last);
        if self.is_lost {
            edits.omit(Omission::Syntax);
        }
        for find in std::mem::take(&mut self.reads.finds) {
            self.plan(find, text, edits);
        }
        let is_over = is_last || self.is_lost;
        let now = self.origin + self.tokens.at as u64;
        let done = if is_over { text.len() } else { self.index(self.reads.undecided_from(now)) };
        self.changes.sort_unstable();
        let due = self.changes.partition_point(|(at, _)| is_over || self.index(*at) < done);
        for (at, change) in self.changes.drain(..due) {
            let at = (at - self.origin) as usize;
            match change {
                Change::CloseName => edits.replace_reserved(at..at, b",0)".into()),
                Change::Close => edits.replace_reserved(at..at, b")".into()),
                Change::OpenImport => edits.replace_reserved(at..at, IMPORT.into()),
                Change::Open { before } => edits.replace_reserved(at..at, [before, VALUE].concat()),
                Change::Specifier { length } => edits.url(text, at..at + length),
            }
        }
        self.changes.shrink_to_fit();
        (self.origin, self.tokens.at) = (self.origin + done as u64, self.tokens.at.saturating_sub(done));
        done
    }

    fn holds_possible_ends(&self) -> bool {
        true
    }
}

impl JavaScript {
    /// Reads the new tokens, and returns whether they made sense.
    fn follow(&mut self, text: &[u8], is_last: bool) -> bool {
        let (tokens, reads, origin) = (&mut self.tokens, &mut self.reads, self.origin);
        // The next `location`, or the text's end, after which one may come. Before `stop` all tokens must be read.
        let (word, mut next_word, mut stop) = (Finder::new(b"location"), None, 0);
        loop {
            if tokens.at > stop && tokens.is_in_code() && reads.is_settled(origin + tokens.at as u64) {
                let find = || word.find(from(text, tokens.at)).map_or(text.len(), |it| tokens.at + it);
                let near = *next_word.insert(next_word.filter(|it| *it >= tokens.at).unwrap_or_else(find));
                let skimmed = skim(part(text, 0..near.saturating_sub(2 * REACH as usize)), tokens.at, origin, reads);
                stop = if skimmed.stop + 2 * REACH as usize >= near { near } else { skimmed.stop };
                tokens.at = skimmed.resume;
            }
            let Some((token, start)) = tokens.next(text, is_last, reads.expected()) else { break };
            let is_on_a_new_line = std::mem::take(&mut tokens.has_passed_a_line);
            match reads.take(token, origin + start as u64, origin + tokens.at as u64, is_on_a_new_line) {
                Outcome::Followed => {}
                Outcome::BackInTemplate => tokens.resume_template(),
                Outcome::Lost => return false,
            }
        }
        if is_last {
            let end = origin + text.len() as u64;
            // Nothing may be added to a comment that ends the script.
            reads.take(if tokens.is_in_code() { Token::Semicolon } else { Token::Name }, end, end, true);
        }
        true
    }

    fn index(&self, position: u64) -> usize {
        position.saturating_sub(self.origin) as usize
    }

    fn plan(&mut self, Find { start, end, kind }: Find, text: &[u8], edits: &mut Edits<'_>) {
        let found = part(text, self.index(start)..self.index(end));
        let open = match kind {
            Kind::Specifier => return self.changes.push((start, Change::Specifier { length: found.len() })),
            // A relative URL needs no mapping, and a call cannot take several values for one.
            Kind::Import if matches!(found.trim_ascii(), [] | [b'.', ..] | [b'"' | b'\'' | b'`', b'.', ..]) => return,
            // In `{get ["location"]() {}}` the word is no owner.
            Kind::Value | Kind::ValueAfterLine
                if MODIFIERS.contains(&found.trim_ascii()) && text.get(self.index(end)) == Some(&b'[') =>
            {
                return;
            }
            Kind::Import => Change::OpenImport,
            Kind::Value => Change::Open { before: b"" },
            Kind::ValueAfterLine => Change::Open { before: b";" },
            Kind::Shorthand => Change::Open { before: b"location:" },
        };
        // One bracket without the other would break the script.
        if edits.reserve(2, IMPORT.len() + 4) {
            let is_name = kind != Kind::Import && found.trim_ascii() == b"location";
            self.changes.extend([(start, open), (end, if is_name { Change::CloseName } else { Change::Close })]);
        }
    }
}
