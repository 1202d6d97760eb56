//! `cutwatch robustness`.

use anyhow::Result;
use indicatif::HumanCount;

use super::args::{EstimateArgs, InputArgs};
use super::loading::load;
use super::plot::Plot;
use super::{figures, print};
use crate::analysis::anf::Question;
use crate::analysis::anf::robustness::{self, Damage, Robustness};
use crate::batch::Needs;

/// Show what stays connected as nodes fail at random, by degree and by importance
#[derive(clap::Args)]
#[command(after_help = "Example:\n  cutwatch robustness routers.txt --undirected")]
pub struct RobustnessArgs {
    /// The shares of the nodes that fail, in percent, with commas between
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = share)]
    #[arg(default_value = "0.1,0.5,1,2,5,10,20")]
    percent: Vec<f64>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    estimate: EstimateArgs,
}

fn share(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().trim_end_matches('%').parse().ok();
    number.filter(|number| (0.0..=100.0).contains(number)).ok_or("give a number from 0 to 100")
}

pub fn run(args: RobustnessArgs) -> Result<()> {
    let (graph, context) = load(&args.input, Needs::EDGES_AND_IDS)?;
    let question = Question::new(graph.edges(), graph.ids(), args.estimate.settings());
    let study = robustness::study(question, &args.percent, &context)?;
    context.pause();
    print(if args.json { serde_json::to_string_pretty(&study)? } else { describe(&study) })
}

fn describe(study: &Robustness) -> String {
    let whole = &study.random[0];
    let orders = [&study.random, &study.degree, &study.importance, &study.low_importance];
    if whole.connected_pairs == 0 {
        return "No two nodes are connected, so no failure can part any.".to_owned();
    }
    let failed = |damage: &Damage| figures::percent(damage.removed as u64, study.nodes as u64);
    let left = |damage: &Damage| figures::percent(damage.connected_pairs, whole.connected_pairs);
    let heads = [
        [
            "failed",
            "",
            "r: random",
            "",
            "d: degree",
            "",
            "i: high",
            "importance",
            "l: low",
            "importance",
        ],
        [
            "nodes", "share", "pairs", "exponent", "pairs", "exponent", "pairs", "exponent",
            "pairs", "exponent",
        ],
    ];
    let mut rows = heads.map(|row| row.map(String::from).to_vec()).to_vec();
    for (step, damage) in study.random.iter().enumerate() {
        let mut row =
            vec![HumanCount(damage.removed as u64).to_string(), format!("{:.1}%", failed(damage))];
        for damage in orders.map(|order| &order[step]) {
            row.extend([format!("{:.1}%", left(damage)), figures::decimal(damage.hop_exponent)]);
        }
        rows.push(row);
    }
    let curve =
        |order: &Vec<Damage>| order.iter().map(|damage| [failed(damage), left(damage)]).collect();
    let curves = ['r', 'd', 'i', 'l'].into_iter().zip(orders.map(curve)).collect();
    let plot = Plot {
        title: "Share of the pairs that stay connected",
        unit: "% of the nodes failed",
        curves,
    };
    let complete = orders.iter().copied().flatten().all(|damage| damage.complete);
    format!(
        "What is left of {} connected pairs, and the hop exponent ({})\n{}\n\n{plot}",
        HumanCount(whole.connected_pairs),
        figures::accuracy(whole.relative_error, complete),
        figures::table(&rows, 0)
    )
}
