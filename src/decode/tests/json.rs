use super::*;

#[test]
fn events_have_many_spellings() {
    expect(
        &Options::default(),
        &[
            (r#"{"src":"a","dst":"b"}"#, "a>b"),
            (r#"{ "To" : "b" , "FROM" : "a", "op": "Delete" }"#, "-a>b"),
            (r#"{"source":"probe","src":"a","dst":"b","w":NaN,"tags":{"src":"x"}}"#, "a>b"),
            (
                r#"{"src":123456789012345678901234567890,"dst":1.50}"#,
                "123456789012345678901234567890>1.50",
            ),
            (r#"{"src":"\u00e9\ud83d\ude00","dst":"\"","undirected":true}"#, "é😀=\""),
            (r#"{"node":"c"}"#, "(c)"),
            ("[\"a\",\"b\"]\n[1,2,{}]\n", "a>b 1>2"),
            ("[[1,2],[2,3]]", "1>2 2>3"),
            ("[\r\n {\"src\":1,\"dst\":2},\r\n {\"src\":2}\r\n]\r\n", "1>2 !field"),
            ("{\n \"src\": 1,\n \"dst\": 2\n}\n{\n \"node\": 3\n}\n", "1>2 (3)"),
            ("# made today\n{\"src\":1,\"dst\":2}\n", "1>2"),
            ("[]", ""),
            ("// made today\n```json\n[\n[1, 2]\n]\n```", "1>2"),
        ],
    );
    expect(
        &picking("link.a", "ends.2"),
        &[
            (r#"{"link":{"A":"x"},"ends":[1,2],"src":"no"}"#, "x>2"),
            (r#"{"link.a":1,"ends":[1,2]}"#, "1>2"),
        ],
    );
}

#[test]
fn a_bad_line_costs_only_itself() {
    let deep = format!("{}1{}", "[".repeat(200), "]".repeat(200));
    let lines = [
        (r#"{"src":"b","dst":"#, "syntax"),
        ("a b", "syntax"),
        (&deep, "syntax"),
        (r#"{"src":"b","dst":null}"#, "id"),
        (r#"{"src":"b","dst":""}"#, "id"),
        (r#"{"src":"b","dst":"\ud800"}"#, "id"),
        (r#"{"src":"b","dst":"c","dst":"d"}"#, "field"),
        (r#"{"src":"b","dst":"c","op":"toggle"}"#, "op"),
        (r#"{"node":"b","op":"closed"}"#, "op"),
    ];
    let good = r#"{"src":1,"dst":2}"#;
    for (line, reason) in lines {
        assert_eq!(read(format!("{good}\n{line}\n{good}")), format!("1>2 1>2 !{reason}"), "{line}");
    }
    assert_eq!(read(format!("{}\n{good}\n{good}\n", lines[0].0)), "1>2 1>2 !syntax");
    assert_eq!(read(format!("st\":2}}\n{good}\n{good}\n")), "1>2 1>2 !syntax");
}

#[test]
fn graphs_are_read_as_libraries_write_them() {
    expect(
        &Options::default(),
        &[
            (
                r#"{"directed":false,"graph":{"edges":[[8,9]]},"nodes":[{"id":"a"},{"id":"b"},{"id":3}],"edges":[{"source":"a","target":"b"}]}"#,
                "(a) (b) (3) a=b",
            ),
            (
                r#"{"links":[{"source":1,"target":0}],"nodes":[{"name":"a"},{"name":"b"}],"directed":false}"#,
                "(a) (b) b=a",
            ),
            (
                r#"{"nodes":[{"id":"a"},{"id":"b"}],"links":[{"source":0,"target":1},{"source":0,"target":2}]}"#,
                "(a) (b) a>b !id",
            ),
            (
                r#"{"nodes":[{"id":1},{"id":0}],"links":[{"source":{"id":0},"target":1}]}"#,
                "(1) (0) 0>1",
            ),
            (
                r#"{"elements":{"nodes":[{"data":{"id":"a"}}],"edges":[{"data":{"source":"a","target":"b"}}]}}"#,
                "(a) a>b",
            ),
            (r#"[{"data":{"id":"a"}},{"data":{"id":"e","source":"a","target":"b"}}]"#, "(a) a>b"),
            (
                r#"{"graph":{"directed":false,"nodes":{"a":{}},"edges":[{"source":"a","target":"b"},{"source":"b","target":"c","directed":true}]}}"#,
                "(a) a=b b>c",
            ),
            (
                r#"{"options":{"type":"undirected"},"nodes":[{"key":"a"}],"edges":[{"source":"a","target":"b"}]}"#,
                "(a) a=b",
            ),
            (
                r#"{"directed":true,"nodes":[{"id":"a"},{"id":"b"}],"adjacency":[[{"id":"b"}],[]]}"#,
                "(a) (b) a>b",
            ),
            (r#"{"nodes":["a"],"edges":[["a","b"]]}"#, "(a) a>b"),
            (r#"{"nodes":[{"id":"a"}],"links":[{"source":"a","tar"#, "error: cut short"),
            ("[\n{\"src\":1,\"dst\":2},\n{\"src\":2,\"dst\":3}\n", "error: cut short"),
            ("[\n{\"src\":1,\"dst\":2}\n{\"src\":2,\"dst\":3}\n]", "error: line 3: not valid JSON"),
            (r#"{"message":"Not Found"}"#, "error: not a graph"),
        ],
    );
}

#[test]
fn a_document_may_be_longer_than_any_line() {
    let link = format!("{{\"source\":1,\"target\":2,\"note\":\"{}\"}}", "x".repeat(1000));
    let links = vec![link; 9000].join(",");
    for text in [format!("[{links}]"), format!("{{\"links\":[{links}]}}")] {
        assert_eq!(read(text), vec!["1>2"; 9000].join(" "));
    }
}
