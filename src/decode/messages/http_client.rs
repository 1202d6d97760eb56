//! Sets up HTTP clients, for the Schema Registry and for OAuth token endpoints.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use ureq::config::RedirectAuthHeaders;
use ureq::http::Uri;
use ureq::tls::{PemItem, RootCerts, TlsConfig, TlsProvider};

const TIMEOUT: Duration = Duration::from_secs(5);

/// A client for `url`, which trusts the certificates in `ca_file` in place of the system's. An HTTP
/// error status is an answer like any other.
pub fn http_agent(url: &str, ca_file: Option<&Path>) -> Result<ureq::Agent> {
    let uri =
        url.parse::<Uri>().ok().filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
    let uri = uri
        .with_context(|| format!("`{url}` must be one URL that starts with http:// or https://"))?;
    let roots = ca_file.map_or(Ok(RootCerts::PlatformVerifier), read_certificates)?;
    let mut config = ureq::Agent::config_builder()
        .tls_config(TlsConfig::builder().provider(TlsProvider::NativeTls).root_certs(roots).build())
        .redirect_auth_headers(RedirectAuthHeaders::SameHost)
        .http_status_as_error(false)
        .timeout_global(Some(TIMEOUT));
    if matches!(uri.host(), Some("localhost" | "127.0.0.1" | "[::1]")) {
        config = config.proxy(None);
    }
    Ok(config.build().into())
}

fn read_certificates(path: &Path) -> Result<RootCerts> {
    let pem = std::fs::read(path)
        .with_context(|| format!("cannot read the CA file {}", path.display()))?;
    let certificate = |item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    };
    let certificates: Vec<_> = ureq::tls::parse_pem(&pem).filter_map(certificate).collect();
    ensure!(!certificates.is_empty(), "{} holds no certificate in PEM form", path.display());
    Ok(RootCerts::new_with_certs(&certificates))
}
