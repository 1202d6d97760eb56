//! The [`Sender`] writes events to a topic as JSON. It chooses partitions so that events whose order
//! matters stay in order, and keys so that compaction removes only messages that are superseded.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::producer::Producer;
use crate::decode::{self, Batch};
use crate::graph::{Event, EventKind, Key, Mode, Texts};

/// A message ends at this size whatever `--batch` says, well within a broker's default limit of 1 MB.
const MESSAGE_BYTES: usize = 512 << 10;

pub struct Sender {
    producer: Producer,
    /// Each partition's next message.
    unfinished: Vec<Unfinished>,
    events_per_message: u32,
    rate: Option<u32>,
    /// When the next event may go, at that rate.
    due: Instant,
    partition_key: Vec<u8>,
    /// The mode of the flags, or the one that the file has asked for.
    pub mode: Mode,
    pub events: u64,
    pub messages: u64,
}

#[derive(Clone, Default)]
struct Unfinished {
    payload: Vec<u8>,
    events: u32,
    /// The key that the message gets if no other event joins its first. Empty for a unique key.
    key: Vec<u8>,
}

impl Sender {
    /// `rate` is the most events to send in a second.
    pub fn new(producer: Producer, events_per_message: u32, rate: Option<u32>) -> Sender {
        Sender {
            unfinished: vec![Unfinished::default(); producer.partitions()],
            producer,
            events_per_message,
            rate,
            due: Instant::now(),
            partition_key: Vec::new(),
            mode: Mode::Set,
            events: 0,
            messages: 0,
        }
    }

    pub fn send(&mut self, batch: &Batch) -> Result<()> {
        self.mode = self.mode.max(batch.declared_mode);
        for event in batch.events.iter() {
            self.pace();
            if let EventKind::RemoveNode(node) = event.kind {
                ensure!(
                    self.producer.partitions() == 1,
                    "the removal of node {} must stay in order with the events of its edges, so it needs a topic with one partition",
                    batch.texts.name(node)
                );
            }
            write_partition_key(&mut self.partition_key, &event, &batch.texts);
            let partition = self.producer.partition_of(&self.partition_key);
            let message = &mut self.unfinished[partition];
            message.key.clear();
            if message.events == 0 {
                write_message_key(&mut message.key, self.mode, &event, &batch.texts);
            } else {
                message.payload.push(b'\n');
            }
            decode::write_json(&mut message.payload, &event, &batch.texts);
            message.events += 1;
            self.events += 1;
            if message.events == self.events_per_message || message.payload.len() >= MESSAGE_BYTES {
                self.finish(partition)?;
            }
        }
        self.producer.poll()
    }

    /// Sends the messages that are not full yet.
    pub fn send_unfinished(&mut self) -> Result<()> {
        for partition in 0..self.unfinished.len() {
            self.finish(partition)?;
        }
        Ok(())
    }

    /// Waits until the broker has every event.
    pub fn flush(&mut self) -> Result<()> {
        self.send_unfinished()?;
        self.producer.flush()
    }

    fn finish(&mut self, partition: usize) -> Result<()> {
        let Unfinished { payload, events, key } = &mut self.unfinished[partition];
        if std::mem::take(events) > 0 {
            match key.is_empty() {
                true => self.producer.send(partition, payload)?,
                false => self.producer.send_keyed(partition, key, payload)?,
            }
            payload.clear();
            self.messages += 1;
        }
        Ok(())
    }

    fn pace(&mut self) {
        let Some(rate) = self.rate else { return };
        let now = Instant::now();
        if self.due > now + Duration::from_micros(500) {
            std::thread::sleep(self.due - now);
        }
        // Time spent waiting for input does not allow a burst afterwards.
        self.due = self.due.max(now.checked_sub(Duration::from_millis(50)).unwrap_or(now))
            + Duration::from_secs(1) / rate;
    }
}

/// Writes what chooses the partition: the edge's key, or else the two ids in byte order with a
/// space between them. An event about one node has that node's id twice.
fn write_partition_key(out: &mut Vec<u8>, event: &Event<Key>, texts: &Texts) {
    out.clear();
    if let Some(key) = event.kind.key() {
        return texts.name(key).with_bytes(|key| out.extend_from_slice(key));
    }
    let [src, dst] = event.kind.nodes().unwrap_or_default();
    texts.name(src).with_bytes(|a| {
        texts.name(dst).with_bytes(|b| {
            for part in [a.min(b), b" ", a.max(b)] {
                out.extend_from_slice(part);
            }
        });
    });
}

/// Writes the key under which the event supersedes earlier ones. Writes nothing if it supersedes
/// none, as with a copy of an edge or a mark on a node.
fn write_message_key(out: &mut Vec<u8>, mode: Mode, event: &Event<Key>, texts: &Texts) {
    // Quotes keep two different edges from sharing a key, and a key from being read as JSON.
    let write = |out: &mut Vec<u8>, text: &[u8], separators: &[u8]| {
        let is_special =
            |byte: &u8| *byte < b' ' || b"\"{[#".contains(byte) || separators.contains(byte);
        match text.iter().any(is_special) {
            true => decode::write_string(out, text),
            false => out.extend_from_slice(text),
        }
    };
    if let Some(key) = event.kind.key() {
        return texts.name(key).with_bytes(|key| write(out, key, b" "));
    }
    if mode != Mode::Set || !event.kind.names_an_edge() {
        return;
    }
    let [src, dst] = event.kind.nodes().unwrap_or_default();
    texts.name(src).with_bytes(|src| {
        texts.name(dst).with_bytes(|dst| {
            let (first, second) =
                if event.undirected && dst < src { (dst, src) } else { (src, dst) };
            write(out, first, b" >");
            out.push(if event.undirected { b' ' } else { b'>' });
            write(out, second, b" >");
        });
    });
}
