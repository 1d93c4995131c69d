//! What a `location` of a snippet gives as an error page.

use super::header;
use crate::config::{Fetch, Respond};
use crate::engine::expression::template::literal;
use crate::http::origin::Origin;
use crate::import::ingress_nginx::flow::Groups;
use crate::import::ingress_nginx::snippet::proxying::OWN_ORIGIN;
use crate::import::ingress_nginx::snippet::steps::{Reply, is_url};
use crate::import::ingress_nginx::snippet::variables::Landing;
use crate::import::ingress_nginx::snippet::{AnnotationSource, Block, only_tunes};
use crate::import::ingress_nginx::targets;
use crate::problem::Quoted;

/// The patterns of a `rewrite` that takes every path.
const ANY_PATH: [&str; 6] = ["^", ".*", "(.*)", "^.*$", "^(.*)$", "^/(.*)$"];

pub enum Page {
    /// nginx sends it with the error's status, unless `error_page` says otherwise.
    Text(Respond),
    /// A redirect or a status alone, which is a new error to nginx.
    Bare(Respond),
    Fetched(Fetch),
}

impl Page {
    pub fn redirect(status: u16, url: &str, source: AnnotationSource<'_>) -> Result<Self, String> {
        let origin = if url.starts_with('/') { OWN_ORIGIN } else { "" };
        let location = format!("{origin}{}", source.names.template(url, Landing::Url)?);
        Ok(Self::Bare(Respond { status, headers: vec![header("location", &location)], body: None }))
    }

    /// `target` is the name or the path by which `error_page` leads to the block.
    pub fn of((directives, source): Block<'_>, target: &str, groups: &mut Groups<'_, '_>) -> Result<Self, String> {
        let (mut answer, mut url, mut media_type) = (None, None, "text/html");
        let (mut added, mut sent, mut path) = (Vec::new(), Vec::new(), None);
        for directive in directives {
            let words: Vec<&str> = directive.arguments.iter().map(String::as_str).collect();
            match (directive.name.as_str(), &words[..]) {
                ("return", [url]) if is_url(url) => answer = answer.or(Some(("302", Some(*url)))),
                ("return", [status, text @ ..]) => answer = answer.or(Some((status, text.first().copied()))),
                ("default_type", [written]) => media_type = written,
                ("add_header", [name, text, flags @ ..]) => added.push((*name, *text, !flags.is_empty())),
                ("proxy_pass", [written]) => url = Some(*written),
                ("proxy_set_header", [name, text]) => {
                    sent.push(header(name, &source.names.template(text, Landing::Request)?))
                }
                ("rewrite", [pattern, to, "break"]) if ANY_PATH.contains(pattern) && answer.is_none() => {
                    path = Some(source.names.constant(to, None)?);
                }
                ("internal" | "proxy_intercept_errors" | "proxy_ssl_server_name", _) => {}
                ("allow", ["all"]) => {}
                _ if only_tunes(directive) => {}
                (name, _) => {
                    return Err(format!("{} is not implemented in the location of an error page", Quoted(name)));
                }
            }
        }
        let Some((status, text)) = answer.filter(|_| path.is_none()) else {
            let url = url.ok_or("a location needs a `return` or a `proxy_pass` to be an error page")?;
            let url = source.names.constant(url, None)?;
            let (origin, own_path) = Origin::split(&url).map_err(|cause| cause.to_string())?;
            let fixed = path.as_deref().or([own_path, target].into_iter().find(|it| it.starts_with('/')));
            let (path, backend) =
                (fixed.map_or("${request.url}".into(), literal), Some(targets::declare(&origin, false, groups)));
            return Ok(Self::Fetched(Fetch { path, backend, headers: sent, pass_status: false }));
        };
        let status = status.parse().map_err(|_| "expected `return STATUS [TEXT | URL]`")?;
        let mut page = match text {
            Some(url) if Reply::is_redirect(status) => Self::redirect(status, url, source)?,
            Some(text) => {
                let body = source.names.constant(text, None)?;
                Self::Text(Respond {
                    status,
                    headers: vec![header("content-type", &literal(media_type))],
                    body: Some(body),
                })
            }
            None => Self::Bare(Respond { status, ..Respond::default() }),
        };
        if let Self::Text(respond) | Self::Bare(respond) = &mut page {
            for (name, text, _) in added.into_iter().filter(|(.., is_always)| *is_always || status < 400) {
                respond.headers.retain(|it| it.name != "content-type" || !name.eq_ignore_ascii_case(&it.name));
                respond.headers.push(header(name, &source.names.template(text, Landing::Request)?));
            }
        }
        Ok(page)
    }
}
