//! Which proxy serves an address, by the variables that curl reads.

use std::net::IpAddr;

use ipnet::IpNet;
use url::{Host, Position, Url};

use crate::Error;
use crate::address::is_loopback;

const SCHEMES: [&str; 6] = ["http", "https", "socks4", "socks4a", "socks5", "socks5h"];

pub(crate) struct Proxy {
    /// Messages name this and never its value, which may hold a password.
    pub variable: &'static str,
    pub server: ureq::Proxy,
}

/// `None` for a direct connection. `environment` gives the value of a variable.
pub(crate) fn choose(
    url: &Url,
    environment: impl Fn(&str) -> Option<String>,
) -> Result<Option<Proxy>, Error> {
    let first_set = |names: &[&'static str]| {
        names.iter().find_map(|&name| {
            let value = environment(name)?;
            if value.is_empty() { None } else { Some((name, value)) }
        })
    };
    // A proxy's loopback is not the user's.
    if is_loopback(url) {
        return Ok(None);
    }
    if let Some((_, list)) = first_set(&["no_proxy", "NO_PROXY"])
        && list.split([',', ' ', '\t']).any(|entry| covers(entry, url))
    {
        return Ok(None);
    }
    // HTTP_PROXY is left out, because a web server sets it from a header of its client's.
    let names: &[&str] = match url.scheme() {
        "https" => &["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
        _ => &["http_proxy", "all_proxy", "ALL_PROXY"],
    };
    let Some((variable, value)) = first_set(names) else { return Ok(None) };
    match parse(&value) {
        Some(server) => Ok(Some(Proxy { variable, server })),
        None => Err(Error::new(format_args!(
            "{variable} names no proxy that can be used; write SCHEME://HOST:PORT, with one of the schemes {}",
            SCHEMES.join(", ")
        ))),
    }
}

fn parse(value: &str) -> Option<ureq::Proxy> {
    let value = value.trim();
    let (scheme, rest) = value.split_once("://").unwrap_or(("http", value));
    let scheme = scheme.to_ascii_lowercase();
    if !SCHEMES.contains(&scheme.as_str()) {
        return None;
    }
    // Under a scheme that it knows, `Url` would drop the usual port.
    let url = Url::parse(&format!("proxy://{rest}")).ok()?;
    if !url.has_host() || url[Position::BeforePath..].contains('@') {
        return None;
    }
    let port = url.port().unwrap_or(if scheme == "https" { 443 } else { 1080 });
    let user_and_host = &url[Position::BeforeUsername..Position::AfterHost];
    ureq::Proxy::new(&format!("{scheme}://{user_and_host}:{port}")).ok()
}

/// Whether one entry of `no_proxy` takes in the host of `url`.
fn covers(entry: &str, url: &Url) -> bool {
    if entry == "*" {
        return true;
    }
    match url.host() {
        Some(Host::Domain(name)) => covers_name(entry, name),
        Some(Host::Ipv4(address)) => covers_address(entry, address.into()),
        Some(Host::Ipv6(address)) => covers_address(entry, address.into()),
        None => false,
    }
}

fn covers_name(entry: &str, name: &str) -> bool {
    let domain = entry.trim_start_matches("*.").trim_matches('.').to_ascii_lowercase();
    let name = name.trim_end_matches('.');
    name == domain || name.ends_with(&format!(".{domain}"))
}

fn covers_address(entry: &str, address: IpAddr) -> bool {
    let entry = entry.replace(['[', ']'], "");
    match entry.parse::<IpNet>() {
        Ok(network) => network.contains(&address),
        Err(_) => entry.parse() == Ok(address),
    }
}

#[cfg(test)]
mod tests {
    use ureq::ProxyProtocol;

    use super::*;

    fn chosen(url: &str, variables: &[(&str, &str)]) -> Option<&'static str> {
        let environment = |name: &str| Some(variables.iter().find(|(own, _)| *own == name)?.1.to_owned());
        let proxy = choose(&Url::parse(url).unwrap(), environment).unwrap();
        proxy.map(|proxy| proxy.variable)
    }

    #[test]
    fn the_scheme_of_the_address_chooses_the_variable() {
        for (url, set, expected) in [
            ("http://wiki.test", "ALL_PROXY https_proxy http_proxy", Some("http_proxy")),
            ("http://wiki.test", "HTTP_PROXY https_proxy", None),
            ("http://wiki.test", "ALL_PROXY all_proxy", Some("all_proxy")),
            ("https://wiki.test", "all_proxy HTTPS_PROXY https_proxy", Some("https_proxy")),
            ("https://wiki.test", "all_proxy HTTPS_PROXY", Some("HTTPS_PROXY")),
            ("https://wiki.test", "http_proxy ALL_PROXY", Some("ALL_PROXY")),
            ("https://wiki.test", "http_proxy", None),
            ("http://127.0.0.1", "all_proxy", None),
            ("http://127.wiki.test", "all_proxy", Some("all_proxy")),
        ] {
            let variables: Vec<_> = set.split(' ').map(|name| (name, "proxy.test")).collect();
            assert_eq!(chosen(url, &variables), expected, "{url} with {set}");
        }
        assert_eq!(chosen("http://wiki.test", &[("http_proxy", "")]), None);
    }

    #[test]
    fn no_proxy_takes_domains_addresses_and_networks() {
        for (list, host, is_direct) in [
            ("*", "wiki.test", true),
            ("wiki.test", "wiki.test:8080", true),
            ("other.test, WIKI.test", "www.wiki.test", true),
            (".wiki.test", "wiki.test.", true),
            ("*.wiki.test", "www.wiki.test", true),
            ("wiki.test", "mywiki.test", false),
            ("other.test,,", "wiki.test.", false),
            ("192.0.2.7", "192.0.2.7", true),
            ("2.7", "192.0.2.7", false),
            ("192.0.2.0/25", "192.0.2.7", true),
            ("192.0.2.0/25", "192.0.2.200", false),
            ("2001:db8::/32", "[2001:db8::1]", true),
            ("[2001:db8:0::1]", "[2001:db8::1]", true),
        ] {
            for name in ["no_proxy", "NO_PROXY"] {
                let proxy = chosen(&format!("https://{host}"), &[("all_proxy", "proxy.test"), (name, list)]);
                assert_eq!(proxy.is_none(), is_direct, "{host} with {name}={list}");
            }
        }
    }

    #[test]
    fn a_proxy_has_the_scheme_and_port_that_curl_would_give_it() {
        for (value, protocol, port) in [
            ("proxy.test", ProxyProtocol::Http, 1080),
            ("http://proxy.test:80/", ProxyProtocol::Http, 80),
            ("HTTPS://proxy.test", ProxyProtocol::Https, 443),
            ("socks5://proxy.test", ProxyProtocol::Socks5, 1080),
            ("socks5h://ada:secret@proxy.test:9050", ProxyProtocol::Socks5h, 9050),
        ] {
            let proxy = parse(value).unwrap();
            assert_eq!(
                (proxy.protocol(), proxy.host(), proxy.port()),
                (protocol, "proxy.test", port),
                "{value}"
            );
        }
        for value in ["ftp://proxy.test", "http://", "proxy.test:port", "http://ada:1/2@proxy.test"] {
            assert!(parse(value).is_none(), "{value}");
        }
    }
}
