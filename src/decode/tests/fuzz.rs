//! Mutates an input of each kind. `CUTWATCH_FUZZ_ROUNDS` sets how many times.

use super::*;

/// Hands over a few bytes at a time, so that every token meets the end of the window.
struct Trickle(Cursor<Vec<u8>>, fastrand::Rng);

impl Read for Trickle {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let len = buffer.len().min(self.1.usize(1..9));
        self.0.read(&mut buffer[..len])
    }
}

fn rounds() -> u64 {
    std::env::var("CUTWATCH_FUZZ_ROUNDS").map_or(200, |rounds| rounds.parse().unwrap())
}

fn seeds() -> Vec<Vec<u8>> {
    let change = messages::change("u", r#"{"src":1,"dst":2}"#, r#"{"src":1,"dst":"\u00e9"}"#);
    let texts = [
        "# Nodes: 3 Edges: 2\n1 2\n2\t3 0.5\n- 1 2\n",
        "% bip x\n% 1 1 1\n1 1\n",
        "Title;;\r\n;Source;Target;op\r\n0;\"a;\"\"\nb\";Köln;remove\r\n1;b;c;\r\n",
        "{\"src\":\"a\",\"dst\":12,\"op\":\"add\"}\n{\"node\":\"c\"}\n[[1,2]]\n",
        "[\r\n{\"data\":{\"id\":1}},\r\n{\"data\":{\"source\":1,\"target\":2}}\r\n]",
        r#"{"graph":{"directed":false,"nodes":[{"name":"a"},{"name":"b"}],"links":[{"source":0,"target":1}],"adjacency":[[1]]}}"#,
        "*Vertices 3 1\n*Matrix\n1 0\n*Edgeslist\n1 2 3\n",
        &change,
        formats::PAJEK,
        formats::METIS,
        formats::DIMACS,
        formats::MATRIX,
        formats::GML,
        formats::GRAPHML,
        formats::GEXF,
        networks::EPANET,
        networks::MATPOWER,
        "id,bus0,bus1,n,t\n-,-,-,km,s\n'L,1',a:1,B:2,2,5\nL2,b,,0.5,2020-01-01T00:00:00Z\nTotal,,,3,\n",
        r#"{"x":{"id":[{"parent":"a","child":["b"],"n":1,"t":5}]},"y":[{"z":{"$oid":"1"}}]}"#,
    ];
    let mut seeds: Vec<Vec<u8>> = texts.iter().map(|text| text.as_bytes().to_vec()).collect();
    seeds.push("\u{feff}a,b\r\nb,😀\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect());
    seeds.push(zstd::encode_all(&b"a b\nb c\n"[..], 1).unwrap());
    seeds.push(formats::parquet_file());
    seeds.extend([networks::xlsx(&[("s", "from|to\na|1")]), networks::ods(2)]);
    seeds
}

fn mutate(seed: &[u8], rng: &mut fastrand::Rng) -> Vec<u8> {
    let pieces: [&[u8]; 16] = [
        b"\"",
        b"\n",
        b"\r",
        b" ",
        b",",
        b"\t",
        b"[",
        b"]",
        b"{",
        b"}",
        b"<",
        b"\\",
        b"0",
        b"-",
        b"\xC3",
        b"99999999999",
    ];
    let mut bytes = seed.to_vec();
    for _ in 0..rng.usize(1..5) {
        let at = rng.usize(..=bytes.len());
        let end = bytes.len().min(at + rng.usize(..12));
        match rng.u8(..8) {
            0 => bytes.truncate(at),
            1 => _ = bytes.drain(at..end),
            2 => _ = bytes.splice(at..at, bytes[at..end].to_vec()),
            3 | 4 => _ = bytes.splice(at..at, pieces[rng.usize(..pieces.len())].to_vec()),
            _ => {
                if let Some(byte) = bytes[at..end].first_mut() {
                    *byte = rng.u8(..);
                }
            }
        }
    }
    bytes
}

fn options(rng: &mut fastrand::Rng) -> Options {
    match rng.u8(..10) {
        0 => picking("3", "1"),
        1 => Options { op: Some("op".into()), header: Some(rng.bool()), ..Options::default() },
        2 => Options {
            format: rng.choice(format_names().collect::<Vec<_>>()).unwrap().parse().ok(),
            ..Options::default()
        },
        3 => with(r#"{"key":"id","count":"n","time":"t","where":["n>0"]}"#),
        4 => with(r#"{"id_pattern":"(.)","fold_ids":true,"ignore_id":["1"],"edges":"x.id"}"#),
        _ => Options::default(),
    }
}

#[test]
fn a_panic_of_the_parquet_library_is_an_error() {
    let file = formats::parquet_file();
    let errors = (4..file.len()).filter_map(|at| {
        let mut damaged = file.clone();
        damaged[at] ^= 1;
        try_read("in", damaged, &Options::default()).err()
    });
    assert!(errors.filter(|error| error.to_string().contains("inconsistent")).count() > 0);
    assert!(!panic_is_caught());
}

#[test]
fn files_never_panic_and_read_the_same_in_any_pieces() {
    let seeds = seeds();
    for round in 0..rounds() {
        let mut rng = fastrand::Rng::with_seed(round);
        for seed in &seeds {
            let mut bytes = mutate(seed, &mut rng);
            let options = options(&mut rng);
            // Blank lines fill the head, so that the parsers themselves meet the small reads.
            if round % 16 == 0 {
                let at = bytes.iter().position(|&byte| byte == b'\n').map_or(0, |end| end + 1);
                bytes.splice(at..at, [b"   ".repeat(22_000), b"\n".to_vec()].concat());
            }
            let whole = try_read("in", &bytes, &options).ok();
            let head = bytes.len().saturating_sub(2 * seed.len());
            let pieces = Cursor::new(bytes[..head].to_vec())
                .chain(Trickle(Cursor::new(bytes[head..].to_vec()), rng.fork()));
            let trickled = collect(|sink| read_file(input("in", pieces), &options, sink)).ok();
            assert_eq!(
                whole,
                trickled,
                "round {round}: {}",
                bytes.escape_ascii().to_string().replace("   ", "")
            );
        }
    }
}

#[test]
fn messages_never_panic() {
    let (mut avro, server) = registry::with_registry(registry::envelope_answers());
    let frame = b"\0\0\0\0\x01";
    let data = b"\x02\x02a\x02\x02\x02a\x04\x02u";
    assert_eq!(messages::decode(&mut avro, None, Some(&[&frame[..], data].concat())), "-a>1 a>2");
    server.join().unwrap();
    let seeds = seeds();
    for round in 0..rounds() {
        let mut rng = fastrand::Rng::with_seed(round);
        for seed in &seeds {
            let said = messages::decode(
                &mut MessageDecoder::new(&options(&mut rng), None),
                Some("key"),
                Some(&mutate(seed, &mut rng)),
            );
            assert!(!said.starts_with("retry"), "{said}");
        }
        let said = messages::decode(
            &mut avro,
            None,
            Some(&[&frame[..], &mutate(data, &mut rng)].concat()),
        );
        assert!(!said.starts_with("retry"), "{said}");
    }
}
