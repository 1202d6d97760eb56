use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::thread::JoinHandle;

use serde_json::{Value, json};

use super::messages::decode;
use super::*;

const LINK: &str = r#"{"type":"record","name":"Link","fields":[{"name":"src","type":"string"},{"name":"dst","type":"long"}]}"#;
const ENVELOPE: &str = r#"{"type":"record","name":"Envelope","fields":[
    {"name":"before","type":["null","Link"]},{"name":"after","type":["null","Link"]},{"name":"op","type":"string"}]}"#;
/// Schema 7, then `a` and 21.
const LINK_MESSAGE: &[u8] = b"\0\0\0\0\x07\x02a\x2A";

/// A decoder whose registry gives these answers in turn, and the requests that the registry got.
pub fn with_registry(answers: Vec<(u16, String)>) -> (MessageDecoder, JoinHandle<Vec<String>>) {
    with_options(answers, Options::default())
}

fn with_options(
    answers: Vec<(u16, String)>,
    options: Options,
) -> (MessageDecoder, JoinHandle<Vec<String>>) {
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
            let location = if status == 307 { "Location: /moved\r\n" } else { "" };
            if status > 0 {
                write!(
                    stream,
                    "HTTP/1.1 {status} X\r\n{location}Content-Length: {}\r\nConnection: close\r\n\r\n{body}",
                    body.len()
                )
                .unwrap();
            }
            request.join("\n")
        };
        answers.into_iter().map(answer).collect()
    });
    let options = Options { registry: Some(Registry { url, ..Registry::default() }), ..options };
    (MessageDecoder::new(&options, None).for_topic("links"), server)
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
    assert_eq!(topic.format(), Some(InputFormat::Avro));
    let request = &server.join().unwrap()[4];
    assert!(
        request.starts_with("GET /base/schemas/ids/7?subject=links-value ")
            && request.contains("Basic bWU6cEBzcw=="),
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
fn protobuf_is_rejected_and_refusal_is_fatal() {
    let protobuf = json!({"schema": "syntax = \"proto3\";", "schemaType": "PROTOBUF"});
    let (mut topic, server) =
        with_registry(vec![(401, String::new()), (200, protobuf.to_string())]);
    assert!(decode(&mut topic, None, Some(LINK_MESSAGE)).contains("check its user and password"));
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

/// A registry's answer that holds `schema`, and the members of `rest`.
fn entry(schema: Value, mut rest: Value) -> (u16, String) {
    rest["schema"] = schema.to_string().into();
    (200, rest.to_string())
}

/// A record with the two ends, both of type `end`.
fn link(name: &str, end: Value) -> Value {
    let fields = ["src", "dst"].map(|name| json!({"name": name, "type": end}));
    json!({"type": "record", "name": name, "fields": fields})
}

/// What each of `data` means, in the framing of the first of `answers`.
fn read_avro(answers: Vec<(u16, String)>, data: &[&[u8]]) -> Vec<String> {
    let (mut topic, _server) = with_registry(answers);
    let read = |data: &&[u8]| decode(&mut topic, None, Some(&[b"\0\0\0\0\x07", *data].concat()));
    data.iter().map(read).collect()
}

#[test]
fn a_schema_is_missing_only_once_a_lagging_registry_has_had_time() {
    let missing = (404, json!({"error_code": 40403}).to_string());
    let found = (200, json!({"schema": LINK}).to_string());
    let said = read_avro(vec![missing.clone(), found], &[b"\x02a\x2A", b"\x02a\x2A"]);
    assert!(said[0].starts_with("retry: ") && said[1] == "a>21", "{said:?}");

    let (mut topic, _server) = with_registry(vec![missing; 2]);
    assert!(decode(&mut topic, None, Some(LINK_MESSAGE)).starts_with("retry: "));
    std::thread::sleep(std::time::Duration::from_secs(1));
    assert_eq!(decode(&mut topic, None, Some(LINK_MESSAGE)), "!schema");
}

#[test]
fn a_records_name_in_a_union_says_what_it_does() {
    let union = ["LinkUp", "LinkRemoved", "LinkMeasured"].map(|name| link(name, json!("string")));
    let messages: [&[u8]; 3] = [b"\0\x02a\x02b", b"\x02\x02a\x02b", b"\x04\x02a\x02b"];
    assert_eq!(read_avro(vec![entry(json!(union), json!({}))], &messages), ["a>b", "-a>b", "!op"]);
}

#[test]
fn an_encrypted_field_is_no_id() {
    let mut schema = link("Link", json!("string"));
    schema["fields"][0]["confluent:tags"] = json!(["PII"]);
    let read = |tag: &str, metadata: Value| {
        let rules = json!({"domainRules": [{"type": "ENCRYPT", "tags": [tag]}]});
        let answer = entry(schema.clone(), json!({"ruleSet": rules, "metadata": metadata}));
        read_avro(vec![answer], &[b"\x02a\x02b"]).remove(0)
    };
    assert_eq!(read("PII", json!(null)), "!id");
    assert_eq!(read("SECRET", json!(null)), "a>b");
    assert_eq!(read("SECRET", json!({"tags": {"**.dst": ["SECRET"]}})), "!id");
}

#[test]
fn a_schema_id_in_a_header_is_read() {
    let (mut topic, server) =
        with_registry(vec![entry(link("Link", json!("string")), json!({})); 2]);
    let guid = [&[1], &[0xAB; 16][..]].concat();
    for (header, wanted) in [(&b"\0\0\0\0\x07"[..], "a,>b"), (&guid, "a,>b"), (b"\x09", "!schema")]
    {
        let mut message = Message::new(None, Some(b"\x04a,\x02b"));
        let mut batch = Batch::default();
        message.read_headers(|name| (name == c"__value_schema_id").then_some(header));
        topic.decode_message(&message, &String::new, &mut batch).unwrap();
        assert_eq!(spell(&batch).concat(), [wanted]);
    }
    assert!(server.join().unwrap()[1].starts_with("GET /base/schemas/guids/abababab-abab-"));
}

#[test]
fn references_are_resolved_depth_first_and_the_first_version_is_kept() {
    let refer =
        |name: &str, version: u32| json!({"name": name, "subject": name, "version": version});
    let port = json!({"type": "enum", "name": "Port", "symbols": ["p", "q"]});
    let rows = json!([{"name": "after", "type": "Link"}, {"name": "op", "type": "string"}]);
    let answers = vec![
        entry(
            json!({"type": "record", "name": "Envelope", "fields": rows}),
            json!({"references": [refer("Link", 1), refer("Port", 2)]}),
        ),
        entry(link("Link", json!("Port")), json!({"references": [refer("Port", 1)]})),
        entry(port, json!({})),
    ];
    assert_eq!(read_avro(answers, &[b"\0\x02\x02c"]), ["p>q"]);
}

#[test]
fn schemas_that_the_registry_stores_against_the_specification_are_read() {
    let mut schema = link("Link", json!("string"));
    schema["namespace"] = json!("net-prod.public");
    schema["fields"][0]["default"] = json!(null);
    assert_eq!(read_avro(vec![entry(schema, json!({}))], &[b"\x02a\x02b"]), ["a>b"]);
}

#[test]
fn decimals_are_numbers() {
    let decimal =
        |scale| json!({"type": "bytes", "logicalType": "decimal", "precision": 9, "scale": scale});
    let read = |end, data| read_avro(vec![entry(link("Link", end), json!({}))], &[data]).remove(0);
    assert_eq!(read(decimal(0), b"\x04\x01\0\x02\xFF"), "256>-1");
    assert_eq!(read(decimal(2), b"\x04\x01\0\x02\x05"), "2.56>0.05");

    let fields = json!([{"name": "scale", "type": "int"}, {"name": "value", "type": "bytes"}]);
    let mut schema = link("Link", json!("VariableScaleDecimal"));
    schema["fields"][0]["type"] =
        json!({"type": "record", "name": "VariableScaleDecimal", "fields": fields});
    assert_eq!(read_avro(vec![entry(schema, json!({}))], &[b"\0\x02\x07\x02\x02\x0F"]), ["7>1.5"]);
}

#[test]
fn a_redirect_to_the_same_host_keeps_the_credentials() {
    let (mut topic, server) =
        with_registry(vec![(307, String::new()), (200, json!({"schema": LINK}).to_string())]);
    assert_eq!(decode(&mut topic, None, Some(LINK_MESSAGE)), "a>21");
    let request = &server.join().unwrap()[1];
    assert!(
        request.starts_with("GET /moved ") && request.contains("Basic bWU6cEBzcw=="),
        "{request}"
    );
}

#[test]
fn a_messages_key_may_be_avro_or_binary() {
    let row = json!({"type": "record", "name": "Key", "fields": [{"name": "id", "type": "int"}]});
    let answers = vec![entry(row, json!({})), entry(json!("string"), json!({}))];
    let keyed = Options { key: Some("@key".into()), ..Options::default() };
    let (mut topic, server) = with_options(answers, keyed);
    let cases: [(&[u8], &str); 6] = [
        (b"\0\0\0\0\x01\x0E", "7"),
        (b"\0\0\0\0\x02\x04ab", "ab"),
        (b"\0\0\0\0\x03{\"id\":8}", "8"),
        (b"\0\0\0\0\0\0\0\xC8", "0x00000000000000c8"),
        (b"\0\0\0\x05", "0x00000005"),
        (b"\0\0\0\0\x01\x0E\x0E", "!syntax"),
    ];
    for (key, wanted) in cases {
        for payload in [Some(&b"a b"[..]), None] {
            let mut batch = Batch::default();
            topic.decode(Some(key), payload, &String::new, &mut batch).unwrap();
            let read = match &batch.rejected[..] {
                [] => batch
                    .texts
                    .name(batch.events.iter().next().unwrap().kind.key().unwrap())
                    .to_string(),
                rejected => format!("!{}", rejected[0].reason),
            };
            assert!(
                read == wanted
                    && batch
                        .events
                        .iter()
                        .all(|event| matches!(event.kind, EventKind::RemoveKey(_))
                            == payload.is_none()),
                "{read}"
            );
        }
    }
    assert!(server.join().unwrap()[0].starts_with("GET /base/schemas/ids/1?subject=links-key "));
}

/// The event of a message with this key, under `--key @key`.
fn keyed_event(topic: &mut MessageDecoder, key: &[u8], payload: &[u8]) -> String {
    let mut batch = Batch::default();
    match topic.decode(Some(key), Some(payload), &String::new, &mut batch) {
        Ok(()) => spell(&batch).concat().join(" "),
        Err(DecodeHalt::Retry(_)) => "retry".into(),
        Err(DecodeHalt::Fatal(error)) => panic!("{error}"),
    }
}

#[test]
fn a_long_or_a_uuid_that_starts_with_a_zero_byte_is_binary() {
    let missing = (404, json!({"error_code": 40403}).to_string());
    let link = (200, json!({"schema": LINK}).to_string());
    let int = entry(json!("int"), json!({}));
    let answers = vec![missing.clone(), link.clone(), link, missing.clone(), missing, int];
    let (mut topic, server) = with_options(answers, with(r#"{"key":"@key"}"#));
    let uuid = 0x00a1_b2c3_d4e5_46f7_8899_aabb_ccdd_eeff_u128.to_be_bytes();
    for (key, wanted) in [
        // The registry lags: it lacks even the value's schema.
        (&(7_u64 << 24).to_be_bytes()[..], "retry"),
        (&(7_u64 << 24).to_be_bytes(), "a>21#0x0000000007000000"),
        (&(8_u64 << 24).to_be_bytes(), "a>21#0x0000000008000000"),
        (&(8_u64 << 24 | 1).to_be_bytes(), "a>21#0x0000000008000001"),
        (&uuid, "a>21#0x00a1b2c3d4e546f78899aabbccddeeff"),
        (b"\0\0\0\0\x09\x80\x80\x01", "a>21#8192"),
    ] {
        assert_eq!(keyed_event(&mut topic, key, LINK_MESSAGE), wanted);
    }
    server.join().unwrap();
}

#[test]
fn a_key_with_a_json_schema_may_be_a_string_or_a_number() {
    let schema = entry(json!({"type": ["string", "integer"]}), json!({"schemaType": "JSON"}));
    let (mut topic, _server) = with_options(vec![schema], with(r#"{"key":"@key"}"#));
    for (data, wanted) in
        [("\"c\"", "a>b#c"), ("\"c 17\"", "a>b#c 17"), ("17", "a>b#17"), ("\"c", "!format")]
    {
        let key = [b"\0\0\0\0\x02", data.as_bytes()].concat();
        assert_eq!(keyed_event(&mut topic, &key, b"a b"), wanted);
    }
}
