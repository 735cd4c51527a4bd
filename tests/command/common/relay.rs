//! Servers on loopback that stand before a mock wiki, and pass requests on to it.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use super::wiki::Wiki;

/// Serves each connection in turn, and gives the host and port.
fn listen(serve: impl Fn(TcpStream) -> io::Result<()> + Send + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            _ = serve(stream);
        }
    });
    address
}

fn read_byte(stream: &mut impl Read) -> io::Result<u8> {
    let mut byte = [0];
    stream.read_exact(&mut byte)?;
    Ok(byte[0])
}

fn read_head(stream: &mut impl Read) -> io::Result<String> {
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        head.push(read_byte(stream)?.into());
    }
    Ok(head)
}

/// Passes on one request that has no body, and its reply.
fn pass_on(client: &mut (impl Read + Write), wiki_url: &str) -> io::Result<()> {
    let head = read_head(client)?;
    let mut wiki = TcpStream::connect(wiki_url.trim_start_matches("http://"))?;
    wiki.write_all(head.as_bytes())?;
    io::copy(&mut wiki, client)?;
    client.flush()
}

/// HTTPS, with a certificate from an authority that is made for it.
pub struct Tls {
    pub url: String,
    /// The authority's certificate, in PEM form.
    pub authority: String,
}

impl Tls {
    pub fn before(wiki: &Wiki) -> Self {
        let mut parameters = CertificateParams::default();
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        parameters.distinguished_name.push(DnType::CommonName, wiki.url.as_str());
        let authority = CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let parameters = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        let certificate = parameters.signed_by(&key, &authority).unwrap();
        let key = PrivateKeyDer::Pkcs8(key.serialize_der().into());
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let config = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let config = config.unwrap().with_no_client_auth();
        let config = Arc::new(config.with_single_cert(vec![certificate.der().clone()], key).unwrap());
        let wiki_url = wiki.url.clone();
        let address = listen(move |stream| {
            let connection = ServerConnection::new(config.clone()).unwrap();
            pass_on(&mut StreamOwned::new(connection, stream), &wiki_url)
        });
        Self { url: format!("https://{address}"), authority: authority.pem() }
    }
}
