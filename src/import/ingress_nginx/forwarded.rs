//! What the controller tells every backend about the client.

use crate::config::Edit;

/// Each with the template for its value.
pub const USUAL: [(&str, &str); 6] = [
    ("x-real-ip", "${connection.address}"),
    ("x-forwarded-for", "${connection.address}"),
    ("x-forwarded-host", "${request.authority}"),
    ("x-forwarded-port", "${request.port}"),
    ("x-forwarded-scheme", "${request.scheme}"),
    ("x-scheme", "${request.scheme}"),
];

pub struct Forwarded {
    /// Whether a proxy's `X-Forwarded-Host` and `X-Forwarded-Port` go on.
    pub believes_proxy: bool,
    /// Whether its `X-Forwarded-For` does, to which Envoy has added the peer.
    pub keeps_chain: bool,
    /// The header that names the client, in place of `X-Forwarded-For`.
    pub client_header: Option<String>,
    pub adds_original_uri: bool,
    pub keeps_underscores: bool,
}

impl Forwarded {
    pub fn edits(&self) -> Vec<Edit> {
        let dropped = if self.keeps_underscores { "^proxy$" } else { "_|^proxy$" };
        let mut edits = vec![Edit { remove_matching: Some(dropped.into()), ..Edit::default() }];
        let stays = |name: &str| match name {
            "x-forwarded-for" => self.keeps_chain,
            "x-forwarded-host" | "x-forwarded-port" => self.believes_proxy,
            _ => false,
        };
        for (from, to) in
            [("x-forwarded-for", "x-original-forwarded-for"), ("x-forwarded-host", "x-original-forwarded-host")]
        {
            let source = self.client_header.as_deref().filter(|_| from == "x-forwarded-for").unwrap_or(from);
            if stays(from) || source != from {
                edits.push(Edit::set(to, format!("${{header.{source}|joined}}")));
            } else {
                edits.extend([
                    Edit::remove(to),
                    Edit { rename: Some(from.into()), to: Some(to.into()), ..Edit::default() },
                ]);
            }
        }
        if self.believes_proxy {
            let (regex, with) = (Some(",.*".into()), Some(String::new()));
            edits.push(Edit { replace: Some("x-forwarded-host".into()), regex, with, ..Edit::default() });
        }
        edits.extend(
            USUAL.map(|(name, value)| if stays(name) { Edit::if_absent(name, value) } else { Edit::set(name, value) }),
        );
        edits.extend(self.adds_original_uri.then(|| Edit::set("x-original-uri", "${request.url}")));
        edits
    }
}
