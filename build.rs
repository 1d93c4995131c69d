//! Names the two things that this library is built as: `with_command`, or else the filter for Envoy. For
//! `cargo install`, it also builds the module, which the command then carries.

use std::path::{Path, PathBuf};
use std::process::Command;

const TARGET: &str = "wasm32-wasip1";
const FINISH: &str = "scripts/tools/finish";

fn main() -> std::io::Result<()> {
    println!("cargo::rerun-if-changed=build.rs");
    if variable("CARGO_CFG_TARGET_ARCH") == "wasm32" || std::env::var_os("CARGO_CFG_NATIVE_MODULE").is_some() {
        return Ok(());
    }
    println!("cargo::rustc-cfg=with_command");
    let out = PathBuf::from(variable("OUT_DIR"));
    let module = out.join("rewright.wasm");
    std::fs::write(&module, [])?;
    // Cargo marks the sources that it has fetched itself. In a checkout, scripts/build makes the module.
    let advice = if Path::new(".cargo-ok").exists() { build_module(&out, &module).err() } else { None };
    if let Some(advice) = &advice {
        println!("cargo::warning=rewright comes without its module: {advice}");
        // A file that is never there has the next installation try again.
        println!("cargo::rerun-if-changed={}", out.join("absent").display());
    }
    println!("cargo::rustc-env=WHY_NO_MODULE={}", advice.unwrap_or_default());
    Ok(())
}

fn variable(name: &str) -> String {
    std::env::var(name).unwrap_or_default()
}

/// The steps of scripts/build. The error says what the user can do.
fn build_module(out: &Path, module: &Path) -> Result<(), String> {
    let libraries = run(Command::new(variable("RUSTC")).args(["--print", "target-libdir", "--target", TARGET]))?;
    if !Path::new(libraries.trim()).is_dir() {
        return Err(format!(
            "Rust's wasm target was missing. Run `rustup target add {TARGET}`, and install again with --force"
        ));
    }
    let options = Path::new(&variable("CARGO_MANIFEST_DIR")).join(FINISH).join("rustc-options");
    let mut cargo = Command::new(variable("CARGO"));
    cargo.args(["rustc", "--locked", "--profile", "module", "--lib", "--crate-type", "cdylib", "--target", TARGET]);
    cargo.arg("--target-dir").arg(out).arg("--").arg(format!("@{}", options.display()));
    // These are the command's, and Cargo's build folder is locked.
    cargo.env_remove("CARGO_ENCODED_RUSTFLAGS").env_remove("RUSTFLAGS").env("CARGO_BUILD_BUILD_DIR", out);
    run(&mut cargo)?;
    let finish = out.join("finish");
    run(Command::new(variable("RUSTC"))
        .args(["--edition", "2024", "-O", "-o"])
        .arg(&finish)
        .arg(format!("{FINISH}/main.rs")))?;
    run(Command::new(finish).arg(out.join(TARGET).join("module/rewright.wasm")).arg(module).arg("src/filter/wasm"))
        .map(drop)
}

/// Its standard output.
fn run(command: &mut Command) -> Result<String, String> {
    let failure = |cause: &str| format!("building it has failed ({cause}). Install again with --force");
    let output = command.output().map_err(|error| failure(&error.to_string()))?;
    let said = String::from_utf8_lossy(&output.stderr);
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into()),
        false => Err(failure(said.lines().find(|line| line.starts_with("error")).unwrap_or("no cause was given"))),
    }
}
