//! `cutwatch demo`: a Kafka broker, a producer and the real service, in one process.

mod network;

use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Args as _, FromArgMatches};
use rdkafka::mocking::MockCluster;

use self::network::{DemoNetwork, Happening, WATCHED};
use super::logging::announce;
use super::run::{self, DEFAULT_ADDRESS, Service};
use crate::decode::Batch;
use crate::graph::{Event, EventKind, Mode, NodeMarks};
use crate::source::kafka::{KafkaSettings, Producer, Sender};

const TOPIC: &str = "links";
const STEP: Duration = Duration::from_millis(700);

/// Try it out: a built-in Kafka broker, a network that fails and heals, and the service
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cutwatch demo --listen 127.0.0.1:8080")]
pub struct DemoArgs {
    /// Where to serve HTTP; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    listen: String,
    /// Serve without a token, on any address
    #[arg(long)]
    no_auth: bool,
    /// In place of the demo, only send its network to the topic `links` of these brokers
    #[arg(long, value_name = "LIST", conflicts_with_all = ["listen", "no_auth"])]
    produce_to: Option<String>,
}

pub fn run(args: DemoArgs) -> Result<()> {
    if let Some(brokers) = &args.produce_to {
        return produce(brokers);
    }
    let cluster = MockCluster::new(1).context("cannot start the built-in Kafka broker")?;
    cluster.create_topic(TOPIC, 4, 1)?;
    let brokers = cluster.bootstrap_servers();
    let data_dir = tempfile::Builder::new().prefix("cutwatch-demo-").tempdir()?;

    let fixed = format!(
        "run --undirected --parallel --topic {TOPIC} --brokers {brokers} --snapshot-every 30s --analyze-every 5s --memory 256MiB"
    );
    let mut words: Vec<std::ffi::OsString> = fixed.split(' ').map(Into::into).collect();
    words.extend([
        "--listen".into(),
        args.listen.into(),
        "--data-dir".into(),
        data_dir.path().into(),
    ]);
    words.extend(WATCHED.iter().map(|[a, b]| format!("--watch={a},{b}").into()));
    words.extend(args.no_auth.then(|| "--no-auth".into()));
    let matches =
        run::RunArgs::augment_args(clap::Command::new("run")).try_get_matches_from(words)?;
    let service = Service::start(&run::RunArgs::from_arg_matches(&matches)?)?;

    let url = format!("http://{}", service.address);
    let [a, b] = WATCHED[0];
    announce(format_args!(
        "\nA network is growing, failing and healing on Kafka at {brokers}, topic {TOPIC}.\n\
         Open {url} to watch it, or try:\n\n  \
         curl '{url}/v1/outages'\n  \
         curl '{url}/v1/failures?limit=5'\n  \
         curl '{url}/v1/bridges?limit=5'\n  \
         curl '{url}/v1/pair?a={a}&b={b}'\n\n\
         Ctrl-C ends the demo and leaves nothing behind."
    ));
    std::thread::spawn(move || {
        if let Err(error) = produce(&brokers) {
            tracing::error!("the demo's network stands still: {error:#}");
        }
    });
    let served = service.serve();
    // Its clients are still connected, and the process is about to end.
    std::mem::forget(cluster);
    served
}

/// Sends the network's events for ever.
fn produce(brokers: &str) -> Result<()> {
    let mut sender = Sender::new(Producer::connect(&KafkaSettings::new(brokers), TOPIC)?, 1, None);
    sender.mode = Mode::Parallel;
    let mut network = DemoNetwork::new(fastrand::Rng::new());
    loop {
        let mut batch = Batch::default();
        for happening in network.step() {
            push_event(&mut batch, &happening);
        }
        sender.send(&batch)?;
        std::thread::sleep(STEP);
    }
}

fn push_event(batch: &mut Batch, happening: &Happening) {
    let none = NodeMarks::default();
    let kind = match happening {
        Happening::Cable { link, up: true } => EventKind::add(link.each_ref().map(String::as_str)),
        Happening::Cable { link, up: false } => {
            EventKind::remove(link.each_ref().map(String::as_str))
        }
        Happening::Switch { id, up } => {
            EventKind::Node(&**id, NodeMarks { down: Some(!up), ..none })
        }
        Happening::Gateway(id) => EventKind::Node(&**id, NodeMarks { root: Some(true), ..none }),
        Happening::Customers { site, count } => {
            EventKind::Node(&**site, NodeMarks { weight: Some(f64::from(*count)), ..none })
        }
    };
    batch.push_event(Event::new(kind, true));
}
