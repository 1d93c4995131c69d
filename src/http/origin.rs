//! The server that a URL in a configuration names.

use url::Url;

use super::authority::{Authority, is_host};
use super::reference::Reference;
use super::scheme::Scheme;
use crate::problem::Quoted;

#[derive(Clone, Debug, PartialEq)]
pub struct Origin {
    pub scheme: Scheme,
    /// In lower case. An IPv6 address keeps its brackets.
    pub host: String,
    /// The port, if the URL spells it out.
    pub written_port: Option<u16>,
}

#[derive(Debug, thiserror::Error)]
pub enum InvalidOrigin {
    #[error("the URL must start with http:// or https://")]
    Scheme,
    #[error("the URL must not hold a user name or password")]
    Credentials,
    #[error("the URL needs a valid host, in ASCII (use the xn-- form of an international name)")]
    Host,
    #[error("the URL still has the placeholder {}; fill it in", Quoted(.0))]
    Placeholder(String),
    #[error("the URL is not valid: {0}")]
    Syntax(#[from] url::ParseError),
    #[error("the URL names a server only; put a path in the rule's `rewrite`")]
    Path,
}

impl Origin {
    /// The server, and what follows it exactly as written: `url` would normalise that.
    pub fn split(text: &str) -> Result<(Self, &str), InvalidOrigin> {
        let reference = Reference::parse(text.as_bytes());
        let scheme = reference.scheme.and_then(Scheme::parse).ok_or(InvalidOrigin::Scheme)?;
        let authority = reference.authority.ok_or(InvalidOrigin::Scheme)?;
        if authority.contains(&b'@') {
            return Err(InvalidOrigin::Credentials);
        }
        if let Some((name, _)) =
            String::from_utf8_lossy(authority).split_once('{').and_then(|(_, it)| it.split_once('}'))
        {
            return Err(InvalidOrigin::Placeholder(format!("{{{}}}", name.trim_start_matches('{'))));
        }
        if !is_host(super::authority::host_of(authority)) {
            return Err(InvalidOrigin::Host);
        }
        let end = text.len() - reference.path.len() - reference.rest.len();
        let (server, rest) = text.split_at_checked(end).ok_or(InvalidOrigin::Host)?;
        let host = Url::parse(server)?.host_str().ok_or(InvalidOrigin::Host)?.to_owned();
        let written_port = Authority::parse(authority).ok_or(url::ParseError::InvalidPort)?.port;
        Ok((Self { scheme, host, written_port }, rest))
    }

    /// A URL that is a server and no more.
    pub fn parse(text: &str) -> Result<Self, InvalidOrigin> {
        match Self::split(text)? {
            (origin, "" | "/") => Ok(origin),
            _ => Err(InvalidOrigin::Path),
        }
    }

    pub fn port(&self) -> u16 {
        self.written_port.unwrap_or(self.scheme.default_port())
    }

    /// Without the brackets of an IPv6 address.
    pub fn bare_host(&self) -> &str {
        self.host.trim_matches(['[', ']'])
    }

    pub fn is_ip(&self) -> bool {
        self.bare_host().parse::<std::net::IpAddr>().is_ok()
    }

    /// As a `Host` header has it.
    pub fn authority(&self) -> String {
        self.written_port.map_or_else(|| self.host.clone(), |port| format!("{}:{port}", self.host))
    }

    pub fn host_and_port(&self) -> String {
        format!("{}:{}", self.host, self.port())
    }

    pub fn url(&self) -> String {
        format!("{}://{}", self.scheme.name(), self.authority())
    }
}

#[cfg(test)]
mod tests {
    use super::{InvalidOrigin, Origin};

    #[test]
    fn what_follows_the_server_stays_as_written() {
        let (origin, rest) = Origin::split("HTTPS://A.test:443/../${b}").unwrap();
        assert_eq!((origin.url().as_str(), rest), ("https://a.test:443", "/../${b}"));
    }

    #[test]
    fn each_fault_has_its_own_error() {
        assert!(matches!(Origin::parse("a.test:80"), Err(InvalidOrigin::Scheme)));
        assert!(matches!(Origin::parse("http://u:p@a.test"), Err(InvalidOrigin::Credentials)));
        assert!(matches!(Origin::parse("http://é.test"), Err(InvalidOrigin::Host)));
        assert!(matches!(Origin::parse("http://{HOST}:{PORT}"), Err(InvalidOrigin::Placeholder(it)) if it == "{HOST}"));
        assert!(matches!(Origin::parse("http://a.test:0"), Err(InvalidOrigin::Syntax(_))));
        assert!(matches!(Origin::parse("http://a.test/b"), Err(InvalidOrigin::Path)));
    }
}
