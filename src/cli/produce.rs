//! `cutwatch produce`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::Result;

use super::args::{KafkaArgs, ReadArgs};
use super::usage;
use crate::decode::{self, Batch};
use crate::source::Input;
use crate::source::kafka::Producer;

/// A message ends here whatever `--batch` says, well within a broker's default limit of 1 MB.
const MESSAGE_BYTES: usize = 512 << 10;

/// Send a graph file to Kafka as JSON events, with all events of one link in one partition
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cutwatch produce links.csv --brokers localhost:9092 --topic edges"
)]
pub struct Args {
    /// A graph file, or - for standard input
    file: PathBuf,
    /// Events in each message
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    batch: u32,
    /// Send at most this many events a second
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    rate: Option<u32>,
    #[command(flatten)]
    kafka: KafkaArgs,
    #[command(flatten)]
    read: ReadArgs,
}

pub fn run(args: Args) -> Result<()> {
    let settings = args.kafka.settings()?.filter(|settings| settings.topics.len() == 1);
    let settings = settings.ok_or_else(|| usage("give --brokers and one --topic"))?;
    let (input, topic) = (Input::Files(vec![args.file.clone()]), &settings.topics[0]);
    let mut sender = Sender::new(Producer::connect(&settings, topic)?, args.batch, args.rate);
    // What comes down a pipe is sent without waiting for more.
    let live = !input.can_read_again();
    let read = input.read(&args.read.reading()?, None, &mut |batch| {
        sender.send(&batch)?;
        if live && !batch.is_full() { sender.send_unfinished() } else { Ok(()) }
    });
    let sent = sender.send_unfinished().and_then(|()| sender.producer.flush());
    let tally = read.map_err(|error| match sender.events {
        0 => error,
        events => error.context(format!("stopped with up to {events} events sent")),
    })?;
    sent?;
    super::print(format_args!(
        "sent {} events in {} messages to {topic}; {} rejected",
        tally.events, sender.messages, tally.rejected
    ))
}

/// Gathers events into messages, a partition at a time.
pub struct Sender {
    producer: Producer,
    /// Each partition's next message, and the events in it.
    unfinished: Vec<(Vec<u8>, u32)>,
    batch: u32,
    rate: Option<u32>,
    /// When the next event may go, at that rate.
    due: Instant,
    events: u64,
    messages: u64,
}

impl Sender {
    pub fn new(producer: Producer, batch: u32, rate: Option<u32>) -> Sender {
        let unfinished = vec![Default::default(); producer.partitions()];
        Sender { producer, unfinished, batch, rate, due: Instant::now(), events: 0, messages: 0 }
    }

    pub fn send(&mut self, batch: &Batch) -> Result<()> {
        for event in &batch.events {
            self.pace();
            let (src, dst) = (batch.texts.name(event.src), batch.texts.name(event.dst));
            let partition =
                src.with_bytes(|a| dst.with_bytes(|b| self.producer.partition_of(a, b)));
            let (message, events) = &mut self.unfinished[partition];
            message.extend((*events > 0).then_some(b'\n'));
            decode::write_json(message, event, &batch.texts);
            *events += 1;
            self.events += 1;
            if *events == self.batch || message.len() >= MESSAGE_BYTES {
                self.finish(partition)?;
            }
        }
        self.producer.poll()
    }

    fn send_unfinished(&mut self) -> Result<()> {
        (0..self.unfinished.len()).try_for_each(|partition| self.finish(partition))
    }

    fn finish(&mut self, partition: usize) -> Result<()> {
        let (message, events) = &mut self.unfinished[partition];
        if std::mem::take(events) > 0 {
            self.producer.send(partition, message)?;
            message.clear();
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
        // Time spent waiting for input earns no burst.
        self.due = self.due.max(now.checked_sub(Duration::from_millis(50)).unwrap_or(now))
            + Duration::from_secs(1) / rate;
    }
}
