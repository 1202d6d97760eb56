//! Starting the service, serving, and stopping at a signal.

use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail};
use tokio::net::TcpListener;
use tokio::runtime::Runtime;
use tokio::signal::unix::{Signal, SignalKind, signal};

use super::RunArgs;
use crate::cli::args::secret;
use crate::cli::{logging, usage};
use crate::decode::Options;
use crate::extmem::Workspace;
use crate::http::{self, Access};
use crate::service::{Engine, Publisher, ShutdownReceiver, Source, Sources};
use crate::source::file::FileSource;
use crate::source::kafka::{self, Committer, TopicReader};
use crate::source::{Positions, admit_posting};

pub struct Service {
    pub engine: Arc<Engine>,
    pub address: SocketAddr,
    shutdown: ShutdownReceiver,
    publisher: Option<Publisher>,
    listener: TcpListener,
    router: axum::Router,
    signals: [Signal; 2],
    runtime: Runtime,
}

impl Service {
    /// Checks the call before it touches the data directory.
    pub fn start(args: &RunArgs) -> Result<Service> {
        let reading = args.read.reading_within(args.resources.memory_or_share(4))?;
        let marks = args.marks.marks()?;
        let settings = args.engine_settings(&reading);
        settings.model.check().map_err(usage)?;
        if settings.memory < 1 << 20 {
            return Err(usage("--memory must be at least 1MiB"));
        }
        if let Some(dir) = &args.resources.temp_dir {
            Workspace::new(0, dir).temp_file()?;
        }
        let kafka = kafka_settings(args, &settings)?;
        // Smaller blocks are the buffers of batches and rebuilds, which are soon used again.
        crate::process::return_freed_memory(1 << 20);
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(2)
            .on_thread_start(crate::process::wake_promptly)
            .enable_all()
            .build()?;
        let unusable = || format!("cannot listen on {}", args.listen);
        let addresses: Vec<_> =
            args.listen.to_socket_addrs().with_context(unusable).map_err(usage)?.collect();
        let access = access(args, &addresses)?;
        let listener = runtime
            .block_on(TcpListener::bind(&addresses[..]))
            .map_err(|error| anyhow!("{}: {error}; --listen takes another address", unusable()))?;

        let recovered = settings.open_store()?;
        let state = recovered.store.state().clone();
        let sources =
            Sources { marks, ..sources(args, kafka.as_ref(), &reading, &state.positions)? };
        if sources.file.is_none() && sources.topics.is_empty() {
            admit_posting(&reading, &state.positions)?;
        }
        if state.totals.events > 0 {
            tracing::info!(
                "restored {} events and {} nodes from {}",
                state.totals.events,
                recovered.connectivity.nodes(),
                args.data_dir.display()
            );
        }

        let signals = runtime.block_on(async {
            anyhow::Ok([signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?])
        })?;
        let address = listener.local_addr()?;
        logging::announce(format_args!("listening on http://{address}"));
        let (engine, shutdown) = Engine::start(settings, recovered, sources)?;
        let changes = kafka.zip(args.changes_topic.clone());
        let publisher = changes
            .map(|(kafka, topic)| Publisher::start(engine.feed.clone(), kafka, topic))
            .transpose()?;
        let router = http::router(engine.clone(), access, reading);
        Ok(Service { engine, address, shutdown, publisher, listener, router, signals, runtime })
    }

    /// Returns once the engine has stopped, by itself or at a signal.
    pub fn serve(self) -> Result<()> {
        let Service { engine, mut shutdown, signals: [mut interrupt, mut terminate], .. } = self;
        let end = async {
            for signals in 0.. {
                tokio::select! {
                    ended = &mut shutdown => return ended?,
                    _ = interrupt.recv() => {}
                    _ = terminate.recv() => {}
                }
                if signals > 0 {
                    break;
                }
                tracing::info!("stopping after a last snapshot; a second signal skips it");
                engine.stop();
            }
            bail!("stopped without a last snapshot; the next start replays the journal")
        };
        let outcome = self.runtime.block_on(http::serve(self.listener, self.router, end));
        if let Some(publisher) = self.publisher {
            publisher.finish();
        }
        self.runtime.shutdown_background();
        outcome
    }
}

fn access(args: &RunArgs, addresses: &[SocketAddr]) -> Result<Access> {
    match secret("CUTWATCH_TOKEN", args.token_file.as_deref())? {
        Some(token)
            if token.trim().is_empty()
                || !token.trim().bytes().all(|byte| byte.is_ascii_graphic()) =>
        {
            Err(usage("the token must be ASCII letters, digits and signs, without spaces"))
        }
        Some(token) => Ok(Access::Token(token.trim().to_owned())),
        None if args.no_auth => Ok(Access::Open),
        None if addresses.iter().all(|address| address.ip().is_loopback()) => Ok(Access::Local),
        None => Err(usage(format_args!(
            "{} is not a loopback address, so the service needs a token: set CUTWATCH_TOKEN or --token-file, or give --no-auth",
            args.listen
        ))),
    }
}

fn kafka_settings(
    args: &RunArgs,
    engine: &crate::service::ServiceSettings,
) -> Result<Option<kafka::KafkaSettings>> {
    let settings = args.kafka.settings()?;
    let is_read = |topic: &String| args.kafka.topic.contains(topic);
    if let Some(stray) = args.resume_at.iter().find(|flag| !is_read(&flag.topic)) {
        return Err(usage(format_args!("{stray} names a topic that is not read")));
    }
    match (&settings, &args.changes_topic) {
        (None, Some(_)) => return Err(usage("--changes-topic needs --brokers")),
        (Some(_), Some(topic)) if is_read(topic) => {
            return Err(usage("--changes-topic must not be a topic that is read"));
        }
        (Some(settings), None) if settings.topics.is_empty() => {
            return Err(usage("--brokers needs --topic"));
        }
        _ => {}
    }
    Ok(settings.map(|settings| kafka::KafkaSettings {
        group: args.group.clone(),
        resume_at: args.resume_at.clone(),
        buffer_bytes: engine.kafka_bytes() / settings.topics.len().max(1),
        ..settings
    }))
}

fn sources(
    args: &RunArgs,
    kafka: Option<&kafka::KafkaSettings>,
    reading: &Options,
    positions: &Positions,
) -> Result<Sources> {
    let mut sources = Sources::default();
    let until_end = args.until_end;
    if let Some(path) = &args.file {
        let reader = FileSource::new(path, reading, positions)?;
        sources.file = Some(Box::new(move |sink| reader.read(sink)));
    }
    if let Some(kafka) = kafka.filter(|kafka| !kafka.topics.is_empty()) {
        let source = |topic: &String| {
            let reader =
                TopicReader::new(kafka, topic, reading, positions, sources.health.clone())?;
            Ok(Box::new(move |sink: crate::source::Sink<'_>| reader.read(until_end, sink))
                as Source)
        };
        let topics = kafka.topics.iter().map(source).collect::<Result<_>>()?;
        sources.topics = topics;
        sources.committer = Some(Committer::start(kafka)?);
    }
    Ok(sources)
}
