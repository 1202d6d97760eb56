//! Seeded streams in each mode, through `analyze`, a service that is killed, and three processes,
//! against the rules by brute force.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::cluster::Cluster;
use crate::support::{Sandbox, Topic};

const MODES: [&str; 5] = [
    "",
    "--parallel",
    "--key id",
    "--key id --drop-isolated",
    "--key id --time at --expire-after 60s",
];

/// The cables, each under the name by which an event replaces or removes it.
#[derive(Default)]
struct Rules {
    cables: BTreeMap<String, Vec<([u32; 2], usize)>>,
    nodes: BTreeSet<u32>,
    down: BTreeSet<u32>,
}

impl Rules {
    /// Makes event number `second`, and applies it.
    fn step(&mut self, flags: &str, second: usize, rng: &mut Rng) -> String {
        let a = rng.u32(..14);
        let key = rng.u32(..24);
        let ends = [a, (a + rng.u32(1..4)) % 14];
        let has_keys = flags.contains("--key");
        let name = match has_keys {
            true => key.to_string(),
            false => format!("{} {}", a.min(ends[1]), a.max(ends[1])),
        };
        let mut event = json!({"id": key, "src": ends[0], "dst": ends[1]});
        let cables = self.cables.entry(name).or_default();
        match rng.u8(..20) {
            0..10 => {
                cables.retain(|_| flags == "--parallel");
                cables.push((ends, second));
                self.nodes.extend(ends);
            }
            10..17 => {
                cables.pop();
                event["op"] = "remove".into();
            }
            kind => {
                let op = ["down", "up", "remove"][usize::from(kind - 17)];
                event = json!({"node": a, "op": op});
                self.nodes.insert(a);
                self.down.retain(|&node| node != a);
                self.down.extend((op == "down").then_some(a));
                if op == "remove" {
                    self.nodes.remove(&a);
                    self.keep_cables(|ends, _| !ends.contains(&a));
                }
            }
        }
        if flags.contains("--expire-after") {
            // No cable is ever within the second by which an expiry may be late.
            self.keep_cables(|_, added| 7 * (second - added) < 60);
        }
        if flags.contains("--drop-isolated") {
            let ends = self.cables.values().flatten().flat_map(|(ends, _)| *ends);
            self.nodes = ends.chain(self.down.iter().copied()).collect();
        }
        event["at"] = (1_700_000_000 + 7 * second).into();
        format!("{event}\n")
    }

    fn keep_cables(&mut self, keep: impl Fn([u32; 2], usize) -> bool) {
        for cables in self.cables.values_mut() {
            cables.retain(|&(ends, added)| keep(ends, added));
        }
    }

    fn components(&self, cables: &[[u32; 2]]) -> usize {
        let mut labels: BTreeMap<u32, u32> = self.nodes.iter().map(|&node| (node, node)).collect();
        for [a, b] in cables {
            let old = labels[a];
            let new = labels[b];
            for label in labels.values_mut().filter(|label| **label == old) {
                *label = new;
            }
        }
        labels.values().collect::<BTreeSet<_>>().len()
    }

    /// The nodes, components, bridges and articulation points.
    fn counts(&self) -> Value {
        let all = self.cables.values().flatten().map(|(ends, _)| *ends);
        let live: Vec<_> = all.filter(|ends| !ends.iter().any(|n| self.down.contains(n))).collect();
        let whole = self.components(&live);
        let without = |at| [&live[..at], &live[at + 1..]].concat();
        let bridges = (0..live.len()).filter(|&at| self.components(&without(at)) > whole).count();
        let points = self.nodes.iter().filter(|node| {
            let rest: Vec<_> = live.iter().filter(|ends| !ends.contains(node)).copied().collect();
            self.components(&rest) > whole + 1
        });
        json!([self.nodes.len(), whole, bridges, points.count()])
    }
}

fn counts(report: &Value) -> Value {
    let found = &report["connectivity"];
    json!([report["nodes"], found["components"], found["bridges"], found["articulation_points"]])
}

#[test]
fn analyze_and_three_processes_follow_the_rules() {
    for (seed, flags) in (0..20).zip(MODES.iter().cycle()) {
        let sandbox = Sandbox::new();
        let mut rules = Rules::default();
        let mut rng = Rng::with_seed(seed);
        let events: String = (0..200).map(|second| rules.step(flags, second, &mut rng)).collect();
        sandbox.write("events.jsonl", &events);
        let words = format!("--undirected --json --only connectivity {flags}");
        let mut reports = vec![
            sandbox.run(&format!("analyze events.jsonl {words}")).json(),
            sandbox.pipe(&format!("analyze - {words}"), &events).json(),
        ];
        reports.extend(
            (seed < 5).then(|| Cluster::new(&sandbox, 3).report(&format!("events.jsonl {words}"))),
        );
        for report in reports {
            assert_eq!(counts(&report), rules.counts(), "seed {seed}: {flags}");
        }
    }
}

#[test]
fn the_service_follows_the_rules_through_kills_and_snapshots() {
    for (seed, flags) in (0..).zip(MODES) {
        let sandbox = Sandbox::new();
        let mut rules = Rules::default();
        let mut rng = Rng::with_seed(seed);
        let mut seconds = 0..;
        for _ in 0..4 {
            let service = sandbox.serve(&format!("--undirected {flags}"));
            for _ in 0..8 {
                let status = service.get("/v1/status?fresh=true").json();
                assert_eq!(counts(&status), rules.counts(), "seed {seed}: {flags}");
                let post = seconds.by_ref().take(rng.usize(1..15));
                let events: String = post.map(|at| rules.step(flags, at, &mut rng)).collect();
                assert_eq!(service.post("/v1/events", &events).json()["rejected"], 0);
                if rng.u8(..6) == 0 {
                    service.post("/v1/snapshots", "").json();
                }
            }
        }
    }
}

#[test]
fn another_mode_on_stored_data_is_refused_and_loses_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("cables.csv", "id,src,dst\n1,a,b\n2,a,b\n3,b,c\n");
    sandbox.load("cables.csv --key id").ok();
    sandbox.load("cables.csv --parallel").fails(1, &["read with --key", "--data-dir"]);
    sandbox.write("back.csv", sandbox.run("export edges").ok());
    assert_eq!(sandbox.read("back.csv"), "src,dst,count,key\na,b,1,1\na,b,1,2\nb,c,1,3\n");
    let report = sandbox.run("analyze back.csv --key key --count count --json").json();
    assert_eq!([&report["parallel_links"], &report["connectivity"]["bridges"]], [1, 1]);
}

#[test]
fn a_new_dump_is_applied_whole_or_not_at_all() {
    let sandbox = Sandbox::new();
    let new = "id,src,dst\n1,a,b\n2,b,c\n4,c,a\n";
    sandbox.write("old.csv", "id,src,dst\n1,a,b\n2,a,b\n3,b,c\n").write("new.csv", new);
    let service = sandbox.serve("old.csv --key id");
    let before = (service.status_at(3), service.get("/v1/export/edges").body);
    let put = |body: &str| service.request("PUT", "/v1/graph", &[], body.as_bytes());
    put(&format!("{new},x,y\n")).is_problem(400, "line 5");
    assert_eq!(service.get("/v1/export/edges").body, before.1);
    assert_eq!(service.get("/v1/status").json()["events"], before.0["events"]);

    let answer = put(new).json();
    assert_eq!([&answer["added"], &answer["removed"]], [2, 1]);
    let wanted = "src,dst,count,key\na,b,1,1\nb,c,1,2\nc,a,1,4\n";
    assert_eq!(service.get("/v1/export/edges").body, wanted);

    let other = sandbox.serve("old.csv --key id --data-dir other");
    other.status_at(3);
    drop(other);
    sandbox.write("diff.jsonl", sandbox.run("diff old.csv new.csv --key id").ok());
    sandbox.load("diff.jsonl --key key --data-dir other").ok();
    assert_eq!(sandbox.run("export edges --data-dir other").ok(), wanted);
}

#[test]
fn a_service_that_follows_a_topic_refuses_a_dump() {
    let sandbox = Sandbox::new();
    let topic = Topic::on_mock(1);
    let service = sandbox.serve(&topic.flags());
    service.request("PUT", "/v1/graph", &[], b"a b\n").is_problem(409, "topic");
}
