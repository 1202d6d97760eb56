//! Files as people save them, through `analyze`.

use std::io::Write;

use serde_json::{Value, json};

use crate::support::Sandbox;

const RING_WITH_TAIL: &str = "a b\nb c\nc a\nc d\n";

/// Nodes, bridges and rejections.
fn counts(result: &Value) -> Value {
    json!([result["nodes"], result["connectivity"]["bridges"], result["rejected"]])
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn one_graph_in_many_forms_gives_one_answer_from_a_file_or_a_pipe() {
    let forms: [Vec<u8>; 7] = [
        RING_WITH_TAIL.into(),
        gzip(RING_WITH_TAIL),
        format!("\u{feff}{RING_WITH_TAIL}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        b"Links;\r\nTo;From\r\nb;\xE4\r\nc;b\r\n\xE4;c\r\nd;c\r\n".into(),
        b"4 4\n2 3\n1 3\n1 2 4\n3\n".into(),
        b"*Vertices 4\n*Edgeslist\n1 2\n3 1 2 4\n".into(),
        br#"{"directed": false, "edges": [[1, 2], [2, 3], [3, 1], [3, 4]]}"#.into(),
    ];
    let sandbox = Sandbox::new();
    for form in forms {
        let from_file =
            sandbox.write("graph", &form).run("analyze graph --only connectivity --json").json();
        assert_eq!(counts(&from_file), json!([4, 1, 0]), "{}", form.escape_ascii());
        assert_eq!(sandbox.pipe("analyze - --only connectivity --json", &form).json(), from_file);
    }
}

#[test]
fn a_doubtful_first_row_is_reported_with_the_flag_that_overrides_it() {
    let sandbox = Sandbox::new();
    sandbox.write("calls.csv", "teacher,pupil\nann,bo\nbo,cy\n");
    let guessed = sandbox.run("analyze calls.csv --only connectivity --json");
    assert_eq!(guessed.json()["nodes"], 5);
    assert!(guessed.stderr.contains("`teacher,pupil` is an edge (--header"), "{}", guessed.stderr);
    assert_eq!(
        sandbox.run("analyze calls.csv --only connectivity --json --header").json()["nodes"],
        3
    );
}

#[test]
fn an_ignored_removal_draws_a_warning() {
    let sandbox = Sandbox::new();
    for (text, flag) in
        [("a b add\na b remove\n", "--op 3"), (r#"{"src":1,"dst":2,"action":"delete"}"#, "--op")]
    {
        let ran = sandbox.pipe("analyze - --only connectivity", text);
        ran.ok();
        assert!(
            ran.stderr.contains("remove or delete") && ran.stderr.contains(flag),
            "{}",
            ran.stderr
        );
    }
}

#[test]
fn what_is_not_a_whole_graph_is_an_error() {
    let sandbox = Sandbox::new();
    let packed = gzip(RING_WITH_TAIL);
    let cases: [(&[u8], &str); 2] =
        [(&packed[..packed.len() - 10], "cut short"), (b"<html><body>Gone</body></html>", "HTML")];
    for (bytes, phrase) in cases {
        let ran = sandbox.write("edges.txt", bytes).run("analyze edges.txt --json");
        ran.fails(1, &["edges.txt", phrase]);
        assert_eq!(ran.stdout, "");
    }
}
