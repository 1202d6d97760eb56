//! Keys, counts, filters, times, loose ends, node events and the spelling of ids.

use std::time::Duration;

use super::*;
use crate::graph::Mode;

#[test]
fn a_key_names_the_edge_and_alone_removes_it() {
    expect(
        &with(r#"{"key":"id"}"#),
        &[
            ("id,from,to,op\n1,a,b,\n1,a,c,update\n1,,,delete\n,a,b,\n", "a>b#1 a>c#1 -#1 !field"),
            ("id,from,to\n1,a,\n2,,b\n3,,\n", "a/a#1 b/b#2 nothing#3"),
            (
                r#"[{"id":7,"src":"a","dst":null},{"id":7,"op":"d"},{"id":8},{"src":1,"dst":2}]"#,
                "a/a#7 -#7 !field !field",
            ),
            (r#"{"nodes":[],"links":[{"source":"a","target":"b","id":"k"}]}"#, "a>b#k"),
            ("graph [ edge [ source 1 target 2 id \"k\" ] ]", "1=2#k"),
            (r#"<graphml><graph><edge id="k" source="a" target="b"/></graph></graphml>"#, "a>b#k"),
            ("from,to\na,b\n", "error: no column `id` that --key names"),
            ("*Vertices 2\n*Arcs\n1 2\n", "error: --key names a field"),
        ],
    );
    expect(
        &with(r#"{"key":"src,port"}"#),
        &[
            ("src,port,dst\na,1,b\n", "a>b#a|1"),
            (r#"{"src":"a","port":1,"dst":"b"}"#, "a>b#a|1"),
            ("src,dst,\"src,port\"\na,b,k\n", "a>b#k"),
            (r#"{"src":"a","src,port":"k","dst":"b"}"#, "a>b#k"),
        ],
    );
    expect(&with(r#"{"key":"1","src":"2","dst":"3"}"#), &[("k a b\n- k\n", "a>b#k -#k")]);
}

#[test]
fn a_count_is_a_number_of_copies() {
    expect(
        &with(r#"{"count":"n"}"#),
        &[
            (
                "src,dst,n\na,b,2\nb,c,0.3\nc,d,\nd,e,0\ne,f,-1\nf,g,two\n",
                "a>b*2 b>c c>d d/e !field !field",
            ),
            ("src;dst;n\na;b;1,5\n", "a>b*2"),
            (
                r#"[{"src":1,"dst":2,"n":3,"op":"-"},{"src":1,"dst":2},{"src":1,"dst":2,"n":5e9}]"#,
                "-1>2*3 1>2 !field",
            ),
        ],
    );
}

#[test]
fn a_record_that_fails_a_filter_is_no_edge() {
    let options = with(r#"{"where":["state=up|active","kv>=110"]}"#);
    let table =
        "src,dst,State,kv,op\na,b,UP,110,\nb,c,down,110,\nc,d,up,20,\nd,e,up,,\na,b,down,0,del\n";
    let graphml = r#"<graphml><key id="d0" for="edge" attr.name="state"><default>up</default></key><key id="d1" attr.name="kv"/><graph>
        <edge source="a" target="b"><data key="d1">220</data></edge>
        <edge source="b" target="c"><data key="d0">d&#111;wn</data><data key="d1">220</data></edge></graph></graphml>"#;
    let gexf = r#"<gexf><graph><attributes class="edge"><attribute id="0" title="kv"/></attributes><edges>
        <edge source="a" target="b" state="up"><attvalues><attvalue for="0" value="220"/></attvalues></edge></edges></graph></gexf>"#;
    expect(
        &options,
        &[
            (table, "a>b b/c c/d d/e -a>b"),
            (graphml, "a>b b/c"),
            (gexf, "a=b"),
            (r#"[{"src":1,"dst":2,"state":"up","kv":110},{"src":2,"dst":3}]"#, "1>2 2/3"),
            (r#"{"src":1,"dst":2,"state":"up"}"#, "error: no record has the field `kv`"),
            ("src,dst,state\na,b,up\n", "error: no column `kv` that --where names"),
        ],
    );
    expect(
        &with(r#"{"where":["3=up"]}"#),
        &[("1 2 up\n2 3 down\n", "1>2 2/3"), ("1 2\n", "error: no record has the field `3`")],
    );
    assert_eq!(batches(table, &options).iter().map(|batch| batch.filtered).sum::<u64>(), 3);
    assert!(warnings("src,dst,state,kv\na,b,up,n/a\n", &options).contains("compared as text"));
}

#[test]
fn placeholders_are_loose_ends_in_every_format() {
    expect(
        &with(r#"{"ignore_id":["-1","2"]}"#),
        &[
            ("0 1\n1 -1\n-1 0\n-1 2\n- 1 -1\n", "0>1 1/1 0/0 nothing nothing"),
            ("p edge 3 2\ne 1 2\ne 1 3\n", "1/1 1=3 (1) nothing (3)"),
            (r#"{"node":2,"op":"down"}"#, "nothing"),
        ],
    );
}

#[test]
fn ids_are_respelt_as_the_flags_say() {
    let pattern = with(r#"{"id_pattern":"(.*):"}"#);
    expect(&pattern, &[("sw1:eth0 sw2:eth1\nsw2:eth0 sw3\n", "sw1>sw2 sw2>sw3")]);
    assert!(warnings("a:1 b\n", &pattern).contains("does not match `b`"));
    assert!(
        "a.*".parse::<crate::decode::ids::IdPattern>().is_err()
            && "(a{999}){999}".parse::<crate::decode::ids::IdPattern>().is_err()
    );

    let near = "from,to\nStraße,ＯＳＬＯ\n\" oslo.\",Malmo\u{308}\nMalmö,STRASSE\n.,a\n";
    expect(&with(r#"{"fold_ids":true}"#), &[(near, "strasse>oslo oslo>malmö malmö>strasse .>a")]);
    assert!(warnings(near, &Options::default()).contains("`ＯＳＬＯ` and ` oslo.` are two nodes"));

    expect(
        &with(r#"{"bipartite":true,"ignore_id":["0"]}"#),
        &[
            ("1 1\n0 2\n", "left:1>right:1 right:2/right:2"),
            (r#"{"src":1,"dst":[]}"#, "left:1/left:1"),
            (r#"{"edges":[{"source":1,"target":1}]}"#, "error: with --edges"),
            (r#"[{"data":{"id":"e","source":1,"target":1}}]"#, "error: --bipartite"),
        ],
    );
    expect(&Options::default(), &[(":START_ID(User),:END_ID(Film)\n1,1\n", "User:1>Film:1")]);
    expect(
        &picking("set_l,id_l", "set_r,id_r"),
        &[("set_l,id_l,set_r,id_r\nx,1,y,1\nx,,y,2\n", "x|1>y|1 !id")],
    );
}

#[test]
fn a_time_must_be_readable_and_not_far_ahead() {
    let options =
        Options { expire_after: Some(Duration::from_secs(60)), ..with(r#"{"time":"t"}"#) };
    let table = "src,dst,t,op\na,b,1970-01-01T00:00:02Z,\nb,c,3,\nc,d,,\nc,d,noon,\nd,e,9000-01-01T00:00:00Z,\na,b,,remove\n";
    expect(&options, &[(table, "a>b@2000 b>c@3000 -a>b !field !field !field")]);
    assert!(warnings("src,dst,t\na,b,2020-01-01 10:00:00\n", &options).contains("UTC"));
}

#[test]
fn operations_have_many_words() {
    let op = |word: &str| {
        read(format!("{{\"src\":0,\"dst\":0}}\n{{\"src\":1,\"dst\":2,\"op\":{word}}}"))
    };
    for word in r#""Added" "INSERT" "created" "upsert" "up" "merge" "i" true 1 "+" null"#.split(' ')
    {
        assert_eq!(op(word), "0>0 1>2", "{word}");
    }
    for word in r#""Removed" "deleted" "del" "D" "down" false "FALSE" 0 "-""#.split(' ') {
        assert_eq!(op(word), "0>0 -1>2", "{word}");
    }
    expect(
        &Options::default(),
        &[
            ("src,dst,op\na,b,update\n", "error: --key"),
            ("src,dst,op\na,b,Open\n", "error: --where"),
        ],
    );
}

#[test]
fn nodes_have_states_and_marks() {
    let events = r#"[{"node":"a","op":"down"},{"node":"a","op":0},{"node":"a","op":true},{"node":"a","op":"delete"},
        {"node":"a","root":true,"weight":1.5},{"node":"a","root":false,"op":"up"},{"node":"a","root":"yes","weight":"3"}]"#;
    let spelt = "Down(a) Down(a) Up(a) RemoveNode(a) (a)^true~1.5 Up(a)^false (a)";
    expect(
        &Options::default(),
        &[(events, spelt), (r#"{"nodes":[{"id":"a","weight":2}]}"#, "(a)")],
    );
    expect(&with(r#"{"key":"id","where":["s=up"],"time":"t"}"#), &[(events, spelt)]);
}

#[test]
fn ignored_removals_draw_a_warning() {
    for (text, part) in [
        ("src,dst,action\na,b,add\na,b,Deleted\n", "--op 3"),
        (r#"{"src":1,"dst":2,"action":"remove"}"#, "`action` says remove"),
        ("add a b\nadd b c\n", "--op 1"),
    ] {
        assert!(warnings(text, &Options::default()).contains(part), "{text}");
    }
    assert_eq!(warnings(r#"{"src":1,"dst":2,"s":"down"}"#, &with(r#"{"where":["s!=x"]}"#)), "");
}

#[test]
fn a_group_is_the_text_of_its_field() {
    let options = Options { group: Some("duct".into()), ..Options::default() };
    expect(&options, &[("from,to,duct\na,b,D1\nb,c,\n", "a>b&D1 b>c")]);
}

#[test]
fn a_file_may_ask_for_a_mode() {
    let parallel = Options { parallel: true, ..Options::default() };
    let adjacency = r#"{"directed":false,"multigraph":true,"nodes":[{"id":1},{"id":2}],"adjacency":[[{"id":2},{"id":2}],[{"id":1},{"id":1}]]}"#;
    for (text, options, mode, events) in [
        (
            r#"{"links":[{"source":1,"target":2}],"multigraph":true}"#,
            &Options::default(),
            Mode::Parallel,
            "1>2",
        ),
        (adjacency, &Options::default(), Mode::Parallel, "(1) (2) 1=2 1=2"),
        (
            "graph [ multigraph 1 edge [ source 1 target 2 ] ]",
            &Options::default(),
            Mode::Parallel,
            "1=2",
        ),
        ("src,dst,count,key\na,b,2,k\n", &Options::default(), Mode::Keyed, "a>b#k*2"),
        (
            r#"{"src":"a","dst":"b","count":2,"key":"k","undirected":true}"#,
            &Options::default(),
            Mode::Keyed,
            "a=b#k*2",
        ),
        ("src,dst,count\na,b,2\n", &Options::default(), Mode::Set, "a>b"),
        ("src,dst,count\na,b,2\n", &parallel, Mode::Set, "a>b*2"),
    ] {
        expect(options, &[(text, events)]);
        assert_eq!(batches(text, options)[0].declared_mode, mode, "{text}");
    }
}

#[test]
fn too_many_rejections_make_a_file_an_error() {
    let file = |good: usize, bad: usize| {
        "1 2\n".repeat(600) + &"x\n".repeat(bad) + &"1 2\n".repeat(good - 600)
    };
    let fails = |text: String, limit: Option<&str>| {
        let max_rejected = limit.map_or(MaxRejected::default(), |limit| limit.parse().unwrap());
        let result = try_read("in", text, &Options { max_rejected, ..Options::default() });
        result.is_err_and(|error| error.to_string().contains("--max-rejected"))
    };
    assert!(!fails(file(9000, 1000), None) && fails(file(9000, 1001), None));
    assert!(!fails("a b\n".repeat(20) + &"x\n".repeat(10), None));
    assert!(fails(file(600, 1), Some("0")) && fails(file(600, 1), Some("0%")));
    assert!(!fails(file(600, 600), Some("50%")) && !fails(file(600, 600), Some("600")));
}

#[test]
fn every_kind_of_event_reads_back_from_its_json() {
    let mut rng = fastrand::Rng::with_seed(7);
    for keyed in [false, true] {
        let mut text = String::from("[[0,0,0]");
        for _ in 0..500 {
            let mut pick = |items: &[&str]| rng.choice(items).unwrap().to_string();
            let ids = [r#""a""#, "7", r#""07""#, r#""é \"\\\n""#, "-1"];
            let subject = match pick(&["edge", "edge", "node"]) == "node" {
                true => format!(
                    r#""node":{},"root":{},"weight":{}"#,
                    pick(&ids),
                    pick(&["true", "null"]),
                    pick(&["0.1", "1e17", "null"])
                ),
                false => format!(
                    r#""src":{},"dst":{},"n":{},"id":{}"#,
                    pick(&ids),
                    pick(&ids),
                    pick(&["0", "1", "3"]),
                    pick(&ids)
                ),
            };
            let op = pick(&["\"add\"", "\"up\"", "\"down\"", "\"del\""]);
            let ok = pick(&["1", "1", "0"]);
            text += &format!(
                r#",{{{subject},"op":{op},"ok":{ok},"t":{},"undirected":{}}}"#,
                pick(&["5", "1772359200250"]),
                pick(&["true", "false"])
            );
        }
        let options =
            Options { key: keyed.then(|| "id".into()), ..with(r#"{"count":"n","time":"t"}"#) };
        let filtering = Options {
            filters: vec!["ok=1".parse().unwrap()],
            ignore_id: vec!["-1".into()],
            ..options.clone()
        };
        let batch = batches(&(text + "]"), &filtering).remove(0);
        let mut json = Vec::new();
        for event in batch.events.iter() {
            write_json(&mut json, &event, &batch.texts);
            json.push(b'\n');
        }
        assert_eq!(batch.events.len(), 500);
        assert_eq!(try_read("in", json, &options).unwrap(), spell(&batch)[0].join(" "));
    }
}
