//! The figures of a neighbourhood function, for people.

use indicatif::HumanCount;

use crate::figures::AnfSummary;

pub fn heading(anf: &AnfSummary) -> String {
    let method = anf.samples.map(|samples| format!("searches from {samples} sampled nodes, "));
    let accuracy = accuracy(anf.relative_error, anf.complete);
    format!("Neighbourhood function ({}{accuracy})", method.unwrap_or_default())
}

/// Says how far figures can be trusted.
pub fn accuracy(relative_error: f64, complete: bool) -> String {
    let cut = if complete { "" } else { ", cut short by --max-hops" };
    if relative_error > 0.0 {
        format!("standard error {:.1}%{cut}", 100.0 * relative_error)
    } else {
        format!("exact{cut}")
    }
}

/// The figures with their names.
pub fn of(anf: &AnfSummary) -> Vec<(&'static str, String)> {
    let bound = if anf.complete { "" } else { "at least " };
    vec![
        ("connected pairs", format!("{bound}{}", HumanCount(anf.connected_pairs()))),
        ("effective diameter", format!("{bound}{}", anf.effective_diameter)),
        ("average distance", format!("{bound}{}", decimal(anf.average_distance))),
        ("hop exponent", decimal(anf.hop_exponent)),
    ]
}

pub fn decimal(figure: Option<f64>) -> String {
    figure.map_or_else(|| "none".to_owned(), |figure| format!("{figure:.2}"))
}

/// Rows as lines of aligned columns: the first `texts` to the left, the others to the right.
pub fn table(rows: &[Vec<String>], texts: usize) -> String {
    let width = |at: usize| rows.iter().filter_map(|row| Some(row.get(at)?.chars().count())).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let cell = |(at, (cell, &width)): (usize, (&String, &usize))| {
        if at < texts { format!("  {cell:<width$}") } else { format!("  {cell:>width$}") }
    };
    let line =
        |row: &Vec<String>| row.iter().zip(&widths).enumerate().map(cell).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().to_owned()).collect::<Vec<_>>().join("\n")
}

/// `part` in percent of `all`, or 100 if `all` is 0.
pub fn percent(part: u64, all: u64) -> f64 {
    if all == 0 { 100.0 } else { 100.0 * part as f64 / all as f64 }
}

/// For each hop, the share of the pairs that are within it.
pub fn curve(anf: &AnfSummary) -> Vec<[f64; 2]> {
    let all = anf.pairs_within.last().copied().unwrap_or(0);
    (0..)
        .zip(&anf.pairs_within)
        .map(|(hops, &pairs)| [f64::from(hops), percent(pairs, all)])
        .collect()
}
