//! [`KafkaArgs`]: the flags, variables and files that configure a Kafka client.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

use super::secret::secret;
use super::{units, usage};
use crate::source::kafka;

#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = "Kafka")]
pub struct KafkaArgs {
    /// Kafka brokers, as HOST:PORT with commas between
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    pub brokers: Vec<String>,
    /// A topic; give the flag again, or commas, for more
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub topic: Vec<String>,
    /// A librdkafka property [or: CUTWATCH_KAFKA_SASL_USERNAME for sasl.username, and so on]
    #[arg(short = 'X', value_name = "KEY=VALUE")]
    properties: Vec<String>,
    /// A file that holds the value of sasl.password
    #[arg(long, value_name = "FILE")]
    sasl_password_file: Option<PathBuf>,
    /// How long to wait for a broker before giving up; a service that follows a topic never does
    #[arg(long, value_name = "DURATION", default_value = "15s", value_parser = units::duration)]
    broker_timeout: Duration,
    /// The properties of the settings file, which all others override.
    #[arg(skip)]
    pub file_properties: Vec<String>,
}

impl KafkaArgs {
    /// `None` if neither brokers nor a topic are named.
    pub fn settings(&self) -> Result<Option<kafka::KafkaSettings>> {
        let password = secret("CUTWATCH_KAFKA_SASL_PASSWORD", self.sasl_password_file.as_deref())?;
        let variables = std::env::vars_os().filter_map(|(name, value)| {
            let key = name
                .to_str()?
                .strip_prefix("CUTWATCH_KAFKA_")?
                .to_ascii_lowercase()
                .replace('_', ".");
            // Kubernetes sets these for a service named cutwatch-kafka.
            let is_foreign = key.starts_with("port") || key.starts_with("service.");
            Some(format!("{key}={}", value.to_str()?)).filter(|_| !is_foreign)
        });
        let lesser = self
            .file_properties
            .iter()
            .cloned()
            .chain(variables)
            .chain(password.map(|p| format!("sasl.password={p}")));
        let properties =
            lesser.chain(self.properties.iter().cloned()).map(|text| text.parse().map_err(usage));
        let properties = properties.collect::<Result<_>>()?;
        if self.brokers.is_empty() {
            return if self.topic.is_empty() {
                Ok(None)
            } else {
                Err(usage("--topic needs --brokers"))
            };
        }
        let mut topics = self.topic.clone();
        topics.sort();
        topics.dedup();
        let settings =
            kafka::KafkaSettings::new(&self.brokers.join(",")).with_properties(properties);
        let settings = settings.map_err(|error| usage(format_args!("{error:#}")))?;
        Ok(Some(kafka::KafkaSettings { topics, patience: self.broker_timeout, ..settings }))
    }
}
