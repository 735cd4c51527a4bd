//! Reading addresses, and telling whose they are.

use url::{Host, Url};

use crate::Error;

pub(crate) fn parse_url(text: &str) -> Result<Url, Error> {
    let url = Url::parse(&if text.contains("://") { text.to_owned() } else { format!("https://{text}") });
    match url {
        Ok(url) if ["http", "https"].contains(&url.scheme()) && url.has_host() => Ok(url),
        _ => Err(Error::new(format_args!("`{}` is no http or https address", cut_user(text)))),
    }
}

pub(crate) fn has_user(url: &Url) -> bool {
    !url.username().is_empty() || url.password().is_some()
}

pub(crate) fn remove_user(url: &mut Url) {
    _ = url.set_password(None);
    _ = url.set_username("");
}

/// An address as it was typed, unless it has a `user:password@` to leave out.
pub(crate) fn without_user(text: &str) -> String {
    match parse_url(text) {
        Ok(mut url) if has_user(&url) => {
            remove_user(&mut url);
            url.into()
        }
        Ok(_) => text.to_owned(),
        Err(_) => cut_user(text),
    }
}

/// In a malformed address, a password may run up to the last `@`.
fn cut_user(text: &str) -> String {
    let Some((before, rest)) = text.rsplit_once('@') else { return text.to_owned() };
    match before.split_once("://") {
        Some((scheme, _)) => format!("{scheme}://{rest}"),
        None => rest.to_owned(),
    }
}

pub(crate) fn is_wikidata(url: &Url) -> bool {
    matches!(
        url.host_str(),
        Some("wikidata.org" | "www.wikidata.org" | "m.wikidata.org" | "query.wikidata.org")
    )
}

/// Whether Wikimedia's limits hold there.
pub(crate) fn is_wikimedia(url: &Url) -> bool {
    let name = format!(".{}", url.host_str().unwrap_or_default());
    [".wikidata.org", ".wikimedia.org", ".wikipedia.org"].iter().any(|domain| name.ends_with(domain))
}

/// The host, with its port unless that is the usual one.
pub(crate) fn authority(url: &Url) -> String {
    format!(
        "{}{}",
        url.host_str().unwrap_or_default(),
        url.port().map(|port| format!(":{port}")).unwrap_or_default()
    )
}

pub(crate) fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => name == "localhost",
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_wikimedias_hosts_have_its_limits() {
        for host in ["wikidata.org", "query-scholarly.wikidata.org", "commons.wikimedia.org"] {
            assert!(is_wikimedia(&parse_url(host).unwrap()), "{host}");
        }
        for host in ["wiki.test", "notwikidata.org", "wikidata.org.test"] {
            assert!(!is_wikimedia(&parse_url(host).unwrap()), "{host}");
        }
    }
}
