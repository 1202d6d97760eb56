//! The operator's questions, as commands and as routes.

use serde_json::{Value, json};

use crate::support::{Sandbox, Service, eventually};

const FLAGS: &str = "town.csv --undirected --key cable --root plant --weights load.csv";

/// A ring through the plant, a farm on two cables in one duct, and a spur to a hub.
fn town() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("load.csv", "id,weight\nclinic,50\nschool,20\nfarm,5\n").write(
        "town.csv",
        "cable,from,to,duct\nc1,plant,north,\nc2,north,south,\nc3,south,plant,\nc4,south,farm,lane\n\
         c5,south,farm,lane\nc6,north,hub,\nc7,hub,clinic,\nc8,hub,school,\n",
    );
    sandbox
}

fn served(sandbox: &Sandbox) -> Service {
    let service = sandbox.serve(FLAGS);
    eventually("the town is read", || (service.get("/readyz").status == 200).then_some(()));
    service
}

fn fields<const N: usize>(answer: &Value, names: [&str; N]) -> Value {
    names.iter().map(|name| answer[name].clone()).collect()
}

#[test]
fn analyze_leads_with_the_worst_failures_and_writes_them_all() {
    let sandbox = town();
    let summary = sandbox.run(&format!("analyze {FLAGS} --out tables"));
    let (worst, counts) = summary.ok().split_once("articulation points").unwrap();
    assert!(worst.contains("plant") && worst.contains("hub") && !counts.contains("clinic"));
    assert_eq!(
        sandbox.read("tables/failures.csv"),
        "kind,a,b,key,stranded,weight\nnode,plant,,,6,75.0\nlink,hub,north,c6,3,70.0\nnode,north,,,3,70.0\n\
         node,hub,,,2,70.0\nlink,clinic,hub,c7,1,50.0\nlink,hub,school,c8,1,20.0\nnode,south,,,1,5.0\n"
    );
    sandbox.run("analyze town.csv --root plnt").fails(1, &["--root", "plnt"]);
}

#[test]
fn what_if_takes_flags_scenarios_and_shared_ducts() {
    let sandbox = town();
    let what_if = |words: &str| sandbox.run(&format!("what-if {FLAGS} {words}"));
    let answer = what_if("--fail-key c1 --fail-link north,south --json").json();
    assert_eq!(
        fields(&answer, ["stranded", "weight", "nodes"]),
        json!([4, 70.0, ["clinic", "hub", "north", "school"]])
    );
    assert_eq!(what_if("--fail-node north --add-link farm,hub --json").json()["stranded"], 0);
    assert_eq!(
        fields(&what_if("--each duct").json(), ["name", "nodes"]),
        json!(["lane", ["farm"]])
    );
    sandbox.write("plans.jsonl", r#"{"name": "one cable", "fail_keys": ["c4"]}"#);
    assert_eq!(
        what_if("--scenarios plans.jsonl").json()["new_bridges"],
        json!([["farm", "south"]])
    );
    what_if("--fail-key c9").fails(1, &["c9"]);
    what_if("--fail-link farm,hub").fails(1, &["farm", "hub"]);
}

#[test]
fn mend_gives_the_fewest_links_or_the_best_for_their_cost() {
    let sandbox = town();
    let mend = |words: &str| sandbox.run(&format!("mend {FLAGS} {words}"));
    assert_eq!(mend("").ok().lines().count(), 3);
    sandbox.write("offers.csv", "a,b,cost\nclinic,farm,100\nhub,south,10\n");
    assert_eq!(mend("--candidates offers.csv").ok(), "a,b,protects\nhub,south,3\nclinic,farm,1\n");
    sandbox.write("offers.csv", "a,b\nhub,mill\n");
    mend("--candidates offers.csv").fails(1, &["offers.csv", "mill"]);
    sandbox.write("offers.csv", "a,b\n");
    mend("--candidates offers.csv").fails(1, &["offers.csv names no candidate"]);
}

#[test]
fn roots_weights_and_candidates_read_as_a_spreadsheet_saves_them() {
    let sandbox = town();
    sandbox
        .write("plants.csv", "Sources of supply;\r\nid;kind\r\nplant;gas\r\n")
        .write(
            "last.csv",
            "Last im März;\r\n;\r\nOrt;Last\r\nclinic;50,5\r\nschool;20\r\nSumme;70,5\r\n",
        )
        .write("offers.csv", "Offers;;\r\nfrom;to;cost\r\nclinic;farm;1.000,5\r\nhub;south;10\r\n");
    let flags = "town.csv --undirected --key cable --roots plants.csv --weights last.csv";
    let outcome = sandbox.run(&format!("what-if {flags} --fail-key c6 --json")).json();
    assert_eq!(outcome["weight"], 70.5);
    let mended = sandbox.run(&format!("mend {flags} --candidates offers.csv"));
    assert_eq!(mended.ok(), "a,b,protects\nhub,south,3\nclinic,farm,1\n");
}

#[test]
fn a_file_without_roots_or_weights_is_an_error() {
    let sandbox = town();
    for contents in ["", "\r\n", "# none yet\n", "id,weight\n"] {
        sandbox.write("none.csv", contents);
        sandbox.run("analyze town.csv --weights none.csv").fails(1, &["none.csv holds no weight"]);
        sandbox.run("analyze town.csv --roots none.csv").fails(1, &["none.csv names no root"]);
    }
}

#[test]
fn dominators_follow_direction() {
    let sandbox = Sandbox::new();
    sandbox.write("calls.txt", "web auth\nweb cart\nauth db\ncart db\ndb disk\ncron db\n");
    let report = sandbox.run("analyze calls.txt --root web --json --out tables").json();
    assert_eq!(report["dominators"], json!({"reached": 5, "dominators": 2}));
    assert_eq!(
        sandbox.read("tables/dominators.csv"),
        "id,dominator,dominates\nweb,,4\ndb,web,1\nauth,web,0\ncart,web,0\ndisk,db,0\n"
    );
    let service = sandbox.serve("calls.txt --root web");
    let listed = eventually("the first analysis runs unasked", || {
        Some(service.get("/v1/dominators")).filter(|answer| answer.status == 200)
    });
    assert_eq!(listed.json()["items"][1], json!({"id": "db", "dominator": "web", "dominates": 1}));
}

#[test]
fn the_routes_answer_and_a_what_if_changes_nothing() {
    let sandbox = town();
    let service = served(&sandbox);
    let before = service.get("/v1/status").json();
    assert_eq!(
        before["supply"],
        json!({"roots": 1, "stranded": 0, "stranded_weight": 0.0, "exposed": 6, "failures": 7})
    );
    assert_eq!(
        service.get("/v1/failures?limit=1").json()["items"],
        json!([{"kind": "node", "a": "plant", "b": null, "key": null, "stranded": 6, "weight": 75.0}])
    );
    assert_eq!(
        fields(&service.get("/v1/supply?id=clinic").json(), ["bridges", "nodes"]),
        json!([[["clinic", "hub"], ["hub", "north"]], ["hub", "north", "plant"]])
    );
    assert_eq!(service.get("/v1/mend?links=1").json()["items"][0]["protects"], 4);
    let what_if = |scenario: Value| service.post("/v1/what-if", &scenario.to_string());
    assert_eq!(what_if(json!({"fail_keys": ["c4", "c5"]})).json()["nodes"], json!(["farm"]));
    what_if(json!({"fail_nodes": ["mill"]})).is_problem(404, "mill");
    what_if(json!({"fail_node": ["hub"]})).is_problem(400, "fail_nodes");
    what_if(json!({"fail_nodes": vec!["hub"; 100_001]})).is_problem(413, "100000");
    service.get("/v1/mend?links=101").is_problem(400, "100");
    service.get(&format!("/v1/drawing?{}", "around=hub&".repeat(51))).is_problem(400, "50");
    let after = service.get("/v1/status").json();
    let kept = ["events", "connectivity", "supply", "parallel_links"];
    assert_eq!(fields(&after, kept), fields(&before, kept));
}

#[test]
fn an_outage_is_logged_counted_and_remembered_after_a_kill() {
    let sandbox = town();
    let service = served(&sandbox);
    service.post("/v1/events", r#"{"cable": "c6", "op": "remove"}"#).json();
    assert_eq!(service.get("/v1/outages?fresh=true").json()["total_nodes"], 3);
    assert_eq!(service.metric("cutwatch_stranded_weight"), Some(70.0));
    eventually("the log tells", || {
        service.log().contains("3 of its nodes are cut off").then_some(())
    });
    assert_eq!(service.log().matches("outage at").count(), 1);
    let changes = service.get("/v1/history?id=c6").json();
    let change = |kind: &str| {
        changes["items"].as_array().unwrap().iter().find(|item| item["kind"] == kind).unwrap()
    };
    assert_eq!(change("bridge_removed")["reason"], "failed");
    assert_eq!(change("components_changed")["parted"], 3);
    assert_eq!(
        fields(change("stranded_changed"), ["from", "to", "cause"]),
        json!([0, 3, {"src": "north", "dst": "hub", "op": "remove", "key": "c6"}])
    );
    service.post("/v1/snapshots", "").json();
    drop(service);

    let service = served(&sandbox);
    assert_eq!(service.get("/v1/history?id=c6").json()["items"], changes["items"]);
    let outage = &service.get("/v1/outages").json()["items"][0];
    assert_eq!(outage["since"], change("stranded_changed")["time"]);
    assert_eq!(service.get("/v1/history?until=2020-01-01T00:00:00Z").json()["total"], 0);
    service.get("/v1/history?since=noon").is_problem(400, "RFC 3339");
}

#[test]
fn what_is_misspelt_is_named() {
    let sandbox = town();
    let service = sandbox.serve(&format!("{FLAGS} --watch plant,clnic"));
    assert_eq!(service.get("/v1/bridges?frsh=true&limit=1").header("cutwatch-ignored"), "frsh");
    eventually("the log names both", || {
        ["frsh", "clnic"].iter().all(|word| service.log().contains(word)).then_some(())
    });
}

#[test]
fn a_damaged_history_costs_only_its_damaged_lines() {
    let sandbox = town();
    let mut rng = fastrand::Rng::with_seed(1);
    let service = served(&sandbox);
    service.post("/v1/events", r#"{"cable": "c6", "op": "remove"}"#).json();
    service.signal("TERM").ok();
    let whole = sandbox.read("cutwatch-data/history.jsonl");
    for _ in 0..10 {
        let mut bytes = whole.clone().into_bytes();
        let at = rng.usize(..whole.len() - 8);
        rng.fill(&mut bytes[at..at + 8]);
        bytes.truncate(whole.len() - rng.usize(..40));
        sandbox.write("cutwatch-data/history.jsonl", bytes);
        let service = served(&sandbox);
        let listed = service.get("/v1/history").json()["items"].as_array().unwrap().len();
        assert!(listed + 3 >= whole.lines().count(), "{listed}");
        assert_eq!(service.get("/v1/outages").json()["total_nodes"], 3);
    }
}
