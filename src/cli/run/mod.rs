//! `cutwatch run`: its flags, and putting the service together.

mod service;
pub mod settings;

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;

pub use self::service::Service;
use super::args::{DEFAULT_DATA_DIR, EstimateArgs, KafkaArgs, MarkArgs, ReadArgs, ResourceArgs};
use super::reach::IndexArgs;
use super::units;
use crate::decode::Options;
use crate::source::kafka::ResumeAt;
use crate::{analysis, model};

/// Run the service: follow Kafka, a file or posted events, and answer over HTTP
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  cutwatch run --brokers localhost:9092 --topic edges --undirected"
)]
pub struct RunArgs {
    /// A graph file, or - for standard input. With Kafka as well, the file is read first
    #[arg(value_name = "FILE")]
    file: Option<PathBuf>,
    /// A TOML file of settings, which variables and flags override
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Where the graph is kept
    #[arg(long, value_name = "DIR", default_value = DEFAULT_DATA_DIR)]
    data_dir: PathBuf,
    /// Where to serve HTTP; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    listen: String,
    /// A file that holds the token that /v1 routes then need [or: CUTWATCH_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Serve without a token, on any address and under any host name
    #[arg(long)]
    no_auth: bool,
    /// Read to the present end, write a snapshot, print the status and exit
    #[arg(long)]
    until_end: bool,
    /// The time between snapshots, or `never`
    #[arg(long, value_name = "DURATION", default_value = "5m", value_parser = units::duration)]
    snapshot_every: Duration,
    /// Also take a snapshot after this many events; 0 is never
    #[arg(long, value_name = "N", default_value_t = 25_000_000)]
    snapshot_after_events: u64,
    /// How many snapshots to keep
    #[arg(long, value_name = "N", default_value_t = 3, value_parser = clap::value_parser!(u16).range(1..))]
    keep_snapshots: u16,
    /// The time between background analyses of a graph that has changed, or `never`
    #[arg(long, value_name = "DURATION", default_value = "5m", value_parser = units::duration)]
    analyze_every: Duration,
    /// How many of the latest changes to keep for /v1/history
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    history: usize,
    #[command(flatten)]
    index: IndexArgs,
    /// Two ids whose redundancy gets gauges; give the flag again for more
    #[arg(long, value_name = "A,B", value_parser = pair)]
    watch: Vec<[String; 2]>,
    #[command(flatten)]
    kafka: KafkaArgs,
    /// The consumer group to commit to after each snapshot, for lag tools
    #[arg(long, value_name = "ID", default_value = "cutwatch")]
    group: String,
    /// Move one partition, once, past a gap or a bad message
    #[arg(long, value_name = "TOPIC:PARTITION:OFFSET", value_delimiter = ',')]
    resume_at: Vec<ResumeAt>,
    /// Write the change feed to this topic
    #[arg(long, value_name = "NAME")]
    changes_topic: Option<String>,
    #[command(flatten)]
    read: ReadArgs,
    #[command(flatten)]
    marks: MarkArgs,
    #[command(flatten)]
    resources: ResourceArgs,
    #[command(flatten)]
    estimate: EstimateArgs,
}

pub const DEFAULT_ADDRESS: &str = "127.0.0.1:7420";

fn pair(text: &str) -> Result<[String; 2], String> {
    match text.split(',').collect::<Vec<_>>()[..] {
        [a, b] if !a.is_empty() && !b.is_empty() => Ok([a.to_owned(), b.to_owned()]),
        _ => Err("give two ids with a comma between them; ids with commas go in the settings file's [[watch]]".to_owned()),
    }
}

impl RunArgs {
    fn engine_settings(&self, reading: &Options) -> crate::service::ServiceSettings {
        crate::service::ServiceSettings {
            data_dir: self.data_dir.clone(),
            temp_dir: self.resources.temp_dir.clone().unwrap_or_else(|| self.data_dir.clone()),
            memory: self.resources.memory_or_share(4),
            threads: self.resources.threads(),
            seed: self.resources.seed,
            snapshot_every: self.snapshot_every,
            snapshot_after_events: self.snapshot_after_events,
            analyze_every: self.analyze_every,
            keep_snapshots: self.keep_snapshots.into(),
            history: self.history,
            model: model::ModelSettings { journal: true, ..reading.model_settings() },
            analysis: analysis::AnalysisSettings {
                epsilon: self.index.epsilon,
                anf: self.estimate.settings(),
                ..Default::default()
            },
            watches: self.watch.clone(),
            until_end: self.until_end,
        }
    }
}

pub fn run(args: RunArgs) -> Result<()> {
    let service = Service::start(&args)?;
    let engine = service.engine.clone();
    service.serve()?;
    if args.until_end {
        super::print(serde_json::to_string_pretty(&engine.status())?)
    } else {
        Ok(())
    }
}
