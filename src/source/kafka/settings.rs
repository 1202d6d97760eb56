//! What the user configures: [`KafkaSettings`], with its librdkafka [`Property`]s and [`ResumeAt`] flags.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use rdkafka::ClientConfig;
use rdkafka::error::KafkaError;
use serde::{Deserialize, Serialize};

use super::oauth::{self, TokenSource};

/// The properties that exact results depend on, for consumers and for producers.
pub(super) const FIXED_FOR_CONSUMERS: [(&str, &str); 6] = [
    ("auto.offset.reset", "error"),
    ("isolation.level", "read_committed"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("enable.partition.eof", "true"),
    ("allow.auto.create.topics", "false"),
];
pub(super) const FIXED_FOR_PRODUCERS: [(&str, &str); 2] =
    [("enable.idempotence", "true"), ("acks", "all")];
/// Aliases of those properties, and properties that would undo them.
const ALSO_REFUSED: [&str; 4] = [
    "auto.commit.enable",
    "request.required.acks",
    "transactional.id",
    "consume.callback.max.messages",
];

#[derive(Clone, Debug)]
pub struct KafkaSettings {
    pub brokers: String,
    pub topics: Vec<String>,
    pub group: String,
    /// Set with [`KafkaSettings::with_properties`]. A later one overrides an earlier one.
    pub properties: Vec<Property>,
    /// Where the clients get their OAuth tokens, if the properties ask for that.
    pub tokens: Option<Arc<TokenSource>>,
    pub resume_at: Vec<ResumeAt>,
    /// How long a command that is meant to end waits for a broker.
    pub patience: Duration,
    /// How much one consumer may fetch ahead.
    pub buffer_bytes: usize,
    /// Of each topic, read only the partitions whose number leaves this remainder by this divisor.
    pub share: (usize, usize),
}

impl KafkaSettings {
    pub fn new(brokers: &str) -> KafkaSettings {
        KafkaSettings {
            brokers: brokers.to_owned(),
            topics: Vec::new(),
            group: "cutwatch".to_owned(),
            properties: Vec::new(),
            tokens: None,
            resume_at: Vec::new(),
            patience: Duration::from_secs(15),
            buffer_bytes: 64 << 20,
            share: (0, 1),
        }
    }

    /// Fails if the OAuth properties are incomplete.
    pub fn with_properties(self, properties: Vec<Property>) -> Result<KafkaSettings> {
        let pairs: Vec<_> = properties.iter().map(|p| (p.key.as_str(), p.value.as_str())).collect();
        let tokens = TokenSource::from_properties(&pairs)?.map(Arc::new);
        Ok(KafkaSettings { properties, tokens, ..self })
    }
}

/// A librdkafka property. Its value may be a secret, so nothing prints it.
#[derive(Clone)]
pub struct Property {
    pub(super) key: String,
    pub(super) value: String,
}

impl fmt::Debug for Property {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}=...", self.key)
    }
}

impl FromStr for Property {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<Property> {
        let Some((key, value)) = text.split_once('=') else { bail!("-X takes key=value") };
        let key = key.trim();
        // librdkafka takes a topic's properties under this prefix too.
        let name = key.strip_prefix("topic.").unwrap_or(key);
        let fixed = FIXED_FOR_CONSUMERS.iter().chain(&FIXED_FOR_PRODUCERS).map(|(key, _)| key);
        match name {
            "bootstrap.servers" | "metadata.broker.list" => {
                bail!("-X {key} is refused: use --brokers")
            }
            "group.id" => bail!("-X {key} is refused: use --group"),
            _ if fixed.chain(&ALSO_REFUSED).any(|&refused| refused == name) => {
                bail!("-X {key} is refused: exact answers depend on the value that cutwatch sets")
            }
            _ => {}
        }
        if !oauth::PROPERTIES.contains(&key) {
            ClientConfig::new()
                .set(key, value)
                .create_native_config()
                .map_err(configuration_error)?;
        }
        Ok(Property { key: key.to_owned(), value: value.to_owned() })
    }
}

/// Rewords rdkafka's error, whose own text includes the property's value.
pub(super) fn configuration_error(error: KafkaError) -> anyhow::Error {
    match error {
        KafkaError::ClientConfig(_, cause, key, _) => anyhow!("-X {key}: {cause}"),
        other => anyhow!("cannot set up a Kafka client: {other}"),
    }
}

/// The user's permission for one partition to continue at another offset.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ResumeAt {
    pub topic: String,
    pub(super) partition: usize,
    pub(super) offset: i64,
}

impl FromStr for ResumeAt {
    type Err = anyhow::Error;

    fn from_str(text: &str) -> Result<ResumeAt> {
        let [topic, partition, offset] = text.split(':').collect::<Vec<_>>()[..] else {
            bail!("write it as TOPIC:PARTITION:OFFSET");
        };
        let partition = partition.parse().context("the partition is not a number")?;
        let offset = offset
            .parse()
            .ok()
            .filter(|&offset| offset >= 0)
            .context("the offset is not a number from 0")?;
        Ok(ResumeAt { topic: topic.to_owned(), partition, offset })
    }
}

impl fmt::Display for ResumeAt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "--resume-at {}:{}:{}", self.topic, self.partition, self.offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_exactness_depends_on_is_refused_by_name() {
        for key in [
            "auto.offset.reset",
            "topic.auto.offset.reset",
            "isolation.level",
            "auto.commit.enable",
        ] {
            let error = format!("{key}=x").parse::<Property>().unwrap_err().to_string();
            assert!(error.contains(key) && error.contains("refused"), "{error}");
        }
    }

    #[test]
    fn a_secret_shows_in_no_message() {
        let property: Property = "sasl.password=hunter2".parse().unwrap();
        let misspelt = "sasl.pasword=hunter2".parse::<Property>().unwrap_err();
        let said = format!("{property:?} {misspelt:#}");
        assert!(said.contains("sasl.pasword") && !said.contains("hunter2"), "{said}");
    }

    #[test]
    fn tls_scram_and_every_codec_are_compiled_in() {
        "builtin.features=ssl,sasl_plain,sasl_scram,sasl_oauthbearer,gzip,snappy,lz4,zstd"
            .parse::<Property>()
            .unwrap();
    }
}
