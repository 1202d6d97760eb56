//! `cutwatch run` beside a bare rdkafka poll loop on the same topic: throughput, and the time
//! from the broker's acknowledgement to an answer.
//!
//! `cargo bench --bench kafka -- BROKERS FILE` measures the first, and without the file the second.
//! The broker must create topics on demand. `CUTWATCH_BENCH_BINARY` names another build to measure.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use rdkafka::consumer::{BaseConsumer, Consumer};
use rdkafka::producer::{BaseRecord, DeliveryResult, Producer, ProducerContext, ThreadedProducer};
use rdkafka::{ClientConfig, ClientContext, Offset, TopicPartitionList};
use serde_json::Value;

const WAIT: Duration = Duration::from_secs(60);
const RATE: usize = 100_000;
const PACED_EVENTS: usize = 4 * RATE;

fn cutwatch(words: &str) -> Command {
    let binary = std::env::var_os("CUTWATCH_BENCH_BINARY");
    let mut command = Command::new(binary.unwrap_or(env!("CARGO_BIN_EXE_cutwatch").into()));
    command.args(words.split(' ')).stdin(Stdio::null());
    command
}

fn output(command: &mut Command) -> Result<String> {
    let output = command.output()?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

fn fastest(mut run: impl FnMut() -> Result<()>) -> Result<f64> {
    (0..3).try_fold(f64::MAX, |best, _| {
        let start = Instant::now();
        run().map(|()| best.min(start.elapsed().as_secs_f64()))
    })
}

/// Loads a source into an empty data directory, and returns the status.
fn load(source: &[&str]) -> Result<Value> {
    let dir = tempfile::tempdir()?;
    let mut command = cutwatch("run --until-end --listen 127.0.0.1:0 --data-dir");
    Ok(serde_json::from_str(&output(command.arg(dir.path()).args(source))?)?)
}

/// With the fetch settings that cutwatch uses, which are much faster than the defaults.
fn bare_consumer(brokers: &str, topic: &str) -> Result<BaseConsumer> {
    let consumer: BaseConsumer = ClientConfig::new()
        .set("bootstrap.servers", brokers)
        .set("group.id", "bare")
        .set("enable.auto.commit", "false")
        .set("fetch.queue.backoff.ms", "1")
        .set("queued.min.messages", "10000")
        .set("check.crcs", "true")
        .set("fetch.wait.max.ms", "100")
        .create()?;
    let mut all = TopicPartitionList::new();
    for partition in consumer.fetch_metadata(Some(topic), WAIT)?.topics()[0].partitions() {
        all.add_partition_offset(topic, partition.id(), Offset::Offset(0))?;
    }
    consumer.assign(&all)?;
    Ok(consumer)
}

fn receive(consumer: &BaseConsumer) -> Result<()> {
    Ok(consumer.poll(WAIT).context("no message came")?.map(drop)?)
}

/// The lines of two numbers in `file`, as the JSON that `produce` sends for them.
fn json_lines(file: &str) -> Result<tempfile::NamedTempFile> {
    let text = std::fs::read_to_string(file)?;
    let json = tempfile::NamedTempFile::new()?;
    let pairs = text.lines().filter_map(|line| line.split_once(' '));
    let lines = pairs.map(|(src, dst)| format!("{{\"src\":\"{src}\",\"dst\":\"{dst}\"}}\n"));
    std::fs::write(&json, lines.collect::<String>())?;
    Ok(json)
}

fn throughput(brokers: &str, file: &str, topic: &str) -> Result<()> {
    let expected = load(&[file])?;
    let events = expected["events"].as_f64().context("no events")?;
    let from_kafka = |batch: u32| {
        let topic = format!("{topic}-{batch}");
        output(
            cutwatch(&format!("produce --brokers {brokers} --topic {topic} --batch {batch}"))
                .arg(file),
        )?;
        fastest(|| {
            let status = load(&["--brokers", brokers, "--topic", &topic])?;
            ensure!(status["connectivity"] == expected["connectivity"], "the answers differ");
            Ok(())
        })
    };
    let single = from_kafka(1)?;
    let mut spent = Vec::new();
    let bare = fastest(|| {
        spent.push(bare_consumer(brokers, &format!("{topic}-1"))?);
        for _ in 0..events as u64 {
            receive(&spent[spent.len() - 1])?;
        }
        Ok(())
    })?;
    drop(spent);
    let batched = from_kafka(1000)?;
    let from_file = fastest(|| load(&[file]).map(drop))?;
    let as_json = json_lines(file)?;
    let from_json = fastest(|| load(&[&as_json.path().to_string_lossy()]).map(drop))?;
    let rate = |seconds: f64| events / seconds / 1e6;
    println!(
        "| 1 event a message | {:.2}M events/s | bare poll loop, {:.2}M | {:.0}% |",
        rate(single),
        rate(bare),
        100.0 * bare / single
    );
    for (form, seconds) in [("JSON Lines", from_json), ("text", from_file)] {
        let ours = rate(batched);
        let theirs = rate(seconds);
        let share = 100.0 * seconds / batched;
        println!(
            "| 1,000 events a message | {ours:.1}M events/s | a file of {form}, {theirs:.1}M | {share:.0}% |"
        );
    }
    Ok(())
}

struct Acknowledgements(Mutex<Vec<Instant>>);

impl ClientContext for Acknowledgements {}

impl ProducerContext for Acknowledgements {
    type DeliveryOpaque = ();

    fn delivery(&self, result: &DeliveryResult<'_>, (): ()) {
        assert!(result.is_ok(), "the broker lost a message");
        self.0.lock().unwrap().push(Instant::now());
    }
}

/// Every tenth event removes the edge of a random earlier one. The others add a random edge, so
/// that the graph grows with two or three edges for each node.
fn paced_event(n: usize) -> String {
    let add = |n: usize| {
        let mut rng = fastrand::Rng::with_seed(n as u64);
        format!(r#""src":{},"dst":{}"#, n / 3, rng.usize(..=n / 3))
    };
    match n % 10 {
        9 => {
            let earlier = fastrand::Rng::with_seed(n as u64).usize(..=n / 10) * 10 + n / 10 % 9;
            format!(r#"{{{},"op":"remove"}}"#, add(earlier))
        }
        _ => format!("{{{}}}", add(n)),
    }
}

/// Sends at a steady rate to one partition, and returns the p99 in milliseconds from an event's
/// acknowledgement until `watcher`, which tells how many events it has seen, has seen it.
fn delay<W: FnMut() -> Result<usize> + Send>(
    brokers: &str,
    topic: &str,
    watcher: impl FnOnce() -> Result<W>,
) -> Result<f64> {
    let mut config = ClientConfig::new();
    config.set("bootstrap.servers", brokers).set("enable.idempotence", "true");
    let producer: ThreadedProducer<_> =
        config.create_with_context(Acknowledgements(Mutex::default()))?;
    let events: Vec<String> = (0..PACED_EVENTS).map(paced_event).collect();
    let send = |n: usize| {
        producer
            .send(BaseRecord::<(), _>::to(topic).partition(0).payload(&events[n]))
            .map_err(|(error, _)| error)
    };
    send(0)?;
    producer.flush(WAIT)?;
    let mut look = watcher()?;
    while look()? == 0 {}

    let mut seen = vec![Instant::now()];
    std::thread::scope(|scope| {
        let start = Instant::now();
        scope.spawn(move || {
            for n in 1..PACED_EVENTS {
                if n % 100 == 0 {
                    std::thread::sleep(
                        Duration::from_secs_f64(n as f64 / RATE as f64)
                            .saturating_sub(start.elapsed()),
                    );
                }
                send(n).expect("the producer's queue is full");
            }
        });
        while seen.len() < PACED_EVENTS {
            let events = look()?;
            seen.resize(events, Instant::now());
        }
        anyhow::Ok(())
    })?;
    producer.flush(WAIT)?;
    let acknowledged = producer.context().0.lock().unwrap();
    let mut delays: Vec<_> = seen
        .iter()
        .zip(&*acknowledged)
        .map(|(seen, at)| seen.saturating_duration_since(*at))
        .collect();
    delays.sort();
    Ok(delays[delays.len() * 99 / 100].as_secs_f64() * 1e3)
}

fn latency(brokers: &str, topic: &str) -> Result<()> {
    let bare_topic = format!("{topic}-bare");
    let our_topic = format!("{topic}-live");
    let bare = delay(brokers, &bare_topic, || {
        let consumer = bare_consumer(brokers, &bare_topic)?;
        let mut seen = 0;
        Ok(move || receive(&consumer).map(|()| seen += 1).map(|()| seen))
    })?;

    let dir = tempfile::tempdir()?;
    let mut service = None;
    let ours = delay(brokers, &our_topic, || {
        let mut command = cutwatch(&format!(
            "run --listen 127.0.0.1:0 --brokers {brokers} --topic {our_topic} --data-dir"
        ));
        let child = service.insert(command.arg(dir.path()).stderr(Stdio::piped()).spawn()?);
        let mut log = BufReader::new(child.stderr.take().context("no log")?).lines();
        let address = |line: String| Some(line.strip_prefix("listening on ")?.to_owned());
        let address = log.by_ref().map_while(Result::ok).find_map(address);
        let url = format!("{}/v1/status", address.context("the service did not start")?);
        std::thread::spawn(move || log.count());
        let agent = ureq::Agent::config_builder().proxy(None).build().new_agent();
        Ok(move || {
            std::thread::sleep(Duration::from_micros(300));
            let status: Value = serde_json::from_reader(BufReader::new(
                agent.get(&url).call()?.into_body().into_reader(),
            ))?;
            Ok(status["as_of"].as_u64().context("no as_of")? as usize)
        })
    });
    service.map(|mut child| child.kill().and_then(|()| child.wait())).transpose()?;
    let ours = ours?;
    println!(
        "| p99 from acknowledgement to answer, at 100,000 events/s | {ours:.1} ms | bare consumer, {bare:.1} ms | {:+.1} ms |",
        ours - bare
    );
    Ok(())
}

fn main() -> Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let topic = format!("cutwatch-bench-{:x}", fastrand::u32(..));
    match &words[..] {
        [brokers, file] => throughput(brokers, file, &topic),
        [brokers] => latency(brokers, &topic),
        _ => {
            eprintln!("this benchmark needs a broker: cargo bench --bench kafka -- BROKERS [FILE]");
            Ok(())
        }
    }
}
