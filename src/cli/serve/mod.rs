//! `rewright serve`: runs the rules in a local Envoy, and follows their files.

mod envoy;

use std::io::ErrorKind;
use std::net::TcpListener;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use self::envoy::Envoy;
use super::deploy::envoy::Parts;
use super::input::{self, InputFile};
use super::output::{self, GOOD, paint, tell};
use super::project::Project;
use super::tools::Module;
use super::{Failure, arguments, lints, tools};

/// A change counts once it has lasted this long, so that half a save is not loaded.
const POLL: Duration = Duration::from_millis(150);

pub fn run(arguments: &arguments::Serve) -> Result<(), Failure> {
    let mut sources = input::read_sources(&arguments.inputs.files)?;
    let module = Module::existing(&arguments.proxy)?;
    let program = tools::envoy(arguments.envoy.as_deref())?;
    if module.is_native {
        tools::check_takes_native(&program)?;
    }
    let (parts, size) = compile(&sources, arguments, &module)?;
    check_listening(&arguments.proxy.listening)?;
    tell(if module.is_native { "starting Envoy" } else { "starting Envoy, which takes a few seconds" });
    let (stop, stopped) = mpsc::channel();
    ctrlc::set_handler(move || stop.send(()).unwrap_or_default())
        .map_err(|error| Failure::Impossible(error.to_string()))?;
    let Some(mut envoy) = Envoy::start(&program, arguments, parts, &stopped)? else { return Ok(()) };
    tell(format_args!("{} {size} at {}; Ctrl-C stops", paint(GOOD, "serving"), envoy.urls()?.join(" and ")));
    let mut last_seen = sources.clone();
    while stopped.recv_timeout(POLL) == Err(RecvTimeoutError::Timeout) {
        envoy.check_running()?;
        let Some(seen) = read_again(&sources, arguments) else { continue };
        if seen != sources && seen == last_seen {
            sources.clone_from(&seen);
            match reload(&mut envoy, &sources, arguments, &module) {
                Ok(size) => tell(format_args!("{} {size}", paint(GOOD, "reloaded"))),
                Err(failure) => {
                    output::report(&failure);
                    tell("the previous rules are still serving");
                }
            }
        }
        last_seen = seen;
    }
    Ok(())
}

/// Envoy would find the same, later and in its own words.
fn check_listening(flags: &arguments::Listening) -> Result<(), Failure> {
    let mut held = Vec::new();
    for (flag, address) in [("--listen", Some(flags.listen)), ("--listen-tls", flags.listen_tls)] {
        let Some(address) = address else { continue };
        held.push(TcpListener::bind(address).map_err(|error| {
            Failure::Impossible(match error.kind() {
                ErrorKind::AddrInUse => format!("port {} is in use; choose another with {flag}", address.port()),
                _ => format!("cannot listen on {address}: {error}; choose another address with {flag}"),
            })
        })?);
    }
    for file in flags.tls_cert.iter().chain(&flags.tls_key).chain(&flags.tls_client_ca) {
        std::fs::File::open(file)
            .map_err(|error| Failure::Usage(format!("cannot read {}: {error}", output::shown(file))))?;
    }
    Ok(())
}

/// `None` while a file is missing, as it is in the middle of some editors' saves. A pipe is read once.
fn read_again(sources: &[InputFile], arguments: &arguments::Serve) -> Option<Vec<InputFile>> {
    let read = |(file, old): (&std::path::PathBuf, &InputFile)| match input::is_stdin(file)
        || !file.metadata().ok()?.is_file()
    {
        true => Some(old.clone()),
        false => input::read_source(file).ok(),
    };
    arguments.inputs.files.iter().zip(sources).map(read).collect()
}

fn reload(
    envoy: &mut Envoy,
    sources: &[InputFile],
    arguments: &arguments::Serve,
    module: &Module,
) -> Result<String, Failure> {
    if let Some(empty) = sources.iter().find(|source| source.bytes.trim_ascii().is_empty()) {
        return Err(Failure::Impossible(format!(
            "{} is empty; write {{}} to serve no rules",
            output::shown(&*empty.name)
        )));
    }
    let (parts, size) = compile(sources, arguments, module)?;
    envoy.update(parts).map(|()| size)
}

/// Envoy's configuration, and the size of the rules in words.
fn compile(sources: &[InputFile], arguments: &arguments::Serve, module: &Module) -> Result<(Parts, String), Failure> {
    let mut project = Project::compile(sources, &arguments.inputs);
    project.add(&lints::mistakes(&project));
    let rule_set = project.usable()?;
    Ok((Parts::new(&project, rule_set, &arguments.proxy, module)?, project.size()))
}
