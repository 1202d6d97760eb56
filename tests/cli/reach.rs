//! `cutwatch reach`.

use crate::support::Sandbox;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", "src,dst\na,b\nb,a\nb,New York\n-5,New York\n=x,a\n");
    sandbox
}

#[test]
fn one_pair_is_true_or_false() {
    let sandbox = sandbox();
    for (from, to, answer) in [("=x", "b", true), ("b", "=x", false), ("-5", "-5", true)] {
        let ran = sandbox.run(&format!("reach g.csv --from {from} --to {to}"));
        assert_eq!(ran.ok(), format!("{answer}\n"));
    }
    sandbox.run("reach g.csv --from a --to z").fails(1, &["no node \"z\""]);
}

#[test]
fn pairs_are_answered_in_their_order() {
    let sandbox = sandbox();
    let rows = "a,New York\n-5,a\n=x,=x\n".repeat(2000);
    let ran = sandbox.pipe("reach g.csv --pairs - --threads 3", format!("from,to\n{rows}"));
    let answers = "a,New York,true\n-5,a,false\n'=x,'=x,true\n".repeat(2000);
    assert!(ran.ok() == format!("from,to,reachable\n{answers}"));
    assert_eq!(sandbox.pipe("reach g.csv --pairs -", "").ok(), "from,to,reachable\n");
}

#[test]
fn an_unknown_id_is_named_with_its_line() {
    let ran = sandbox().write("p.txt", "a b\n\nb nobody\n").run("reach g.csv --pairs p.txt");
    ran.fails(1, &["p.txt, line 3", "\"nobody\""]);
    assert_eq!(ran.stdout, "");
}

#[test]
fn stats_say_when_the_labels_did_not_fit() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", (0..100_000).map(|at| format!("{at} {}\n", at + 1)).collect::<String>());
    let stats = sandbox.run("reach g.txt --stats --epsilon 2").json();
    assert_eq!([&stats["dag_nodes"], &stats["epsilon"]], [100_001, 2]);
    assert!(stats["method"] == "trunk" && stats["trunk_nodes"].as_u64() >= Some(33_333));
    assert_eq!(sandbox.run("reach g.txt --stats --memory 9MiB").json()["method"], "search");
    assert_eq!(sandbox.run("reach g.txt --from 3 --to 99999 --memory 9MiB").ok(), "true\n");
    sandbox.run("reach g.txt --stats --memory 2MiB").fails(1, &["reachability index", "--memory"]);
}

#[test]
fn exactly_one_question_is_needed() {
    for flags in ["", "--from a", "--stats --pairs p", "--stats --to a", "--stats --epsilon 0"] {
        sandbox().run(&format!("reach g.csv {flags}")).fails(2, &[]);
    }
}
