use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread::JoinHandle;

use serde_json::json;

use super::messages::decode;
use super::*;

const LINK: &str = r#"{"type":"record","name":"Link","fields":[{"name":"src","type":"string"},{"name":"dst","type":"long"}]}"#;
const ENVELOPE: &str = r#"{"type":"record","name":"Envelope","fields":[
    {"name":"before","type":["null","Link"]},{"name":"after","type":["null","Link"]},{"name":"op","type":"string"}]}"#;
/// Schema 7, then `a` and 21.
const LINK_MESSAGE: &[u8] = b"\0\0\0\0\x07\x02a\x2A";

/// A decoder whose registry gives these answers in turn, and the requests that the registry got.
pub fn with_registry(answers: Vec<(u16, String)>) -> (MessageDecoder, JoinHandle<Vec<String>>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://me:p%40ss@{}/base/", listener.local_addr().unwrap());
    let server = std::thread::spawn(move || {
        let answer = |(status, body): (u16, String)| {
            let mut stream = listener.accept().unwrap().0;
            let request: Vec<_> = BufReader::new(&stream)
                .lines()
                .map(Result::unwrap)
                .take_while(|line| !line.is_empty())
                .collect();
            // Status 0 hangs up without a word.
            if status > 0 {
                write!(
                    stream,
                    "HTTP/1.1 {status} X\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}",
                    body.len()
                )
                .unwrap();
            }
            request.join("\n")
        };
        answers.into_iter().map(answer).collect()
    });
    let options =
        Options { registry: Some(Registry { url, ..Registry::default() }), ..Options::default() };
    (MessageDecoder::new(&options, None), server)
}

pub fn envelope_answers() -> Vec<(u16, String)> {
    let references = json!([{"name": "Link", "subject": "net/link", "version": 2}]);
    vec![
        (200, json!({"schema": ENVELOPE, "references": references}).to_string()),
        (200, json!({"schema": LINK}).to_string()),
    ]
}

#[test]
fn an_outage_drops_nothing_and_schemas_are_cached() {
    let outage = [(0, ""), (503, ""), (404, "<html>"), (200, "<html>")]
        .map(|(status, body)| (status, body.to_owned()));
    let (mut topic, server) =
        with_registry([&outage[..], &[(200, json!({"schema": LINK}).to_string())]].concat());
    for _ in outage {
        let said = decode(&mut topic, None, Some(LINK_MESSAGE));
        assert!(said.starts_with("retry: ") && !said.contains("p%40ss"), "{said}");
    }
    assert_eq!(decode(&mut topic, None, Some(LINK_MESSAGE)), "a>21");
    assert_eq!(decode(&mut topic, None, Some(LINK_MESSAGE)), "a>21");
    assert_eq!(decode(&mut topic, None, Some(&LINK_MESSAGE[..7])), "!syntax");
    assert_eq!(decode(&mut topic, None, Some(b"a b")), "!format");
    assert_eq!(topic.format(), Some(Format::Avro));
    let request = &server.join().unwrap()[4];
    assert!(
        request.starts_with("GET /base/schemas/ids/7 ") && request.contains("Basic bWU6cEBzcw=="),
        "{request}"
    );
}

#[test]
fn debezium_in_avro_follows_references() {
    let (mut topic, server) = with_registry(envelope_answers());
    assert_eq!(
        decode(&mut topic, None, Some(b"\0\0\0\0\x01\x02\x02a\x02\x02\x02a\x04\x02u")),
        "-a>1 a>2"
    );
    assert!(
        server.join().unwrap()[1]
            .starts_with("GET /base/subjects/net%2Flink/versions/2?deleted=true ")
    );
}

#[test]
fn protobuf_and_unknown_schemas_are_rejected_and_refusal_is_fatal() {
    let protobuf = json!({"schema": "syntax = \"proto3\";", "schemaType": "PROTOBUF"});
    let (mut topic, server) = with_registry(vec![
        (401, String::new()),
        (404, json!({"error_code": 40403}).to_string()),
        (200, protobuf.to_string()),
    ]);
    assert!(decode(&mut topic, None, Some(LINK_MESSAGE)).contains("check its user and password"));
    assert_eq!(decode(&mut topic, None, Some(LINK_MESSAGE)), "!schema");
    let mut batch = Batch::default();
    topic.decode(None, Some(LINK_MESSAGE), &String::new, &mut batch).unwrap();
    assert!(batch.rejected[0].cause.contains("Protobuf"));
    server.join().unwrap();
}

#[test]
fn framed_json_needs_no_registry_but_avro_does() {
    let topic = || MessageDecoder::new(&Options::default(), None);
    assert_eq!(decode(&mut topic(), None, Some(b"\0\0\0\0\x07{\"src\":1,\"dst\":2}")), "1>2");
    let said = decode(&mut topic(), None, Some(LINK_MESSAGE));
    assert!(said.starts_with("fatal: ") && said.contains("--schema-registry"), "{said}");
}
