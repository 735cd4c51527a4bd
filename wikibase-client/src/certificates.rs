//! Which authorities HTTPS trusts.

use ureq::tls::{Certificate, RootCerts};

use crate::Error;

/// Those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name, or else the system's, or else Mozilla's, which are built in.
pub(crate) fn trusted_roots() -> Result<RootCerts, Error> {
    let found = rustls_native_certs::load_native_certs();
    if !found.certs.is_empty() {
        let roots: Vec<_> = found.certs.iter().map(|der| Certificate::from_der(der).to_owned()).collect();
        return Ok(RootCerts::new_with_certs(&roots));
    }
    // Whoever names the authorities does not want others trusted in their place.
    for variable in ["SSL_CERT_FILE", "SSL_CERT_DIR"] {
        if let Some(path) = std::env::var_os(variable)
            && !path.is_empty()
        {
            return Err(Error::new(format_args!(
                "{variable} names {}, where no certificate in PEM form can be read",
                path.display()
            )));
        }
    }
    Ok(RootCerts::WebPki)
}
