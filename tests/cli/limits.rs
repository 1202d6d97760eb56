//! Inputs past each limit, under a cap on memory and on processor time.

use std::io::Write;

use crate::support::{Ran, Sandbox};

fn capped(sandbox: &Sandbox, words: &str) -> Ran {
    sandbox.run_under("ulimit -d 300000; ulimit -t 20", words)
}

/// A small file that unpacks to `head` and then 16 GiB of `filler`.
fn endless(head: &str, filler: &str) -> Vec<u8> {
    let pack = |bytes: &[u8]| {
        let mut packer = zstd::Encoder::new(Vec::new(), 1).unwrap();
        packer.write_all(bytes).unwrap();
        packer.finish().unwrap()
    };
    [pack(head.as_bytes()), pack(filler.repeat((4 << 20) / filler.len()).as_bytes()).repeat(4096)]
        .concat()
}

#[test]
fn a_hostile_file_is_refused_quickly_and_in_little_memory() {
    let sandbox = Sandbox::new();
    for (contents, phrase) in [
        (endless("a b\nc ", "d"), "8 MiB"),
        (endless("{\"src\": \"a\", \"dst\": \"b\"}\n{\"src\": \"", "d"), "MiB"),
        (endless("{\"nodes\": [], \"extra\":\n", "["), "128"),
        (endless("<graphml><graph edgedefault=\"directed\">", "<data>"), "128"),
        (endless("<graphml><graph edgedefault=\"directed\"><node id=\"", "n"), "MiB"),
        (b"*Vertices 2000000000\n*Arcs\n1 2\n".to_vec(), "nodes"),
        (b"p sp 9000000000 1\na 1 2 1\n".to_vec(), "nodes"),
        (
            b"%%MatrixMarket matrix coordinate pattern general\n2000000000 2000000000 1\n1 2\n"
                .to_vec(),
            "nodes",
        ),
        (b"p sp 2000000000 2000000000\na 1 2 1\n".to_vec(), "2000000000"),
    ] {
        sandbox.write("input", contents);
        capped(&sandbox, "analyze input --only connectivity").fails(1, &["input", phrase]);
    }
}

#[test]
fn a_full_temporary_disk_is_named_with_the_room_that_is_needed() {
    let sandbox = Sandbox::new();
    let mut rng = fastrand::Rng::with_seed(1);
    sandbox.write(
        "e.txt",
        (0..400_000)
            .map(|_| format!("{} {}\n", rng.u32(..200_000), rng.u32(..200_000)))
            .collect::<String>(),
    );
    let ran =
        sandbox.run_under("ulimit -f 100", "analyze e.txt --only scc --memory 1MiB --temp-dir .");
    ran.fails(1, &["cannot write a temporary file", "bytes an edge", "--temp-dir"]);
    assert_eq!(std::fs::read_dir(sandbox.path()).unwrap().count(), 1);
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
