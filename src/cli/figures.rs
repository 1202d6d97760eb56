//! The figures of a neighbourhood function, for people.

use indicatif::HumanCount;

use crate::analysis::anf::AnfSummary;

/// Says how far the figures can be trusted.
pub fn heading(anf: &AnfSummary) -> String {
    let cut = if anf.complete { "" } else { ", cut short by --max-hops" };
    format!("Neighbourhood function ({}{cut})", accuracy(anf.relative_error))
}

pub fn accuracy(relative_error: f64) -> String {
    if relative_error > 0.0 {
        format!("standard error {:.1}%", 100.0 * relative_error)
    } else {
        "exact".to_owned()
    }
}

/// The figures with their names.
pub fn of(anf: &AnfSummary) -> Vec<(&'static str, String)> {
    vec![
        ("connected pairs", HumanCount(anf.connected_pairs()).to_string()),
        ("effective diameter", anf.effective_diameter.to_string()),
        ("average distance", decimal(anf.average_distance)),
        ("hop exponent", decimal(anf.hop_exponent)),
    ]
}

pub fn decimal(figure: Option<f64>) -> String {
    figure.map_or_else(|| "none".to_owned(), |figure| format!("{figure:.2}"))
}
