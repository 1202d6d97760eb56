//! A [`Client`] of the Schema Registry's REST API. It fetches the [`Registered`] schema for a
//! [`SchemaId`], together with the schemas that it refers to.

use std::collections::{BTreeMap, HashSet};
use std::fmt;

use anyhow::{Context, Result, anyhow};
use base64::Engine;
use serde::Deserialize;

use super::http_client::http_agent;
use super::message::DecodeHalt;
use crate::decode::Registry;

/// The most schemas that one schema may refer to, directly or not.
const MAX_REFERENCES: usize = 100;
/// The API's codes for a subject, a version and a schema that do not exist.
const NOT_FOUND: [u64; 3] = [40401, 40402, 40403];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum SchemaId {
    Number(u32),
    Guid(u128),
}

impl fmt::Display for SchemaId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            SchemaId::Number(number) => write!(out, "{number}"),
            SchemaId::Guid(guid) => write!(out, "{}", apache_avro::Uuid::from_u128(guid)),
        }
    }
}

/// One schema, as the registry describes it.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RegistryEntry {
    pub schema: String,
    /// Left out for Avro.
    pub schema_type: Option<String>,
    pub rule_set: Option<RuleSet>,
    pub metadata: Option<Metadata>,
    subject: Option<String>,
    references: Option<Vec<Reference>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct RuleSet {
    pub domain_rules: Option<Vec<Rule>>,
    pub encoding_rules: Option<Vec<Rule>>,
}

#[derive(Deserialize)]
pub struct Rule {
    #[serde(rename = "type")]
    pub kind: Option<String>,
    pub tags: Option<Vec<String>>,
    pub disabled: Option<bool>,
}

#[derive(Deserialize)]
pub struct Metadata {
    /// The tags of the fields whose full name matches each pattern.
    pub tags: Option<BTreeMap<String, Vec<String>>>,
}

#[derive(Deserialize)]
struct Reference {
    name: String,
    subject: String,
    version: i32,
}

pub struct Registered {
    pub entry: RegistryEntry,
    /// The Avro schemas that it refers to. Each comes after those that it refers to itself.
    pub referred: Vec<String>,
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
        let agent = http_agent(&url, registry.ca_file.as_deref()).context("--schema-registry")?;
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
        Ok(Client { agent, url, authorization })
    }

    /// `None` if the schema or one that it refers to does not exist. Ids are unique only within a
    /// schema context, and the registry finds the context by `subject`.
    pub fn schema(
        &self,
        id: SchemaId,
        subject: Option<&str>,
    ) -> Result<Option<Registered>, DecodeHalt> {
        let path = match (id, subject) {
            (SchemaId::Guid(_), _) => format!("schemas/guids/{id}"),
            (_, Some(subject)) => format!("schemas/ids/{id}?subject={}", percent_encode(subject)),
            (_, None) => format!("schemas/ids/{id}"),
        };
        let Some(entry) = self.get(&path)? else { return Ok(None) };
        if entry.schema_type.as_ref().is_some_and(|kind| kind != "AVRO") {
            return Ok(Some(Registered { entry, referred: Vec::new() }));
        }
        // Like the registry, resolve depth first, and keep the first version of each name.
        let mut names = HashSet::new();
        let mut referred = Vec::new();
        let mut current = entry;
        let mut parents = Vec::new();
        loop {
            let unresolved = current.references.as_mut().filter(|list| !list.is_empty());
            let Some(reference) = unresolved.map(|list| list.remove(0)) else {
                let Some(parent) = parents.pop() else {
                    return Ok(Some(Registered { entry: current, referred }));
                };
                referred.push(std::mem::replace(&mut current, parent).schema);
                continue;
            };
            if !names.insert(reference.name) {
                continue;
            } else if names.len() > MAX_REFERENCES {
                return Err(DecodeHalt::Fatal(anyhow!(
                    "schema {id} refers to more than {MAX_REFERENCES} others, which is the limit"
                )));
            }
            let subject = in_context_of(current.subject.as_deref(), &reference.subject);
            // A version that was deleted softly still describes the messages written with it.
            let path = format!(
                "subjects/{}/versions/{}?deleted=true",
                percent_encode(&subject),
                reference.version
            );
            let Some(child) = self.get(&path)? else { return Ok(None) };
            parents.push(std::mem::replace(
                &mut current,
                RegistryEntry { subject: Some(subject), ..child },
            ));
        }
    }

    /// `None` only if the registry itself says that there is no such entry: a proxy's 404 must not cost a message.
    fn get(&self, path: &str) -> Result<Option<RegistryEntry>, DecodeHalt> {
        let url = &self.url;
        let mut request = self
            .agent
            .get(format!("{url}/{path}"))
            .header("Accept", "application/vnd.schemaregistry.v1+json, application/json");
        if let Some(authorization) = &self.authorization {
            request = request.header("Authorization", authorization);
        }
        let down = |error| {
            DecodeHalt::Retry(anyhow!("the Schema Registry at {url} cannot be reached: {error}"))
        };
        let mut response = request.call().map_err(down)?;
        let body = response.body_mut().read_to_vec().map_err(down)?;
        let code =
            || serde_json::from_slice::<serde_json::Value>(&body).ok()?["error_code"].as_u64();
        match response.status().as_u16() {
            200 => serde_json::from_slice(&body).map(Some).map_err(|_| {
                DecodeHalt::Retry(anyhow!(
                    "{url}/{path} did not answer with a schema; check --schema-registry"
                ))
            }),
            404 if code().is_some_and(|code| NOT_FOUND.contains(&code)) => Ok(None),
            status @ (401 | 403) => Err(DecodeHalt::Fatal(anyhow!(
                "the Schema Registry at {url} refused access (HTTP {status}); check its user and password"
            ))),
            status => Err(DecodeHalt::Retry(anyhow!(
                "the Schema Registry answered {url}/{path} with HTTP {status}"
            ))),
        }
    }
}

/// A subject in a context is written `:.context:name`. One without a context is in its parent's.
fn in_context_of(parent: Option<&str>, subject: &str) -> String {
    match parent.and_then(|parent| parent.strip_prefix(":.")?.split_once(':')) {
        Some((context, _)) if !subject.starts_with(":.") => format!(":.{context}:{subject}"),
        _ => subject.to_owned(),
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
