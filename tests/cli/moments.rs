//! Each answer and each snapshot holds one moment of the network, whatever else is under way.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Command;

use serde_json::json;

use crate::support::Sandbox;

const RING: u64 = 300_000;

/// A ring with the root 0, and the node `leaf` on its only cable K1.
fn ring_with_leaf() -> String {
    let ring = (0..RING).map(|node| format!("r{node},{node},{}\n", (node + 1) % RING));
    format!("key,src,dst\nK1,0,leaf\n{}", ring.collect::<String>())
}

#[test]
fn a_what_if_during_a_rebuild_has_the_keys_of_its_own_moment() {
    let sandbox = Sandbox::new();
    sandbox.write("ring.csv", ring_with_leaf());
    // The second post replaces the first's cable, so an answer before it has a key that has gone.
    let posts = [
        r#"[{"key":"r150000","op":"remove"},{"key":"K2","src":0,"dst":"leaf"}]"#,
        r#"[{"key":"r150000","op":"remove"},{"key":"K1","op":"remove"},{"key":"A1","src":0,"dst":"leaf"}]"#,
    ];
    for (round, post) in posts.into_iter().enumerate() {
        let flags = "ring.csv --undirected --key key --root 0 --analyze-every never";
        let service = sandbox.serve(&format!("{flags} --data-dir data-{round}"));
        let before = RING + 2;
        service.status_at(before);
        let what_if = || service.post("/v1/what-if?limit=1", r#"{"fail_keys":["K1"]}"#);
        assert_eq!(what_if().json()["stranded"], 1);

        // The repair of the ring runs out of time, so the answers stay behind until a rebuild ends.
        let failures = || service.get("/v1/failures?prefix=leaf").json();
        let answers = std::thread::scope(|scope| {
            let posting = scope.spawn(|| service.post("/v1/events", post).json());
            let mut answers = Vec::new();
            loop {
                let is_posted = posting.is_finished();
                let answer = (what_if(), failures());
                let is_fresh = answer.1["as_of"] != before && is_posted;
                answers.push(answer);
                if is_fresh {
                    return answers;
                }
            }
        });
        for (what_if, failures) in answers {
            if what_if.status != 200 {
                assert_eq!(round, 1, "K1 is never removed");
                what_if.is_problem(404, "K1");
            } else if what_if.json()["as_of"] == before {
                assert_eq!(what_if.json()["stranded"], 1);
            }
            if failures["as_of"] == before {
                assert_eq!(failures["items"][0]["key"], "K1");
            }
        }
        let fresh = service.post("/v1/what-if?fresh=true", r#"{"fail_keys":["K1"]}"#);
        match round {
            0 => assert_eq!(fresh.json()["stranded"], 0),
            _ => fresh.is_problem(404, "K1"),
        }
    }
}

#[test]
fn a_write_of_rejections_that_stalls_and_fails_leaves_no_trace_of_its_batch() {
    let sandbox = Sandbox::new();
    let flags = "--undirected --key key";
    let service = sandbox.serve(flags);
    service.post("/v1/events", r#"{"key":"K1","src":"a","dst":"b"}"#).json();

    // The rejections are more than a pipe holds, so their write stalls until it is closed.
    let pipe = sandbox.path().join("cutwatch-data/rejected.jsonl");
    assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let unreadable =
        format!("{}\n", json!({"key": "bad", "padding": "x".repeat(1000)})).repeat(200);
    let events =
        "{\"key\":\"K1\",\"op\":\"remove\"}\n{\"key\":\"K2\",\"src\":\"b\",\"dst\":\"c\"}\n";
    let body = format!("{events}{unreadable}");
    let head = |route: &str, bytes: usize| {
        format!("POST {route} HTTP/1.1\r\nhost: localhost\r\ncontent-length: {bytes}\r\n\r\n")
    };
    let mut post = service.connect(&head("/v1/events", body.len()));
    post.get_mut().write_all(body.as_bytes()).unwrap();
    let mut reader = File::open(&pipe).unwrap();
    reader.read_exact(&mut [0]).unwrap();
    assert_eq!(service.get("/v1/failures").json()["items"][0]["key"], "K1");
    let _snapshot = service.connect(&head("/v1/snapshots", 0));
    std::thread::sleep(std::time::Duration::from_millis(200));
    drop(reader);
    service.ends().fails(1, &["rejected.jsonl"]);

    // A snapshot starts a new journal first. The process may end before it gets any further.
    assert!(pipe.with_file_name("journal-00000000").exists());
    assert!(!pipe.with_file_name("journal-00000001").exists());

    std::fs::remove_file(&pipe).unwrap();
    let service = sandbox.serve(flags);
    let failures = service.get("/v1/failures").json();
    assert_eq!((&failures["as_of"], &failures["total"]), (&json!(1), &json!(1)));
    assert_eq!(failures["items"][0]["key"], "K1");
    service.signal("TERM").ok();
    assert!(sandbox.run("verify").ok().contains("1 events, 2 nodes"));
}
