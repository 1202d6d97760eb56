//! Finding the two ends and the header, in tables and in JSON.

use super::*;

/// Checks that each table gives these edges, with no warning.
#[track_caller]
fn expect_sure(cases: &[(&str, &str)]) {
    expect(&Options::default(), cases);
    for (text, _) in cases {
        assert_eq!(warnings(text, &Options::default()), "", "{text}");
    }
}

#[test]
fn names_that_differ_by_markers_are_the_ends() {
    let headers = "bus0,bus1;From Bus,To Bus;fbus,tbus;StartDevice,EndDevice;side_a_device,side_b_device;unique_id_l,unique_id_r;\
        A-End Site,Z-End Site;hv_bus,lv_bus;Local Device,Remote Device;Device,Neighbor;US_NODE,DS_NODE;nameOrig,nameDest;\
        Startknoten,Zielknoten;von,nach;nudo_origen,nudo_destino;Nœud amont,Nœud aval;Откуда,Куда;起点,终点;solmu1,solmu2;\
        account_id,counter_party_account_no;SOURCE_NODE_ID,Target";
    for header in headers.split(';') {
        let table = format!("name,kv,{header},length\nL1,110,p,q,1.5\nL2,110,q,r,2\nL3,20,r,p,3\n");
        let (src, dst) = header.split_once(',').unwrap();
        let json = format!(
            "{{\"n\":1,\"{dst}\":\"q\",\"{src}\":\"p\"}}\n{{\"n\":2,\"{dst}\":\"r\",\"{src}\":\"q\"}}\n"
        );
        expect_sure(&[(&table, "p>q q>r r>p"), (&json, "p>q q>r")]);
    }
}

#[test]
fn values_decide_among_pairs() {
    expect_sure(&[
        ("Port A,Gerät A,Port B,Gerät B\n1,p,1,q\n2,q,1,r\n", "p>q q>r"),
        ("liitin_a,laite_a,liitin_b,laite_b\neth0,p,eth1,q\neth2,q,eth0,r\n", "p>q q>r"),
        (
            "Device,Interface,Neighbor,Neighbor Interface\np,Gi0/1,q,Gi0/2\nq,Gi0/1,r,Gi0/2\n",
            "p>q q>r",
        ),
        ("site_a,device_a,site_b,device_b\nx,p,x,q\nx,q,y,r\ny,r,y,s\n", "p>q q>r r>s"),
        ("from,to,node1,node2\n2026-01-01,2026-02-01,p,q\n2026-01-01,2026-03-01,q,r\n", "p>q q>r"),
        ("lat1,lon1,lat2,lon2,u,v\n1.5,2.5,1.6,2.6,1,2\n1.6,2.6,1.7,2.7,2,3\n", "1>2 2>3"),
        ("from_id,from_name,to_id,to_name\n1,p,2,q\n2,q,3,r\n", "p>q q>r"),
    ]);
}

#[test]
fn columns_that_share_their_values_are_the_ends() {
    expect_sure(&[
        ("Leitung,Spannung,Abgang,Ankunft\nL1,110,p,q\nL2,110,q,r\nL3,20,r,p\n", "p>q q>r r>p"),
        ("johto,lähtö,tulo\nL1,p,q\nL2,q,r\nL3,r,p\n", "p>q q>r r>p"),
        ("id,pää,häntä\n1,5,6\n2,6,7\n3,7,5\n", "5>6 6>7 7>5"),
        ("p knows q\nq knows r\nr knows p\n", "p>q q>r r>p"),
        ("2026-01-01,p,q\n2026-01-02,q,r\n", "p>q q>r"),
        (",,who,whom,km\n,,p,q,1\n,,q,r,2\n", "p>q q>r"),
        ("1 10 1\n2 11 2\n1 12 2\n", "1>10 2>11 1>12"),
    ]);
}

#[test]
fn a_guess_is_never_passed_off_as_an_answer() {
    for (text, events, advice) in [
        (
            "user,film,stars\n11,91,4\n12,91,5\n",
            "11>91 12>91",
            "`user`, `film`, `stars`. Name them, as in --src user --dst film",
        ),
        ("id,bus0,bus1,bus2\nT,p,q,r\nL,q,s,\n", "p>q q>s", "or --src bus1 --dst bus2"),
        ("dataset_l,id_l,dataset_r,id_r\nx,1,y,2\nx,2,z,3\n", "1>2 2>3", "--src dataset_l,id_l"),
        ("lähtö,tulo\np,q\nq,r\nr,p\n", "lähtö>tulo p>q q>r r>p", "--header"),
        ("lähtöpaikka,tulopaikka\np,q\nq,r\n", "p>q q>r", "--no-header"),
        ("bus,kv\n1,110\n2,110\n", "1>110 2>110", "--src bus --dst kv"),
        ("paikka_a,paikka_b\np,q\nq,r\n", "p>q q>r", "--no-header"),
    ] {
        expect(&Options::default(), &[(text, events)]);
        let said = warnings(text, &Options::default());
        assert!(said.contains(advice), "{text}: {said}");
    }
    expect(
        &Options::default(),
        &[
            (
                "name,x,y\np,1.5,2.5\nq,1.6,2.7\n",
                "error: `name`, `x`, `y`. If two of them are, name them with --src",
            ),
            (
                r#"[{"user":1,"film":9},{"user":2,"film":9}]"#,
                "error: The fields are `user`, `film`",
            ),
        ],
    );
}

#[test]
fn a_first_row_is_a_header_only_if_it_is_unlike_the_rest() {
    expect_sure(&[
        ("site_a,site_b\np,q\nq,r\nr,p\n", "p>q q>r r>p"),
        ("sw1,sw2\nr1,r2\nr3,r4\n", "sw1>sw2 r1>r2 r3>r4"),
        ("router1 router2\nfw1 fw2\nfw3 fw4\n", "router1>router2 fw1>fw2 fw3>fw4"),
        ("dc-a,dc-b\nrack-a,rack-b\nrow-a,row-b\n", "dc-a>dc-b rack-a>rack-b row-a>row-b"),
        ("a b 2026-01-01 10:00:00 x\nc d 2026-01-01 10:00:01 y\n", "a>b c>d"),
        ("client server\nserver db\n", "client>server server>db"),
    ]);
}

#[test]
fn totals_and_units_are_passed_over_and_named() {
    for (text, events, named) in [
        ("from,to,km\n-,-,km\np,q,1\nq,r,2\n", "p>q q>r", "`-,-,km` as a row of units"),
        ("pää,häntä,pituus\nnr,nr,m\n1,2,5\n2,3,5\n3,1,6\n", "1>2 2>3 3>1", "units"),
        ("from,to\n[name],[name]\np,q\n", "p>q", "units"),
        ("from,to,km\np,q,1\nq,r,2\nTotal,,3\n", "p>q q>r", "`Total,,3`"),
        ("from,to\np,q\nq,r\nSumme:,2\n,\n", "p>q q>r", "totals"),
        ("line,from,to\nL1,1,2\nL2,2,3\nGrand Total,3,5\n", "1>2 2>3", "totals"),
        ("from,to,km\n1,2,1\n2,3,2\n3,1,4\nYhteensä,kaikki,7\n", "1>2 2>3 3>1", "totals"),
        (
            "from,to\nBP,Shell\nTotal,Shell\n",
            "BP>Shell Total>Shell",
            "delete the row if it holds totals",
        ),
    ] {
        expect(&Options::default(), &[(text, events)]);
        let said = warnings(text, &Options::default());
        assert!(said.contains(named), "{text}: {said}");
    }
    expect_sure(&[("from,to\nBP,Total\nTotal,7-Eleven\n", "BP>Total Total>7-Eleven")]);
}

#[test]
fn apostrophes_are_quotes_only_where_they_enclose_fields() {
    expect(
        &Options::default(),
        &[
            ("id,bus0,bus1,tags\n7,1,2,'\"a\"=>\"b\", \"c\"=>\"d\ne\"'\n8,2,3,\n", "1>2 2>3"),
            ("'p','it''s'\n'q','p'\n", "p>it's q>p"),
            ("'s-Hertogenbosch,'t Zand\n't Zand,Ede\n", "'s-Hertogenbosch>'t Zand 't Zand>Ede"),
        ],
    );
    expect(&with(r#"{"quote":"~"}"#), &[("~a,b~,c\n", "a,b>c")]);
}

#[test]
fn other_text_is_not_an_edge_list() {
    expect(
        &Options::default(),
        &[
            ("calls{client=\"a\",server=\"b\"} 4\n", "error: Prometheus"),
            ("; saved\n[general]\nname = x\n", "error: [sections]"),
            (
                "Mar  1 10:00:01 gw sshd[7]: closed\nMar  1 10:00:02 gw cron[8]: run\n",
                "error: a log",
            ),
            (
                "2026-03-01 10:00:01.250 INFO web started up\n2026-03-01 10:00:02.100 WARN db is slow\n",
                "error: a log",
            ),
            ("name: ring\nsize: 3\n", "error: not an edge list"),
            (
                "R1#show ip ospf\nAge: 5\n Link connected to: a Router\nend\n Metric 10 for TOS\n",
                "error: not an edge list",
            ),
            ("a b c d e\nb c\nc a b\nd a b c\ne\n", "error: adjacency list"),
        ],
    );
}

#[test]
fn an_array_of_edges_is_found_in_a_document() {
    let calls = r#"[{"parent":"a","child":"b","n":1},{"parent":"b","child":"c","n":1}]"#;
    let two = format!(r#"{{"old":{calls},"new":{{"calls":{calls}}}}}"#);
    expect(
        &Options::default(),
        &[
            (format!(r#"{{"total":2,"result":{{"tags":[1],"users":[{{"name":"x"}}],"data":{calls}}}}}"#), "a>b b>c"),
            (format!(r#"{{"directed":false,"calls":{calls},"nodes":["z"]}}"#), "(z) a=b b=c"),
            (format!(r#"{{"nodes":["z"],"edges":{calls}}}"#), "(z) a>b b>c"),
            (r#"{"results":[{"a_ends":[{"device":{"name":"p"}}],"b_ends":[{"device":{"name":"q"}}]}]}"#.into(), "p>q"),
            (two.clone(), "error: `old`, `new.calls`. Name one with --edges"),
            (format!(r#"{{"asked":{{"from":"x","to":"y"}},"data":{calls}}}"#), "a>b b>c"),
            (r#"{"users":[{"name":"x"}]}"#.into(), "error: Its arrays are `users`"),
            (r#"{"_class":"pandapowerNet","_object":{}}"#.into(), "error: pandapower"),
        ],
    );
    expect(
        &with(r#"{"edges":"new.calls"}"#),
        &[(&*two, "a>b b>c"), (r#"{"links":[]}"#, "error: no array `new.calls`")],
    );
    let needs = r#"{"deps":[{"ref":"a","on":["b","c"]},{"ref":"b"},{"ref":"c","on":[]}]}"#;
    expect(&with(r#"{"edges":"deps","src":"ref","dst":"on"}"#), &[(needs, "a>b a>c (b) (c)")]);
    expect(
        &with(r#"{"edges":"deps","src":"ref","dst":"of"}"#),
        &[(needs, "error: no record has the field `of`")],
    );
}

#[test]
fn a_column_that_numbers_the_rows_is_no_end_in_any_language() {
    let ends = |row: u32| [row * 5 % 13 + 1, (row * 5 + row % 4 + 1) % 13 + 1];
    let table = |rows: u32| {
        let rows = (1..=rows).map(|row| format!("{row},{},{},0.5\n", ends(row)[0], ends(row)[1]));
        "qq,foo,bar,km\n".to_owned() + &rows.collect::<String>()
    };
    let edges = (1..=20).map(|row| format!("{}>{}", ends(row)[0], ends(row)[1]));
    expect_sure(&[(&table(20), &edges.collect::<Vec<_>>().join(" "))]);
    assert!(warnings(&table(11), &Options::default()).contains("--src foo --dst bar"));

    // A tree lists each node once, and its small weights are no ids.
    let rows = (2..30).map(|node| format!("{node},{},{}\n", node / 2, node % 3 + 1));
    assert!(read("qq,foo,bar\n".to_owned() + &rows.collect::<String>()).starts_with("2>1 3>1 4>2"));
}

#[test]
fn a_column_that_points_to_another_row_pairs_with_the_rows_id() {
    expect_sure(&[("employee_id,name,manager_id\n2,Ann,1\n3,Bo,2\n4,Cy,2\n", "2>1 3>2 4>2")]);
}

#[test]
fn a_span_of_time_is_no_edge_in_json() {
    let row = |a, b| {
        format!(
            "{{\"from\":\"2026-01-01\",\"to\":\"2026-02-01\",\"bus0\":\"{a}\",\"bus1\":\"{b}\"}}\n"
        )
    };
    expect_sure(&[(&(row("p", "q") + &row("q", "r")), "p>q q>r")]);
}

#[test]
fn what_is_no_id_is_not_taken_for_one_in_silence() {
    let none = &Options::default();
    let tree = "id,parent_id\n1,NULL\n2,1\n3,NULL\n";
    assert!(warnings(tree, none).contains("--ignore-id 'NULL'"));
    assert_eq!(warnings(tree, &with(r#"{"ignore_id":["NULL"]}"#)), "");
    assert!(warnings(r#"[["from","to"],["a","b"]]"#, none).contains("names the columns"));
    expect(
        none,
        &[
            ("src dst\n--- ---\na   b\n", "error: database shell"),
            ("Capability codes:\n  (R) Router, (B) Bridge\n", "error: neighbours"),
        ],
    );
}
