//! The examples in the manual and in `envoy/`.
//!
//! A `yaml` or `csv` block is a file, named by the word after the language. Its rules are checked, and its `tests`
//! run. A `log` block is a file too. In a `console` block each `$` line is run among the page's files, and must print what follows it.

use crate::support::command::Folder;
use crate::support::{examples, root};

#[test]
fn the_examples_in_the_manual_hold() {
    let mut commands = 0;
    for page in examples::pages() {
        let folder = Folder::empty();
        for (words, text) in examples::blocks(&page) {
            let (language, name) = words.split_once(' ').unwrap_or((&words, "unnamed"));
            if language == "log" {
                folder.write(name, &text);
            } else if matches!(language, "yaml" | "json" | "csv") {
                folder.write(name, &text);
                let subcommand = match language {
                    "csv" => "convert",
                    _ if text.contains("\ntests:") => "test",
                    _ => "check",
                };
                folder.run(&[subcommand, name]).ok();
            }
            for step in format!("\n{text}").split("\n$ ").skip(1).filter(|_| language == "console") {
                let (line, printed) = step.split_once('\n').unwrap_or((step, ""));
                assert_eq!(
                    folder.shell(&format!("{line} 2>&1")).out.trim_end(),
                    printed.trim_end(),
                    "{}: {line}",
                    page.display()
                );
                commands += 1;
            }
        }
    }
    assert!(commands > 0);
}

#[test]
fn links_between_pages_lead_somewhere() {
    for page in examples::pages() {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|it| !it.contains("://")) {
            let (name, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if name.is_empty() { page.clone() } else { page.with_file_name(name) };
            let has_heading = || examples::sections(&target).iter().any(|(it, _)| examples::anchor(it) == anchor);
            assert!(target.exists() && (anchor.is_empty() || has_heading()), "{}: {link}", page.display());
        }
    }
}

/// The second line of each is the command that writes a file beside it.
#[test]
fn generated_examples_are_up_to_date() {
    for source in ["compose/rules.yaml", "istio/ingress-rules.yaml", "istio/sidecar-rules.yaml"]
        .map(|name| root().join("envoy").join(name))
    {
        let text = std::fs::read_to_string(&source).unwrap();
        let (line, output) = text.lines().nth(1).unwrap().trim_start_matches("# ").split_once(" > ").unwrap();
        let folder = Folder::with(source.file_name().unwrap().to_str().unwrap(), &text);
        assert_eq!(folder.shell(line).ok(), std::fs::read_to_string(source.with_file_name(output)).unwrap());
    }
}
