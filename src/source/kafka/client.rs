//! Turns [`KafkaSettings`] into librdkafka's configuration, and makes a [`Consumer`] from it.

use std::ops::Deref;
use std::sync::Arc;

use anyhow::Result;
use rdkafka::ClientConfig;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::{BaseConsumer, Consumer as _};

use super::connection::ConnectionLog;
use super::oauth::{self, keep_token_fresh};
use super::settings::{
    FIXED_FOR_CONSUMERS, FIXED_FOR_PRODUCERS, KafkaSettings, configuration_error,
};

pub(super) fn producer_config(settings: &KafkaSettings) -> ClientConfig {
    let defaults = [
        ("compression.type", "lz4"),
        // This limit would count the time in the queue. The producer has a limit of its own.
        ("message.timeout.ms", "0"),
        // Small batches keep acknowledgements coming on a slow link.
        ("batch.size", "262144"),
        ("queue.buffering.max.kbytes", "32768"),
    ];
    config(settings, &defaults, &FIXED_FOR_PRODUCERS)
}

fn consumer_config(settings: &KafkaSettings) -> ClientConfig {
    let queue_kbytes = (settings.buffer_bytes >> 11).clamp(512, 65536).to_string();
    let defaults = [
        // The default of a second leaves the consumer idle whenever its queue has been full.
        ("fetch.queue.backoff.ms", "1"),
        // Small messages are read faster from a short queue than from the default of 100,000.
        ("queued.min.messages", "10000"),
        ("check.crcs", "true"),
        ("fetch.wait.max.ms", "100"),
        // librdkafka derives fetch.max.bytes from this and from message.max.bytes.
        ("queued.max.messages.kbytes", &queue_kbytes),
    ];
    config(settings, &defaults, &FIXED_FOR_CONSUMERS)
}

/// The user's properties override `defaults`, and `fixed` overrides both.
fn config(
    settings: &KafkaSettings,
    defaults: &[(&str, &str)],
    fixed: &[(&str, &str)],
) -> ClientConfig {
    let mut config = ClientConfig::new();
    config.set("client.id", "cutwatch").set("reconnect.backoff.max.ms", "2000");
    config.set("socket.keepalive.enable", "true").set("bootstrap.servers", &settings.brokers);
    let given = settings.properties.iter().filter_map(|property| {
        // Two names for one property would be applied in no fixed order.
        let key = match property.key.as_str() {
            "compression.codec" => "compression.type",
            "delivery.timeout.ms" => "message.timeout.ms",
            key if oauth::PROPERTIES.contains(&key) => return None,
            key => key,
        };
        Some((key, property.value.as_str()))
    });
    for (key, value) in defaults.iter().copied().chain(given).chain(fixed.iter().copied()) {
        config.set(key, value);
    }
    // The built-in OpenSSL does not know where this system keeps its certificates.
    if ["ssl.ca.location", "ssl.ca.pem"].iter().all(|key| config.get(key).is_none()) {
        let variable = |name| std::env::var(name).ok().filter(|path| !path.is_empty());
        let location = variable("SSL_CERT_FILE").or_else(|| variable("SSL_CERT_DIR"));
        config.set("ssl.ca.location", location.as_deref().unwrap_or("probe"));
    }
    let debug = config.get("debug").is_some();
    config.set_log_level(if debug { RDKafkaLogLevel::Debug } else { RDKafkaLogLevel::Info });
    config
}

/// A consumer that closes on a thread of its own, since closing can hang while the broker is away.
pub(super) struct Consumer(Option<Arc<BaseConsumer<ConnectionLog>>>);

impl Consumer {
    /// A client that can only ask about topics.
    pub fn without_group(settings: &KafkaSettings) -> Result<Consumer> {
        Consumer::new(settings, &consumer_config(settings), ConnectionLog::default())
    }

    pub fn in_group(settings: &KafkaSettings) -> Result<Consumer> {
        let mut config = consumer_config(settings);
        config.set("group.id", &settings.group);
        Consumer::new(settings, &config, ConnectionLog::default())
    }

    /// A client whose [`ConnectionLog`] learns the topic ids that it fetches by. librdkafka tells
    /// them only in its debug lines about metadata, of which there are a few every five minutes.
    pub fn for_fetching(settings: &KafkaSettings) -> Result<Consumer> {
        let mut config = consumer_config(settings);
        let asked_for = config.get("debug").map(str::to_owned);
        let log = ConnectionLog::hiding_debug_lines(asked_for.is_none());
        config.set("debug", asked_for.map_or("metadata".into(), |asked| asked + ",metadata"));
        config.set_log_level(RDKafkaLogLevel::Debug);
        // librdkafka assigns partitions only to a consumer with a group, even if it never joins.
        config.set("group.id", &settings.group);
        Consumer::new(settings, &config, log)
    }

    fn new(
        settings: &KafkaSettings,
        config: &ClientConfig,
        log: ConnectionLog,
    ) -> Result<Consumer> {
        let consumer = config.create_with_context(log);
        let consumer: Arc<BaseConsumer<_>> = Arc::new(consumer.map_err(configuration_error)?);
        keep_token_fresh(settings.tokens.as_ref(), &consumer, |c| c.client().native_client())?;
        Ok(Consumer(Some(consumer)))
    }
}

impl Deref for Consumer {
    type Target = BaseConsumer<ConnectionLog>;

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
