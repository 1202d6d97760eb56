//! The service at and past its limits.

use std::io::BufRead;

use serde_json::json;

use crate::support::{Sandbox, Service};

fn numbered(count: u32, line: impl Fn(u32) -> String) -> String {
    (0..count).map(|n| line(n) + "\n").collect()
}

#[test]
fn a_question_past_its_limit_is_refused() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve_capped("");
    service.post("/v1/events", "a b").json();
    let links =
        |count: usize| json!({"name": "\",[", "add_links": vec![["a", "b"]; count]}).to_string();
    service.post("/v1/what-if", &links(100_000)).json();
    let fill = |item: &str| item.repeat((15 << 20) / item.len());
    for scenario in [
        links(100_001),
        format!(r#"{{"fail_nodes":[{}1]}}"#, fill("1,")),
        format!(r#"{{"name":[{}1]}}"#, fill("[[[[[[[[]]]]]]]],")),
    ] {
        service.post("/v1/what-if", &scenario).is_problem(413, "at most 100000");
    }
    // More than two at once wait their turn.
    std::thread::scope(|scope| {
        for _ in 0..5 {
            scope.spawn(|| service.post("/v1/what-if", &links(20_000)).json());
        }
    });
    service.get("/v1/mend?links=100").json();
    service.get("/v1/mend?links=101").is_problem(400, "at most 100");
    service.get(&format!("/v1/drawing?{}", "around=a&".repeat(50))).json();
    service.get(&format!("/v1/drawing?{}", "around=a&".repeat(51))).is_problem(400, "at most 50");
}

#[test]
fn a_graph_past_the_limits_of_a_drawing_is_drawn_in_part() {
    let sandbox = Sandbox::new();
    let drawn = |service: &Service, edges: String| {
        service.post("/v1/events", &edges).json();
        let drawing = service.get("/v1/drawing").json();
        (drawing["whole"] == true, drawing["nodes"].as_array().unwrap().len())
    };
    let service = sandbox.serve_capped("--data-dir nodes");
    assert_eq!(
        drawn(&service, numbered(19_999, |n| format!("{} {}", n / 90, n + 1))),
        (true, 20_000)
    );
    assert!(matches!(drawn(&service, "0 one-more".into()), (false, 1..=2500)));
    let service = sandbox.serve_capped("--data-dir links");
    assert_eq!(
        drawn(&service, numbered(100_000, |n| format!("a{} b{}", n / 400, n % 400))),
        (true, 650)
    );
    assert!(!drawn(&service, "a0 a1".into()).0);
}

#[test]
fn a_new_graph_that_is_too_large_changes_nothing() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve_capped("--memory 16MiB");
    let head = "PUT /v1/graph HTTP/1.1\r\nContent-Length: 1073741825\r\n\r\n";
    assert!(service.status_line(head).contains("413"));
    let file = numbered(200_000, |n| format!("{n} {}", n + 1));
    service.request("PUT", "/v1/graph", &[], file.as_bytes()).is_problem(413, "half of --memory");
    assert_eq!(service.get("/v1/status?fresh=true").json()["events"], 0);
}

#[test]
fn links_that_do_not_fit_are_rebuilt_from_disk() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve_capped("--memory 8MiB --analyze-every never");
    service.post("/v1/events", &numbered(300_000, |n| format!("{n} {}", (n + 1) % 300_000))).json();
    service.post("/v1/events", "- 5 6").json();
    assert_eq!(service.status_at(300_001)["connectivity"]["bridges"], 299_999);
    assert!(service.signal("TERM").stderr.contains("the links do not fit"));
}

#[test]
fn a_flood_of_outages_and_bad_events_leaves_a_bounded_record() {
    let sandbox = Sandbox::new();
    let service = sandbox.serve_capped("--history 1000");
    let began = std::time::Instant::now();
    let mut unread = service.connect("GET /v1/changes HTTP/1.1\r\n\r\n");
    for _ in 0..150 {
        service.post("/v1/events", &"+ a b\n- a b\n".repeat(500)).json();
    }
    service.status_at(150_000);
    let kept = service.get("/v1/history?limit=1").json()["total"].as_u64().unwrap();
    assert!((1000..=2000 + 8192).contains(&kept), "{kept} changes");
    let resets = (&mut unread).lines().map(Result::unwrap).filter(|line| line.contains("reset\""));
    assert_eq!(resets.take(2).count(), 2);
    let logged = service.log().matches("outage at event").count() as u64;
    assert!((1..=began.elapsed().as_secs() + 1).contains(&logged), "{logged} lines");

    for _ in 0..3 {
        service
            .post(
                "/v1/events",
                &format!("a b\n{}", format!("a {}\n", "x".repeat(4000)).repeat(3000)),
            )
            .json();
    }
    let bytes =
        ["", ".1"].map(|end| sandbox.read(&format!("cutwatch-data/rejected.jsonl{end}")).len());
    assert!((3 << 20..=8 << 20).contains(&(bytes[0] + bytes[1])), "{bytes:?}");
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn the_service_gives_back_the_memory_of_its_analyses() {
    const NODES: u32 = 100_000;
    let sandbox = Sandbox::new();
    let service = sandbox.serve("--analyze-every 0s --threads 2");
    let analyse = |events: &str| {
        service.post("/v1/events", events).json();
        let report = service.post("/v1/analysis?wait=true", "").json();
        assert!(report["anf"].is_object(), "{report}");
        service.metric("process_resident_memory_bytes").unwrap()
    };
    let small = analyse("1 0\n");
    let tree: String = (1..NODES).map(|node| format!("{node} {}\n", node / 16)).collect();
    let large = [&tree, "0 1\n", "0 2\n", "0 3\n"].map(analyse)[3];
    // The rule for sizing in docs/operations.md.
    let kept_for_a_node = (large - small) / f64::from(NODES);
    assert!(kept_for_a_node < 250.0, "{kept_for_a_node} bytes");
}

#[cfg(target_os = "linux")]
#[test]
fn four_large_posts_at_once_take_bounded_memory() {
    let fill = |event: &str| event.repeat((15 << 20) / event.len());
    let list = format!(r#"{{"src":"a","dst":[{}"b-00001"]}}"#, fill(r#""b-00001","#));
    let wide = format!(r#"{{{}"src":"a","dst":"b"}}"#, fill(r#""":{},"#));
    let array = format!(r#"[{}["a","b-00001"]]"#, fill(r#"{"src":"a","dst":"b-00001"},"#));
    let sandbox = Sandbox::new();
    // With copies, each event takes the most memory on its way.
    let service = sandbox.serve("--memory 64MiB --parallel");
    let post = |body: &str, accepted: usize| {
        assert_eq!(service.post("/v1/events", body).json()["accepted"], accepted);
    };
    std::thread::scope(|scope| {
        scope.spawn(|| post(&fill("a b-00001\n"), (15 << 20) / 10));
        scope.spawn(|| post(&list, (15 << 20) / 10 + 1));
        scope.spawn(|| post(&wide, 0));
        scope.spawn(|| post(&array, (15 << 20) / 28 + 1));
    });
    let status = std::fs::read_to_string(format!("/proc/{}/status", service.child.id())).unwrap();
    let peak = status.split("VmHWM:").nth(1).unwrap().split_whitespace().next().unwrap();
    assert!(peak.parse::<u64>().unwrap() < 200 << 10, "{peak} KiB");

    // An error at the very end still keeps all of a body out.
    let events = service.get("/v1/status?fresh=true").json()["events"].clone();
    let truncate = r#"{"op":"t","before":null,"after":null,"source":{}}"#;
    let body = "{\"src\":1,\"dst\":2}\n".repeat(50_000) + truncate;
    service.post("/v1/events", &body).is_problem(400, "truncated");
    assert_eq!(service.get("/v1/status?fresh=true").json()["events"], events);
}
