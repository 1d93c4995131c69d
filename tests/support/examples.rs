//! Finds the examples of the case tables, the fixtures and the docs, and plays them through an Envoy.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use super::backend::Backend;
use super::http::{Connection, Message, request, response};
use super::{root, token};

pub fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<PathBuf> = entries.filter(|file| file.extension().is_some_and(|it| it == extension)).collect();
    files.sort();
    assert!(!files.is_empty());
    files
}

pub fn yaml(text: &str) -> Vec<Value> {
    serde_saphyr::from_multiple_with_options(text, serde_saphyr::options! { strict_booleans: true }).unwrap()
}

fn documents(folder: &str, extension: &str) -> Vec<Value> {
    files(folder, extension).iter().flat_map(|file| yaml(&std::fs::read_to_string(file).unwrap())).collect()
}

pub fn fixtures() -> Vec<Value> {
    documents("tests/format-1", "json")
}

/// The pages of the manual.
pub fn pages() -> Vec<PathBuf> {
    [vec![root().join("README.md"), root().join("CONTRIBUTING.md")], files("docs", "md")].concat()
}

/// The fenced blocks of a page: the words after the fence, and the text.
pub fn blocks(page: &PathBuf) -> Vec<(String, String)> {
    blocks_in(&std::fs::read_to_string(page).unwrap())
}

/// Each heading of a page, with the text up to the next.
pub fn sections(page: &PathBuf) -> Vec<(String, String)> {
    let (mut sections, mut is_fenced) = (Vec::<(String, String)>::new(), false);
    for line in std::fs::read_to_string(page).unwrap().lines() {
        is_fenced ^= line.starts_with("```");
        if line.starts_with('#') && !is_fenced {
            sections.push((line.trim_start_matches(['#', ' ']).into(), String::new()));
        }
        sections.last_mut().unwrap().1 += &format!("{line}\n");
    }
    sections
}

/// What follows the `#` in a link to a heading.
pub fn anchor(heading: &str) -> String {
    heading.to_lowercase().replace(' ', "-").chars().filter(|c| c.is_alphanumeric() || "-_".contains(*c)).collect()
}

pub fn blocks_in(text: &str) -> Vec<(String, String)> {
    let fenced = text.split("\n```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    fenced.map(|(words, text)| (words.to_owned(), format!("{text}\n"))).collect()
}

/// Every configuration that has examples.
pub fn all() -> Vec<Value> {
    let blocks = pages().into_iter().flat_map(|page| blocks(&page)).filter(|(words, _)| words.starts_with("yaml"));
    // A file of tests alone belongs to another file, with which its page runs it.
    let is_whole = |config: &Value| config.get("tests").is_some() && config.as_object().unwrap().len() > 1;
    let documented = blocks.flat_map(|(_, text)| yaml(&text)).filter(is_whole);
    let read = |name: &str| yaml(&std::fs::read_to_string(root().join("envoy").join(name)).unwrap());
    let shipped = ["rules.yaml", "istio/ingress-rules.yaml", "istio/sidecar-rules.yaml"].map(read).concat();
    [documents("tests/cases", "yaml"), fixtures(), documented.collect(), shipped].concat()
}

/// The lines of an example's `headers`.
pub fn lines(headers: &Value) -> Vec<(&str, &str)> {
    let members = headers.as_object().into_iter().flatten();
    members.flat_map(|(name, values)| texts(values).into_iter().map(move |value| (name.as_str(), value))).collect()
}

fn texts(values: &Value) -> Vec<&str> {
    values.as_array().map_or_else(
        || values.as_str().into_iter().collect(),
        |values| values.iter().filter_map(Value::as_str).collect(),
    )
}

/// A backend that gives each example's `reply`, and to the module's own calls its `authorizer` or `fetched`.
pub struct Stage {
    pub backend: Backend,
    example: Arc<Mutex<Value>>,
}

/// The backends that examples may have the module call.
pub const CALLED: [&str; 2] = ["sso", "pages"];

/// Envoy takes these out as it obeys them, so only the host's run of an example sees them.
const FOR_THE_ROUTER: [&str; 1] = ["x-envoy-max-retries"];

fn is_a_call(request: &Message) -> bool {
    request.header("x-rewright-call").is_some()
}

impl Stage {
    pub fn new() -> Self {
        let example = Arc::new(Mutex::new(Value::Null));
        let shared = Arc::clone(&example);
        let backend = Backend::new(move |request| {
            let key = match (is_a_call(request), request.header("x-original-url")) {
                (false, _) => "reply",
                (true, Some(_)) => "authorizer",
                (true, None) => "fetched",
            };
            let reply = shared.lock().unwrap()[key].clone();
            let (mut headers, body) = (lines(&reply["headers"]), reply["body"].as_str());
            headers.extend(
                body.filter(|_| reply["headers"].get("content-type").is_none()).map(|_| ("content-type", "text/html")),
            );
            response(reply["status"].as_u64().map_or(200, |status| status as u16), &headers, body.unwrap_or_default())
        });
        Self { backend, example }
    }

    /// What the backend got, if anything, and what the client got. Claims travel in a signed token.
    pub fn play(&self, port: u16, example: &Value) -> (Option<Message>, Message) {
        *self.example.lock().unwrap() = example.clone();
        let url = example["url"].as_str().unwrap();
        let full = if url.starts_with('/') { format!("http://localhost{url}") } else { url.into() };
        let (scheme, rest) = full.split_once("://").unwrap();
        let (host, path) = rest.split_at(rest.find('/').unwrap());
        let bearer = example.get("auth").map(token::bearer);
        let mut headers = [vec![("host", host), ("x-forwarded-proto", scheme)], lines(&example["headers"])].concat();
        headers.extend(bearer.as_deref().map(|bearer| ("authorization", bearer)));
        // The listener trusts one hop, which is the last entry.
        let hops = example["connection"]["address"].as_str().map(|address| format!("{address}, 127.0.0.1"));
        headers.extend(hops.as_deref().map(|hops| ("x-forwarded-for", hops)));
        let method = example["method"].as_str().unwrap_or(if example["body"].is_string() { "POST" } else { "GET" });
        let mut connection = Connection::open(port);
        connection.write(request(method, path, &headers, example["body"].as_str().unwrap_or_default()));
        let answer = if method == "HEAD" { connection.head() } else { connection.response() };
        (self.backend.take_seen().into_iter().rfind(|seen| !is_a_call(seen)), answer)
    }

    /// Where the exchange differs from the example's `expect`. Which rule matched cannot be seen from outside.
    pub fn faults(&self, port: u16, example: &Value) -> Vec<String> {
        let (seen, answer) = self.play(port, example);
        let header = |message: Option<&Message>, name: &str| json!(message.and_then(|message| message.header(name)));
        let mut checks = Vec::new();
        for (key, wanted) in example["expect"].as_object().unwrap() {
            let got = match key.as_str() {
                "rule" => continue,
                "headers" | "responseHeaders" => {
                    let message = if key == "headers" { seen.as_ref() } else { Some(&answer) };
                    let joined = |values: &Value| json!(Some(texts(values).join(",")).filter(|_| !values.is_null()));
                    checks.extend(
                        wanted
                            .as_object()
                            .unwrap()
                            .iter()
                            .filter(|(name, _)| !FOR_THE_ROUTER.contains(&name.as_str()))
                            .map(|(name, values)| (name, joined(values), header(message, name))),
                    );
                    continue;
                }
                "forwarded" => json!(seen.is_some()),
                "backend" => header(seen.as_ref(), "x-rewright-backend"),
                "host" => header(seen.as_ref(), "host"),
                "method" => json!(seen.as_ref().map(Message::method)),
                "path" => json!(seen.as_ref().map(Message::path)),
                "status" => json!(answer.status()),
                "location" => header(Some(&answer), "location"),
                "body" => json!(answer.text()),
                "bodyContains" => {
                    json!(texts(wanted).into_iter().filter(|text| answer.text().contains(text)).collect::<Vec<_>>())
                }
                other => panic!("unknown expectation {other}"),
            };
            checks.push((key, wanted.clone(), got));
        }
        let wrong = checks.into_iter().filter(|(_, wanted, got)| wanted != got);
        let mut faults: Vec<String> =
            wrong.map(|(what, wanted, got)| format!("{}: {what} wanted {wanted}, got {got}", example["url"])).collect();
        let has_failed = answer.status() == 503 && example["expect"]["status"] != 503;
        if seen.is_none() && example["expect"].get("headers").is_some() || has_failed {
            faults.push(format!("{}: answered {} {}", example["url"], answer.status(), answer.text()));
        }
        faults
    }
}
