use std::io::Write;
use std::sync::mpsc;
use std::time::Duration;

use super::*;

#[test]
fn delimiters_are_found() {
    expect(
        &Options::default(),
        &[
            ("a b\nb  c\n c\ta \n", "a>b b>c c>a"),
            ("a,b\r\nb,c", "a>b b>c"),
            ("a;b;1,5\rb;c;2,5\r", "a>b b>c"),
            ("a|b|-1\nb|c|0\n", "a>b b>c"),
            ("a,b,x;y\nb,c,x;z\n", "a>b b>c"),
            ("Roe, J;Doe, A\nDoe, A;Poe, E\n", "Roe, J>Doe, A Doe, A>Poe, E"),
            ("Old Town\tNew Town\nNew Town\tPort\t\n", "Old Town>New Town New Town>Port"),
            ("Old Town , New Town\nNew Town,Port\n", "Old Town>New Town New Town>Port"),
            ("a b {'w': 1, 'k': 2}\nb c {'w': 3, 'k': 4}\n", "a>b b>c"),
            ("a b 0,5\nb c 1,5\n", "a>b b>c"),
            ("1 2\t0.5\n2 3\t0.5\n", "1>2 2>3"),
            ("1\t2\n2 3\n3\t1\n", "1>2 2>3 3>1"),
            ("a\t\tb\nb\t\tc\n", "a>b b>c"),
            ("1, 2\n2, 3\n", "1>2 2>3"),
            ("[::1] [::2]\n", "[::1]>[::2]"),
        ],
    );
}

#[test]
fn slips_of_editors_and_spreadsheets() {
    let tabs = "1\t2\n".repeat(600);
    assert_eq!(read(format!("{tabs}3 4\nOld Town\n")), format!("{}3>4 !field", "1>2 ".repeat(600)));
    assert_eq!(read("```csv\na,b\n#N/A,c\n```,d\n```\n"), "a>b ```>d !id");
}

#[test]
fn punctuation_is_not_taken_for_ids() {
    expect(
        &Options::default(),
        &[
            ("1 - 2\n2 - 3\n", "1>2 2>3"),
            ("(0, 1)\n(1, 2)\n", "error: tuples"),
            ("(0, 0) (1, 0) {}\n", "error: tuples"),
            ("\"(0, 0)\",\"(1, 0)\"\n", "(0, 0)>(1, 0)"),
            ("dl\nformat = edgelist1\nn = 2\ndata:\n1 2\n", "error: UCINET"),
        ],
    );
}

#[test]
fn integers_written_two_ways_get_a_warning() {
    let warnings = |text| warnings(text, &Options::default());
    assert!(warnings("src,dst\n1,2.0\n2,3.0\n").contains("2.0 and 2 are different nodes"));
    assert_eq!(warnings("src,dst\n1,2,1.0\n2,3,1.0\n"), "");
}

#[test]
fn quotes_hold_anything_and_a_stray_one_costs_one_row() {
    expect(
        &Options::default(),
        &[
            (
                "src,dst\n\"a,\"\"1\"\"\",\" b\r\nc\"\n\"#d\",\"-\"\n\"-\",\"+ e\"\n\"src\",dst\n",
                "a,\"1\"> b\r\nc #d>- ->+ e src>dst",
            ),
            ("\"Old Town\" \"New Town\"\nPort \"Old Town\"\n", "Old Town>New Town Port>Old Town"),
            ("a,b\n\"b,c\nc,d\nd,\"e\"\n", "a>b c>d d>e !syntax"),
            ("a,b\nb,c\nc,\"d", "a>b b>c !syntax"),
            ("\"Low\" (album)\tb\nb\t5\" disk\n", "\"Low\" (album)>b b>5\" disk"),
        ],
    );
}

#[test]
fn headers_titles_and_index_columns_are_not_edges() {
    expect(
        &Options::default(),
        &[
            ("km,TO,From\n1,b,a\n", "a>b"),
            ("Links;;\n;;\nMade by;me;\nSource;Target;Km\na;b;1,5\n;;\nb;c;2\n", "a>b b>c"),
            ("sep=,\nsrc,dst\na,b\n", "a>b"),
            ("Our links\nsrc dst\na b\n", "a>b"),
            ("3\n2\na b\nb c\n", "a>b b>c"),
            ("My small network\n1 2\n2 3\n", "1>2 2>3"),
            ("u v\n1 2\n2 3\n", "1>2 2>3"),
            ("user,friend,since\nann,bo,2001\nbo,cy,2002\n", "ann>bo bo>cy"),
            ("ToNodeId\tFromNodeId\n1\t2\n", "2>1"),
            ("node1,node2\na,b\nb,c\nc,d\n", "a>b b>c c>d"),
            (
                "node1 node2\nnode3 node4\nnode4 node5\nnode5 node6\n",
                "node1>node2 node3>node4 node4>node5 node5>node6",
            ),
            ("start end\nstart a\n", "start>end start>a"),
            ("go from\nfrom to\nto go\n", "go>from from>to to>go"),
            (",source,target\n0,a,b\n", "a>b"),
            (",0,1\n0,5,6\n1,6,7\n", "5>6 6>7"),
            ("\"from\" \"to\"\n\"1\" 5 6\n\"2\" 6 7\n", "5>6 6>7"),
            ("0,a,b\n1,b,c\n", "a>b b>c"),
            ("src dst\n1 2 9\n2 3 9\n", "1>2 2>3"),
            ("src,dst\na,b\n\u{feff}src,dst\nb,c\nsrc,dst\n", "a>b b>c"),
            ("src,dst\n", ""),
            ("Link ID,Device A,Device B\nL1,a,b\nL2,b,c\n", "a>b b>c"),
            ("user,item,score1,score2\nann,x,1,2\nbo,y,3,4\n", "ann>x bo>y"),
            ("0,1\na,b\nb,c\n", "a>b b>c"),
            ("0,1\n1,a\n", "0>1 1>a"),
            (":TYPE,:END_ID(P),who:START_ID(P)\nknows,b,a\n", "a>b"),
            ("name,who:ID(P),:LABEL\nAnn,a,Person\n", "(a)"),
            ("Source,Target,Type\na,b,Undirected\nb,c,Directed\n", "a=b b>c"),
        ],
    );
}

#[test]
fn options_override_detection() {
    let header = |header| Options { header: Some(header), ..Options::default() };
    expect(&header(true), &[("who,whom\na,b\n", "a>b")]);
    expect(&header(false), &[("from to\na b\n", "from>to a>b")]);
    expect(&picking("3", "1"), &[("a,x,b\nb,y,c\n", "b>a c>b")]);
    expect(
        &picking("Caller", "callee"),
        &[
            ("callee,caller\nb,a\n", "a>b"),
            ("x,y\nb,a\n", "error: no column `Caller` that --src names"),
        ],
    );
    expect(
        &Options { delimiter: Some(':'), undirected: true, ..Options::default() },
        &[("a b:c\n", "a b=c")],
    );
    expect(
        &Options { op: Some("1".into()), ..Options::default() },
        &[("add a b\ndelete a b\n", "a>b -a>b")],
    );
    expect(
        &Options { op: Some("action".into()), ..Options::default() },
        &[("action,src,dst\nremove,a,b\n", "-a>b")],
    );
}

#[test]
fn signs_and_op_columns_remove() {
    expect(
        &Options::default(),
        &[
            ("+ a b\n- a b\n-1 +2\n- a\n", "a>b -a>b -1>+2 !field"),
            ("+,a,b\n-,a,b\n", "a>b -a>b"),
            ("+ a,b\n- a,b\n", "a>b -a>b"),
            ("src dst\n- a b\n", "-a>b"),
            ("src,dst,op\na,b,\na,b,DELETE\na,b,toggle\n", "a>b -a>b !op"),
        ],
    );
}

#[test]
fn bad_rows_are_rejected_with_their_line() {
    let text =
        format!("src,dst\n\"a\nb\",c\nlone\nd,\ne,{}\n{{\"src\":1,\"dst\":2}}\n", "x".repeat(1025));
    let mut places = Vec::new();
    let mut sink = |batch: Batch| {
        places.extend(
            batch
                .rejected
                .iter()
                .map(|rejection| format!("{} {}", rejection.place, rejection.reason)),
        );
        Ok(())
    };
    read_file(input("f", Cursor::new(text)), &Options::default(), &mut sink).unwrap();
    assert_eq!(places, ["f, line 4 field", "f, line 5 id", "f, line 6 id", "f, line 7 format"]);
}

#[test]
fn comments_of_snap_and_konect_are_believed() {
    expect(
        &Options::default(),
        &[
            ("# rooms\nr#1 C#\n% x\n// y\n", "r#1>C#"),
            ("# Undirected graph: g\n# Nodes: 2 Edges: 1\n1\t2\n", "1=2"),
            ("# Nodes: 3 Edges: 2\n1\t2\n", "error: promises 2 edges, but it holds 1"),
            ("% sym unweighted\n% 1 2 2\n1 2\n", "1=2"),
            ("% asym positive\n% 2 2 2\n1 2 5\n", "error: cut short"),
            ("% bip unweighted\n1 1\n", "left:1=right:1"),
        ],
    );
}

#[test]
fn encodings_are_decoded() {
    let wide =
        |text: &str, to: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(to).collect::<Vec<u8>>();
    expect(
        &Options::default(),
        &[
            ("\u{feff}Köln b\n".into(), "Köln>b"),
            (wide("\u{feff}Köln b\r\n", u16::to_le_bytes), "Köln>b"),
            (wide("\u{feff}Köln b\r\n", u16::to_be_bytes), "Köln>b"),
            (wide("Köln b\r\n", u16::to_le_bytes), "Köln>b"),
            (b"K\xF6ln \x80\nb caf\xE9".into(), "Köln>€ b>café"),
            (b"K\xC3\xB6ln b\nb \xFF\n".into(), "Köln>b !encoding"),
            (b"\xFF\xFEa\0 \0b".into(), "error: cut short"),
            (b"\xFF\xFE\0\0a\0\0\0".into(), "error: UTF-32"),
        ],
    );
    expect(
        &Options { encoding: Some("shift_jis".into()), ..Options::default() },
        &[(b"\x93\x8C\x8B\x9E b\n", "東京>b")],
    );
}

#[test]
fn compression_is_undone_and_a_cut_is_an_error() {
    let text: String = (0..2000).map(|node| format!("{node} {}\n", node * 7)).collect();
    let plain = read(&text);
    let encoders: [Box<dyn Read>; 4] = [
        Box::new(flate2::read::GzEncoder::new(text.as_bytes(), Default::default())),
        Box::new(bzip2::read::BzEncoder::new(text.as_bytes(), Default::default())),
        Box::new(liblzma::read::XzEncoder::new(text.as_bytes(), 1)),
        Box::new(zstd::stream::read::Encoder::new(text.as_bytes(), 1).unwrap()),
    ];
    for mut encoder in encoders {
        let mut packed = Vec::new();
        encoder.read_to_end(&mut packed).unwrap();
        let twice = format!("{plain} {plain}");
        let cut = |len: usize| (packed[..len].to_vec(), "error: fetch or copy the file again");
        expect(
            &Options::default(),
            &[
                (packed.clone(), &*plain),
                (packed.repeat(2), &twice),
                cut(packed.len() / 2),
                cut(packed.len() - 1),
            ],
        );
    }
}

#[test]
fn a_line_without_end_is_refused() {
    let error = collect(|sink| {
        read_file(input("f", b"a b\n".chain(std::io::repeat(b'x'))), &Options::default(), sink)
    })
    .unwrap_err();
    assert!(
        error.to_string().contains("line 2: a line or value is longer than the limit of 8 MiB"),
        "{error}"
    );
}

#[test]
fn events_of_a_pipe_arrive_without_more_input() {
    for lines in
        [["a b\n", "b c\n"], ["{\"src\":\"a\",\"dst\":\"b\"}\n", "{\"src\":\"b\",\"dst\":\"c\"}\n"]]
    {
        let (pipe, mut writer) = std::io::pipe().unwrap();
        let (sender, receiver) = mpsc::channel();
        let reading = std::thread::spawn(move || {
            let mut sink = |batch: Batch| Ok(sender.send(spell(&batch).concat())?);
            read_file(FileInput { live: true, ..input("-", pipe) }, &Options::default(), &mut sink)
        });
        for (line, event) in lines.iter().zip(["a>b", "b>c"]) {
            writer.write_all(line.as_bytes()).unwrap();
            assert_eq!(receiver.recv_timeout(Duration::from_secs(20)).unwrap(), [event]);
        }
        drop(writer);
        reading.join().unwrap().unwrap();
    }
}

#[test]
fn the_sinks_error_comes_back_unchanged() {
    let error = read_file(input("f", &b"a b\n"[..]), &Options::default(), &mut |_| {
        Err(std::fmt::Error.into())
    })
    .unwrap_err();
    assert!(error.is::<std::fmt::Error>() && error.chain().count() == 1);
}
