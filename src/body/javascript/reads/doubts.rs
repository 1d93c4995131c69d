//! Decides what only later tokens can: whether the name `location` is read, or is a declaration, a key or a pattern.

use super::{After, Brackets, Chain, Find, Group, Kind, REACH, Reads, Token};

/// What the next token decides.
#[derive(Clone, Copy)]
pub(super) enum Pending {
    Location { chain: Chain, after: After },
    Closed(Group),
    Source(Source),
}

/// The expression from which a pattern with `location` is assigned.
#[derive(Clone, Copy)]
pub(super) struct Source {
    start: Option<u64>,
    depth: usize,
    /// How many `?` lack their `:`.
    questions: u32,
}

impl Pending {
    /// Where the find that may come of it starts.
    pub(super) fn start(self) -> Option<u64> {
        match self {
            Self::Location { chain, .. } => Some(chain.start),
            Self::Source(source) => source.start,
            Self::Closed(_) => None,
        }
    }
}

impl Reads {
    pub(super) fn doubt(&mut self, find: Find) {
        self.unsettled_until = self.unsettled_until.max(find.start + 2 * REACH);
        self.doubts.push(find);
        self.doubts.retain(|doubt| find.end.saturating_sub(doubt.start) <= REACH);
    }

    /// Settles what waited for this token.
    #[cold]
    pub(super) fn decide(&mut self, next: Token, now: u64, is_on_a_new_line: bool) {
        match self.pending.take() {
            // In a class, these are a field and the next member.
            Some(Pending::Location { .. }) if is_on_a_new_line && next == Token::OpenSquare => {}
            Some(Pending::Location { chain, after }) => {
                self.decide_location(chain.up_to(self.last_end), after, next, now)
            }
            Some(Pending::Closed(group)) => self.decide_group(group, next, now),
            Some(Pending::Source(source)) => self.decide_source(source, next, now, is_on_a_new_line),
            None => {}
        }
    }

    /// The name `location` may also be declared, assigned to, or be a key or a label.
    fn decide_location(&mut self, find: Find, after: After, next: Token, now: u64) {
        let ends_item = ends_item(next);
        let is_read = match (after, next) {
            (_, Token::Dot | Token::OptionalDot | Token::OpenSquare) => true,
            (After::Typeof | After::Update, _) => false,
            (_, Token::Reading | Token::Question) => true,
            // In an object it may be the name in a pattern.
            (After::Colon, _) => !self.is_in(Brackets::Object) && (ends_item || next == Token::Semicolon),
            _ => {
                after.demands_a_value()
                    && (ends_item || next.is_word() || matches!(next, Token::Semicolon | Token::Colon))
            }
        };
        if is_read {
            self.found(find, now);
        } else if ends_item && matches!(after, After::Comma | After::Spread | After::Colon) {
            match self.innermost() {
                Brackets::Object if after == After::Comma => self.doubt(Find { kind: Kind::Shorthand, ..find }),
                Brackets::Object | Brackets::Square | Brackets::Call | Brackets::Import => self.doubt(find),
                _ => {}
            }
        }
    }

    fn decide_group(&mut self, group: Group, next: Token, now: u64) {
        if group.brackets == Brackets::Object && group.has_location && next == Token::Assign {
            self.pending = Some(Pending::Source(Source { start: None, depth: self.groups.len(), questions: 0 }));
        }
        let is_read = match group.brackets {
            // Its start may have been skimmed.
            brackets if brackets != Brackets::Object && now - group.start > REACH => false,
            Brackets::Call | Brackets::Import | Brackets::Parens => !matches!(next, Token::Arrow | Token::OpenBrace),
            Brackets::Square | Brackets::Object if next == Token::Assign || next.is_word() => false,
            Brackets::Square | Brackets::Object if group.is_value => true,
            // The brackets around it will tell.
            Brackets::Square | Brackets::Object if ends_item(next) && !self.is_in(Brackets::Block) => return,
            _ => false,
        };
        let inside: Vec<Find> = self.doubts.extract_if(.., |doubt| doubt.start > group.start).collect();
        inside.into_iter().filter(|_| is_read).for_each(|find| self.found(find, now));
    }

    fn decide_source(&mut self, mut source: Source, next: Token, now: u64, is_on_a_new_line: bool) {
        let (start, is_outermost) = (*source.start.get_or_insert(now), self.groups.len() == source.depth);
        let ends = ends_item(next) || next == Token::Semicolon || (next == Token::Colon && source.questions == 0);
        // Whether a line's end also ends the statement is plain only between two operands.
        let is_at_line_end = is_on_a_new_line && now > start;
        if is_outermost && (ends || is_at_line_end) {
            let is_whole = ends || (next.is_word() && self.chain.is_some_and(|chain| chain.start == start));
            if is_whole && now > start {
                self.found(Find { start, end: if ends { now } else { self.last_end }, kind: Kind::Value }, now);
            }
        } else if now - start <= REACH {
            source.questions += u32::from(is_outermost && next == Token::Question);
            source.questions -= u32::from(is_outermost && next == Token::Colon);
            self.pending = Some(Pending::Source(source));
        }
    }
}

fn ends_item(token: Token) -> bool {
    matches!(token, Token::Comma | Token::CloseParen | Token::CloseSquare | Token::CloseBrace)
}
