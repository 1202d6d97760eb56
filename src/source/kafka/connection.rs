//! Explains why Kafka cannot be used. A [`ConnectionLog`] collects what librdkafka reports about a
//! client's connections, and turns an error into a [`KafkaFailure`] that names the cause and the remedy.
//! It also keeps the topic ids that a consumer has fetched by.

use anyhow::{Error, anyhow};
use base64::prelude::{BASE64_STANDARD_NO_PAD, Engine};
use parking_lot::Mutex;
use rdkafka::ClientContext;
use rdkafka::config::RDKafkaLogLevel;
use rdkafka::consumer::ConsumerContext;
use rdkafka::error::{KafkaError, RDKafkaErrorCode as Code};
use rdkafka::metadata::Metadata;

use super::settings::KafkaSettings;

const SIZE_LIMIT: &str = "receive.message.max.bytes";

pub(super) enum KafkaFailure {
    /// No broker answers.
    Unreachable(Error),
    /// The cluster answers, but not for every partition.
    Partial(Error),
    /// The topic does not exist.
    Missing(Error),
    /// The cluster rejects the user or the settings. Waiting will not help.
    Refused(Error),
    /// Reading cannot continue without wrong answers or a change of settings.
    Fatal(Error),
}

impl KafkaFailure {
    pub fn into_error(self) -> Error {
        use KafkaFailure::*;
        let (Unreachable(error) | Partial(error) | Missing(error) | Refused(error) | Fatal(error)) =
            self;
        error
    }

    pub fn missing_acl(settings: &KafkaSettings, operation: &str, topic: &str) -> KafkaFailure {
        KafkaFailure::Refused(anyhow!(
            "Kafka at {} refuses access: the user lacks the ACL {operation} on topic {topic}",
            settings.brokers
        ))
    }
}

/// How much a report says about the cause. A client keeps the report of the highest kind.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum ReportKind {
    Other,
    /// An answer was too large. Other requests on that connection then fail as bad messages.
    Oversize,
    Rejected,
}

/// Keeps the cause of a client's connection failures, which librdkafka tells only its callbacks.
#[derive(Default)]
pub(super) struct ConnectionLog {
    report: Mutex<Option<(ReportKind, String)>>,
    /// Each id that the client has known its topic by.
    topic_ids: Mutex<Vec<String>>,
    /// The client writes debug lines only so that `topic_ids` can be read from them.
    hides_debug_lines: bool,
}

/// The new id in librdkafka's line `Topic NAME changed id from OLD to NEW`, in hexadecimal.
fn adopted_topic_id(line: &str) -> Option<String> {
    let (_, ids) = line.split_once(" changed id from ")?;
    let (_, new) = ids.split_once(" to ")?;
    let bytes = BASE64_STANDARD_NO_PAD.decode(new.trim_end()).ok()?;
    let id = u128::from_be_bytes(bytes.try_into().ok()?);
    (id != 0).then(|| format!("{id:032x}"))
}

impl ConnectionLog {
    pub fn hiding_debug_lines(hides_debug_lines: bool) -> ConnectionLog {
        ConnectionLog { hides_debug_lines, ..ConnectionLog::default() }
    }

    pub fn has_seen_topic_id_other_than(&self, id: &str) -> bool {
        self.topic_ids.lock().iter().any(|seen| seen != id)
    }

    pub fn cause(&self) -> Option<String> {
        self.report.lock().clone().map(|(_, cause)| cause)
    }

    /// Explains a request that got no answer.
    pub fn failure(&self, settings: &KafkaSettings, error: &KafkaError) -> KafkaFailure {
        let brokers = &settings.brokers;
        if let Some(failure) = settings.tokens.as_ref().and_then(|tokens| tokens.failure()) {
            let error = anyhow!("cannot sign in to Kafka at {brokers}: {}", failure.cause);
            return if failure.refused {
                KafkaFailure::Refused(error)
            } else {
                KafkaFailure::Unreachable(error)
            };
        }
        match self.report.lock().clone().unwrap_or((ReportKind::Other, error.to_string())) {
            (ReportKind::Rejected, cause) => KafkaFailure::Refused(anyhow!(
                "authentication with Kafka at {brokers} failed: {cause}. Check the credentials and the -X security settings"
            )),
            (ReportKind::Other | ReportKind::Oversize, cause) => {
                KafkaFailure::Unreachable(anyhow!(
                    "cannot reach Kafka at {brokers}: {cause}{}",
                    protocol_advice(&cause, settings)
                ))
            }
        }
    }

    /// Explains an error from a consumer's poll. `None` if the consumer recovers by itself.
    pub fn fetch_failure(
        &self,
        settings: &KafkaSettings,
        topic: &str,
        error: &KafkaError,
    ) -> Option<KafkaFailure> {
        let cause = self.cause().unwrap_or_else(|| error.to_string());
        Some(match error.rdkafka_error_code() {
            // One broker is away, and the client turns to the others. Only commits need the group.
            Some(Code::BrokerTransportFailure | Code::Resolve | Code::GroupAuthorizationFailed) => {
                return None;
            }
            Some(Code::AllBrokersDown) => self.failure(settings, error),
            Some(Code::TopicAuthorizationFailed) => {
                KafkaFailure::Fatal(KafkaFailure::missing_acl(settings, "Read", topic).into_error())
            }
            _ if cause.contains(SIZE_LIMIT) => KafkaFailure::Fatal(anyhow!(
                "topic {topic} holds a batch that is larger than this client accepts: {cause}. Raise -X {SIZE_LIMIT}, and nothing is lost"
            )),
            // librdkafka would skip these records, and their events would be lost unnoticed.
            Some(
                Code::BadCompression
                | Code::BadMessage
                | Code::NotImplemented
                | Code::InvalidMessage,
            ) => KafkaFailure::Fatal(anyhow!(
                "topic {topic} holds records that cannot be unpacked: {cause}. --resume-at can skip them"
            )),
            _ => KafkaFailure::Partial(anyhow!(
                "cannot read topic {topic} at {}: {cause}",
                settings.brokers
            )),
        })
    }

    fn record(&self, kind: ReportKind, cause: &str) {
        let kind = if cause.contains(SIZE_LIMIT) { ReportKind::Oversize } else { kind };
        let mut report = self.report.lock();
        if report.as_ref().is_none_or(|(old, _)| kind >= *old) {
            *report = Some((kind, cause.to_owned()));
        }
    }
}

/// A listener that expects more security just hangs up. The state in which it did so shows what
/// it may have missed: any listener gives its API versions without a login, but not without TLS.
fn protocol_advice(report: &str, settings: &KafkaSettings) -> &'static str {
    let given = settings.properties.iter().rev().find(|p| p.key == "security.protocol");
    let uses = |layer| given.is_some_and(|p| p.value.to_ascii_lowercase().contains(layer));
    let at_first_request = report.contains("in state APIVERSION_QUERY");
    if at_first_request && uses("ssl") {
        ". If the listener needs a client certificate, set -X ssl.certificate.location and -X ssl.key.location"
    } else if at_first_request {
        ". If the listener uses TLS, set -X security.protocol=SSL or SASL_SSL"
    } else if report.contains("Disconnected") && report.contains("in state UP") && !uses("sasl") {
        ". If the listener needs a login, set -X security.protocol=SASL_PLAINTEXT or SASL_SSL"
    } else {
        ""
    }
}

impl ClientContext for ConnectionLog {
    fn log(&self, level: RDKafkaLogLevel, facility: &str, line: &str) {
        if let Some(id) = adopted_topic_id(line) {
            self.topic_ids.lock().push(id);
        }
        if matches!(level, RDKafkaLogLevel::Debug) {
            if !self.hides_debug_lines {
                tracing::info!("librdkafka {facility}: {line}");
            }
            return;
        }
        tracing::debug!("librdkafka {facility}: {line}");
        // A closed connection is logged, but not reported as an error.
        if facility == "FAIL" {
            self.record(
                ReportKind::Other,
                line.split_once("]: ").map_or(line, |(_thread, rest)| rest),
            );
        }
    }

    fn error(&self, error: KafkaError, reason: &str) {
        let says = |phrases: &[&str]| phrases.iter().any(|phrase| reason.contains(phrase));
        let rejected = match error.rdkafka_error_code() {
            Some(Code::PartitionEOF | Code::AllBrokersDown | Code::GroupAuthorizationFailed) => {
                return;
            }
            // librdkafka gives this code to a connection that breaks during the login too.
            Some(Code::Authentication | Code::SaslAuthenticationFailed) => !says(&[
                "Local: Broker transport failure",
                "Local: Timed out",
                "Local: Broker handle destroyed",
            ]),
            _ => says(&[
                "certificate verify failed",
                "certificate required",
                "bad certificate",
                "unknown ca",
                "certificate unknown",
            ]),
        };
        self.record(if rejected { ReportKind::Rejected } else { ReportKind::Other }, reason);
    }
}

impl ConsumerContext for ConnectionLog {}

/// The number of partitions that `metadata` gives for `topic`. `operation` is the ACL that the
/// caller needs on the topic.
pub(super) fn partition_count(
    metadata: &Metadata,
    settings: &KafkaSettings,
    topic: &str,
    operation: &str,
) -> Result<usize, KafkaFailure> {
    let brokers = &settings.brokers;
    let found = metadata.topics().iter().find(|found| found.name() == topic);
    match (found.and_then(|found| found.error()).map(Code::from), found) {
        (None, Some(found)) if !found.partitions().is_empty() => Ok(found.partitions().len()),
        (None | Some(Code::UnknownTopicOrPartition | Code::UnknownTopic), _) => {
            Err(KafkaFailure::Missing(anyhow!(
                "topic {topic} does not exist at {brokers}: check its name, or create it"
            )))
        }
        (Some(Code::TopicAuthorizationFailed), _) => {
            Err(KafkaFailure::missing_acl(settings, operation, topic))
        }
        (Some(code @ Code::InvalidTopic), _) => {
            Err(KafkaFailure::Refused(anyhow!("Kafka at {brokers} refuses topic {topic}: {code}")))
        }
        (Some(code), _) => Err(KafkaFailure::Partial(anyhow!(
            "topic {topic} at {brokers} is not available: {code}"
        ))),
    }
}
