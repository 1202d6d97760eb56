//! `cutwatch produce`.

use std::path::PathBuf;

use anyhow::Result;

use super::args::{KafkaArgs, ReadArgs};
use super::mark_args::MarkArgs;
use super::usage;
use crate::graph::Mode;
use crate::model::Model;
use crate::source::Input;
use crate::source::kafka::{Producer, Sender};

/// Send a graph file to Kafka as JSON events, with all events of one link or key in one partition
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cutwatch produce links.csv --brokers localhost:9092 --topic edges"
)]
pub struct ProduceArgs {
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
    #[command(flatten)]
    marks: MarkArgs,
}

pub fn run(args: ProduceArgs) -> Result<()> {
    let settings = args.kafka.settings()?.filter(|settings| settings.topics.len() == 1);
    let settings = settings.ok_or_else(|| usage("give --brokers and one --topic"))?;
    let input = Input::Files(vec![args.file.clone()]);
    let topic = &settings.topics[0];
    let mut reading = args.read.reading()?;
    reading.keep_written_keys = true;
    let marks = args.marks.marks()?;
    let mut sender = Sender::new(Producer::connect(&settings, topic)?, args.batch, args.rate);
    sender.mode = reading.mode();
    // What comes down a pipe is sent without waiting for more.
    let live = !input.can_read_again();
    sender.send(&marks.missing_in(&Model::default()))?;
    let read = input.read(&reading, None, &mut |mut batch| {
        marks.replace_in(&mut batch);
        sender.send(&batch)?;
        if live && !batch.is_full() { sender.send_unfinished() } else { Ok(()) }
    });
    let sent = sender.flush();
    let tally = read.map_err(|error| match sender.events {
        0 => error,
        events => error.context(format!("stopped with up to {events} events sent")),
    })?;
    sent?;
    match sender.mode {
        Mode::Set => {}
        Mode::Parallel => {
            tracing::info!("to count parallel edges, read the topic with --count count")
        }
        Mode::Keyed => {
            tracing::info!("to follow the keys, read the topic with --key @key --count count")
        }
    }
    if let Some(lifetime) = reading.expire_after {
        let time = if reading.time.is_some() { "--time time " } else { "" };
        let lifetime = humantime::format_duration(lifetime).to_string().replace(' ', "");
        tracing::info!("to let edges expire, read the topic with {time}--expire-after {lifetime}");
    }
    super::print(format_args!(
        "sent {} events in {} messages to {topic}; {} rejected",
        sender.events, sender.messages, tally.rejected
    ))
}
