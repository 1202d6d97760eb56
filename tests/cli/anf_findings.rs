//! What Palmer, Gibbons and Faloutsos found with the neighbourhood function, on generated graphs.

use std::collections::BTreeSet;

use crate::anf::{lines, ring};
use crate::support::Sandbox;

fn grid(side: u32) -> String {
    let right = (0..side * side).filter(|node| node % side > 0).map(|node| (node - 1, node));
    lines(right.chain((side..side * side).map(|node| (node - side, node))))
}

#[test]
fn the_hop_exponent_is_near_one_on_a_cycle_and_tends_to_two_on_a_grid() {
    let sandbox = Sandbox::new();
    sandbox.write("ring-600", ring(600)).write("ring-1000", ring(1000)).write("pair", "a b\n");
    sandbox.write("grid-10", grid(10)).write("grid-100", grid(100));
    let call = "compare pair grid-100 ring-1000 grid-10 ring-600 --undirected --registers 256";
    let comparison = sandbox.run(&format!("{call} --json")).json();
    let graphs = comparison["graphs"].as_array().unwrap();
    let exponent = |at: usize| graphs[at]["hop_exponent"].as_f64().unwrap();
    assert!((0..2).all(|at| (exponent(at) - 1.0).abs() < 0.05), "{comparison}");
    assert!(1.1 < exponent(2) && exponent(2) < 1.5 && 1.5 < exponent(3) && exponent(3) < 2.0);
    assert!(
        graphs[2..].iter().map(|graph| &graph["file"]).eq(["grid-10", "grid-100", "pair"].iter())
    );
    assert!(graphs.iter().map(|graph| graph["group"].as_u64()).eq([
        Some(1),
        Some(1),
        Some(2),
        Some(3),
        None
    ]));
    assert!(sandbox.run(call).ok().contains("100% |"));
}

/// The moves between boards, and the boards on which X has won.
fn tic_tac_toe() -> (String, String) {
    const LINES: [[usize; 3]; 8] =
        [[0, 1, 2], [3, 4, 5], [6, 7, 8], [0, 3, 6], [1, 4, 7], [2, 5, 8], [0, 4, 8], [2, 4, 6]];
    let mut moves = String::new();
    let mut wins = String::new();
    let mut boards = BTreeSet::from([".".repeat(9)]);
    for player in "XOXOXOXOX".chars() {
        for board in std::mem::take(&mut boards) {
            for (square, _) in board.match_indices('.') {
                let next = format!("{}{player}{}", &board[..square], &board[square + 1..]);
                moves += &format!("{board} {next}\n");
                if !LINES.iter().any(|line| line.iter().all(|&at| next[at..].starts_with(player))) {
                    boards.insert(next);
                } else if player == 'X' {
                    wins += &format!("{next}\n");
                }
            }
        }
    }
    (moves, wins)
}

#[test]
fn tic_tac_toe_openings_rank_as_their_exact_values_do() {
    let sandbox = Sandbox::new();
    let (moves, wins) = tic_tac_toe();
    sandbox.write("moves", moves).write("wins", wins);
    // The wins within reach and the importance, for the centre, a corner and an edge.
    let openings = |flags: &str| {
        let answer = sandbox.run(&format!("anf moves --to wins --json --out out {flags}")).json();
        assert_eq!([&answer["nodes"], &answer["end_nodes"]], [5478, 626]);
        let nodes = sandbox.read("out/nodes.csv");
        ["....X....", "X........", ".X......."].map(|board| {
            let row: Vec<_> =
                nodes.lines().find(|row| row.starts_with(board)).unwrap().split(',').collect();
            [5, 6].map(|column| row[column].parse::<f64>().unwrap())
        })
    };
    let exact = openings("");
    // By breadth-first search in networkx. The wins rank the openings as the paper does; the
    // exponent also puts the centre first, but an edge before a corner.
    assert_eq!(exact, [[360.0, 4.0061], [292.0, 3.2162], [224.0, 3.447]]);
    let estimated = openings("--counter bitmask --registers 4096");
    assert!(
        estimated.iter().zip(exact).all(|(a, b)| (a[0] / b[0] - 1.0).abs() < 0.04),
        "{estimated:?}"
    );
    assert!(estimated.is_sorted_by(|a, b| a[0] > b[0]), "{estimated:?}");
}

/// Grows as the Internet's autonomous systems do: a new node links to one or two that have many links.
fn preferential_attachment(nodes: u32) -> String {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut edges = vec![(0, 1)];
    for node in 2..nodes {
        for _ in 0..1 + u32::from(node % 3 == 0) {
            let (a, b) = edges[rng.usize(..edges.len())];
            edges.push((node, if rng.u8(..4) == 0 { a } else { b }));
        }
    }
    lines(edges)
}

#[test]
fn random_failures_barely_matter_and_targeted_ones_do() {
    let sandbox = Sandbox::new();
    sandbox.write("g", preferential_attachment(12_000));
    let study = sandbox.run("robustness g --undirected --percent 5,1 --json").json();
    let figure = |order: &str, step: usize, name: &str| study[order][step][name].as_f64().unwrap();
    let left = |order| figure(order, 2, "connected_pairs") / figure(order, 0, "connected_pairs");
    assert_eq!([0, 1, 2].map(|step| figure("degree", step, "removed")), [0.0, 120.0, 600.0]);
    assert!(left("random") > 0.75 && left("degree") < 0.05, "{study}");
    // The largest exponents are those of the leaves, and the smallest those of the hubs.
    assert!(left("importance") > 0.75 && left("low_importance") < 0.2, "{study}");
    assert!(
        (figure("random", 2, "hop_exponent") - figure("random", 0, "hop_exponent")).abs() < 0.5
    );
}

#[test]
fn the_hub_of_a_star_is_the_first_to_fail_by_degree() {
    let sandbox = Sandbox::new();
    sandbox.write("g", lines((1..10).map(|leaf| (0, leaf))));
    let study = sandbox.run("robustness g --undirected --percent 10,100 --json").json();
    assert_eq!([0, 1, 2].map(|step| study["degree"][step]["connected_pairs"].clone()), [90, 0, 0]);
    assert!(sandbox.run("robustness g --undirected").ok().contains("90 connected pairs"));
    sandbox.run("robustness g --percent 101").fails(2, &["0 to 100"]);
}
