//! `analyze --hosts` as real processes on loopback, against `analyze` on one machine.

use std::fmt::Write as _;
use std::io::{BufRead, BufReader, Write as _};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use fastrand::Rng;
use serde_json::{Value, json};
use tokio::net::TcpSocket;

use crate::support::{Ran, Sandbox, Topic, eventually};

const ALL: &str = "--json --only connectivity,wcc,scc,anf";

pub struct Cluster<'a> {
    sandbox: &'a Sandbox,
    hosts: Vec<String>,
    _reservations: Vec<TcpSocket>,
}

impl<'a> Cluster<'a> {
    pub fn new(sandbox: &'a Sandbox, processes: usize) -> Cluster<'a> {
        let mut reservations: Vec<_> = (0..processes).map(|_| reserve_port()).collect();
        let hosts =
            reservations.iter().map(|socket| socket.local_addr().unwrap().to_string()).collect();
        if !cfg!(target_os = "linux") {
            // Other systems let no process listen on a port that is bound already.
            reservations.clear();
        }
        Cluster { sandbox, hosts, _reservations: reservations }
    }

    fn name(&self, process: usize) -> String {
        format!("process {process} ({})", self.hosts[process])
    }

    fn words(&self, process: usize, words: &str) -> String {
        format!("analyze {words} --hosts {} --process {process}", self.hosts.join(","))
    }

    /// Runs the first processes, each with its own words.
    fn run_each(&self, words: &[&str]) -> Vec<Ran> {
        std::thread::scope(|scope| {
            let start = |(process, words)| {
                scope.spawn(move || self.sandbox.run(&self.words(process, words)))
            };
            let runs: Vec<_> = words.iter().copied().enumerate().map(start).collect();
            runs.into_iter().map(|run| run.join().unwrap()).collect()
        })
    }

    /// The report, which only process 0 may print.
    #[track_caller]
    pub fn report(&self, words: &str) -> Value {
        let runs = self.run_each(&vec![words; self.hosts.len()]);
        for ran in &runs[1..] {
            assert_eq!(ran.ok(), "");
        }
        runs[0].json()
    }

    #[track_caller]
    fn all_fail(&self, words: &[&str], phrases: &[&str]) {
        for ran in self.run_each(words).iter() {
            fails_without_result(ran, phrases);
        }
    }
}

/// A socket that is bound to a free port and does not listen. While it is open, Linux gives the port
/// to no other test and to no outgoing connection, but a process that names the port can listen on it.
fn reserve_port() -> TcpSocket {
    let socket = TcpSocket::new_v4().unwrap();
    socket.set_reuseaddr(true).unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    socket
}

#[track_caller]
fn fails_without_result(ran: &Ran, phrases: &[&str]) {
    ran.fails(1, phrases);
    assert!(ran.stdout.is_empty() && !ran.stderr.contains("panicked"), "{ran:?}");
}

fn files_in(sandbox: &Sandbox, dir: &str) -> Vec<(String, String)> {
    let names = std::fs::read_dir(sandbox.path().join(dir)).unwrap();
    let mut names: Vec<_> =
        names.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names.into_iter().map(|name| (sandbox.read(&format!("{dir}/{name}")), name)).collect()
}

/// Clusters of these numbers of processes and threads give the report and tables of one machine.
#[track_caller]
fn assert_alike(sandbox: &Sandbox, words: &str, shapes: &[(usize, usize)]) -> Value {
    let mut expected = sandbox.run(&format!("analyze {words} --out alone")).json();
    for &(processes, threads) in shapes {
        let report = Cluster::new(sandbox, processes)
            .report(&format!("{words} --threads {threads} --out shared"));
        for (section, key, value) in [
            ("wcc", "method", json!("distributed")),
            ("scc", "method", json!("distributed")),
            ("scc", "rounds", report["scc"]["rounds"].clone()),
        ] {
            if let Some(section) = expected.get_mut(section) {
                section[key] = value;
            }
        }
        assert_eq!(report, expected, "{processes} processes of {threads} threads");
        assert!(
            files_in(sandbox, "shared") == files_in(sandbox, "alone"),
            "{processes} by {threads}"
        );
        std::fs::remove_dir_all(sandbox.path().join("shared")).unwrap();
    }
    std::fs::remove_dir_all(sandbox.path().join("alone")).unwrap();
    expected
}

/// JSON events, each with a number that all events of its link share. Edges come and go again and
/// again, and some removals name nodes that do not exist, or not yet.
fn churn(seed: u64, nodes: u32, events: usize) -> Vec<(u32, String)> {
    let mut rng = Rng::with_seed(seed);
    let mut seen = vec![(0, 0)];
    let id =
        |node: u32| if node.is_multiple_of(3) { format!("é{node}") } else { node.to_string() };
    let event = |_| {
        let old = seen[rng.usize(..seen.len())];
        let (op, (a, b)) = match rng.u8(..20) {
            0 => return (0, json!({"node": id(rng.u32(..2 * nodes))}).to_string()),
            1 => ("remove", (rng.u32(..3 * nodes), rng.u32(..nodes))),
            2..6 => ("remove", old),
            6..9 => ("add", old),
            9 => ("add", (old.1, old.0)),
            _ => ("add", (rng.u32(..nodes), rng.u32(..nodes))),
        };
        seen.push((a, b));
        (a + b, json!({"src": id(a), "dst": id(b), "op": op}).to_string())
    };
    (0..events).map(event).collect()
}

fn lines(events: &[(u32, String)]) -> String {
    events.iter().map(|(_, event)| format!("{event}\n")).collect()
}

fn path(nodes: u32) -> String {
    (1..nodes).fold(String::new(), |mut text, node| {
        writeln!(text, "{} {node}", node - 1).unwrap();
        text
    })
}

#[test]
fn a_small_graph_with_removals_gets_the_same_exact_answers() {
    let sandbox = Sandbox::new();
    sandbox.write("g.jsonl", lines(&churn(1, 400, 1500)) + "{\"src\": 1}\n");
    let report = assert_alike(&sandbox, &format!("g.jsonl {ALL}"), &[(1, 1), (2, 2), (3, 1)]);
    assert_eq!((&report["rejected"], &report["anf"]["relative_error"]), (&json!(1), &json!(0.0)));
    assert!(report["scc"]["largest"].as_u64() > Some(20));
    assert_alike(&sandbox, &format!("g.jsonl {ALL} --undirected --max-hops 3"), &[(3, 2)]);
}

#[test]
fn a_large_graph_gets_the_same_estimates() {
    let sandbox = Sandbox::new();
    sandbox.write("g.jsonl", lines(&churn(2, 12_000, 70_000)));
    let report = assert_alike(&sandbox, &format!("g.jsonl {ALL} --seed 7"), &[(2, 1)]);
    assert!(report["anf"]["relative_error"].as_f64() > Some(0.0));
    assert_alike(&sandbox, "g.jsonl --json --only anf --counter bitmask --registers 16", &[(3, 1)]);
}

#[test]
fn removals_follow_the_order_of_plain_and_compressed_files() {
    let sandbox = Sandbox::new();
    let events = churn(3, 60, 1200);
    for (name, part) in ["a.gz", "b.jsonl", "c.gz", "d.gz"].into_iter().zip(events.chunks(300)) {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), <_>::default());
        packer.write_all(lines(part).as_bytes()).unwrap();
        sandbox.write(
            name,
            if name.ends_with("gz") { packer.finish().unwrap() } else { lines(part).into() },
        );
    }
    let forwards =
        assert_alike(&sandbox, &format!("a.gz b.jsonl c.gz d.gz {ALL}"), &[(2, 1), (3, 2)]);
    let backwards = assert_alike(&sandbox, &format!("d.gz c.gz b.jsonl a.gz {ALL}"), &[(3, 1)]);
    assert_ne!(forwards["edges"], backwards["edges"]);
}

#[test]
fn the_partitions_of_a_topic_are_shared_out() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(4);
    let events = churn(4, 300, 1200);
    for partition in 0..4 {
        let own = events.iter().filter(|(link, _)| link % 4 == partition);
        topic.send(partition as i32, own.map(|(_, event)| event));
    }
    let report =
        assert_alike(&sandbox, &format!("{} {ALL}", topic.flags()), &[(1, 1), (2, 1), (3, 2)]);
    assert_eq!(report["events"], 1200);
}

#[test]
fn a_topic_with_nothing_but_rejected_events_is_no_graph() {
    let sandbox = Sandbox::new();
    let topic = Topic::new(2);
    topic.send(1, [r#"{"price": 1}"#, r#"{"price": 2}"#]);
    Cluster::new(&sandbox, 2)
        .all_fail(&[topic.flags().as_str(); 2], &["all 2 events were rejected"]);
}

#[test]
fn graphs_with_fewer_nodes_than_workers_work() {
    let sandbox = Sandbox::new();
    sandbox.write("none.txt", "").write("loop.txt", "a a\n").write("head.csv", "src,dst\na,b");
    for words in ["none.txt", "loop.txt", "head.csv --format dot"] {
        assert_alike(&sandbox, &format!("{words} {ALL}"), &[(3, 2)]);
    }
}

#[test]
fn long_chains_do_not_cost_a_round_a_node() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", path(20_000) + "9999 0\n");
    let scc = &assert_alike(&sandbox, "g.txt --json --only scc", &[(2, 1)])["scc"];
    assert_eq!((&scc["components"], &scc["largest"]), (&json!(10_001), &json!(10_000)));
    assert!(scc["rounds"].as_u64().unwrap() < 100, "{scc}");
}

#[test]
fn what_a_cluster_cannot_do_is_left_out_or_refused_with_the_reason() {
    let sandbox = Sandbox::new();
    let cluster = Cluster::new(sandbox.write("g.txt", "a b\n"), 1);
    let report = cluster.report("g.txt --json");
    let sections: Vec<_> = report.as_object().unwrap().keys().skip(5).collect();
    assert_eq!(sections, ["connectivity", "scc", "anf"]);
    for (process, words, reason) in [
        (0, "g.txt --only scc,dag", "topological order"),
        (0, "-", "standard input"),
        (0, "--data-dir data", "a snapshot is on one machine"),
        (1, "g.txt", "the last is 0"),
        (0, "g.txt --hosts 127.0.0.1", "a host and a port"),
        (0, &format!("g.txt --hosts {}", cluster.hosts[0]), "twice"),
    ] {
        sandbox.run(&cluster.words(process, words)).fails(2, &[reason]);
    }
}

#[test]
fn a_process_that_never_arrives_is_named() {
    let sandbox = Sandbox::new();
    let cluster = Cluster::new(sandbox.write("g.txt", "a b\n"), 3);
    cluster
        .all_fail(&["g.txt --peer-timeout 1s"; 2], &[&cluster.name(2), "did not arrive within 1s"]);
}

#[test]
fn a_process_with_other_input_or_flags_is_named() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "a b\n").write("other.txt", "a c\n");
    for (words, cause) in [
        ("other.txt", "input is a file of 4 bytes"),
        ("g.txt --seed 1", "--seed is"),
        ("g.txt --undirected", "--undirected is"),
        ("g.txt --threads 3", "--threads is"),
        ("g.txt --only scc", "--only is"),
        ("missing.txt", "cannot open missing.txt"),
    ] {
        let cluster = Cluster::new(&sandbox, 3);
        cluster.all_fail(&["g.txt", words, "g.txt"], &[&cluster.name(1), cause]);
    }
}

#[test]
fn an_error_in_one_process_ends_all_with_its_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("bad.txt", path(1000) + "alone\n").write("long.txt", path(30_000));
    sandbox.write("short.txt", "# Nodes: 1000 Edges: 5000\n".to_owned() + &path(1000));
    let cluster = Cluster::new(&sandbox, 3);
    cluster.all_fail(&["bad.txt --strict"; 3], &[&cluster.name(2), "bad.txt", "--strict"]);
    Cluster::new(&sandbox, 2)
        .all_fail(&["short.txt"; 2], &["promises 5000 edges, but it holds 999"]);
    let cluster = Cluster::new(&sandbox, 2);
    let words = ["long.txt --only anf", "long.txt --only anf --memory 2MiB"];
    cluster.all_fail(&words, &[&cluster.name(1), "give --memory"]);
}

#[test]
fn a_stray_caller_does_no_harm() {
    let sandbox = Sandbox::new();
    let cluster = Cluster::new(sandbox.write("g.txt", "a b\n"), 2);
    std::thread::scope(|scope| {
        let first = scope.spawn(|| cluster.run_each(&["g.txt --json"]));
        let mut check = eventually("it listens", || TcpStream::connect(&cluster.hosts[0]).ok());
        check.write_all(b"GET /healthz HTTP/1.1\r\n\r\n").unwrap();
        let _silent = TcpStream::connect(&cluster.hosts[0]).unwrap();
        sandbox.run(&cluster.words(1, "g.txt --json")).ok();
        assert_eq!(first.join().unwrap()[0].json()["edges"], 1);
    });
}

/// A process that is ended with the test.
struct Victim(Child);

impl Drop for Victim {
    fn drop(&mut self) {
        let _ended_already = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// A run of so many rounds that it is still under way when a signal comes.
const LONG_RUN: &str =
    "g.txt --only anf --max-hops 20000 --threads 1 --out tables --log-level debug";

/// Sends `signal` to the process `victim` once it has loaded its share. Returns how the others
/// ended, or the victim's log if it ended before that.
fn lose_process(
    cluster: &Cluster<'_>,
    flags: &str,
    victim: usize,
    signal: i32,
) -> Result<Vec<Ran>, String> {
    let sandbox = cluster.sandbox;
    let words = |process| cluster.words(process, &format!("{LONG_RUN} {flags}"));
    std::thread::scope(|scope| {
        let start = |process| scope.spawn(move || sandbox.run(&words(process)));
        let others = (0..cluster.hosts.len()).filter(|&process| process != victim);
        let others: Vec<_> = others.map(start).collect();
        let mut child =
            Victim(sandbox.command(&words(victim)).stderr(Stdio::piped()).spawn().unwrap());
        let mut stderr = BufReader::new(child.0.stderr.take().unwrap());
        let mut log = String::new();
        while !log.contains("the end of loading") {
            if stderr.read_line(&mut log).unwrap() == 0 {
                return Err(log);
            }
        }
        // SAFETY: plain numbers in and out, and the child has not been reaped.
        assert_eq!(unsafe { libc::kill(child.0.id() as i32, signal) }, 0);
        let since = Instant::now();
        let ended = others.into_iter().map(|other| other.join().unwrap()).collect();
        // Well before the default of --peer-timeout, which is a minute.
        assert!(since.elapsed() < Duration::from_secs(50));
        Ok(ended)
    })
}

#[test]
fn a_killed_process_ends_the_run() {
    for victim in [0, 2] {
        let sandbox = Sandbox::new();
        let cluster = Cluster::new(sandbox.write("g.txt", path(20_000)), 3);
        for ran in lose_process(&cluster, "", victim, libc::SIGKILL).unwrap() {
            fails_without_result(&ran, &[&cluster.name(victim), "has died"]);
        }
        assert_eq!(files_in(&sandbox, "tables"), []);
    }
}

/// `--peer-timeout` also limits how late a process may start, and how long a sound one may wait
/// for the processor. On a busy machine a short one can end the run before anything is frozen.
/// Such a run says nothing about a frozen process, so it is repeated with a longer timeout.
#[test]
fn a_frozen_process_ends_the_run() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", path(20_000));
    for timeout in ["2s", "8s", "32s"] {
        // With two processes, no sound one is left to be taken for frozen.
        let cluster = Cluster::new(&sandbox, 2);
        let survivor_was_silent = format!("{} has been silent", cluster.name(0));
        match lose_process(&cluster, &format!("--peer-timeout {timeout}"), 1, libc::SIGSTOP) {
            Err(log) => assert!(log.contains(&format!("{timeout} (--peer-timeout)")), "{log}"),
            Ok(ended) if ended[0].stderr.contains(&survivor_was_silent) => {}
            Ok(ended) => {
                let cause = format!("{} has been silent for {timeout}", cluster.name(1));
                fails_without_result(&ended[0], &[&cause]);
                assert_eq!(files_in(&sandbox, "tables"), []);
                return;
            }
        }
    }
    panic!("every run timed out before a process was frozen");
}
