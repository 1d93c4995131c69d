//! Follows enough of JavaScript's grammar to find where `location` is read. In doubt it finds nothing, since a wrong
//! find could break a script, and a missed one only shows it the prefix.

mod doubts;

use self::doubts::Pending;
use super::tokens::{Expected, Token};

/// How far before the token that decides it a find may start. So many bytes of a script are held at most.
pub const REACH: u64 = 256;
const DEPTH: usize = 1_000;

/// Positions count from the start of the script.
#[derive(Clone, Copy, Debug)]
pub struct Find {
    pub start: u64,
    pub end: u64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    /// An expression that may be a location, or the window or document that has one.
    Value,
    /// The same, at the start of a line, where the statement before lacks its semicolon.
    ValueAfterLine,
    /// `location` as a whole property of an object literal.
    Shorthand,
    /// The first argument of `import()`.
    Import,
    /// The URL in a declaration of an import, without its quotes.
    Specifier,
}

/// What the last token means for the next.
#[derive(Clone, Copy, Default, PartialEq)]
enum After {
    /// A statement may start.
    #[default]
    Statement,
    /// A block, or the body of a function that may be a value.
    Block,
    Operand,
    /// The word `from`, which is a name too.
    From,
    Import,
    /// A name, or space that is not known as such.
    OddWord,
    Dot,
    OptionalDot,
    Update,
    /// A value must follow.
    Operator,
    /// The same, unless the line ends.
    Keyword,
    /// The same, unless it is a name.
    Await,
    Arrow,
    /// A value or a pattern follows, as an item of a list.
    Comma,
    Spread,
    Colon,
    Typeof,
    New,
    Binding,
    Naming,
    Condition,
}

impl After {
    /// Whether what follows cannot be a pattern, unless it is assigned to.
    fn demands_a_value(self) -> bool {
        matches!(self, Self::Operator | Self::Keyword | Self::Await | Self::Arrow)
    }
}

/// An operand with the members and calls that follow it, such as `a.b(c).d`.
#[derive(Clone, Copy)]
struct Chain {
    start: u64,
    is_after_line: bool,
    /// Whether it has a `?.`, which skips all the rest of it.
    is_optional: bool,
}

impl Chain {
    fn up_to(self, end: u64) -> Find {
        Find { start: self.start, end, kind: if self.is_after_line { Kind::ValueAfterLine } else { Kind::Value } }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Brackets {
    /// Of `if`, `for` and the like.
    Condition,
    /// Arguments or parameters.
    Call,
    /// The same after `import`, until the first has ended.
    Import,
    Parens,
    Square,
    /// An object literal or a pattern.
    Object,
    Block,
    Template,
}

#[derive(Clone, Copy)]
struct Group {
    brackets: Brackets,
    start: u64,
    /// The chain that goes on after it.
    chain: Option<Chain>,
    /// Whether it stands where no pattern can, unless `=` follows.
    is_value: bool,
    has_location: bool,
}

pub enum Outcome {
    Followed,
    /// The token has closed a `${`.
    BackInTemplate,
    /// Brackets do not match or are too deep, so no later token can be trusted.
    Lost,
}

#[derive(Default)]
pub struct Reads {
    after: After,
    /// Where the last name or bracket ended, and where the last dot started.
    last_end: u64,
    last_dot: u64,
    chain: Option<Chain>,
    groups: Vec<Group>,
    pending: Option<Pending>,
    /// Finds in brackets that may yet turn out to hold parameters or a pattern.
    doubts: Vec<Find>,
    /// Up to here, a doubt or an import may yet become a find.
    unsettled_until: u64,
    pub finds: Vec<Find>,
}

impl Reads {
    pub fn expected(&self) -> Expected {
        match self.after {
            After::Operand | After::OddWord | After::Dot | After::Update => Expected::Operator,
            After::From | After::Import => Expected::Specifier,
            _ => Expected::Value,
        }
    }

    /// The first position at which a find may yet start, if all later tokens start at `now` or after.
    pub fn undecided_from(&self, now: u64) -> u64 {
        let is_near = |start: &u64| now - start <= REACH;
        let groups = self.groups.iter().rev().take_while(|group| is_near(&group.start)).flat_map(|group| {
            [group.chain.map(|chain| chain.start), (group.brackets == Brackets::Import).then_some(group.start)]
        });
        let chains = [self.chain.map(|chain| chain.start), self.pending.and_then(Pending::start)];
        let doubts = self.doubts.iter().map(|doubt| doubt.start);
        groups.chain(chains).flatten().chain(doubts).filter(is_near).min().unwrap_or(now)
    }

    #[inline]
    pub fn take(&mut self, token: Token, start: u64, end: u64, is_on_a_new_line: bool) -> Outcome {
        if self.pending.is_some() {
            self.decide(token, start, is_on_a_new_line);
        }
        if is_on_a_new_line && matches!(self.after, After::Keyword | After::Await) {
            self.after = After::Statement;
        }
        let after = self.after;
        let (mut chain, mut outcome) = (None, Outcome::Followed);
        self.after = match token {
            _ if matches!(after, After::Dot | After::OptionalDot) && token.is_word() => {
                chain = self.member(token == Token::Location, start);
                After::Operand
            }
            Token::Of
                if matches!(after, After::Operand | After::From | After::OddWord)
                    && self.is_in(Brackets::Condition) =>
            {
                After::Operator
            }
            Token::Name | Token::Of | Token::From => {
                chain = self.new_chain(start, is_on_a_new_line);
                if token == Token::From { After::From } else { After::Operand }
            }
            Token::Location => {
                if let Some(group) = self.groups.last_mut() {
                    group.has_location = true;
                }
                self.pending = self.new_chain(start, is_on_a_new_line).map(|chain| Pending::Location { chain, after });
                After::Operand
            }
            Token::Specifier if !is_on_a_new_line => {
                self.finds.push(Find { start: start + 1, end: end - 1, kind: Kind::Specifier });
                After::Operand
            }
            Token::Literal | Token::Specifier => After::Operand,
            Token::OddWord => After::OddWord,
            Token::Dot | Token::OptionalDot => {
                (chain, self.last_dot) = (self.chain, start);
                if token == Token::Dot { After::Dot } else { After::OptionalDot }
            }
            Token::OpenParen
            | Token::OpenSquare
            | Token::OpenLocationIndex
            | Token::OpenBrace
            | Token::OpenTemplate => {
                if self.groups.len() == DEPTH {
                    return Outcome::Lost;
                }
                // The line before may have ended a declaration or a field.
                self.chain = self.chain.filter(|_| !is_on_a_new_line);
                self.open(token, start)
            }
            Token::CloseParen | Token::CloseSquare | Token::CloseBrace => {
                self.end_import(start);
                let Some(group) = self.groups.pop().filter(|group| closer(group.brackets) == token) else {
                    return Outcome::Lost;
                };
                if group.has_location || !self.doubts.is_empty() {
                    self.pending = Some(Pending::Closed(group));
                }
                chain = group.chain;
                match group.brackets {
                    Brackets::Condition => After::Statement,
                    Brackets::Block => After::Block,
                    Brackets::Template => {
                        outcome = Outcome::BackInTemplate;
                        After::Operand
                    }
                    _ => After::Operand,
                }
            }
            Token::Comma => {
                self.end_import(start);
                After::Comma
            }
            Token::Await if after == After::Condition => After::Condition,
            Token::Await => After::Await,
            Token::BeforeValue => After::Keyword,
            Token::Assign | Token::Question | Token::Reading | Token::Operator => After::Operator,
            Token::Semicolon | Token::BeforeStatement => After::Statement,
            Token::Import => After::Import,
            Token::New => After::New,
            Token::Binding => After::Binding,
            Token::Naming => After::Naming,
            Token::Condition => After::Condition,
            Token::Typeof => After::Typeof,
            Token::Spread => After::Spread,
            Token::Colon => After::Colon,
            Token::Arrow => After::Arrow,
            Token::Update => After::Update,
            Token::Invalid => return Outcome::Lost,
        };
        (self.chain, self.last_end) = (chain, end);
        outcome
    }

    /// Whether nothing that has been read can still lead to a find.
    pub fn is_settled(&self, now: u64) -> bool {
        self.pending.is_none() && now >= self.unsettled_until
    }

    /// Opens a `(` or `[` that is beyond the reach of any find, and follows no keyword. Returns whether there was room.
    #[inline]
    pub fn open_unread(&mut self, token: Token, start: u64) -> bool {
        let brackets = if token == Token::OpenParen { Brackets::Call } else { Brackets::Square };
        let has_room = self.groups.len() < DEPTH;
        if has_room {
            self.groups.push(Group { brackets, start, chain: None, is_value: false, has_location: false });
            (self.after, self.chain) = (After::Comma, None);
        }
        has_room
    }

    /// Closes a `)` or `]` that is beyond the reach of any find. Returns whether it had been opened.
    #[inline]
    pub fn close_unread(&mut self, token: Token) -> bool {
        let Some(group) = self.groups.pop_if(|group| closer(group.brackets) == token) else { return false };
        self.after = if group.brackets == Brackets::Condition { After::Statement } else { After::Operand };
        self.chain = None;
        true
    }

    /// For a string after unread tokens, of which the last is no `from` or `import`.
    pub fn expect_no_specifier(&mut self) {
        self.after = After::Operator;
    }

    fn innermost(&self) -> Brackets {
        self.groups.last().map_or(Brackets::Block, |group| group.brackets)
    }

    fn is_in(&self, brackets: Brackets) -> bool {
        self.innermost() == brackets
    }

    /// `None` where a call in place of the chain would mean something else.
    #[inline]
    fn new_chain(&self, start: u64, is_on_a_new_line: bool) -> Option<Chain> {
        let is_after_line = match self.after {
            After::Dot
            | After::New
            | After::Binding
            | After::Naming
            | After::Import
            | After::Condition
            | After::OddWord => {
                return None;
            }
            After::Block => true,
            After::Operand | After::From if is_on_a_new_line => true,
            After::Operand | After::From => return None,
            _ => false,
        };
        (!is_after_line || self.is_in(Brackets::Block)).then_some(Chain { start, is_after_line, is_optional: false })
    }

    /// The chain once a member or a call has been added to it.
    #[inline]
    fn member(&mut self, is_location: bool, start: u64) -> Option<Chain> {
        let (chain, is_optional) = (self.chain?, self.after == After::OptionalDot);
        if !is_location {
            return Some(Chain { is_optional: chain.is_optional || is_optional, ..chain });
        }
        if is_optional || !chain.is_optional {
            let is_after_dot = is_optional || self.after == After::Dot;
            self.found(chain.up_to(if is_after_dot { self.last_dot } else { start }), start);
        }
        None
    }

    #[inline]
    fn open(&mut self, token: Token, start: u64) -> After {
        let goes_on = matches!(self.after, After::Operand | After::From | After::OptionalDot);
        let (brackets, chain) = match (token, self.after) {
            (Token::OpenTemplate, _) => (Brackets::Template, None),
            // After the `:` of a conditional it is an object, which differs only if it is then divided.
            (Token::OpenBrace, After::Colon) if self.is_in(Brackets::Block) => (Brackets::Block, None),
            (
                Token::OpenBrace,
                After::Operator
                | After::Keyword
                | After::Await
                | After::Comma
                | After::Spread
                | After::Colon
                | After::Typeof
                | After::Binding,
            ) => (Brackets::Object, None),
            (Token::OpenBrace, _) => (Brackets::Block, None),
            (Token::OpenParen, After::Condition) => (Brackets::Condition, None),
            (Token::OpenParen, After::Import) => {
                self.unsettled_until = start + 2 * REACH;
                (Brackets::Import, None)
            }
            (Token::OpenParen, _) if goes_on => (Brackets::Call, self.member(false, start)),
            (Token::OpenParen, After::Block | After::Naming | After::OddWord) => (Brackets::Call, None),
            (Token::OpenParen, After::Await) => (Brackets::Parens, None),
            (Token::OpenParen, _) => (Brackets::Parens, self.new_chain(start, false)),
            _ if goes_on => (Brackets::Square, self.member(token == Token::OpenLocationIndex, start)),
            _ => (Brackets::Square, None),
        };
        let is_value = goes_on || self.after.demands_a_value();
        self.groups.push(Group { brackets, start, chain, is_value, has_location: false });
        match brackets {
            Brackets::Block => After::Statement,
            Brackets::Template => After::Operator,
            _ => After::Comma,
        }
    }

    /// A method may be called `import` too, so its first parameter is in doubt.
    #[inline]
    fn end_import(&mut self, end: u64) {
        if let Some(group) = self.groups.last_mut().filter(|group| group.brackets == Brackets::Import) {
            group.brackets = Brackets::Call;
            let start = group.start + 1;
            self.doubt(Find { start, end, kind: Kind::Import });
        }
    }

    fn found(&mut self, find: Find, now: u64) {
        if now - find.start <= REACH {
            self.finds.push(find);
        }
    }
}

fn closer(brackets: Brackets) -> Token {
    match brackets {
        Brackets::Condition | Brackets::Call | Brackets::Import | Brackets::Parens => Token::CloseParen,
        Brackets::Square => Token::CloseSquare,
        Brackets::Object | Brackets::Block | Brackets::Template => Token::CloseBrace,
    }
}
