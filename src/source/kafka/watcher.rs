//! The [`Watcher`] surveys a topic in the background while it is being read, and vouches that the
//! messages still come from the same topic.

use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam::channel::{self, Receiver, RecvTimeoutError, Sender};

use super::connection::Failure;
use super::health::Health;
use super::probe::{Probe, Survey};

/// How long a check of the topic's id stays valid.
///
/// librdkafka follows a recreated topic at the old offsets, and reports nothing. But its fetches
/// name the topic by id, so one fails first, and it then waits `fetch.error.backoff.ms` (500 ms).
/// A message that is received within this time of a check therefore comes from the checked topic.
const ID_VALID_FOR: Duration = Duration::from_millis(200);

/// Why reading has to start again from the stored offsets.
pub(super) enum Interruption {
    /// The topic has another id or another number of partitions.
    Changed,
    Failed(Failure),
}

pub(super) struct Watcher {
    probe: Arc<Probe>,
    topic_id: Option<String>,
    id_checked: Instant,
    surveys: Receiver<Survey>,
    interruptions: Receiver<Interruption>,
    /// The thread ends when this is dropped.
    _stop: Sender<()>,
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
        let (stop, stopped) = channel::bounded(0);
        let (report, surveys) = channel::bounded(1);
        let (interrupt, interruptions) = channel::bounded(1);
        let now = Instant::now();
        let watcher = Watcher {
            probe: Arc::new(probe),
            topic_id: first.topic_id.clone(),
            id_checked: now.checked_sub(ID_VALID_FOR).unwrap_or(now),
            surveys,
            interruptions,
            _stop: stop,
        };
        let (probe, topic) = (watcher.probe.clone(), topic.to_owned());
        let (topic_id, partitions) = (first.topic_id.clone(), first.extents.len());
        std::thread::Builder::new().name("survey".into()).spawn(move || {
            while stopped.recv_timeout(interval) == Err(RecvTimeoutError::Timeout) {
                let survey = probe.survey();
                if stopped.try_recv().is_err_and(|error| error.is_disconnected()) {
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
                    Err(Failure::Partial(cause)) => {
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

    /// Succeeds if all messages received so far came from the topic of the first survey.
    pub fn check_topic_id(&mut self) -> Result<(), Interruption> {
        if self.topic_id.is_some() && self.id_checked.elapsed() >= ID_VALID_FOR {
            let asked = Instant::now();
            if self.probe.topic_id().map_err(Interruption::Failed)? != self.topic_id {
                return Err(Interruption::Changed);
            }
            self.id_checked = asked;
        }
        Ok(())
    }
}
