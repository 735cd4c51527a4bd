//! The way to one server.

use std::fmt::Write;
use std::time::Duration;

use ureq::tls::TlsConfig;
use ureq::{Agent, ProxyProtocol};
use url::Url;

use crate::address::authority;
use crate::certificates::trusted_roots;
use crate::{Error, proxy};

const LONGEST_CONNECT: Duration = Duration::from_secs(15);

/// It serves one scheme, host and port, so its cookies reach no other.
#[derive(Clone)]
pub(crate) struct Connection {
    pub agent: Agent,
    /// For messages: the host, and the proxy before it.
    route: String,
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
        let mut route = authority(url);
        let mut needs_tls = url.scheme() == "https";
        let proxy = proxy::choose(url, |name| Some(std::env::var_os(name)?.to_string_lossy().into_owned()))?;
        if let Some(proxy) = &proxy {
            route = format!("{route} (through the proxy in {})", proxy.variable);
            needs_tls |= proxy.server.protocol() == ProxyProtocol::Https;
        }
        // Even `None` is set, or ureq would choose a proxy by rules of its own.
        config = config.proxy(proxy.map(|proxy| proxy.server));
        if needs_tls {
            config = config.tls_config(TlsConfig::builder().root_certs(trusted_roots()?).build());
        }
        Ok(Self { agent: config.build().into(), route, timeout })
    }

    /// Says why a request got no reply.
    pub fn failure(&self, error: &ureq::Error) -> Error {
        let route = &self.route;
        if matches!(error, ureq::Error::Timeout(_)) {
            return Error::new(format_args!("{route} gives no answer within {:?}", self.timeout));
        }
        let mut message = format!("cannot reach {route}: {error}");
        if message.contains("UnknownIssuer") {
            message
                .push_str("; to trust the authority that signed it, name its certificate in SSL_CERT_FILE");
        }
        Error::new(message)
    }
}
