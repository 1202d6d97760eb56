//! The [`Committer`] copies the stored offsets to a consumer group after each snapshot, for lag
//! tools. cutwatch never reads them back.

use std::time::Duration;

use anyhow::{Result, bail};
use crossbeam::channel::{self, Receiver, Sender};
use rdkafka::consumer::{CommitMode, Consumer as _};
use rdkafka::error::RDKafkaErrorCode as Code;
use rdkafka::{Offset, TopicPartitionList};

use super::client::Consumer;
use super::progress::next_offsets;
use super::settings::KafkaSettings;
use crate::source::Positions;

/// Commits on a thread of its own, since a commit waits for as long as the broker is away.
pub struct Committer {
    waiting: (Sender<CommitJob>, Receiver<CommitJob>),
}

/// What to commit, and a channel that closes when that is done.
type CommitJob = (Positions, Sender<()>);

impl Committer {
    pub fn start(settings: &KafkaSettings) -> Result<Committer> {
        let waiting = channel::bounded::<CommitJob>(1);
        let settings = settings.clone();
        let jobs = waiting.1.clone();
        std::thread::Builder::new().name("commit".into()).spawn(move || {
            for (positions, _done) in jobs {
                if let Err(error) = commit(&settings, &positions) {
                    tracing::warn!(
                        "the commit for group {} failed, which only lag tools notice: {error}",
                        settings.group
                    );
                }
            }
        })?;
        Ok(Committer { waiting })
    }

    /// Commits `positions` in place of any that still wait, and gives it `patience` to finish.
    pub fn commit(&self, positions: &Positions, patience: Duration) {
        let (done, finished) = channel::bounded(0);
        while self.waiting.1.try_recv().is_ok() {}
        if self.waiting.0.try_send((positions.clone(), done)).is_ok() {
            let _closed_or_late = finished.recv_timeout(patience);
        }
    }
}

fn commit(settings: &KafkaSettings, positions: &Positions) -> Result<()> {
    let mut list = TopicPartitionList::new();
    for (topic, partition, offset) in next_offsets(positions) {
        if settings.topics.iter().any(|read| read == topic) {
            list.add_partition_offset(topic, partition, Offset::Offset(offset))?;
        }
    }
    if list.count() == 0 {
        return Ok(());
    }
    let consumer = Consumer::in_group(settings)?;
    let Err(error) = consumer.commit(&list, CommitMode::Sync) else { return Ok(()) };
    // If the broker refuses to name the group's coordinator, only a poll says so.
    let polled = std::iter::from_fn(|| consumer.poll(Duration::from_millis(100))?.err());
    let mut errors = polled.take(10).chain([error.clone()]);
    if errors.any(|error| error.rdkafka_error_code() == Some(Code::GroupAuthorizationFailed)) {
        bail!("the user lacks the ACL Read on group {}", settings.group);
    }
    Err(error.into())
}
