//! Servers on loopback that stand before a mock wiki, and pass requests on to it.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, channel};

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
        Self::before_server(&wiki.url)
    }

    pub fn before_server(url: &str) -> Self {
        let mut parameters = CertificateParams::default();
        parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        parameters.distinguished_name.push(DnType::CommonName, url);
        let authority = CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let parameters = CertificateParams::new(["127.0.0.1".to_owned()]).unwrap();
        let certificate = parameters.signed_by(&key, &authority).unwrap();
        let key = PrivateKeyDer::Pkcs8(key.serialize_der().into());
        let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
        let config = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let config = config.unwrap().with_no_client_auth();
        let config = Arc::new(config.with_single_cert(vec![certificate.der().clone()], key).unwrap());
        let wiki_url = url.to_owned();
        let address = listen(move |stream| {
            let connection = ServerConnection::new(config.clone()).unwrap();
            pass_on(&mut StreamOwned::new(connection, stream), &wiki_url)
        });
        Self { url: format!("https://{address}"), authority: authority.pem() }
    }
}

/// A proxy that leads to the mock wiki, whichever host it is asked for.
pub struct Proxy {
    pub address: String,
    log: Receiver<String>,
}

impl Proxy {
    pub fn http(wiki: &Wiki) -> Self {
        Self::start(wiki, |stream| {
            let head = read_head(stream)?;
            stream.write_all(b"HTTP/1.1 200 OK\r\n\r\n")?;
            Ok(head)
        })
    }

    pub fn refusing(wiki: &Wiki) -> Self {
        Self::start(wiki, |stream| {
            read_head(stream)?;
            stream.write_all(b"HTTP/1.1 407 Log in\r\n\r\n")?;
            Err(io::ErrorKind::PermissionDenied.into())
        })
    }

    /// It takes hosts by name only.
    pub fn socks5(wiki: &Wiki) -> Self {
        let read_counted = |stream: &mut TcpStream| -> io::Result<Vec<u8>> {
            let mut bytes = vec![0; read_byte(stream)?.into()];
            stream.read_exact(&mut bytes)?;
            Ok(bytes)
        };
        Self::start(wiki, move |stream| {
            let _version = read_byte(stream)?;
            let _login_methods = read_counted(stream)?;
            stream.write_all(&[5, 0])?;
            let mut command = [0; 4];
            stream.read_exact(&mut command)?;
            let name = String::from_utf8(read_counted(stream)?).unwrap();
            let port = u16::from_be_bytes([read_byte(stream)?, read_byte(stream)?]);
            stream.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0])?;
            Ok(format!("{name}:{port}"))
        })
    }

    fn start(wiki: &Wiki, greet: impl Fn(&mut TcpStream) -> io::Result<String> + Send + 'static) -> Self {
        let (sender, log) = channel();
        let wiki_url = wiki.url.clone();
        let address = listen(move |mut stream| {
            _ = sender.send(greet(&mut stream)?);
            pass_on(&mut stream, &wiki_url)
        });
        Self { address, log }
    }

    /// What it has been asked for since the last call.
    pub fn asked(&self) -> String {
        self.log.try_iter().collect()
    }
}
