//! `rewright module`.

use std::io::{IsTerminal, Write};
use std::path::Path;

use super::tools::Module;
use super::{Failure, arguments, input, output};

pub fn run(arguments: &arguments::Module) -> Result<(), Failure> {
    let (bytes, file) = (Module::wasm_bytes()?, &arguments.file);
    let cannot = |error: std::io::Error| {
        Failure::Impossible(format!("cannot write {}: {error}", output::shown(&*file.to_string_lossy())))
    };
    if !input::is_stdin(file) {
        return write(file, &bytes).map_err(cannot);
    }
    if std::io::stdout().is_terminal() {
        return Err(Failure::Usage("the module is no text; name a file, or redirect the output".into()));
    }
    match std::io::stdout().write_all(&bytes).and_then(|()| std::io::stdout().flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(cannot(error)),
        _ => Ok(()),
    }
}

fn write(file: &Path, bytes: &[u8]) -> std::io::Result<()> {
    // A link, a pipe or a device must stay what it is.
    if file.symlink_metadata().is_ok_and(|found| !found.is_file()) {
        return std::fs::write(file, bytes);
    }
    // Renamed into place, so that an Envoy that is starting never reads half of it.
    let mut partial = file.as_os_str().to_owned();
    partial.push(format!(".{}", std::process::id()));
    let written = std::fs::write(&partial, bytes).and_then(|()| std::fs::rename(&partial, file));
    written.inspect_err(|_| drop(std::fs::remove_file(&partial)))
}
