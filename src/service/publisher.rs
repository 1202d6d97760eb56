//! The change feed to a Kafka topic: one reader among others, which gets `reset` like any other.

use std::sync::Arc;
use std::time::Duration;

use anyhow::Result;
use crossbeam::channel::{self, Receiver};

use super::changes::ChangeKind;
use super::feed::Feed;
use crate::process::spawn;
use crate::source::kafka::{KafkaSettings, Producer};

const IDLE: Duration = Duration::from_millis(10);
const AFTER_RESET: Duration = Duration::from_millis(250);
const AFTER_FAILURE: Duration = Duration::from_secs(2);

pub struct Publisher {
    finished: Receiver<()>,
}

impl Publisher {
    pub fn start(feed: Arc<Feed>, settings: KafkaSettings, topic: String) -> Result<Publisher> {
        let (finish, finished) = channel::bounded(0);
        spawn("changes", move || {
            let _closes_at_the_end = finish;
            while let Err(error) = publish(&feed, &settings, &topic) {
                tracing::warn!(
                    "the change feed is interrupted, and will go on with a reset: {error:#}"
                );
                std::thread::sleep(AFTER_FAILURE);
            }
        })?;
        Ok(Publisher { finished })
    }

    /// Gives the last changes of an engine that has stopped a moment to reach the broker.
    pub fn finish(self) {
        let _done_or_late = self.finished.recv_timeout(AFTER_FAILURE);
    }
}

/// Everything goes to partition 0, since changes mean something only in order.
fn publish(feed: &Arc<Feed>, settings: &KafkaSettings, topic: &str) -> Result<()> {
    let mut producer = Producer::connect(settings, topic)?;
    let mut reader = feed.subscribe();
    loop {
        let closed = reader.is_closed();
        let changes = reader.take();
        for change in &changes {
            producer.send(0, &serde_json::to_vec(change)?)?;
        }
        producer.flush()?;
        match changes.first().map(|change| &change.kind) {
            None if closed => return Ok(()),
            None => std::thread::sleep(IDLE),
            Some(ChangeKind::Reset) => std::thread::sleep(AFTER_RESET),
            Some(_) => {}
        }
    }
}
