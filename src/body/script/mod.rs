//! The script that maps what a page's own scripts do at run time, and the ways in which it gets there.

mod worker;

use std::sync::LazyLock;

use serde_json::json;

pub(super) use self::worker::Worker;
use super::edits::escape_url;
use super::unescape::Escapes;
use crate::http::digest::fnv;
use crate::http::policy::ScriptPolicy;

/// Where it is served, under the public prefix.
pub const PATH: &str = "/_rewright/mount.js";

/// In the order in which they run. `wrapper.d.ts` says how they are joined.
const FILES: [&str; 10] = [
    include_str!("settings.js"),
    include_str!("hooks.js"),
    include_str!("urls.js"),
    include_str!("markup.js"),
    include_str!("reports.js"),
    include_str!("network.js"),
    include_str!("elements.js"),
    include_str!("styles.js"),
    include_str!("navigation.js"),
    include_str!("imports.js"),
];

const DEEP_FILES: [&str; 3] = [include_str!("views.js"), include_str!("integrity.js"), include_str!("realms.js")];

/// The code for a plain mount or for a deep one.
pub struct Script {
    /// On one line, which keeps the line numbers of a worker's own code.
    function: String,
    /// Changes with the code, so that a browser may keep that for ever.
    pub query: String,
}

impl Script {
    pub fn of(is_deep: bool) -> &'static Self {
        static PLAIN: LazyLock<Script> = LazyLock::new(|| Script::join(&[]));
        static DEEP: LazyLock<Script> = LazyLock::new(|| Script::join(&DEEP_FILES));
        if is_deep { &DEEP } else { &PLAIN }
    }

    fn join(more: &[&str]) -> Self {
        let is_code = |line: &&str| !line.is_empty() && !["//", "/*", "* ", "*/"].iter().any(|it| line.starts_with(it));
        let lines = FILES.iter().chain(more).flat_map(|file| file.lines()).map(str::trim).filter(is_code);
        let code = lines.collect::<Vec<_>>().join(" ");
        let function = format!(r#"(function rewright(scope, given) {{ "use strict"; {code} }})"#);
        Self { query: format!("v={:08x}", fnv(function.as_bytes()) as u32), function }
    }

    /// As a file, which reads its settings from its element.
    pub fn file(&self) -> Vec<u8> {
        [&self.function, "(self);"].concat().into_bytes()
    }
}

/// What the script must know of a mount.
pub struct Settings<'s> {
    /// With what a client has supplied escaped, since the script writes it into markup.
    pub public: Vec<u8>,
    pub backend: &'s [u8],
    /// Those by which the backend knows itself, in lower case and with any port.
    pub hosts: Vec<Vec<u8>>,
    pub script: &'static Script,
}

impl Settings<'_> {
    /// Digests, so that a page does not publish internal names.
    fn hosts(&self) -> String {
        self.hosts.iter().map(|host| (fnv(host) as u32).to_string()).collect::<Vec<_>>().join("-")
    }

    pub fn element(&self, policy: &ScriptPolicy<'_>) -> Vec<u8> {
        let attributes = [
            ("src", [&escape_url(&self.public), PATH.as_bytes(), b"?", self.script.query.as_bytes()].concat()),
            ("data-backend", escape_url(self.backend)),
            ("data-hosts", self.hosts().into_bytes()),
            ("data-inline", if policy.allows_inline { "" } else { "no" }.into()),
            ("nonce", policy.nonce.unwrap_or_default().to_vec()),
        ];
        let mut element = b"<script".to_vec();
        for (name, mut value) in attributes.into_iter().filter(|(_, value)| !value.is_empty()) {
            Escapes::Markup.escape(&mut value);
            element.extend([b" ", name.as_bytes(), b"=\"", &value, b"\""].concat());
        }
        [&element, &b"></script>"[..]].concat()
    }

    /// The code with its settings, for a worker, which has no element to read and may not be allowed to import, and
    /// for a page whose policy takes no file.
    pub fn code(&self) -> Vec<u8> {
        let text = |path: &[u8]| String::from_utf8_lossy(&escape_url(path)).into_owned();
        let settings =
            json!({"prefix": text(&self.public), "backend": text(self.backend), "hosts": self.hosts(), "inline": "no"});
        format!("{}(self, {settings}); ", self.script.function).into_bytes()
    }
}

#[cfg(test)]
mod tests {
    use super::Script;

    #[test]
    fn the_code_can_stand_in_a_page_of_any_charset() {
        let code = Script::of(true).file().to_ascii_lowercase();
        assert!(code.iter().all(|byte| matches!(byte, b' '..=b'~')));
        assert_eq!([&b"</script"[..], b"<!--"].map(|text| memchr::memmem::find(&code, text)), [None, None]);
    }
}
