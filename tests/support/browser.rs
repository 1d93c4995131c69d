//! Headless Chromium, or with `REWRIGHT_BROWSER=firefox` Firefox, driven by Playwright.

use std::process::Command;

use super::command::Ran;
use super::root;

/// The folder of a Python package, installed if need be.
pub fn package(name: &str) -> String {
    Ran::of(Command::new(root().join("scripts/lib/python-package")).arg(name), b"").ok().trim().into()
}

pub fn is_firefox() -> bool {
    std::env::var("REWRIGHT_BROWSER").is_ok_and(|name| name == "firefox")
}

/// Runs a function of `tests/browser/journeys.py`. It fails if the browser asks for anything outside `base`.
pub fn play(journey: &str, base: &str) {
    let (name, driver) = if is_firefox() { ("firefox", "playwright-for-firefox") } else { ("chromium", "playwright") };
    let browser = root().join("scripts/lib").join(name);
    Ran::of(Command::new(&browser).arg("--version"), b"").ok();
    let mut python = Command::new("python3");
    python.arg("-B").arg(root().join("tests/browser/play.py")).arg(browser).args([journey, base]);
    Ran::of(python.env("PYTHONPATH", package(driver)), b"").ok();
}
