//! `rewright module`.

use std::io::{IsTerminal, Write};

use super::tools::Module;
use super::{Failure, arguments, input, output};

pub fn run(arguments: &arguments::Module) -> Result<(), Failure> {
    let (bytes, file) = (Module::wasm_bytes()?, &arguments.file);
    let cannot = |error: std::io::Error| {
        Failure::Impossible(format!("cannot write {}: {error}", output::shown(&*file.to_string_lossy())))
    };
    if !input::is_stdin(file) {
        // Renamed into place, so that an Envoy that is starting never reads half of it.
        let mut partial = file.clone().into_os_string();
        partial.push(format!(".{}", std::process::id()));
        let written = std::fs::write(&partial, &bytes).and_then(|()| std::fs::rename(&partial, file));
        return written.inspect_err(|_| drop(std::fs::remove_file(&partial))).map_err(cannot);
    }
    if std::io::stdout().is_terminal() {
        return Err(Failure::Usage("the module is no text; name a file, or redirect the output".into()));
    }
    match std::io::stdout().write_all(&bytes).and_then(|()| std::io::stdout().flush()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => Err(cannot(error)),
        _ => Ok(()),
    }
}
