//! Keeps V8 from inlining what LLVM has chosen not to.
//!
//! Envoy runs V8 without its baseline compiler, so V8 knows no call's frequency. Into each function it then inlines the
//! first calls that it meets, up to twice the function's own size (`NoLiftoffBudget` in V8's `inlining-tree.h`), and so
//! compiles much of the module three times over. Here each function first calls a filler: a function of nearly that size
//! which does nothing. V8 inlines the filler to no code at all, and has no allowance left. A runtime that does not
//! inline pays for a few empty calls.

use crate::binary::{Module, Section, number, read_number, read_sized, sized};

/// Parts of the names of the functions that keep their allowance, since each link of a page passes through them.
const HOT: [&str; 2] = ["lol_html", "rewright4body"];
const GROWTH: usize = 2;
/// So much is left for the smallest calls, and saves small functions a filler.
const SPARED: usize = 128;
const LARGEST_FILLER: usize = 8 << 10;

const TAKES_AND_GIVES_NOTHING: &[u8] = b"\x60\0\0";
const FUNCTION: u8 = 0;
const NOP: u8 = 0x01;
const END: u8 = 0x0b;
const RETURN: u8 = 0x0f;
const CALL: u8 = 0x10;

/// A filler's size, and its index among the functions.
type Filler = (usize, usize);

pub fn use_up_allowances(module: &mut Module) -> Option<()> {
    let (kind, imported) = (module.append(Section::Types, TAKES_AND_GIVES_NOTHING)?, imported_functions(module)?);
    let sizes = std::iter::successors(Some(LARGEST_FILLER), |size| Some(size * 4 / 5).filter(|it| *it >= SPARED / 2));
    let declare = |size: usize| Some((size, imported + module.append(Section::Functions, &number(kind))?));
    let fillers: Vec<Filler> = sizes.map(declare).collect::<Option<_>>()?;
    let ((count, mut rest), names) = (module.entries(Section::Code)?, module.function_names()?);
    let body = |position: usize| {
        let is_hot = names.get(&(imported + position)).is_some_and(|name| HOT.iter().any(|part| name.contains(part)));
        filled(read_sized(&mut rest)?, if is_hot { &[] } else { &fillers })
    };
    let mut bodies: Vec<Vec<u8>> = (0..count).map(body).collect::<Option<_>>()?;
    bodies.extend(fillers.iter().map(|(size, _)| [vec![0, RETURN], vec![NOP; size - 3], vec![END]].concat()));
    module.replace(Section::Code, bodies.len(), &bodies.iter().flat_map(|body| sized(body)).collect::<Vec<_>>())
}

/// `None` if the module imports anything else.
fn imported_functions(module: &Module) -> Option<usize> {
    let (count, mut rest) = module.entries(Section::Imports)?;
    for _ in 0..count {
        let (_module, _name) = (read_sized(&mut rest)?, read_sized(&mut rest)?);
        rest.split_off_first().filter(|kind| **kind == FUNCTION)?;
        read_number(&mut rest)?;
    }
    Some(count)
}

/// A body is its locals, as runs of a count and a type, and then its code. `fillers` has the largest first.
fn filled(body: &[u8], fillers: &[Filler]) -> Option<Vec<u8>> {
    let mut code = body;
    for _ in 0..read_number(&mut code)? {
        read_number(&mut code)?;
        code.split_off_first()?;
    }
    let (mut calls, mut allowance) = (Vec::new(), GROWTH * body.len());
    while let Some((size, index)) = fillers.iter().find(|(size, _)| allowance > SPARED && *size < allowance) {
        let call = [vec![CALL], number(*index)].concat();
        allowance = allowance - size + GROWTH * call.len();
        calls.extend(call);
    }
    Some([&body[..body.len() - code.len()], &calls, code].concat())
}
