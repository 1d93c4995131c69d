//! Measures the module inside a real Envoy: `scripts/bench [SECTION [VARIANT...]]`.

#[path = "../../../tests/support/mod.rs"]
mod support;

mod automata;
mod figures;
mod ingress;
mod instructions;
mod load;
mod memory;
mod pages;
mod reloads;
mod replay;
mod scripts;
mod sizes;
mod starting;
mod time;
mod variants;

use std::process::ExitCode;

use crate::figures::Targets;

type Section = fn(&load::Nginx, &[String], &mut Targets);

const SECTIONS: [(&str, Section); 12] = [
    ("instructions", instructions::run),
    ("time", time::run),
    ("starting", starting::run),
    ("loading", memory::loading),
    ("growth", memory::growth),
    ("sizes", sizes::sizes),
    ("stalls", sizes::stalls),
    ("automata", automata::run),
    ("streaming", pages::streaming),
    ("scripts", scripts::run),
    ("endurance", memory::endurance),
    ("replay", replay::run),
];

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let chosen: Vec<_> =
        SECTIONS.iter().filter(|(name, _)| arguments.first().is_none_or(|wanted| wanted == name)).collect();
    if chosen.is_empty() {
        eprintln!("usage: scripts/bench [{}]", SECTIONS.map(|(name, _)| name).join("|"));
        return ExitCode::from(2);
    }
    let (nginx, mut targets) = (load::Nginx::start(), Targets::default());
    for (name, section) in chosen {
        println!("\n## {name}\n");
        section(&nginx, arguments.get(1..).unwrap_or_default(), &mut targets);
    }
    ExitCode::from(u8::from(!targets.report()))
}
