//! Reads a pattern for the automata, with the meaning that `regex-lite` gives it. `regex-syntax`'s own translation
//! has either classes of Unicode or no characters, and here classes are ASCII while `.` takes a whole character.

use regex_syntax::ast::{self, AssertionKind, Ast, ClassSetItem, Flag, RepetitionKind, RepetitionRange};
use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, Dot, Hir, HirKind, Look, Repetition};

/// `None` for the few spellings on which the two might disagree. Groups are left out.
pub fn read(source: &str) -> Option<Hir> {
    Flags::default().translate(&ast::parse::Parser::new().parse(source).ok()?)
}

/// The same with its groups, and one more after the last that means nothing.
pub fn read_with_groups(source: &str) -> Option<Hir> {
    let spare_group = Some(crate::limits::PATTERN_GROUPS as u32 + 1);
    Flags { spare_group, ..Flags::default() }.translate(&ast::parse::Parser::new().parse(source).ok()?)
}

/// About how many states a search can be in at once.
pub fn width(hir: &Hir) -> usize {
    match hir.kind() {
        HirKind::Literal(text) => text.0.len(),
        HirKind::Repetition(it) => (width(&it.sub) + 1).saturating_mul(it.max.unwrap_or(it.min).max(1) as usize),
        kind => kind.subs().iter().map(width).fold(1, usize::saturating_add),
    }
}

#[derive(Clone, Copy, Default)]
struct Flags {
    ignores_case: bool,
    multi_line: bool,
    dot_takes_all: bool,
    swaps_greed: bool,
    /// Set if groups are kept, to a number that none of them has.
    spare_group: Option<u32>,
}

impl Flags {
    fn set(&mut self, written: &ast::Flags) -> Option<()> {
        if [Flag::IgnoreWhitespace, Flag::CRLF].into_iter().any(|flag| written.flag_state(flag).is_some()) {
            return None;
        }
        for (flag, is_on) in [
            (Flag::CaseInsensitive, &mut self.ignores_case),
            (Flag::MultiLine, &mut self.multi_line),
            (Flag::DotMatchesNewLine, &mut self.dot_takes_all),
            (Flag::SwapGreed, &mut self.swaps_greed),
        ] {
            *is_on = written.flag_state(flag).unwrap_or(*is_on);
        }
        Some(())
    }

    fn translate(&mut self, ast: &Ast) -> Option<Hir> {
        let class = |class: ClassUnicode| Hir::class(Class::Unicode(class));
        Some(match ast {
            Ast::Empty(_) => Hir::empty(),
            Ast::Flags(it) => self.set(&it.flags).map(|()| Hir::empty())?,
            Ast::Literal(it) => class(self.folded(ranges(&[(it.c, it.c)]))?),
            Ast::Dot(_) => Hir::dot(if self.dot_takes_all { Dot::AnyChar } else { Dot::AnyCharExceptLF }),
            Ast::Assertion(it) => Hir::look(self.look(&it.kind)?),
            Ast::ClassPerl(it) => class(perl(it)),
            Ast::ClassBracketed(it) => {
                let ast::ClassSet::Item(item) = &it.kind else { return None };
                class(negated(self.folded(members(item)?)?, it.negated))
            }
            Ast::ClassUnicode(_) => return None,
            Ast::Repetition(it) => {
                let (min, max) = match it.op.kind {
                    RepetitionKind::ZeroOrOne => (0, Some(1)),
                    RepetitionKind::ZeroOrMore => (0, None),
                    RepetitionKind::OneOrMore => (1, None),
                    RepetitionKind::Range(RepetitionRange::Exactly(count)) => (count, Some(count)),
                    RepetitionKind::Range(RepetitionRange::AtLeast(min)) => (min, None),
                    RepetitionKind::Range(RepetitionRange::Bounded(min, max)) => (min, Some(max)),
                };
                let sub = Box::new(self.translate(&it.ast)?);
                // Engines differ in which match they prefer when what is repeated can be empty.
                if sub.properties().minimum_len() == Some(0) && max != Some(1) {
                    return None;
                }
                Hir::repetition(Repetition { min, max, greedy: it.greedy != self.swaps_greed, sub })
            }
            Ast::Group(it) => {
                let mut inner = *self;
                it.flags().map_or(Some(()), |flags| inner.set(flags))?;
                let hir = inner.translate(&it.ast)?;
                match it.capture_index().filter(|_| self.spare_group.is_some()) {
                    Some(index) => group(index, hir),
                    None => hir,
                }
            }
            Ast::Alternation(it) => {
                let branches = it.asts.iter().map(|it| self.translate(it)).collect::<Option<_>>()?;
                alternation(branches, self.spare_group.unwrap_or(1))
            }
            Ast::Concat(it) => Hir::concat(it.asts.iter().map(|it| self.translate(it)).collect::<Option<_>>()?),
        })
    }

    /// The others can hold inside a character, where `regex-lite` does not look.
    fn look(self, kind: &AssertionKind) -> Option<Look> {
        Some(match kind {
            AssertionKind::StartLine if self.multi_line => Look::StartLF,
            AssertionKind::EndLine if self.multi_line => Look::EndLF,
            AssertionKind::StartLine | AssertionKind::StartText => Look::Start,
            AssertionKind::EndLine | AssertionKind::EndText => Look::End,
            AssertionKind::WordBoundary => Look::WordAscii,
            AssertionKind::WordBoundaryStart | AssertionKind::WordBoundaryStartAngle => Look::WordStartAscii,
            AssertionKind::WordBoundaryEnd | AssertionKind::WordBoundaryEndAngle => Look::WordEndAscii,
            _ => return None,
        })
    }

    /// Of a range with letters of both cases, `regex-lite` folds only the small ones.
    fn folded(self, mut class: ClassUnicode) -> Option<ClassUnicode> {
        if !self.ignores_case {
            return Some(class);
        }
        let mut others = Vec::new();
        for range in class.ranges() {
            let within = |first: char, last: char| {
                Some((range.start().max(first), range.end().min(last))).filter(|(start, end)| start <= end)
            };
            match (within('a', 'z'), within('A', 'Z')) {
                (Some(('a', 'z')), Some(('A', 'Z'))) | (None, None) => {}
                (Some(_), Some(_)) => return None,
                (Some((start, end)), None) => others.push((start.to_ascii_uppercase(), end.to_ascii_uppercase())),
                (None, Some((start, end))) => others.push((start.to_ascii_lowercase(), end.to_ascii_lowercase())),
            }
        }
        class.union(&ranges(&others));
        Some(class)
    }
}

/// `Hir::alternation` would move a common start such as `a*` out of the branches, and so change which is preferred.
/// A group that nothing reads keeps the first branch apart.
fn alternation(mut branches: Vec<Hir>, spare_group: u32) -> Hir {
    if let Some(first) = branches.first_mut().filter(|first| matches!(first.kind(), HirKind::Concat(_))) {
        *first = group(spare_group, std::mem::replace(first, Hir::empty()));
    }
    Hir::alternation(branches)
}

fn group(index: u32, sub: Hir) -> Hir {
    Hir::capture(regex_syntax::hir::Capture { index, name: None, sub: Box::new(sub) })
}

fn ranges(ranges: &[(char, char)]) -> ClassUnicode {
    ClassUnicode::new(ranges.iter().map(|(start, end)| ClassUnicodeRange::new(*start, *end)))
}

fn negated(mut class: ClassUnicode, is_negated: bool) -> ClassUnicode {
    if is_negated {
        class.negate();
    }
    class
}

fn perl(class: &ast::ClassPerl) -> ClassUnicode {
    let members: &[(char, char)] = match class.kind {
        ast::ClassPerlKind::Digit => &[('0', '9')],
        ast::ClassPerlKind::Space => &[('\t', '\r'), (' ', ' ')],
        ast::ClassPerlKind::Word => &[('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')],
    };
    negated(ranges(members), class.negated)
}

fn members(item: &ClassSetItem) -> Option<ClassUnicode> {
    match item {
        ClassSetItem::Literal(it) => Some(ranges(&[(it.c, it.c)])),
        ClassSetItem::Range(it) => Some(ranges(&[(it.start.c, it.end.c)])),
        ClassSetItem::Perl(it) => Some(perl(it)),
        ClassSetItem::Ascii(it) => Some(negated(posix(&it.kind), it.negated)),
        ClassSetItem::Union(it) => {
            let parts = it.items.iter().map(members).collect::<Option<Vec<_>>>()?;
            Some(ClassUnicode::new(parts.iter().flat_map(ClassUnicode::iter).copied()))
        }
        ClassSetItem::Empty(_) | ClassSetItem::Unicode(_) | ClassSetItem::Bracketed(_) => None,
    }
}

fn posix(kind: &ast::ClassAsciiKind) -> ClassUnicode {
    use ast::ClassAsciiKind as Kind;
    let is_member: fn(&char) -> bool = match kind {
        Kind::Alnum => char::is_ascii_alphanumeric,
        Kind::Alpha => char::is_ascii_alphabetic,
        Kind::Ascii => char::is_ascii,
        Kind::Blank => |c| matches!(c, ' ' | '\t'),
        Kind::Cntrl => char::is_ascii_control,
        Kind::Digit => char::is_ascii_digit,
        Kind::Graph => char::is_ascii_graphic,
        Kind::Lower => char::is_ascii_lowercase,
        Kind::Print => |c| matches!(c, ' '..='~'),
        Kind::Punct => char::is_ascii_punctuation,
        Kind::Space => |c| matches!(c, '\t'..='\r' | ' '),
        Kind::Upper => char::is_ascii_uppercase,
        Kind::Word => |c| c.is_ascii_alphanumeric() || *c == '_',
        Kind::Xdigit => char::is_ascii_hexdigit,
    };
    ClassUnicode::new(('\0'..='\x7f').filter(is_member).map(|c| ClassUnicodeRange::new(c, c)))
}
