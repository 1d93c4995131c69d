//! Backends, and what the module tells Envoy about reaching them.

use serde::Deserialize;

/// Where requests go. `rewright envoy` writes a cluster and a route for it.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Backend {
    /// The address, such as `http://grafana.internal:3000`.
    pub url: Option<String>,
    /// Several addresses in place of `url`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub instances: Vec<Instance>,
    /// Sends each instance its own host and port as `Host`, and maps URLs that name any of them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub instance_host: bool,
    /// A header in which a response names its instance, and a request may ask for one.
    pub instance_header: Option<String>,
    /// Keeps a user on one instance.
    pub sticky: Option<Sticky>,
    /// How long a connection may take to open, TLS included. Default: 5,000.
    pub connect_timeout_ms: Option<u32>,
    /// A file of certificate authorities for an HTTPS backend. Default: the system's.
    pub ca_file: Option<String>,
    /// The authorities' certificates themselves, in PEM, in place of `caFile`.
    pub ca_pem: Option<String>,
    /// The name to ask an HTTPS backend for (SNI), and to verify. Default: the host of its address.
    pub server_name: Option<String>,
    /// The certificate must have one of these DNS names, IP addresses or URIs, in place of the server name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub subject_alt_names: Vec<String>,
    /// Accepts any certificate from an HTTPS backend.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub insecure: bool,
    /// Speaks HTTP/2 to the backend, as gRPC needs.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub http2: bool,
    /// The cluster of Envoy's through which the module itself asks this backend. Default: the backend's name.
    pub cluster: Option<String>,
}

impl Backend {
    /// Whether it says which authorities to trust.
    pub fn has_authorities(&self) -> bool {
        self.ca_file.is_some() || self.ca_pem.is_some()
    }

    /// Whether it says more of the server's identity than its address and a file of authorities do.
    pub fn describes_certificate(&self) -> bool {
        self.ca_pem.is_some() || self.server_name.is_some() || !self.subject_alt_names.is_empty()
    }
}

/// One server of a backend.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Instance {
    /// The server's address.
    pub url: String,
    /// The name of the server in `instanceHeader`. Default: its host and port.
    pub id: Option<String>,
}

/// Consistent hashing on a key that changes after a period.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Sticky {
    /// Templates for the user's key. The first that is not empty counts.
    pub by: Vec<String>,
    /// Where a key is a JWT, uses its `sub`, unverified, so that a user's tokens agree.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub token_subject: bool,
    /// How long a user stays. Default: for ever.
    pub period_seconds: Option<u32>,
}

/// Limits on a backend's response, in milliseconds.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Timeouts {
    /// Until the whole response has arrived, retries included. 0 is no limit. Default: the route's 15 seconds,
    /// or no limit with `readMs` or for a `mount`.
    pub total_ms: Option<u32>,
    /// Until the response starts, and between its packets.
    pub read_ms: Option<u32>,
}

/// When Envoy sends a request again.
#[cfg_attr(with_command, serde_with::skip_serializing_none, derive(serde::Serialize, schemars::JsonSchema))]
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase", expecting = "an object")]
pub struct Retry {
    /// After these statuses. Default: 503, or with `connections` none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub statuses: Vec<u16>,
    /// For these methods, or `*` for all. Default: GET.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub methods: Vec<String>,
    /// For every method too, if the connection failed before the request was sent.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub connections: bool,
    /// At most this many more times. Default: 1.
    pub times: Option<u32>,
}

/// Whether text can name a backend or an instance: it goes into headers, and into Envoy's formats, where `%` is special.
pub fn is_valid_name(name: &str) -> bool {
    (1..=512).contains(&name.len()) && name.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'%')
}
