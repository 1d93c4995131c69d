//! Whatever the automata do, the results are those of `regex-lite` alone.

use proptest::collection::vec;
use proptest::prelude::{Strategy, prop_assert_eq, prop_oneof, proptest};
use proptest::sample::select;
use proptest::test_runner::{Config, RngSeed};

use super::automaton::Purpose;
use super::backtracker::Backtracker;
use super::pool::Engine;
use super::{Budget, Groups, PatternSet, Patterns, searchable, syntax};
use crate::limits;

fn source() -> impl Strategy<Value = String> {
    let atoms = r"a a b b / / A é . . ^ $ \b \B \< \> \w \W \d \s \S [^/] [a-b] [^A] [X-b] [é/] [[:^upper:]] [\Wa] \x41 \x1a \n (?i) (?m) (?s) (?U) (?-i) (?x)";
    let tree = select(atoms.split(' ').collect::<Vec<_>>()).prop_map(String::from).prop_recursive(4, 24, 4, |inner| {
        prop_oneof![
            3 => vec(inner.clone(), 0..5).prop_map(|parts| parts.concat()),
            2 => vec(inner.clone(), 2..4).prop_map(|parts| parts.join("|")),
            2 => (select(vec!["(", "(?:", "(?i:"]), inner.clone()).prop_map(|(open, it)| format!("{open}{it})")),
            3 => (inner, select(vec!["*", "+", "?", "*?", "+?", "{2}", "{0,3}"])).prop_map(|(it, times)| it + times),
        ]
    });
    (select(vec!["", "", "^", "^/a", "^/"]), tree).prop_map(|(start, tree)| format!("{start}{tree}"))
}

/// Runs make it long enough for every way of searching.
fn text() -> impl Strategy<Value = Vec<u8>> {
    let pieces: Vec<&[u8]> =
        vec![b"a", b"a", b"b", b"/", b"/a", b"A", b"y", b"1", b" ", b"\n", b"\xc3\xa9", b"\xff", b"\xc3"];
    vec((select(pieces), select(vec![1, 1, 1, 1, 2, 63, 140])), 0..10)
        .prop_map(|runs| runs.into_iter().flat_map(|(piece, times)| piece.repeat(times)).collect())
}

proptest! {
    #![proptest_config(Config { cases: 600, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_pattern_finds_what_the_plain_engine_does(source in source(), texts in vec(text(), 8)) {
        if let Ok(pattern) = Patterns::default().compile(&source) {
            let plain = regex_lite::Regex::new(&source).unwrap();
            // The first, long one has the automata built.
            for text in [b"/a ".repeat(1_000)].iter().chain(&texts) {
                let groups = |found: regex_lite::Captures<'_>| found.iter().map(|it| Some(it?.range())).collect();
                let wanted: Vec<Groups> = plain.captures_iter(&searchable(text)).take(20).map(groups).collect();
                let budget = Budget::for_body(usize::MAX >> 32);
                prop_assert_eq!(pattern.is_match(text, &budget), Ok(!wanted.is_empty()));
                prop_assert_eq!(pattern.find(text, &budget), Ok(wanted.first().cloned()));
                prop_assert_eq!(pattern.find_all(text, 20, &budget), Ok(wanted));
            }
        }
    }

    #[test]
    fn a_backtracker_finds_the_groups_that_the_plain_engine_does(source in source(), texts in vec(text(), 30)) {
        if let (Some(mut backtracker), Ok(plain)) = (Backtracker::build(&[&source], Purpose::Groups), regex_lite::Regex::new(&source)) {
            for text in texts.iter().map(|text| searchable(&text[..text.len().min(100)])) {
                let wanted = plain.captures(&text).map(|found| found.iter().map(|it| Some(it?.range())).collect());
                prop_assert_eq!(backtracker.find(&text, plain.captures_len() - 1).ok(), Some(wanted));
            }
        }
    }

    #[test]
    fn a_set_chooses_what_a_scan_would(sources in vec(source(), 1..8), texts in vec(text(), 6)) {
        let mut patterns = Patterns::default();
        let members: Vec<_> = sources.iter().filter_map(|it| Some((patterns.compile(it).ok()?, it))).collect();
        let set = PatternSet::new(members.clone());
        for texts in [&texts[..1], &texts[1..2], &texts[2..3], &texts[3..]] {
            let chosen = set.choose(&texts.iter().map(Into::into).collect::<Vec<_>>(), &Budget::default()).unwrap();
            let is_wanted = |source: &str| {
                let plain = regex_lite::Regex::new(source).unwrap();
                syntax::read(source).is_none() || texts.iter().any(|text| plain.is_match(&searchable(text)))
            };
            let mut wanted: Vec<_> = members.iter().map(|(_, source)| source).filter(|it| is_wanted(it)).collect();
            wanted.sort_by_key(|source| syntax::read(source).is_none());
            prop_assert_eq!(chosen, wanted);
        }
    }
}

#[test]
fn a_pattern_in_steady_use_gets_a_backtracker() {
    let pattern = Patterns::default().compile(r"^/(\w+)/(?:ab|a(c))$").unwrap();
    for _ in 0..200 {
        assert_eq!(pattern.find(b"/fiction/ab", &Budget::default()), Ok(Some(vec![Some(0..11), Some(1..8), None])));
    }
    assert!(pattern.0.groups.is_built());
}

#[test]
fn successive_matches_take_linear_work() {
    let pattern = Patterns::default().compile(r"_[^/]*\.bak|_").unwrap();
    let budget = Budget::default();
    budget.spend(limits::STEPS - 5_000_000).unwrap();
    assert_eq!(
        pattern.find_all(format!("_{}", "x".repeat(49)).repeat(1_000).as_bytes(), 2_000, &budget).unwrap().len(),
        1_000
    );
}

/// Has more automata built than may be kept. Gives their memory after each.
fn crowd_automata(patterns: &mut Patterns) -> Vec<usize> {
    let noise: Vec<u8> =
        (0..3_000_u32).flat_map(|n| format!("{:b}", n.wrapping_mul(2_654_435_761) >> 20).into_bytes()).collect();
    let compiled: Vec<_> = (0..40).flat_map(|n| patterns.compile(&format!("1[01]{{14}}x{n}"))).collect();
    let mut levels = Vec::new();
    for pattern in &compiled {
        assert_eq!(pattern.is_match(&noise, &Budget::default()), Ok(false));
        levels.push(patterns.pool.memory());
    }
    levels
}

#[test]
fn automata_stay_within_their_memory() {
    let levels = crowd_automata(&mut Patterns::default());
    assert!(
        !levels.is_sorted() && levels.iter().all(|level| *level <= limits::AUTOMATA_MEMORY + (40 << 10)),
        "{levels:?}"
    );
}

#[test]
fn a_large_set_does_without_its_automaton_until_that_is_back() {
    let mut patterns = Patterns::default();
    let set = PatternSet::new((0..3_000).map(|n| (patterns.compile(&format!(r"^/(\w+)/part{n:011}$")).unwrap(), n)));
    let choose = || set.choose(&[b"/a/part00000000007".into()], &Budget::default()).unwrap();
    assert_eq!(choose(), [&7]);
    crowd_automata(&mut patterns);
    let later: Vec<_> = (0..40).map(|_| choose()).collect();
    assert!(later.iter().all(|chosen| chosen.contains(&&7)));
    assert_eq!((later[0].len(), later[39].len()), (3_000, 1));
}

#[test]
fn one_message_builds_only_a_few_automata_that_it_can_do_without() {
    let mut patterns = Patterns::default();
    let compiled: Vec<_> = (0..20).map(|n| patterns.compile(&format!("x{n}")).unwrap()).collect();
    let built_after_a_message = |_| {
        let budget = Budget::default();
        assert!(compiled.iter().all(|pattern| pattern.is_match(&[b'a'; 3_000], &budget) == Ok(false)));
        compiled.iter().filter(|pattern| pattern.0.ends.is_built()).count()
    };
    assert_eq!([1, 2].map(built_after_a_message), [4, 8]);
}
