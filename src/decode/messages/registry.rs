//! A client of the Schema Registry's REST API.

use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use base64::Engine;
use serde::Deserialize;
use ureq::tls::{PemItem, RootCerts, TlsConfig, TlsProvider};

use super::Halt;
use crate::decode::Registry;

const TIMEOUT: Duration = Duration::from_secs(5);
/// The most schemas that one schema may refer to, directly or not.
const MAX_REFERENCES: usize = 100;
/// The API's codes for a subject, a version and a schema that do not exist.
const NOT_FOUND: [u64; 3] = [40401, 40402, 40403];

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Entry {
    schema: String,
    /// Left out for Avro.
    schema_type: Option<String>,
    references: Option<Vec<Reference>>,
}

#[derive(Clone, PartialEq, Deserialize)]
struct Reference {
    subject: String,
    version: i32,
}

/// What the registry holds under an id.
pub enum Registered {
    /// A schema and those that it refers to.
    Avro(String, Vec<String>),
    /// With its type, such as `JSON` or `PROTOBUF`.
    Other(String),
    Missing,
}

pub struct Client {
    agent: ureq::Agent,
    /// Without credentials.
    url: String,
    authorization: Option<String>,
}

impl Client {
    pub fn new(registry: &Registry) -> Result<Client> {
        let url = registry.public_url().trim_end_matches('/').to_owned();
        let uri = url
            .parse::<ureq::http::Uri>()
            .ok()
            .filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")));
        let uri = uri.with_context(|| format!("--schema-registry must be one URL that starts with http:// or https://, not `{url}`"))?;
        let roots = match &registry.ca_file {
            None => RootCerts::PlatformVerifier,
            Some(path) => {
                let pem = std::fs::read(path).with_context(|| {
                    format!("cannot read the Schema Registry's CA file {}", path.display())
                })?;
                let certificate = |item| {
                    if let Ok(PemItem::Certificate(certificate)) = item {
                        Some(certificate)
                    } else {
                        None
                    }
                };
                let certificates: Vec<_> =
                    ureq::tls::parse_pem(&pem).filter_map(certificate).collect();
                anyhow::ensure!(
                    !certificates.is_empty(),
                    "{} holds no certificate in PEM form",
                    path.display()
                );
                RootCerts::new_with_certs(&certificates)
            }
        };
        let mut config = ureq::Agent::config_builder()
            .tls_config(
                TlsConfig::builder().provider(TlsProvider::NativeTls).root_certs(roots).build(),
            )
            .http_status_as_error(false)
            .timeout_global(Some(TIMEOUT));
        if matches!(uri.host(), Some("localhost" | "127.0.0.1" | "[::1]")) {
            config = config.proxy(None);
        }
        let in_url = registry
            .url
            .rsplit_once('@')
            .and_then(|(start, _)| start.split_once("://"))
            .map(|(_, secret)| percent_decode(secret));
        let given = registry.user.as_ref().map(|user| {
            format!("{user}:{}", registry.password.as_deref().unwrap_or_default()).into_bytes()
        });
        let authorization = given.or(in_url).map(|secret| {
            format!("Basic {}", base64::engine::general_purpose::STANDARD.encode(secret))
        });
        Ok(Client { agent: config.build().into(), url, authorization })
    }

    pub fn schema(&self, id: u32) -> Result<Registered, Halt> {
        let Some(entry) = self.get(&format!("schemas/ids/{id}"))? else {
            return Ok(Registered::Missing);
        };
        if let Some(kind) = entry.schema_type.filter(|kind| kind != "AVRO") {
            return Ok(Registered::Other(kind));
        }
        let (mut wanted, mut referred) = (entry.references.unwrap_or_default(), Vec::new());
        let mut fetched = Vec::new();
        while let Some(reference) = wanted.pop() {
            if fetched.contains(&reference) {
                continue;
            } else if fetched.len() == MAX_REFERENCES {
                return Err(Halt::Fatal(anyhow!(
                    "schema {id} refers to more than {MAX_REFERENCES} others, which is the limit"
                )));
            }
            // A version that was deleted softly still describes the messages written with it.
            let path = format!(
                "subjects/{}/versions/{}?deleted=true",
                percent_encode(&reference.subject),
                reference.version
            );
            let Some(other) = self.get(&path)? else { return Ok(Registered::Missing) };
            wanted.extend(other.references.unwrap_or_default());
            referred.push(other.schema);
            fetched.push(reference);
        }
        // Each then comes after those that it refers to.
        referred.reverse();
        Ok(Registered::Avro(entry.schema, referred))
    }

    /// `None` only if the registry itself says that there is no such entry: a proxy's 404 must not cost a message.
    fn get(&self, path: &str) -> Result<Option<Entry>, Halt> {
        let url = &self.url;
        let mut request = self
            .agent
            .get(format!("{url}/{path}"))
            .header("Accept", "application/vnd.schemaregistry.v1+json, application/json");
        if let Some(authorization) = &self.authorization {
            request = request.header("Authorization", authorization);
        }
        let down =
            |error| Halt::Retry(anyhow!("the Schema Registry at {url} cannot be reached: {error}"));
        let mut response = request.call().map_err(down)?;
        let body = response.body_mut().read_to_vec().map_err(down)?;
        let code =
            || serde_json::from_slice::<serde_json::Value>(&body).ok()?["error_code"].as_u64();
        match response.status().as_u16() {
            200 => serde_json::from_slice(&body).map(Some).map_err(|_| {
                Halt::Retry(anyhow!(
                    "{url}/{path} did not answer with a schema; check --schema-registry"
                ))
            }),
            404 if code().is_some_and(|code| NOT_FOUND.contains(&code)) => Ok(None),
            status @ (401 | 403) => Err(Halt::Fatal(anyhow!(
                "the Schema Registry at {url} refused access (HTTP {status}); check its user and password"
            ))),
            status => Err(Halt::Retry(anyhow!(
                "the Schema Registry answered {url}/{path} with HTTP {status}"
            ))),
        }
    }
}

fn percent_encode(text: &str) -> String {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
    text.bytes()
        .map(|byte| if plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") })
        .collect()
}

fn percent_decode(text: &str) -> Vec<u8> {
    let mut parts = text.split('%');
    let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
    for part in parts {
        match part.get(..2).and_then(|hex| u8::from_str_radix(hex, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&part.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(part.as_bytes())),
        }
    }
    bytes
}
