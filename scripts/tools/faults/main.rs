//! `faults [reloads | soak [SEED [PAGES]]]`: faults under load, in a real Envoy.

#[path = "../../../tests/support/mod.rs"]
mod support;

mod reloads;
mod scenario;
mod soak;

const SEED: u64 = 1;
const PAGES: u64 = 1_200;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let number = |position: usize| arguments.get(position).map(|it| it.parse().expect("a seed or a count"));
    let part = arguments.first().map(String::as_str);
    assert!(matches!(part, None | Some("reloads" | "soak")), "usage: scripts/faults [reloads | soak [SEED [PAGES]]]");
    if part != Some("soak") {
        reloads::run();
    }
    if part != Some("reloads") {
        soak::run(number(1).unwrap_or(SEED), number(2).unwrap_or(PAGES));
    }
}
