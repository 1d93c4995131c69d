//! `rewright replay`.
//!
//! Each line of the log becomes an `Entry`, which describes a request only in part. `judge` makes a `Play` of it for each
//! `Supposition` about the rest, `compare` holds each play against the entry, and the `Tally` counts the `Verdict`.

mod batch;
mod choices;
mod compare;
mod gaps;
mod judge;
mod log;
mod not_found;
mod play;
mod progress;
mod prune;
mod render;
mod report;
mod rules;
mod services;
mod supposition;
mod tally;
mod verdict;

use self::batch::Batch;
use self::log::{Entry, LINE_BYTES, Lines, Skipped};
use self::progress::Progress;
use self::report::Report;
use self::rules::Rules;
use self::tally::Tally;
use super::input::is_stdin;
use super::project::Project;
use super::{Failure, arguments, output};

pub fn run(arguments: &arguments::Replay) -> Result<(), Failure> {
    if is_stdin(&arguments.log) && arguments.inputs.files.iter().any(|file| is_stdin(file)) {
        return Err(Failure::Usage("standard input can be read only once".into()));
    }
    let mut lines = Lines::open(&arguments.log)?;
    let mut project = Project::read(&arguments.inputs)?;
    project.usable()?;
    prune::prune(&mut project.compiled);
    let rules = Rules::new(&project);
    let tally = play_all(&mut lines, arguments.host.as_deref(), &rules)?;
    let report = Report::new(&tally, &project, &rules);
    // In any log a few scanners name a host in their request line.
    let lacks_hosts = !tally.names_upstreams && tally.played < report.requests.div_ceil(2);
    if lacks_hosts || (tally.played == 0 && report.ok) {
        return Err(nothing_played(&lines.name, &report));
    }
    if arguments.json {
        output::document(&serde_json::json!(report), false)?;
    } else {
        output::print(&render::text(&report))?;
    }
    if report.ok { Ok(()) } else { Err(Failure::Findings) }
}

fn play_all(lines: &mut Lines, host: Option<&str>, rules: &Rules<'_>) -> Result<Tally, Failure> {
    let (mut tally, mut batch, mut progress) = (Tally::default(), Batch::default(), Progress::new());
    let play = |tally: &mut Tally, line: u64, entry: &Entry| tally.add(entry, &judge::judge(entry, host, rules), line);
    while let Some(line) = lines.advance()? {
        let bytes = line.len();
        match line {
            _ if bytes > LINE_BYTES => tally.skip(Skipped::TooLong, lines.number),
            _ if line.trim_ascii().is_empty() => {}
            _ => match log::read(line) {
                Ok(entry) => batch.add(lines.number, entry, bytes),
                Err(why) => tally.skip(why, lines.number),
            },
        }
        if batch.is_full() {
            batch.drain(|line, entry| play(&mut tally, line, entry));
        }
        progress.update(lines);
    }
    batch.drain(|line, entry| play(&mut tally, line, entry));
    Ok(tally)
}

/// The report on any bytes, as `--json` prints it.
#[cfg(any(fuzzing, test))]
pub fn report_on(config: &[u8], log: &[u8]) -> Option<serde_json::Value> {
    let file = super::input::InputFile { name: "rules.yaml".into(), bytes: config.into() };
    let project = Project::compile(&[file], &arguments::Inputs::default());
    let (rules, log) = (Rules::new(&project), Box::new(std::io::Cursor::new(log.to_vec())));
    let tally = play_all(&mut Lines::new("log".into(), log, None).ok()?, None, &rules).ok()?;
    Some(serde_json::json!(Report::new(&tally, &project, &rules)))
}

/// Such a log proves nothing, so it must not pass.
fn nothing_played(name: &str, report: &Report<'_>) -> Failure {
    for lines in &report.skipped {
        output::tell(render::skipped(lines));
    }
    Failure::Impossible(match report.requests {
        0 => format!("{name} has no request in ingress-nginx's format, the combined format or JSON lines"),
        _ => format!("the rules depend on the host, which {name} does not tell; give it with --host"),
    })
}
