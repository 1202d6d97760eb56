//! How librdkafka's clients are configured, and what they report of their connections.

use std::fmt;
use std::ops::Deref;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use parking_lot::Mutex;
use rdkafka::config::{FromClientConfigAndContext, RDKafkaLogLevel};
use rdkafka::consumer::{BaseConsumer, ConsumerContext};
use rdkafka::error::{KafkaError, RDKafkaErrorCode};
use rdkafka::{ClientConfig, ClientContext};

use super::ResumeAt;

/// What exactness depends on, for consumers and for producers.
const FIXED_FOR_CONSUMERS: [(&str, &str); 6] = [
    ("auto.offset.reset", "error"),
    ("isolation.level", "read_committed"),
    ("enable.auto.commit", "false"),
    ("enable.auto.offset.store", "false"),
    ("enable.partition.eof", "true"),
    ("allow.auto.create.topics", "false"),
];
const FIXED_FOR_PRODUCERS: [(&str, &str); 2] = [("enable.idempotence", "true"), ("acks", "all")];
/// Other names for those, and what would undo them.
const ALSO_REFUSED: [&str; 4] = [
    "auto.commit.enable",
    "request.required.acks",
    "transactional.id",
    "consume.callback.max.messages",
];

#[derive(Clone, Debug)]
pub struct Settings {
    pub brokers: String,
    pub topics: Vec<String>,
    pub group: String,
    pub properties: Vec<Property>,
    pub resume_at: Vec<ResumeAt>,
    /// How long a command that is meant to end waits for a broker.
    pub patience: Duration,
    /// What one consumer may fetch ahead.
    pub buffer_bytes: usize,
    /// Of each topic, only the partitions whose number leaves this remainder by this divisor.
    pub share: (usize, usize),
}

/// A librdkafka property. Its value may be a secret, so nothing prints it.
#[derive(Clone)]
pub struct Property {
    key: String,
    value: String,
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
        ClientConfig::new().set(key, value).create_native_config().map_err(configuration_error)?;
        Ok(Property { key: key.to_owned(), value: value.to_owned() })
    }
}

/// rdkafka's own text for this error holds the value.
fn configuration_error(error: KafkaError) -> anyhow::Error {
    match error {
        KafkaError::ClientConfig(_, cause, key, _) => anyhow!("-X {key}: {cause}"),
        other => anyhow!("cannot set up a Kafka client: {other}"),
    }
}

impl Settings {
    pub fn new(brokers: &str) -> Settings {
        Settings {
            brokers: brokers.to_owned(),
            topics: Vec::new(),
            group: "cutwatch".to_owned(),
            properties: Vec::new(),
            resume_at: Vec::new(),
            patience: Duration::from_secs(15),
            buffer_bytes: 64 << 20,
            share: (0, 1),
        }
    }

    pub(super) fn consumer(&self) -> Result<Consumer> {
        let fetch = (self.buffer_bytes / 2).clamp(1 << 20, 50 << 20).to_string();
        let defaults = [
            ("group.id", self.group.as_str()),
            // The default of a second leaves the consumer idle whenever its queue has been full.
            ("fetch.queue.backoff.ms", "5"),
            ("check.crcs", "true"),
            ("fetch.wait.max.ms", "100"),
            ("fetch.max.bytes", &fetch),
            (
                "queued.max.messages.kbytes",
                &(self.buffer_bytes >> 11).clamp(512, 65536).to_string(),
            ),
        ];
        Ok(Consumer(Some(self.create(&defaults, &FIXED_FOR_CONSUMERS, Connections::default())?)))
    }

    pub(super) fn producer<C: ClientContext, P: FromClientConfigAndContext<C>>(
        &self,
        context: C,
    ) -> Result<P> {
        let timeout = self.patience.as_millis().clamp(1000, i32::MAX as u128).to_string();
        let defaults = [
            ("compression.type", "lz4"),
            ("message.timeout.ms", timeout.as_str()),
            ("queue.buffering.max.kbytes", "32768"),
        ];
        self.create(&defaults, &FIXED_FOR_PRODUCERS, context)
    }

    fn create<C: ClientContext, T: FromClientConfigAndContext<C>>(
        &self,
        defaults: &[(&str, &str)],
        fixed: &[(&str, &str)],
        context: C,
    ) -> Result<T> {
        let mut config = ClientConfig::new();
        config.set("client.id", "cutwatch").set("reconnect.backoff.max.ms", "2000");
        config.set("socket.keepalive.enable", "true").set("bootstrap.servers", &self.brokers);
        let given = self.properties.iter().map(|p| (p.key.as_str(), p.value.as_str()));
        // Two names for one property would be applied in no fixed order.
        let given = given.map(|(key, value)| {
            (if key == "compression.codec" { "compression.type" } else { key }, value)
        });
        for (key, value) in defaults.iter().copied().chain(given).chain(fixed.iter().copied()) {
            config.set(key, value);
        }
        // The built-in OpenSSL does not know where this system keeps its certificates.
        if ["ssl.ca.location", "ssl.ca.pem"].iter().all(|key| config.get(key).is_none()) {
            config.set("ssl.ca.location", "probe");
        }
        // librdkafka logs straight to standard error. Its errors also come as events, which we log.
        let debug = config.get("debug").is_some();
        config.set_log_level(if debug { RDKafkaLogLevel::Debug } else { RDKafkaLogLevel::Emerg });
        config.create_with_context(context).map_err(configuration_error)
    }
}

/// Keeps the latest trouble with a connection, whose cause only the error callback is told.
#[derive(Default)]
pub(super) struct Connections {
    trouble: Mutex<Option<Trouble>>,
}

#[derive(Clone)]
pub(super) struct Trouble {
    pub cause: String,
    /// The broker answered and turned us away, which waiting will not mend.
    pub refused: bool,
}

impl Connections {
    pub fn trouble(&self) -> Option<Trouble> {
        self.trouble.lock().clone()
    }
}

impl ClientContext for Connections {
    fn error(&self, error: KafkaError, reason: &str) {
        let refused = match error.rdkafka_error_code() {
            Some(RDKafkaErrorCode::PartitionEOF | RDKafkaErrorCode::AllBrokersDown) => return,
            Some(RDKafkaErrorCode::Authentication | RDKafkaErrorCode::SaslAuthenticationFailed) => {
                true
            }
            _ => reason.contains("certificate verify failed"),
        };
        let mut trouble = self.trouble.lock();
        if refused || !trouble.as_ref().is_some_and(|old| old.refused) {
            *trouble = Some(Trouble { cause: reason.to_owned(), refused });
        }
    }
}

impl ConsumerContext for Connections {}

/// A consumer that closes on a thread of its own, since closing can hang while the broker is away.
pub(super) struct Consumer(Option<BaseConsumer<Connections>>);

impl Deref for Consumer {
    type Target = BaseConsumer<Connections>;

    fn deref(&self) -> &Self::Target {
        self.0.as_ref().expect("the consumer is taken only when it is dropped")
    }
}

impl Drop for Consumer {
    fn drop(&mut self) {
        let consumer = self.0.take();
        std::thread::spawn(move || drop(consumer));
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
        "builtin.features=ssl,sasl_plain,sasl_scram,gzip,snappy,lz4,zstd"
            .parse::<Property>()
            .unwrap();
    }
}
