//! The flags that several commands share.

use std::path::PathBuf;

use anyhow::Result;
use clap::builder::PossibleValue;

pub use super::kafka_args::KafkaArgs;
pub use super::mark_args::MarkArgs;
pub use super::read_args::ReadArgs;
pub use super::secret::secret;
use super::{units, usage};
use crate::analysis::Context;
use crate::analysis::anf::{AnfSettings, CounterKind, REGISTERS};
use crate::decode::Options;
use crate::extmem::Workspace;
use crate::source::{Input, kafka};

pub const DEFAULT_DATA_DIR: &str = "cutwatch-data";

/// How the neighbourhood function is estimated.
#[derive(clap::Args, Clone, Copy, Debug)]
#[command(next_help_heading = "Neighbourhood function")]
pub struct EstimateArgs {
    /// The kind of counter; a small graph then gets no exact figures [default: hll]
    #[arg(long, value_name = "KIND")]
    counter: Option<CounterKind>,
    /// The size of a counter, a power of two; four times as many halve the error, and a small
    /// graph then gets no exact figures [default: 256 for hll, 128 for bitmask]
    #[arg(long, value_name = "N", value_parser = registers)]
    registers: Option<u32>,
    /// Follow no path of more edges than this [default: 1000 for counters, no limit for the searches
    /// that a graph with long paths gets]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_hops: Option<u32>,
}

impl clap::ValueEnum for CounterKind {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::Bitmask, Self::Hll]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(match self {
            Self::Bitmask => PossibleValue::new("bitmask").help("Flajolet-Martin bitmasks"),
            Self::Hll => PossibleValue::new("hll").help("HyperLogLog registers of one byte"),
        })
    }
}

fn registers(text: &str) -> Result<u32, String> {
    let allowed = |count: &u32| count.is_power_of_two() && REGISTERS.contains(count);
    let advice =
        || format!("give a power of two from {} to {}", REGISTERS.start(), REGISTERS.end());
    text.parse().ok().filter(allowed).ok_or_else(advice)
}

impl EstimateArgs {
    pub fn settings(self) -> AnfSettings {
        let mut settings = AnfSettings::default();
        settings.counter = self.counter;
        settings.registers = self.registers;
        self.max_hops.map_or(settings, |hops| settings.with_max_hops(hops))
    }
}

/// What a command may use.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Resources")]
pub struct ResourceArgs {
    /// Threads for analyses [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The memory cap, such as 512MiB [default: half of the machine's; a quarter for `run`]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub memory: Option<usize>,
    /// Where work that does not fit in memory goes [default: the system's; the data directory for `run`]
    #[arg(long, value_name = "DIR")]
    pub temp_dir: Option<PathBuf>,
    /// The seed for estimates and random choices
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

impl ResourceArgs {
    pub fn threads(&self) -> usize {
        self.threads.map_or_else(
            || std::thread::available_parallelism().map_or(1, usize::from),
            usize::from,
        )
    }

    /// The cap, which by default is the machine's memory over `divisor`.
    pub fn memory_or_share(&self, divisor: usize) -> usize {
        self.memory.unwrap_or_else(|| crate::process::memory_limit().unwrap_or(8 << 30) / divisor)
    }

    /// The means of a command that ends.
    pub fn context(&self) -> Context {
        let temp_dir = self.temp_dir.clone().unwrap_or_else(std::env::temp_dir);
        Context::new(Workspace::new(self.memory_or_share(2), &temp_dir), self.threads(), self.seed)
    }
}

/// The graph of a command that ends.
#[derive(clap::Args, Clone, Debug)]
#[command(next_help_heading = None)]
pub struct InputArgs {
    /// Graph files, or - for standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Take the latest snapshot of this data directory
    #[arg(long, value_name = "DIR")]
    data_dir: Option<PathBuf>,
    #[command(flatten)]
    pub read: ReadArgs,
    #[command(flatten)]
    pub marks: MarkArgs,
    #[command(flatten)]
    kafka: KafkaArgs,
    #[command(flatten)]
    pub resources: ResourceArgs,
}

pub enum Origin {
    Events(Box<Input>, Box<Options>),
    Snapshot(PathBuf),
}

impl InputArgs {
    pub fn origin(&self) -> Result<Origin> {
        let input = match (&self.files[..], self.kafka.settings()?, &self.data_dir) {
            ([], None, Some(dir)) => {
                return match self.read.reading()?.shaping_flag() {
                    Some(flag) => Err(usage(format_args!(
                        "{flag} says how to read events, and a snapshot has been read already"
                    ))),
                    None => Ok(Origin::Snapshot(dir.clone())),
                };
            }
            ([_, ..], None, None) => Input::Files(self.files.clone()),
            ([], Some(settings), None) if !settings.topics.is_empty() => {
                Input::Kafka(kafka::KafkaSettings {
                    buffer_bytes: self.resources.memory_or_share(2) / 8,
                    ..settings
                })
            }
            _ => {
                return Err(usage(
                    "give one input: files, - for standard input, --brokers with --topic, or --data-dir",
                ));
            }
        };
        Ok(Origin::Events(
            Box::new(input),
            Box::new(self.read.reading_within(self.resources.memory_or_share(2))?),
        ))
    }
}
