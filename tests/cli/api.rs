//! The HTTP API of a service that takes its events over HTTP.

use std::io::BufRead;

use serde_json::{Value, json};

use crate::support::{Sandbox, Service, eventually};

/// A ring a-b-c, a bridge c-d, a ring d-e-f, and a spur f-g-h.
const NETWORK: &str = "a b\nb c\nc a\nc d\nd e\ne f\nf d\nf g\ng h\n";

fn network(sandbox: &Sandbox, words: &str) -> Service {
    let service = sandbox.serve(words);
    assert_eq!(service.post("/v1/events", NETWORK).json()["accepted"], 9);
    service
}

fn fields(answer: &Value, names: &str) -> Value {
    names.split(' ').map(|name| answer[name].clone()).collect()
}

#[test]
fn answers_name_the_single_points_in_order() {
    let sandbox = Sandbox::new();
    let service = network(&sandbox, "");
    let counts = json!({"components": 1, "isolated_nodes": 0, "largest_component": 8, "bridges": 3,
                        "articulation_points": 4, "blocks": 5, "largest_block": 3});
    let status = service.get("/v1/status").json();
    assert_eq!(
        fields(&status, "events as_of rejected nodes connectivity"),
        json!([9, 9, 0, 8, counts])
    );

    let node = service.get("/v1/node?id=d").json();
    assert_eq!(
        fields(&node, "epoch as_of id component_size blocks articulation_point"),
        json!([status["epoch"], 9, "d", 8, 2, true])
    );
    let pair = service.get("/v1/pair?a=h&b=a").json();
    assert_eq!(
        fields(&pair, "connected same_block bridges articulation_points block_sizes"),
        json!([
            true,
            false,
            [["h", "g"], ["g", "f"], ["d", "c"]],
            ["g", "f", "d", "c"],
            [2, 2, 3, 2, 3]
        ])
    );
    let cut = service.get("/v1/pair?a=a&b=h&limit=1").json();
    assert_eq!(
        fields(&cut, "bridges articulation_points total_bridges total_articulation_points"),
        json!([[["c", "d"]], ["c"], 3, 4])
    );

    let bridges = service.get("/v1/bridges?limit=2").json();
    assert_eq!(
        fields(&bridges, "total items"),
        json!([3, [{"a": "c", "b": "d", "cut_off": 3}, {"a": "f", "b": "g", "cut_off": 2}]])
    );
    let points = service.get("/v1/articulation-points?offset=2&limit=1").json();
    assert_eq!(
        fields(&points, "total items"),
        json!([4, [{"id": "f", "pieces": 2, "cut_off": 2}]])
    );
    assert_eq!(service.get("/v1/bridges?offset=99").json()["items"], json!([]));
    assert_eq!([service.get("/healthz").status, service.get("/readyz").status], [200; 2]);
    assert_eq!(service.metric("cutwatch_sketch_edges_total{action=\"merge\"}"), Some(2.0));
}

#[test]
fn a_wrong_request_gets_a_problem_document() {
    let sandbox = Sandbox::new();
    let service = network(&sandbox, "");
    service.get("/v1/node?id=nobody").is_problem(404, "nobody");
    service.get("/v1/node").is_problem(400, "id");
    service.get("/v1/pair?a=a&b=").is_problem(400, "1 to 1024 bytes");
    service.get("/v1/bridges?limit=-1").is_problem(400, "limit");
    service.get("/v1/bridges?limit=100001").is_problem(400, "at most 100000");
    service.get("/v1/status?fresh=true&timeout=NaN").is_problem(400, "timeout");
    service.get("/v1/export/secrets").is_problem(404, "articulation_points");
    service.get("/v1/export/nodes?format=dot").is_problem(400, "only the table edges");
    service.get("/v1/events").is_problem(405, "method");
    service.get("/v2").is_problem(404, "route");
}

#[test]
fn a_bad_event_is_counted_logged_and_kept_and_the_rest_goes_on() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve("");
    let receipt = service
        .post(
            "/v1/events",
            r#"[{"src":"a","dst":"b"},{"src":"b","dst":"c","op":"drop"},{"node":"z"}]"#,
        )
        .json();
    assert_eq!(fields(&receipt, "accepted rejected"), json!([2, 1]));
    assert_eq!(service.metric("cutwatch_rejected_events_total{reason=\"op\"}"), Some(1.0));
    assert!(sandbox.read("cutwatch-data/rejected.jsonl").contains("drop"));
    service.post("/v1/events", &"{\"src\":1}\n".repeat(500));
    let log = service.signal("TERM").stderr;
    assert!(
        log.contains("drop")
            && log.contains("more events were rejected")
            && log.lines().count() < 30,
        "{log}"
    );

    let strict = sandbox.serve("--strict");
    strict
        .post("/v1/events", "{\"src\":\"x\",\"dst\":\"y\"}\n{\"src\":1}")
        .is_problem(400, "nothing was applied");
    assert_eq!(
        fields(&strict.get("/v1/status").json(), "events rejected nodes"),
        json!([2, 501, 3])
    );
}

#[test]
fn a_link_stays_while_either_direction_does_and_watches_follow() {
    let sandbox = Sandbox::new();
    let service = network(&sandbox, "--watch a,b --watch a,later");
    let watch = |pair: &str| {
        ["connected", "single_points", "redundant"]
            .map(|gauge| service.metric(&format!("cutwatch_watch_{gauge}{{{pair}}}")).unwrap())
    };
    assert_eq!(watch(r#"a="a",b="later""#), [0.0; 3]);
    service.post("/v1/events", "+ b a\n- a b\n- no such");
    assert_eq!(service.status_at(12)["nodes"], 8);
    assert_eq!(watch(r#"a="a",b="b""#), [1.0, 0.0, 1.0]);
    service.post("/v1/events", r#"{"from": "b", "to": "a", "op": "delete"}"#);
    assert_eq!(service.status_at(13)["connectivity"]["bridges"], 5);
    assert_eq!(watch(r#"a="a",b="b""#), [1.0, 3.0, 0.0]);
    assert_eq!(service.metric("cutwatch_staleness_seconds"), Some(0.0));
}

#[test]
fn the_feed_starts_with_a_reset_and_ends_with_the_service() {
    let sandbox = Sandbox::new();
    let service = network(&sandbox, "");
    let lines = service.connect("GET /v1/changes HTTP/1.0\r\n\r\n").lines().map(Result::unwrap);
    let mut changes =
        lines.filter_map(|line| serde_json::from_str::<Value>(line.strip_prefix("data: ")?).ok());
    assert_eq!(fields(&changes.next().unwrap(), "kind as_of"), json!(["reset", 9]));
    service.post("/v1/events", "- g h");
    let mut told: Vec<_> = changes
        .by_ref()
        .take(3)
        .map(|change| fields(&change, "kind as_of a b id to").to_string())
        .collect();
    told.sort();
    assert_eq!(
        told,
        [
            r#"["articulation_point_removed",10,null,null,"g",null]"#,
            r#"["bridge_removed",10,"g","h",null,null]"#,
            r#"["components_changed",10,null,null,null,2]"#
        ]
    );
    service.signal("INT").ok();
    assert_eq!(changes.next(), None);
}

#[test]
fn analyses_run_on_request_and_survive_a_restart() {
    let sandbox = Sandbox::new();
    let service = network(&sandbox, "");
    service.get("/v1/analysis").is_problem(503, "no analysis yet");
    service.get("/v1/reach?from=a&to=h").is_problem(503, "no analysis yet");
    let report = service.post("/v1/analysis?wait=true", "").json();
    assert_eq!(fields(&report, "as_of edges"), json!([9, 9]));
    assert_eq!(
        [&report["scc"]["components"], &report["dag"]["depth"], &report["reach"]["dag_nodes"]],
        [4, 3, 4]
    );
    service.post("/v1/events", "h new");
    drop(service);

    let service = sandbox.serve("--analyze-every never");
    assert_eq!(service.get("/v1/analysis").json()["scc"], report["scc"]);
    assert_eq!(service.metric("cutwatch_strong_components"), Some(4.0));
    assert_eq!(
        fields(&service.get("/v1/reach?from=a&to=h").json(), "as_of reachable"),
        json!([9, true])
    );
    assert_eq!(service.get("/v1/reach?from=h&to=a").json()["reachable"], false);
    service.get("/v1/reach?from=a&to=new").is_problem(503, "newer");
    service.get("/v1/reach?from=a&to=nobody").is_problem(404, "nobody");
    let nodes = service.get("/v1/export/nodes");
    assert_eq!(
        [nodes.header("cutwatch-as-of"), nodes.header("cutwatch-analysis-as-of")],
        ["10", "9"]
    );
    assert!(
        nodes.body.contains("\ne,a,false,d,1,") && nodes.body.ends_with("\nnew,a,false,,,,\n"),
        "{}",
        nodes.body
    );

    assert_eq!(
        fields(&service.get("/v1/reach?from=a&to=new&fresh=true").json(), "as_of reachable"),
        json!([10, true])
    );
    assert_eq!(
        fields(&service.get("/v1/descendants?id=e&offset=1&limit=3").json(), "total items"),
        json!([5, ["f", "g", "h"]])
    );
    assert_eq!(
        fields(&service.get("/v1/ancestors?id=d").json(), "total items"),
        json!([5, ["a", "b", "c", "e", "f"]])
    );
    assert!(
        sandbox.run("export nodes --data-dir cutwatch-data").ok().contains("\nnew,a,false,new,4,")
    );
}

#[test]
fn the_timer_analyses_a_changed_graph_and_a_failure_is_reported() {
    let sandbox = Sandbox::new();
    let service = network(&sandbox, "--analyze-every 50ms");
    let analysed = |events: u64| {
        let settled = |report: &Value| report["reach"]["as_of"] == events;
        eventually("an analysis", || {
            Some(service.get("/v1/analysis"))
                .filter(|a| a.status == 200)
                .map(|a| a.json())
                .filter(settled)
        })
    };
    let first = analysed(9);
    std::thread::sleep(std::time::Duration::from_millis(300));
    assert_eq!(analysed(9)["scc"]["duration_seconds"], first["scc"]["duration_seconds"]);

    std::fs::create_dir(sandbox.path().join("cutwatch-data/analysis-dag.tmp")).unwrap();
    service.post("/v1/events", "h a");
    let report = analysed(10);
    assert!(report["errors"]["dag"].as_str().unwrap().contains("analysis-dag"), "{report}");
    assert_eq!([&report["scc"]["components"], &report["dag"]["as_of"]], [1, 9]);
    assert_eq!(service.metric("cutwatch_analysis_failing{analysis=\"dag\"}"), Some(1.0));
    assert_eq!(service.post("/v1/analysis", "").status, 202);
    assert_eq!(service.post("/v1/events", "x y").json()["as_of"], 11);
}

#[test]
fn the_description_covers_every_route_and_resolves() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve("");
    let description = service.get("/openapi.json");
    let text = &description.body;
    let api = description.json();
    for name in
        text.split("#/components/schemas/").skip(1).filter_map(|rest| rest.split('"').next())
    {
        assert!(api["components"]["schemas"][name].is_object(), "no schema {name}");
    }
    let paths = api["paths"].as_object().unwrap();
    assert!(paths.len() >= 17);
    for path in paths.keys().filter(|path| !path.contains("changes")) {
        assert_ne!(service.get(&path.replace("{table}", "nodes")).status, 404, "{path}");
    }
}

#[test]
fn an_export_during_rebuilds_and_the_changes_after_it_give_the_true_set() {
    let sandbox = Sandbox::new();
    // A ladder large enough for its rebuilds to span several posts.
    let ladder: String =
        (0..60_000).map(|n| format!("l{n} l{0}\nr{n} r{0}\nl{0} r{0}\n", n + 1)).collect();
    let service = sandbox.write("ladder.txt", ladder).serve("ladder.txt");
    service.status_at(180_000);
    let lines = service.connect("GET /v1/changes HTTP/1.0\r\n\r\n").lines().map(Result::unwrap);
    let mut changes =
        lines.filter_map(|line| serde_json::from_str::<Value>(line.strip_prefix("data: ")?).ok());
    assert_eq!(changes.next().unwrap()["kind"], "reset");

    for events in ["- l0 l1", "- r0 r1", "+ x y"] {
        service.post("/v1/events", events).json();
    }
    let export = service.get("/v1/export/bridges");
    assert_eq!(
        (export.header("cutwatch-as-of"), export.body.as_str()),
        ("180003", "a,b,cut_off\nx,y,1\n")
    );
    service.post("/v1/events", "- x y").json();
    service.status_at(180_004);
    service.signal("TERM").ok();
    let later = changes.filter(|change| change["as_of"].as_u64() > Some(180_003));
    let later: Vec<_> = later.map(|change| fields(&change, "kind a b")).collect();
    assert!(later.contains(&json!(["bridge_removed", "x", "y"])), "{later:?}");
}
