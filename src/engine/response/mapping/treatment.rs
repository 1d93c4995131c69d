//! Chooses the scanners for a body, and the way in which the script gets into a page.

use super::body_request::Destination;
use super::{Mapper, Reason, Verdict};
use crate::body::script::{self, Script, Settings};
use crate::body::{Deep, FrameScript, Injection, Page, Syntax, json};
use crate::engine::action::body_options::BodyOptions;
use crate::engine::message::headers::{Headers, Stage};
use crate::engine::message::refusal::Refusal;
use crate::http::authority::Authority;
use crate::http::header::is_valid_value;
use crate::http::media_type::{CSS, HTML, JAVASCRIPT, MANIFEST, SPECULATION_RULES, SVG, XML};
use crate::http::policy::hashes::{Algorithm, admitting};
use crate::http::policy::{ScriptPolicy, ScriptUrl, policies};

const POLICY: &str = "content-security-policy";

#[derive(Default)]
pub struct Treatment {
    pub syntaxes: Vec<Syntax>,
    /// The lines of the policy, if they must change.
    policy: Option<Vec<Vec<u8>>>,
}

/// How a page gets the script.
enum Delivery {
    File(FrameScript),
    /// With the lines of the policy that allow it.
    Inline {
        element: Vec<u8>,
        policy: Vec<Vec<u8>>,
    },
    Blocked,
}

impl Treatment {
    /// For a body that will be rewritten.
    pub fn commit(self, headers: &Headers<'_>) -> Vec<Syntax> {
        if let Some(lines) = self.policy {
            replace_policy(headers, lines);
        }
        self.syntaxes
    }
}

fn replace_policy(headers: &Headers<'_>, lines: Vec<Vec<u8>>) {
    headers.replace(POLICY, lines.into_iter().map(Into::into));
    // A date would keep a cached page whose script no longer has this hash. The entity tag changes with it.
    headers.remove("last-modified");
}

impl Mapper<'_> {
    pub(super) fn treatment(
        &self,
        media_type: &str,
        is_xml: bool,
        status: u16,
        options: &BodyOptions,
        headers: &Headers<'_>,
    ) -> Result<Treatment, Refusal> {
        let syntaxes = match media_type {
            HTML => return self.page(is_xml, options, headers),
            CSS if options.maps_links => vec![Syntax::Css],
            XML if options.maps_links && status == 207 => vec![Syntax::Multistatus],
            JAVASCRIPT => {
                let is_worker = self.reverse.body.destination == Destination::Worker;
                let code = is_worker.then(|| self.script_settings(options)).flatten().map(|settings| settings.code());
                options.is_deep.then_some(Syntax::Script).into_iter().chain(code.map(Syntax::Worker)).collect()
            }
            SVG if options.is_deep => vec![Syntax::Html(Page { deep: Some(deep(headers)?), ..Page::links(true) })],
            MANIFEST if options.is_deep => vec![Syntax::Json(json::OF_MANIFEST)],
            SPECULATION_RULES if options.is_deep => vec![Syntax::Json(json::OF_SPECULATION_RULES)],
            _ => Vec::new(),
        };
        Ok(Treatment { syntaxes, policy: None })
    }

    /// A cache copies the policy of a 304 to the page that it has.
    pub(super) fn admit_script_again(&self, headers: &Headers<'_>, options: &BodyOptions) -> Result<(), Refusal> {
        if let Some(settings) = self.script_settings(options).filter(|_| options.is_deep)
            && let Delivery::Inline { policy, .. } = self.delivery(&settings, true, headers)?
        {
            replace_policy(headers, policy);
        }
        Ok(())
    }

    fn page(&self, is_xml: bool, options: &BodyOptions, headers: &Headers<'_>) -> Result<Treatment, Refusal> {
        let (mut treatment, mut deep) = (Treatment::default(), options.is_deep.then(|| deep(headers)).transpose()?);
        let delivery = self.script_settings(options).map(|it| self.delivery(&it, options.is_deep && !is_xml, headers));
        let element = match delivery.transpose()? {
            Some(Delivery::File(script)) => {
                let element = script.element.clone();
                if let Some(deep) = &mut deep {
                    deep.frame_script = Some(script.into());
                }
                Some(element)
            }
            Some(Delivery::Inline { element, policy }) => {
                treatment.policy = Some(policy);
                Some(element)
            }
            Some(Delivery::Blocked) => self.report("script", b"element", Verdict::Left(Reason::Policy)),
            None => None,
        };
        let is_navigation = self.reverse.body.destination == Destination::Page;
        let (maps_links, script) = (options.maps_links, element.map(|element| Injection { element, is_navigation }));
        treatment.syntaxes.extend(deep.as_ref().map(|deep| Syntax::MetaPolicy(deep.hashes.clone(), is_xml)));
        if maps_links || script.is_some() {
            treatment.syntaxes.push(Syntax::Html(Page { maps_links, script, is_xml, deep }));
        }
        Ok(treatment)
    }

    fn delivery(
        &self,
        settings: &Settings<'_>,
        may_be_inline: bool,
        headers: &Headers<'_>,
    ) -> Result<Delivery, Refusal> {
        let lines = |name: &str| headers.values(name, Stage::Edited);
        let (enforced, reported) = (lines(POLICY)?, lines("content-security-policy-report-only")?);
        let path = [&settings.public, script::PATH.as_bytes()].concat();
        let url = ScriptUrl { scheme: self.reverse.client_scheme, authority: self.client().ok(), path: &path };
        let policy = ScriptPolicy::read(&enforced, &reported, url);
        if policy.allows_file {
            let nonce = policy.nonce.unwrap_or_default().to_vec();
            return Ok(Delivery::File(FrameScript { element: settings.element(&policy), nonce }));
        }
        if !may_be_inline {
            return Ok(Delivery::Blocked);
        }
        // The hash covers the settings too, so markup that is smuggled into the page cannot run the code with others.
        let code = settings.code();
        let source = Algorithm::Sha256.source(&code);
        let policy = enforced.iter().map(|line| admitting(line, &source).filter(|line| is_valid_value(line)));
        let element = [b"<script>", &*code, b"</script>"].concat();
        Ok(policy.collect::<Option<_>>().map_or(Delivery::Blocked, |policy| Delivery::Inline { element, policy }))
    }

    fn script_settings(&self, options: &BodyOptions) -> Option<Settings<'_>> {
        let prefixes = self.reverse.inverse.announced().filter(|prefixes| options.adds_script && !prefixes.is_glued)?;
        let as_browsers_write = |Authority { host, port }: Authority<'_>| {
            let port = port.filter(|port| !matches!(port, 80 | 443)).map(|port| format!(":{port}")).unwrap_or_default();
            [&host.to_ascii_lowercase(), port.as_bytes()].concat()
        };
        Some(Settings {
            public: self.reverse.inverse.for_body(&prefixes.public),
            backend: &prefixes.backend,
            hosts: self.own_hosts().filter(|host| self.client() != Ok(*host)).map(as_browsers_write).collect(),
            script: Script::of(options.is_deep),
        })
    }
}

fn deep(headers: &Headers<'_>) -> Result<Deep, Refusal> {
    let mut deep = Deep::default();
    policies(&headers.values(POLICY, Stage::Edited)?).for_each(|policy| deep.hashes.add(policy));
    Ok(deep)
}
