//! `cutwatch analyze`.

use std::fmt::Write;

use serde_json::json;

use crate::support::Sandbox;

/// A cycle of three, a tail of two, a self-loop and a repeated edge.
const KITE: &str = "a b\nb c\nc a\nc d\nd e\ne e\na b\n";

/// Chains of rings: too many nodes for one mebibyte, with figures that are known.
fn rings(count: u32) -> String {
    let mut text = String::new();
    for node in (0..5 * count).map(|at| at * 7919 % (5 * count)) {
        writeln!(text, "n{node} n{}", node / 5 * 5 + (node + 1) % 5).unwrap();
        if node % 5 == 0 && node % 500 != 0 {
            writeln!(text, "n{} n{node}", node - 1).unwrap();
        }
    }
    text
}

#[test]
fn json_has_a_section_for_each_analysis_that_ran() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", KITE);
    let report = sandbox.run("analyze g.txt --json --only connectivity,wcc,scc,dag").json();
    let expected = json!({
        "events": 7, "rejected": 0, "nodes": 5, "edges": 6, "undirected": false,
        "connectivity": {"components": 1, "isolated_nodes": 0, "largest_component": 5, "bridges": 2,
                         "articulation_points": 2, "blocks": 3, "largest_block": 3},
        "wcc": {"components": 1, "largest": 5, "method": "in-memory"},
        "scc": {"components": 3, "largest": 3, "method": "in-memory", "rounds": 0},
        "dag": {"edges": 2, "depth": 2},
    });
    assert_eq!(report, expected);
    let report = sandbox.run("analyze g.txt --json --only connectivity").json();
    let keys: Vec<_> = report.as_object().unwrap().keys().collect();
    assert_eq!(keys, ["events", "rejected", "nodes", "undirected", "connectivity"]);
    let report = sandbox.run("analyze g.txt --json").json();
    assert!(report.get("wcc").is_none() && report["dag"] == expected["dag"]);
}

#[test]
fn the_summary_names_its_figures() {
    let ran = Sandbox::new().pipe("analyze -", KITE);
    let words = ran.ok().split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in [
        "link c - d cuts off 2 nodes",
        "nodes 5",
        "edges 6",
        "bridges 2 articulation points 2",
        "components 3 largest 3",
    ] {
        assert!(words.contains(phrase), "{words}");
    }
}

#[test]
fn an_undirected_graph_counts_each_pair_once() {
    let report =
        Sandbox::new().pipe("analyze - --json --undirected", "a b\nb a\nb c\nc c\n").json();
    assert_eq!((&report["undirected"], &report["edges"]), (&json!(true), &json!(3)));
    assert_eq!(report["scc"]["components"], 1);
}

#[test]
fn a_late_removal_counts_from_a_file_and_from_a_pipe() {
    let filler = "x y\n".repeat(30_000);
    let text = format!("a b\nb c\nc a\nalone\n{filler}- a b\n- p q\n- c b\n");
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", &text);
    let call = "analyze --json --only connectivity";
    for ran in [sandbox.run(&format!("{call} g.txt")), sandbox.pipe(&format!("{call} -"), &text)] {
        let report = ran.json();
        assert_eq!([&report["events"], &report["rejected"], &report["nodes"]], [30_006, 1, 5]);
        assert_eq!(report["connectivity"]["bridges"], 3);
        assert_eq!(ran.stderr.matches("line 4").count(), 1, "{}", ran.stderr);
    }
}

#[test]
fn every_method_and_budget_gives_the_same_figures() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", rings(60_000));
    for (flags, scc, wcc) in [
        ("", "in-memory", "in-memory"),
        ("--scc-method semi-external", "semi-external", "in-memory"),
        ("--memory 1MiB", "external", "external"),
    ] {
        let report = sandbox.run(&format!("analyze g.txt --json --only wcc,dag {flags}")).json();
        assert_eq!([&report["nodes"], &report["edges"]], [300_000, 359_400]);
        assert_eq!(report["wcc"], json!({"components": 600, "largest": 500, "method": wcc}));
        assert_eq!([&report["scc"]["components"], &report["scc"]["largest"]], [60_000, 5]);
        assert_eq!(report["scc"]["method"], scc);
        assert_eq!(report["dag"], json!({"edges": 59_400, "depth": 99}));
    }
}

#[test]
fn a_budget_that_is_too_small_is_told_what_would_do() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", rings(20_000));
    sandbox.run("analyze g.txt --memory 1KiB").fails(1, &["--memory 1MiB"]);
    for call in ["analyze g.txt --only connectivity", "analyze g.txt --only dag --out tables"] {
        let refused = sandbox.run(&format!("{call} --memory 1MiB"));
        refused.fails(1, &["needs more memory"]);
        let advice =
            refused.stderr.rsplit_once("give ").unwrap().1.split_once(" or more").unwrap().0;
        assert!(sandbox.run(&format!("{call} {advice}")).ok().contains("100,000"));
    }
}

#[test]
fn dominators_without_roots_name_the_flag() {
    let ran = Sandbox::new().pipe("analyze - --only dominators", KITE);
    ran.fails(1, &["the graph has none: give --root"]);
}

#[test]
fn temporary_files_go_where_they_are_told_and_leave_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", rings(10_000));
    let call = "analyze g.txt --only scc --memory 1MiB --temp-dir scratch";
    sandbox.run(call).fails(1, &["scratch", "--temp-dir"]);
    std::fs::create_dir(sandbox.path().join("scratch")).unwrap();
    assert!(sandbox.run(call).ok().contains("external"));
    assert_eq!(sandbox.path().join("scratch").read_dir().unwrap().count(), 0);
}

#[test]
fn out_writes_the_tables_of_what_ran() {
    let sandbox = Sandbox::new();
    sandbox.pipe("analyze - --only connectivity,dag --out all", KITE).ok();
    let nodes = "id,component,articulation_point,scc,depth,reaches,importance\n\
                 a,a,false,a,0,,\nb,a,false,a,0,,\nc,a,true,a,0,,\nd,a,true,d,1,,\ne,a,false,e,2,,\n";
    assert_eq!(sandbox.read("all/nodes.csv"), nodes);
    assert_eq!(sandbox.read("all/bridges.csv"), "a,b,cut_off\nc,d,2\nd,e,1\n");
    assert_eq!(sandbox.read("all/edges.csv"), "src,dst\na,b\nb,c\nc,a\nc,d\nd,e\ne,e\n");
    sandbox.pipe("analyze - --only scc --out some --format jsonl", KITE).ok();
    assert_eq!(sandbox.read("some/nodes.jsonl").lines().count(), 5);
    assert!(!sandbox.path().join("some/bridges.jsonl").exists());
}

#[test]
fn a_wrong_call_has_status_two() {
    let sandbox = Sandbox::new();
    sandbox.run("analyze").fails(2, &["give one input"]);
    sandbox.run("analyze - --only bridges").fails(2, &["connectivity"]);
    sandbox.run("analyze - --format parquet").fails(2, &["--out"]);
    sandbox.run("analyze missing.txt").fails(1, &["missing.txt"]);
}

#[test]
fn a_flag_that_would_change_a_snapshots_graph_is_refused() {
    let sandbox = Sandbox::new();
    for flag in ["--undirected", "--where s=up", "--key id", "--fold-ids", "--drop-isolated"] {
        let name = flag.split(' ').next().unwrap();
        sandbox.run(&format!("analyze --data-dir . {flag}")).fails(2, &[name, "read already"]);
    }
}
