//! `cutwatch propagate`.

use crate::support::Sandbox;

const DIAMONDS: &str = "a b\na c\na d\nb e\nc e\nd e\nd f\ne g\n";

#[test]
fn each_way_of_combining() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", DIAMONDS).write("w.csv", "id,weight\na,2\nb,6\nc,5\nd,2\ne,3\ng,4\n");
    for (how, e, g) in [("sum", 22, 26), ("max", 11, 15), ("min", 7, 11)] {
        let ran = sandbox.run(&format!("propagate g.txt --combine {how} --weights w.csv"));
        assert_eq!(ran.ok(), format!("id,value\na,2\nb,8\nc,7\nd,4\ne,{e}\nf,5\ng,{g}\n"));
    }
}

#[test]
fn a_cycle_is_one_node_and_decimals_add_exactly() {
    let sandbox = Sandbox::new();
    sandbox.write("w.txt", "task hours\r\na 0.1\r\nb 0.2\r\n=c -1\r\na .10\r\n");
    let ran = sandbox.pipe("propagate - --combine sum --weights w.txt", "a b\nb a\na =c\nb =c\n");
    assert_eq!(ran.ok(), "id,value\na,0.3\nb,0.3\n'=c,-0.7\n");
}

#[test]
fn faulty_weights_are_named_with_their_line() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", DIAMONDS);
    for (weights, cause) in [
        ("a,1\nz,2\n", "line 2: the graph has no node \"z\""),
        ("a,heavy\n", "line 1: the weight \"heavy\" is not a number"),
        ("a,heavy\nb,1\n", "line 1: the weight \"heavy\" is not a number"),
        ("id,weight\n", "holds no weight"),
        ("a,1\nb,1\na,2\n", "line 3: this node has the weight 1 on line 1"),
        ("id,weight\na\n", "line 2: `weight` is missing"),
    ] {
        let ran =
            sandbox.write("w.csv", weights).run("propagate g.txt --combine sum --weights w.csv");
        ran.fails(1, &["w.csv", cause]);
    }
}

#[test]
fn overflow_is_an_error_with_no_output() {
    let step = |at| format!("{at} l{at}\n{at} r{at}\nl{at} {0}\nr{at} {0}\n", at + 1);
    let ran =
        Sandbox::new().pipe("propagate - --combine sum", (0..70).map(step).collect::<String>());
    ran.fails(1, &["at node \"62\"", "overflows"]);
    assert_eq!(ran.stdout, "");
}

#[test]
fn ids_and_weights_need_not_fit_in_memory() {
    let sandbox = Sandbox::new();
    let shuffled = || (0..60_000).map(|at| at * 7919 % 60_000);
    sandbox.write("g.txt", shuffled().map(|at| format!("n{at} n{}\n", at + 1)).collect::<String>());
    sandbox.write("w.txt", shuffled().map(|at| format!("n{} 2\n", at + 1)).collect::<String>());
    let ran = sandbox.run("propagate g.txt --combine max --weights w.txt --memory 1MiB");
    let mut rows: Vec<_> = ran.ok().lines().skip(1).collect();
    let mut expected: Vec<_> = (0..=60_000).map(|at| format!("n{at},{}", 2 * at + 1)).collect();
    rows.sort_unstable();
    expected.sort_unstable();
    assert!(rows == expected);
}
