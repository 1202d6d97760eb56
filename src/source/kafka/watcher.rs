//! The [`Watcher`] surveys a topic in the background while it is being read, and checks that the
//! messages still come from the same topic.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};
use parking_lot::Mutex;

use super::connection::KafkaFailure;
use super::fetcher::Fetcher;
use super::health::Health;
use super::probe::{Probe, Survey};

/// How long a check of the topic's id stays valid.
///
/// The check is for brokers that give topics ids but fetch by name, as Kafka 2.8 and 3.0 do. There
/// a consumer that was paused can read a recreated topic without learning its id.
const ID_VALID_FOR: Duration = Duration::from_millis(200);
const ID_RENEWED_AFTER: Duration = Duration::from_millis(100);

/// Why reading has to start again from the stored offsets.
pub(super) enum Interruption {
    /// The topic has another id or another number of partitions.
    Changed,
    Failed(KafkaFailure),
}

/// The id that the topic must have, and when it last did.
struct Identity {
    probe: Probe,
    topic_id: Option<String>,
    checked: Mutex<Option<Instant>>,
}

impl Identity {
    fn is_older_than(&self, age: Duration) -> bool {
        self.topic_id.is_some() && self.checked.lock().is_none_or(|at| at.elapsed() >= age)
    }

    fn check(&self) -> Result<(), Interruption> {
        let asked = Instant::now();
        if self.probe.topic_id().map_err(Interruption::Failed)? != self.topic_id {
            return Err(Interruption::Changed);
        }
        let mut checked = self.checked.lock();
        *checked = checked.max(Some(asked));
        Ok(())
    }
}

pub(super) struct Watcher {
    identity: Arc<Identity>,
    surveys: Receiver<Survey>,
    interruptions: Receiver<Interruption>,
    /// Asks the thread to check the id. The thread ends when this is dropped.
    renew: Sender<()>,
}

impl Watcher {
    /// Compares a new survey with `first` after each `interval`.
    pub fn start(
        probe: Probe,
        topic: &str,
        first: &Survey,
        interval: Duration,
        health: Arc<Health>,
    ) -> Result<Watcher> {
        let (renew, renewals) = channel::bounded(1);
        let (report, surveys) = channel::bounded(1);
        let (interrupt, interruptions) = channel::bounded(1);
        let topic_id = first.topic_id.clone();
        let partitions = first.extents.len();
        let identity =
            Arc::new(Identity { probe, topic_id: topic_id.clone(), checked: Mutex::default() });
        let watcher = Watcher { identity: identity.clone(), surveys, interruptions, renew };
        let topic = topic.to_owned();
        std::thread::Builder::new().name("survey".into()).spawn(move || {
            while renew_until(Instant::now() + interval, &renewals, &identity) {
                let survey = identity.probe.survey();
                // The channel holds one request at most, so a second try shows whether it is closed.
                if (0..2).any(|_| renewals.try_recv().is_err_and(|error| error.is_disconnected())) {
                    return;
                }
                let interruption = match survey {
                    Ok(survey) if survey.topic_id != topic_id => Interruption::Changed,
                    Ok(survey) if survey.extents.len() != partitions => {
                        tracing::info!("topic {topic} now has {} partitions", survey.extents.len());
                        Interruption::Changed
                    }
                    Ok(survey) => {
                        health.surveyed(&topic, &survey.extents);
                        let _reader_is_busy = report.try_send(survey);
                        continue;
                    }
                    // The partitions that still have a leader can be read meanwhile.
                    Err(KafkaFailure::Partial(cause)) => {
                        health.lost(&topic, &cause);
                        continue;
                    }
                    Err(failure) => Interruption::Failed(failure),
                };
                let _reader_has_gone = interrupt.send(interruption);
                return;
            }
        })?;
        Ok(watcher)
    }

    /// A survey that has not been taken yet, if there is one.
    pub fn news(&self) -> Result<Option<Survey>, Interruption> {
        self.interruptions.try_recv().map_or_else(|_| Ok(self.surveys.try_recv().ok()), Err)
    }

    /// Succeeds if all that `fetcher` has received came from the topic of the first survey.
    ///
    /// While messages keep coming, the thread renews the check ahead of time, so none waits for it.
    pub fn check_topic_id(&self, fetcher: &Fetcher) -> Result<(), Interruption> {
        if self.identity.topic_id.as_ref().is_some_and(|id| fetcher.has_left_topic(id)) {
            return Err(Interruption::Changed);
        }
        if self.identity.is_older_than(ID_VALID_FOR) {
            return self.identity.check();
        }
        if self.identity.is_older_than(ID_RENEWED_AFTER) {
            let _asked_already = self.renew.try_send(());
        }
        Ok(())
    }
}

/// Checks the id whenever the reader asks, until `deadline`. False once the reader has gone.
fn renew_until(deadline: Instant, renewals: &Receiver<()>, identity: &Identity) -> bool {
    while Instant::now() < deadline {
        match renewals.recv_deadline(deadline) {
            // If the check fails, it expires. The reader then repeats it, and gets the error.
            Ok(()) if identity.is_older_than(ID_RENEWED_AFTER) => drop(identity.check()),
            Err(RecvTimeoutError::Disconnected) => return false,
            Ok(()) | Err(RecvTimeoutError::Timeout) => {}
        }
    }
    true
}
