//! Restarts, resumed files, snapshots and exports.

use serde_json::json;

use crate::support::{Sandbox, eventually};

fn path(nodes: std::ops::Range<u32>) -> String {
    nodes.map(|node| format!("n{node} n{}\n", node + 1)).collect()
}

#[test]
fn acknowledged_events_survive_a_kill_under_a_new_epoch() {
    let sandbox = Sandbox::new();
    let mut epochs = Vec::new();
    for round in 0..4 {
        let service = sandbox.serve("--snapshot-after-events 150");
        epochs.push(service.status_at(u64::from(round) * 100)["epoch"].clone());
        service.post("/v1/events", &path(round * 100..round * 100 + 100)).json();
    }
    epochs.dedup();
    assert_eq!(epochs.len(), 4);
    assert_eq!(sandbox.load("").json()["connectivity"]["bridges"], 400);
    assert!(sandbox.run("verify --data-dir cutwatch-data").ok().contains("400 events, 401 nodes"));
}

#[test]
fn snapshots_come_on_request_on_a_timer_and_at_the_end_and_only_the_last_few_stay() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve("--keep-snapshots 2");
    for events in 1..=4 {
        service.post("/v1/events", &path(events..events + 1));
        assert_eq!(service.post("/v1/snapshots", "").json()["as_of"], events);
        assert_eq!(
            sandbox.run("analyze --only scc --json --data-dir cutwatch-data").json()["edges"],
            events
        );
    }
    service.post("/v1/events", "x y");
    service.signal("TERM").ok();
    let verified = sandbox.run("verify --data-dir cutwatch-data");
    assert!(verified.ok().contains("snapshots: 2\nlatest: 5 events"), "{verified:?}");

    let service = sandbox.serve("--snapshot-every 50ms");
    service.post("/v1/events", "y z");
    eventually("a timed snapshot", || {
        (service.get("/v1/status").json()["snapshot"]["as_of"] == 6).then_some(())
    });
}

#[test]
fn a_file_resumes_where_it_was_and_another_is_noticed() {
    let sandbox = Sandbox::new();
    let counts = |contents: &str| {
        let status = sandbox.write("edges.txt", contents).load("edges.txt").json();
        json!([status["events"], status["rejected"]])
    };
    let start = path(0..20_000) + "lonely\n";
    assert_eq!(counts(&start), json!([20_000, 1]));
    assert_eq!(sandbox.load("edges.txt").json()["events"], 20_000);
    assert_eq!(counts(&(start.clone() + &path(20_000..20_010) + "alone\n")), json!([20_010, 2]));
    for other in [start.replace("n7777 ", "m7777 ") + &path(20_000..20_010), path(0..50)] {
        sandbox
            .write("edges.txt", other)
            .load("edges.txt")
            .fails(1, &["edges.txt is not the same file"]);
    }
    assert_eq!(
        sandbox.write("more.txt", "- n5 n6\n").load("more.txt").json()["connectivity"]["components"],
        2
    );
}

#[test]
fn settings_are_stored_with_their_source_and_a_conflict_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("e.csv", "x,y,z\na,b,c\n").load("e.csv --src x --dst z").ok();
    sandbox.load("e.csv --src y --dst z").fails(1, &["e.csv", "--src x"]);
    sandbox.load("e.csv --undirected").fails(1, &["without --undirected"]);
    sandbox.write("e.csv", "x,y,z\na,b,c\nc,b,d\n").load("e.csv").ok();
    assert_eq!(sandbox.run("export edges --data-dir cutwatch-data").ok(), "src,dst\na,c\nc,d\n");
}

#[test]
fn a_write_that_fails_stops_the_service_and_keeps_the_last_good_state() {
    let sandbox = Sandbox::new();
    sandbox.write("few.txt", path(0..10)).write("many.txt", path(10..300_000)).load("few.txt").ok();
    let ran = sandbox.run_under("ulimit -f 1000", "run many.txt --listen 127.0.0.1:0");
    ran.fails(1, &["cannot write cutwatch-data/journal-", "too large"]);
    let status = sandbox.load("many.txt").json();
    assert_eq!([&status["events"], &status["connectivity"]["bridges"]], [300_000; 2]);
}

#[test]
fn a_damaged_file_is_named_by_every_command() {
    let sandbox = Sandbox::new();
    sandbox.write("e.txt", path(0..100)).load("e.txt --keep-snapshots 1").ok();
    sandbox.write("cutwatch-data/ids-00000001", "scribble");
    for words in ["verify", "export nodes", "analyze", "run --listen 127.0.0.1:0"] {
        sandbox
            .run(&format!("{words} --data-dir cutwatch-data"))
            .fails(1, &["ids-00000001 is damaged"]);
    }
    sandbox.run("export nodes --data-dir nowhere").fails(1, &["nowhere"]);
}

const ODD_IDS: [&str; 12] = [
    "=1+1",
    "a,\"b\"",
    "<x>&",
    "two\nlines",
    "9007199254740993",
    " pad ",
    "#1",
    "-",
    "src",
    "dst",
    "back\\",
    "Köln",
];

#[test]
fn every_way_out_gives_the_same_bytes_and_edges_read_back() {
    let sandbox = Sandbox::new();
    let events: String = ODD_IDS
        .windows(2)
        .map(|ends| json!({"src": ends[0], "dst": ends[1]}).to_string() + "\n")
        .collect();
    let service = sandbox.write("e.jsonl", events).serve("e.jsonl");
    service.status_at(11);
    service.post("/v1/snapshots", "").json();
    sandbox.run("analyze e.jsonl --out out").ok();
    for table in ["edges", "bridges", "articulation_points", "blocks"] {
        let served = service.get(&format!("/v1/export/{table}"));
        assert_eq!(served.header("cutwatch-as-of"), "11");
        assert_eq!(
            sandbox.run(&format!("export {table} --data-dir cutwatch-data")).ok(),
            served.body
        );
        assert_eq!(sandbox.read(&format!("out/{table}.csv")), served.body);
    }
    assert!(sandbox.read("out/edges.csv").contains("\n'=1+1,"));
    for format in ["csv", "jsonl", "parquet", "graphml"] {
        sandbox
            .run(&format!("export edges --raw --data-dir cutwatch-data --output back.{format}"))
            .ok();
        sandbox.run(&format!("analyze back.{format} --only scc --out {format}")).ok();
        assert_eq!(
            sandbox.read(&format!("{format}/edges.csv")),
            sandbox.read("out/edges.csv"),
            "{format}"
        );
    }
}

#[test]
fn a_file_that_has_moved_does_not_bring_removed_edges_back() {
    let sandbox = Sandbox::new();
    sandbox.write("old.txt", "a b\nb c\n").load("old.txt").ok();
    sandbox.write("later.txt", "- a b\n").load("later.txt").ok();
    std::fs::rename(sandbox.path().join("old.txt"), sandbox.path().join("new.txt")).unwrap();
    assert_eq!(sandbox.load("new.txt").json()["events"], 3);
    assert_eq!(sandbox.write("as-long.txt", "a b\nb d\n").load("as-long.txt").json()["events"], 5);
    sandbox.load("as-long.txt").ok();
    assert_eq!(sandbox.run("export edges --data-dir cutwatch-data").stderr, "");
}

#[test]
fn posts_are_undirected_where_the_file_before_them_was() {
    let sandbox = Sandbox::new();
    let service = sandbox
        .write("g.gml", "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]")
        .serve("g.gml");
    service.status_at(3);
    service.post("/v1/events", "- 1 2").json();
    let status = service.status_at(4);
    assert_eq!(json!([status["undirected"], status["connectivity"]["bridges"]]), json!([true, 0]));
    drop(service);
    assert!(sandbox.write("e.txt", "1 3\n").load("e.txt").stderr.contains("lacks --undirected"));
}
