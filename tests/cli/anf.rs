//! The neighbourhood function: `anf`, `compare`, `robustness`, and its part in `analyze` and `run`.

use serde_json::{Value, json};

use crate::support::{Sandbox, eventually};

/// A path of four nodes, with a self-loop and a repeated edge.
const PATH: &str = "a,b\nb,New York\nNew York,d\nd,d\na,b\n";

pub fn lines(edges: impl IntoIterator<Item = (u32, u32)>) -> String {
    edges.into_iter().map(|(src, dst)| format!("n{src} n{dst}\n")).collect()
}

pub fn ring(nodes: u32) -> String {
    lines((0..nodes).map(|node| (node, (node + 1) % nodes)))
}

/// Too many nodes for exact figures, in the order that `seed` gives the edges.
fn tangle(seed: u64) -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut edges: Vec<_> = (0..90_000).map(|_| (rng.u32(..30_000), rng.u32(..30_000))).collect();
    fastrand::Rng::with_seed(seed).shuffle(&mut edges);
    lines(edges)
}

#[test]
fn a_small_graph_gets_exact_figures_and_tables() {
    let sandbox = Sandbox::new();
    let report =
        sandbox.write("g.csv", PATH).run("analyze g.csv --only anf --json --out all").json();
    let expected = json!({"pairs_within": [4, 7, 9, 10], "effective_diameter": 2, "average_distance": 1.6667,
                          "hop_exponent": 0.3626, "relative_error": 0.0, "complete": true});
    assert_eq!((&report["anf"], &report["edges"]), (&expected, &json!(4)));
    assert_eq!(sandbox.read("all/anf.csv"), "hops,pairs\n0,4\n1,7\n2,9\n3,10\n");
    let nodes = "id,component,articulation_point,scc,depth,reaches,importance\n\
                 New York,,,,,2,\na,,,,,4,0.626\nb,,,,,3,0.585\nd,,,,,1,\n";
    assert_eq!(sandbox.read("all/nodes.csv"), nodes);
    assert_eq!(sandbox.run("analyze g.csv --json").json()["anf"], expected);

    let text =
        sandbox.run("anf g.csv --out some").ok().split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in
        ["(exact)", "connected pairs 6 effective diameter 2", "2 9 90.0%", "100% |", "3 hops"]
    {
        assert!(text.contains(phrase), "{text}");
    }
    assert_eq!(sandbox.read("some/nodes.csv"), nodes);
    assert_eq!(sandbox.path().join("some").read_dir().unwrap().count(), 2);
}

#[test]
fn paths_run_from_the_start_set_to_the_end_set() {
    let sandbox = Sandbox::new();
    sandbox
        .write("g.csv", PATH)
        .write("from", "\u{feff}label;ID\r\nx;a\r\ny;d\r\n")
        .write("to", "New York\nd\n\nd");
    let answer = sandbox.run("anf g.csv --from from --to to --json").json();
    assert_eq!(answer["pairs_within"], json!([1, 1, 2, 3]));
    assert_eq!([&answer["start_nodes"], &answer["end_nodes"]], [2, 2]);
    sandbox.write("to", "a\nOslo\n").run("anf g.csv --to to").fails(1, &["to, line 2", "\"Oslo\""]);
    sandbox.write("to", "# none\n").run("anf g.csv --from to").fails(1, &["to names no node"]);
    sandbox.run("anf g.csv --from missing").fails(1, &["missing"]);
}

#[test]
fn a_graph_without_edges_gets_a_plain_answer() {
    let sandbox = Sandbox::new();
    sandbox
        .write("empty", "")
        .write("lonely", "{\"node\": \"a\"}\n{\"src\": \"b\", \"dst\": \"b\"}\n");
    for (file, nodes) in [("empty", 0), ("lonely", 2)] {
        for flags in ["", "--counter hll", "--counter bitmask"] {
            let answer = sandbox.run(&format!("anf {file} --json --out tables {flags}")).json();
            assert_eq!(
                (&answer["pairs_within"], &answer["complete"]),
                (&json!([nodes]), &json!(true))
            );
            assert!(answer["average_distance"].is_null() && answer["hop_exponent"].is_null());
        }
        for (command, phrase) in
            [("anf", "No path"), ("compare", "none"), ("robustness", "No two"), ("analyze", "none")]
        {
            let ran = sandbox.run(&format!("{command} {file}"));
            assert!(ran.ok().contains(phrase) && !ran.ok().contains("NaN"), "{}", ran.stdout);
        }
    }
}

#[test]
fn a_huge_diameter_ends_at_the_limit_and_says_so() {
    let sandbox = Sandbox::new();
    let searched = sandbox.write("g", ring(1500)).run("anf g --json").json();
    assert_eq!(
        (&searched["complete"], &searched["average_distance"]),
        (&json!(true), &json!(750.0))
    );
    assert_eq!(sandbox.run("anf g --json --registers 16").json()["complete"], false);
    let answer = sandbox.run("anf g --json --max-hops 1000").json();
    assert_eq!(
        (&answer["complete"], &answer["pairs_within"][1000]),
        (&json!(false), &json!(1500 * 1001))
    );
    for command in ["anf", "analyze", "compare", "robustness"] {
        assert!(
            sandbox
                .run(&format!("{command} g --max-hops 3"))
                .ok()
                .contains("cut short by --max-hops")
        );
    }
    sandbox.run("anf g --max-hops 0").fails(2, &["--max-hops"]);
    sandbox.run("anf g --registers 100").fails(2, &["power of two"]);
    sandbox.run("anf g --out x --format dot").fails(2, &["csv"]);
}

#[test]
fn only_the_seed_changes_an_estimate() {
    let sandbox = Sandbox::new();
    sandbox.write("one", tangle(1)).write("two", tangle(2));
    for counter in ["--registers 128", "--counter bitmask --registers 32"] {
        let run = |words: &str| {
            sandbox.run(&format!("anf --json --max-hops 12 --log-level debug {counter} {words}"))
        };
        let expected = run("one --threads 1 --out a").json();
        for (words, place) in [
            ("two --threads 3", "in memory"),
            ("two --memory 1MiB", "on disk"),
            ("two --memory 6MiB --out b", "on disk"),
        ] {
            let ran = run(words);
            assert!(
                ran.json() == expected && ran.stderr.contains(place),
                "{words}: {}",
                ran.stderr
            );
        }
        assert!(sandbox.read("a/nodes.csv") == sandbox.read("b/nodes.csv"));
        assert_ne!(run("one --seed 1").json(), expected);
    }
}

#[test]
fn the_service_reports_what_analyze_does() {
    let sandbox = Sandbox::new();
    let flags = "--counter bitmask --registers 16 --max-hops 9";
    let expected =
        sandbox.write("g", tangle(1)).run(&format!("analyze g --json --out out {flags}")).json();
    let service = sandbox.serve(&format!("--analyze-every never {flags}"));
    service.get("/v1/export/anf").is_problem(503, "POST /v1/analysis");
    service.post("/v1/events", &tangle(2)).json();
    let report = service.post("/v1/analysis?wait=true", "").json();
    assert_eq!(report["anf"]["as_of"], 90_000);
    for (name, figure) in expected["anf"].as_object().unwrap() {
        assert_eq!(&report["anf"][name], figure, "{name}");
    }
    let diameter = expected["anf"]["effective_diameter"].as_f64();
    assert_eq!(service.metric("cutwatch_effective_diameter_hops"), diameter);
    for table in ["anf", "nodes"] {
        let written = sandbox.read(&format!("out/{table}.csv"));
        assert!(service.get(&format!("/v1/export/{table}")).body == written, "{table}");
        assert!(
            sandbox.run(&format!("export {table} --data-dir cutwatch-data")).ok() == written,
            "{table}"
        );
    }
    service.signal("TERM").ok();
    assert_eq!(
        sandbox.serve("--analyze-every never").get("/v1/analysis").json()["anf"],
        report["anf"]
    );
}

#[test]
fn it_gives_way_to_a_fresh_reach_and_to_a_stop() {
    let sandbox = Sandbox::new();
    // Its rounds would take far longer than the request waits.
    let service =
        sandbox.serve("--analyze-every never --registers 4096 --max-hops 1000000 --threads 1");
    service.post("/v1/events", &ring(30_000)).json();
    assert_eq!(service.post("/v1/analysis", "").status, 202);
    let counting_at = |as_of: u64| {
        eventually("the neighbourhood function runs", || {
            let report: Value = serde_json::from_str(&service.get("/v1/analysis").body).ok()?;
            (report["running"] == "anf" && report["as_of"] == as_of).then_some(report)
        })
    };
    counting_at(30_000);
    service.post("/v1/events", "n7 new\n").json();
    let answer = service.get("/v1/reach?from=n9&to=new&fresh=true").json();
    assert_eq!((&answer["reachable"], &answer["as_of"]), (&json!(true), &json!(30_001)));
    let report = counting_at(30_001);
    assert!(report.get("anf").is_none() && report["errors"] == json!({}), "{report}");
    service.signal("TERM").ok();
}
