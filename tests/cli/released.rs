//! Data of released formats, which every later version must open whole.

use std::path::Path;

use crate::support::{Sandbox, Topic};

/// Two snapshots and an analysis of 12 events from Kafka and HTTP, a removal among them. The
/// service was killed with another removal and a new node in its journal.
fn format_1() -> Sandbox {
    fixture("format-1")
}

fn fixture(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path().join("cutwatch-data")).unwrap();
    for file in Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/fixtures")
        .join(name)
        .read_dir()
        .unwrap()
        .flatten()
    {
        sandbox.write(
            &format!("cutwatch-data/{}", file.file_name().display()),
            std::fs::read(file.path()).unwrap(),
        );
    }
    sandbox
}

#[test]
fn format_1_verifies_and_exports() {
    let sandbox = format_1();
    let verified = sandbox.run("verify --data-dir cutwatch-data");
    assert!(
        verified.ok().contains("12 events, 9 nodes, 9 directed edges\njournal since: 2 events")
    );
    assert_eq!(
        sandbox.run("export nodes --data-dir cutwatch-data").ok(),
        "id,component,articulation_point,scc,depth,reaches,importance\n7,7,true,7,2,2,\nKöln,7,false,Köln,3,1,\n\
         a,7,false,a,0,8,0.7169\nalone,alone,false,alone,0,1,\nb,7,false,a,0,8,0.7501\nc,7,true,a,0,8,0.5977\n\
         d,7,true,d,1,5,0.6566\ne,7,false,d,1,5,0.8519\nf,7,true,d,1,5,0.737\n"
    );
}

#[test]
fn format_1_is_served_with_its_journal_and_its_analyses() {
    let sandbox = format_1();
    let service = sandbox.serve("--analyze-every never");
    assert_eq!(service.status_at(14)["rejected"], 1);
    assert_eq!(
        service.get("/v1/export/bridges").body,
        "a,b,cut_off\nd,f,4\n7,f,3\nc,d,3\n7,Köln,2\nKöln,late,1\nd,e,1\n"
    );
    let report = service.get("/v1/analysis").json();
    assert_eq!(
        [
            &report["as_of"],
            &report["scc"]["components"],
            &report["dag"]["depth"],
            &report["anf"]["pairs_within"][1]
        ],
        [12, 5, 3, 18]
    );
    assert_eq!(service.get("/v1/descendants?id=c").json()["total"], 7);
    assert!(!sandbox.path().join("cutwatch-data/damaged").exists());
}

#[test]
fn format_1_keeps_its_kafka_positions() {
    format_1().load(&Topic::on_mock(1).flags()).fails(1, &["partition 0 was read up to offset 10"]);
}

/// Keyed cables with a snapshot, and in the journal a move, a node that is down and a removed one.
#[test]
fn format_2_is_served_with_its_keys_marks_and_history() {
    let sandbox = fixture("format-2");
    sandbox.run("verify").ok();
    let service = sandbox.serve("--key cable");
    let status = service.status_at(15);
    assert_eq!([&status["nodes"], &status["down_nodes"], &status["parallel_links"]], [6, 1, 1]);
    assert_eq!(
        service.get("/v1/export/failures").body,
        "kind,a,b,key,stranded,weight\nnode,plant,,,4,55.0\nnode,south,,,2,55.0\nlink,clinic,south,c7,1,50.0\n"
    );
    assert_eq!(service.get("/v1/history?id=c7&limit=1").json()["items"][0]["cause"]["key"], "c7");
    service.post("/v1/events", r#"{"node": "hub", "op": "up"}"#).json();
    assert!(service.get("/v1/export/edges").body.contains("hub,north,1,c6\n"));
}

/// A file that has grown is recognised by the digest of its earlier events.
#[test]
fn every_kind_of_event_has_the_digest_that_release_0_2_stored() {
    let plain = r#"{"src":"a","dst":7}
{"src":"a","dst":"b","undirected":true}
{"src":"a","dst":7,"op":"remove"}
{"node":"c"}
{"src":"d","dst":"-"}
{"src":"-","dst":"-"}
"#;
    let others = r#"{"id":"c1","src":"a","dst":"b","n":2,"t":1000}
{"id":"c2","src":"b","dst":7,"t":2000,"undirected":true}
{"id":"c3","src":"b","dst":"-","t":2000}
{"id":"c4","src":"-","dst":"-","t":2000}
{"id":"c5","src":"x","dst":"y","n":0,"t":2000}
{"id":"c1","op":"remove"}
{"node":"a","root":true,"weight":2.5,"t":3000}
{"node":"b","op":"down","undirected":true}
{"node":"b","op":"up"}
{"node":"x","op":"remove","t":4000}
"#;
    for (events, flags, digest) in [
        (plain, "", 6200237509872509312_u64),
        (others, " --key id --count n --time t", 4486217952036660743),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("all.jsonl", events).load(&format!("all.jsonl --ignore-id -{flags}")).ok();
        let manifest = sandbox.read("cutwatch-data/snapshot-00000001");
        assert!(manifest.contains(&format!(r#""digest": {digest}"#)), "{manifest}");
    }
}
