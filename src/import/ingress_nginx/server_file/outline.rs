//! Finds a file's servers, and keeps the directives that redirect, rewrite or refuse.

use super::refusals::{self, may_refuse};
use crate::http::scheme::Scheme;
use crate::import::ingress_nginx::snippet::unimplemented::{Loss, is_in, loss};
use crate::import::ingress_nginx::syntax::Directive;
use crate::import::node::Node;
use crate::problem::{Place, Quoted};

const KEPT: &str = "allow break default_type deny if internal location return rewrite set";

/// A `server`, or a whole file that has none.
pub struct Site {
    /// Empty for any.
    pub hosts: Vec<String>,
    /// The first `server_name`.
    pub name: String,
    /// Whether it takes the hosts that no server names, too.
    pub is_default: bool,
    /// The only one whose requests it takes.
    pub scheme: Option<Scheme>,
    pub directives: Vec<Directive>,
}

pub fn at_line<'d>(file: &Node<'d>, line: usize) -> Node<'d> {
    file.with(file.value, Place::default().index(line))
}

pub fn sites(directives: Vec<Directive>, file: &Node<'_>) -> Vec<Site> {
    let unwrapped = |it: Directive| if it.name == "http" { it.block.unwrap_or_default() } else { vec![it] };
    let (servers, others): (Vec<_>, Vec<_>) =
        directives.into_iter().flat_map(unwrapped).partition(|it| it.name == "server" && it.block.is_some());
    if servers.is_empty() {
        return vec![site(others, false, file)];
    }
    for directive in kept(others, file) {
        let place = directive.origin.unwrap_or_default();
        file.with(file.value, place).error(format_args!("move this {} into each server", directive.name));
    }
    let blocks: Vec<Vec<Directive>> = servers.into_iter().filter_map(|server| server.block).collect();
    let has = |scheme: Scheme| blocks.iter().any(|block| only_scheme(block) == Some(scheme));
    let tests_scheme = has(Scheme::Http) && blocks.iter().any(|block| only_scheme(block) != Some(Scheme::Http));
    blocks.into_iter().map(|block| site(block, tests_scheme, file)).collect()
}

/// `None` for a server that listens for both, or does not say.
fn only_scheme(block: &[Directive]) -> Option<Scheme> {
    let is_tls = |word: &String| word == "ssl" || word == "443" || word.ends_with(":443");
    let scheme = |listen: &Directive| if listen.arguments.iter().any(is_tls) { Scheme::Https } else { Scheme::Http };
    let mut schemes = block.iter().filter(|it| it.name == "listen").map(scheme);
    schemes.next().filter(|first| schemes.all(|other| other == *first))
}

fn site(mut block: Vec<Directive>, tests_scheme: bool, file: &Node<'_>) -> Site {
    let moves_to_https = |it: &Directive| {
        let is_own_host = |url: &String| {
            ["https://$host", "https://$server_name", "https://$http_host"].iter().any(|it| url.starts_with(it))
        };
        matches!(it.name.as_str(), "return" | "rewrite") && it.arguments.iter().any(is_own_host)
    };
    let scheme =
        only_scheme(&block).filter(|it| tests_scheme || (*it == Scheme::Http && block.iter().any(moves_to_https)));
    let mut flags = block.iter().filter(|it| it.name == "listen").flat_map(|listen| listen.arguments.iter().skip(1));
    let is_default = flags.any(|flag| flag == "default_server" || flag == "default");
    let mut hosts = Vec::new();
    for directive in block.extract_if(.., |it| it.name == "listen" || it.name == "server_name") {
        for name in directive.arguments.iter().filter(|_| directive.name == "server_name") {
            match name.as_str() {
                "_" | "" => {}
                _ if name.starts_with('~') || name.ends_with('*') => {
                    at_line(file, directive.line).error("a server's name must be a host, or start with *. or a dot");
                }
                _ if name.starts_with('.') => hosts.extend([name.trim_start_matches('.').into(), format!("*{name}")]),
                _ => hosts.push(name.clone()),
            }
        }
    }
    let mut directives = kept(block, file);
    if hosts.is_empty() {
        use_the_request_s_host(&mut directives);
    }
    let takes_the_rest =
        |it: &Directive| it.name == "location" && (it.arguments == ["/"] || it.arguments == ["^~", "/"]);
    if !directives.iter().any(takes_the_rest) {
        let (arguments, block) = (vec!["/".into()], Some(Vec::new()));
        directives.push(Directive { name: "location".into(), arguments, block, line: 0, origin: None });
    }
    Site { name: hosts.first().cloned().unwrap_or_default(), is_default, hosts, scheme, directives }
}

fn use_the_request_s_host(directives: &mut [Directive]) {
    for directive in directives {
        directive.arguments.iter_mut().for_each(|text| *text = text.replace("$server_name", "$host"));
        use_the_request_s_host(directive.block.as_deref_mut().unwrap_or_default());
    }
}

/// Each gets its line as its origin. The others are reported.
fn kept(directives: Vec<Directive>, file: &Node<'_>) -> Vec<Directive> {
    let keep = |directive: Directive| {
        let node = at_line(file, directive.line);
        if !is_kept(&directive, &node) {
            return None;
        }
        let block = directive.block.map(|block| kept(block, file));
        Some(Directive { block, line: 0, origin: Some(node.place), ..directive })
    };
    directives.into_iter().filter_map(keep).collect()
}

fn is_kept(directive: &Directive, node: &Node<'_>) -> bool {
    let name = directive.name.as_str();
    let tests_a_file = |word: &String| matches!(word.trim_start_matches(['(', '!']), "-f" | "-d" | "-e" | "-x");
    let needs_files = name == "try_files" || (name == "if" && directive.arguments.iter().take(2).any(tests_a_file));
    let is_more_than_404 = |it: &Directive| it.name != "return" || it.arguments.first().is_some_and(|it| it != "404");
    let files = "only the backend knows which files there are";
    match loss(directive) {
        _ if needs_files && refusals::first_in(std::slice::from_ref(directive)).is_some_and(is_more_than_404) => {
            node.warn_of_open_guard(format_args!("{files}, so the requests that this refuses are let through"));
        }
        _ if needs_files => node.warn(format_args!("left this `{name}` out: {files}")),
        _ if is_in(KEPT, name) => return true,
        _ if name == "include" => node.warn("an `include` is not opened; put its directives in place of this line"),
        Loss::RateLimit => {
            node.warn_of_open_guard("nothing is limited here, so requests past the limit are let through")
        }
        Loss::Guard if may_refuse(name, &directive.arguments) => node.error(format_args!(
            "{} is not read, and may stop a request; guard those requests by other means, and remove this line",
            Quoted(name)
        )),
        Loss::Tuning => node.notice("skipped this directive, which only tunes nginx"),
        Loss::Guard | Loss::Harmless => {
            node.warn("left this directive out: only redirects, rewrites and refusals are read")
        }
    }
    false
}
