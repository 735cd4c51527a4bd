//! The way to one server.

use std::fmt::Write;
use std::time::Duration;

use ureq::Agent;
use ureq::tls::TlsConfig;
use url::Url;

use crate::Error;
use crate::address::{authority, is_loopback};
use crate::certificates::trusted_roots;

const LONGEST_CONNECT: Duration = Duration::from_secs(15);

/// It serves one scheme, host and port.
#[derive(Clone)]
pub(crate) struct Connection {
    pub agent: Agent,
    host: String,
    timeout: Duration,
}

pub(crate) fn user_agent(contact: Option<&str>) -> String {
    let mut agent = format!("wshex/{} (", env!("CARGO_PKG_VERSION"));
    for byte in contact.unwrap_or("no contact given").bytes() {
        match byte {
            b' '..=b'~' => agent.push(char::from(byte)),
            _ => _ = write!(agent, "%{byte:02X}"),
        }
    }
    agent + ")"
}

impl Connection {
    /// Nothing is sent yet.
    pub fn new(url: &Url, user_agent: &str, timeout: Duration) -> Result<Self, Error> {
        let mut config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .max_redirects_will_error(false)
            .user_agent(user_agent)
            .timeout_global(Some(timeout))
            .timeout_connect(Some(timeout.min(LONGEST_CONNECT)));
        if is_loopback(url) {
            config = config.proxy(None);
        }
        if url.scheme() == "https" {
            config = config.tls_config(TlsConfig::builder().root_certs(trusted_roots()?).build());
        }
        Ok(Self { agent: config.build().into(), host: authority(url), timeout })
    }

    /// Says why a request got no reply.
    pub fn failure(&self, error: &ureq::Error) -> Error {
        let host = &self.host;
        if matches!(error, ureq::Error::Timeout(_)) {
            return Error::new(format_args!("{host} gives no answer within {:?}", self.timeout));
        }
        let mut message = format!("cannot reach {host}: {error}");
        if message.contains("UnknownIssuer") {
            message
                .push_str("; to trust the authority that signed it, name its certificate in SSL_CERT_FILE");
        }
        Error::new(message)
    }
}
