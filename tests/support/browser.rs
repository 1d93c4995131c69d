//! Headless Chromium, driven by Playwright.

use std::process::Command;

use super::command::Ran;
use super::root;

/// The folder of a Python package, installed if need be.
pub fn package(name: &str) -> String {
    Ran::of(Command::new(root().join("scripts/lib/python-package")).arg(name), b"").ok().trim().into()
}

/// Runs a function of `tests/browser/journeys.py`. It fails if the browser asks for anything outside `base`.
pub fn play(journey: &str, base: &str) {
    let chromium = root().join("scripts/lib/chromium");
    Ran::of(Command::new(&chromium).arg("--version"), b"").ok();
    let mut python = Command::new("python3");
    python.arg("-B").arg(root().join("tests/browser/play.py")).arg(chromium).args([journey, base]);
    Ran::of(python.env("PYTHONPATH", package("playwright")), b"").ok();
}
