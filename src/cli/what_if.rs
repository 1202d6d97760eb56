//! `cutwatch what-if`.

use std::io::{BufRead, BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use clap::ArgGroup;

use super::args::InputArgs;
use super::groups::Groups;
use super::network::load;
use super::output::{print, shown, usage};
use crate::answers::{Scenario, Trial, View, WhatIf};
use crate::decode::{as_utf8, open_file};
use crate::library::Network;
use crate::process::on_threads;

/// Scenarios that are answered together, on all threads.
const SCENARIOS_AT_ONCE: usize = 1024;
const MAX_LINE_BYTES: u64 = 16 << 20;
/// The ids that the summary for people lists.
const SHOWN_IDS: usize = 20;

/// Say what some failures and new links would do
#[derive(clap::Args)]
#[command(group = ArgGroup::new("one").multiple(true).args(["fail_node", "fail_link", "fail_key", "add_link"]))]
#[command(
    after_help = "Examples:\n  cutwatch what-if grid.csv --root plant --fail-link a,b --fail-node c\n  \
                        cutwatch what-if cables.csv --undirected --key id --each duct"
)]
pub struct WhatIfArgs {
    /// A node that is down; give any of these four flags again for more
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    fail_node: Vec<String>,
    /// A link that loses all its edges
    #[arg(long, value_name = "A,B", allow_hyphen_values = true)]
    fail_link: Vec<String>,
    /// The key of an edge that is lost
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    fail_key: Vec<String>,
    /// One more cable
    #[arg(long, value_name = "A,B", allow_hyphen_values = true)]
    add_link: Vec<String>,
    /// JSON Lines of scenarios; prints a line of JSON for each
    #[arg(long, value_name = "FILE", conflicts_with_all = ["one", "each"])]
    scenarios: Option<PathBuf>,
    /// A scenario for each value of this field, such as a duct, in which its records fail together
    #[arg(long, value_name = "FIELD", conflicts_with_all = ["one", "data_dir"])]
    each: Option<String>,
    /// The most items in each list
    #[arg(long, value_name = "N", default_value_t = 1000)]
    limit: usize,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: WhatIfArgs) -> Result<()> {
    if let Some(link) = args.fail_link.iter().chain(&args.add_link).find(|link| !link.contains(','))
    {
        return Err(usage(format_args!(
            "a link is two ids with a comma between them, and {link:?} is not"
        )));
    }
    let scenarios = args.scenarios.as_deref().map(read_scenarios).transpose()?;
    let mut groups = Groups::default();
    let mut network =
        load(&args.input, |reading| reading.group = args.each.clone(), &mut |batch| {
            groups.note(batch)
        })?;
    network.core.graph.keep_links();
    if scenarios.is_none() && args.each.is_none() {
        let links = |links: &[String]| links.iter().map(|link| ends(link, &network)).collect();
        let fail_links = links(&args.fail_link);
        let add_links = links(&args.add_link);
        let scenario = Scenario {
            name: None,
            fail_nodes: args.fail_node,
            fail_keys: args.fail_key,
            fail_links,
            add_links,
        };
        let outcome = network.what_if(&scenario, args.limit)?;
        return print(if args.json {
            serde_json::to_string_pretty(&outcome)?
        } else {
            describe(&outcome, &network)
        });
    }
    let view = network.linked_view();
    let trials = match scenarios {
        Some(scenarios) => scenarios
            .iter()
            .map(|(place, scenario)| view.trial(scenario).context(place.clone()))
            .collect::<Result<_>>()?,
        None => groups.trials(&network.core.model)?,
    };
    answer_all(&trials, &view, args.limit, args.input.resources.threads())
}

/// An id may hold a comma itself, so the one that parts two nodes counts.
fn ends(link: &str, network: &Network) -> [String; 2] {
    let mut splits = link.match_indices(',').map(|(at, _)| [&link[..at], &link[at + 1..]]);
    let first = splits.clone().next().unwrap_or_default();
    splits
        .find(|ends| ends.iter().all(|end| network.has_node(end)))
        .unwrap_or(first)
        .map(str::to_owned)
}

fn read_scenarios(path: &Path) -> Result<Vec<(String, Scenario)>> {
    let input = open_file(path)?;
    let mut scenarios = Vec::new();
    let mut reader = BufReader::new(as_utf8(BufReader::new(input.reader), &input.name)?);
    for line in 1.. {
        let place = format!("{}, line {line}", input.name);
        let mut text = Vec::new();
        let bytes = (&mut reader).take(MAX_LINE_BYTES).read_until(b'\n', &mut text);
        match bytes.context(place.clone())? as u64 {
            0 => break,
            MAX_LINE_BYTES => bail!("{place}: the line is longer than the limit of 16 MiB"),
            _ if text.trim_ascii().is_empty() => {}
            _ => scenarios.push((place.clone(), Scenario::from_json(&text).context(place)?)),
        }
    }
    Ok(scenarios)
}

fn answer_all(trials: &[Trial], view: &View<'_>, limit: usize, threads: usize) -> Result<()> {
    let mut out = BufWriter::new(std::io::stdout().lock());
    let lines = |trials: &[Trial]| {
        let mut text = Vec::new();
        for trial in trials {
            serde_json::to_writer(&mut text, &view.run_trial(trial, limit))?;
            text.push(b'\n');
        }
        anyhow::Ok(text)
    };
    for trials in trials.chunks(SCENARIOS_AT_ONCE) {
        for text in on_threads(trials.chunks(trials.len().div_ceil(threads)), lines)? {
            out.write_all(&text)?;
        }
    }
    Ok(out.flush()?)
}

fn describe(outcome: &WhatIf, network: &Network) -> String {
    let list = |items: Vec<String>, total: usize| {
        let more = total
            .checked_sub(SHOWN_IDS.min(items.len()))
            .filter(|&more| more > 0)
            .map(|more| format!("and {more} more; --json lists them"));
        items
            .iter()
            .take(SHOWN_IDS)
            .map(|item| shown(item))
            .chain(more)
            .map(|item| format!("\n  {item}"))
            .collect::<String>()
    };
    let nodes = |count: usize| format!("{count} {}", if count == 1 { "node" } else { "nodes" });
    let harm = match (outcome.stranded, outcome.weight) {
        (Some(0), _) => "No node would lose its supply.".to_owned(),
        (Some(stranded), Some(weight)) if weight != 0.0 => {
            format!("{} of weight {weight} would be stranded:", nodes(stranded))
        }
        (Some(stranded), _) => format!("{} would be stranded:", nodes(stranded)),
        (None, _) if outcome.cut_off == 0 => "No node would be cut off.".to_owned(),
        (None, _) => format!("{} would be cut off:", nodes(outcome.cut_off)),
    };
    let now = network.connectivity();
    let then = outcome.connectivity;
    let bridges = outcome.new_bridges.iter().map(|[a, b]| format!("{a} - {b}")).collect();
    format!(
        "{harm}{}\n\nComponents: {} now, {} then\nBridges: {} now, {} then, {} of them new{}\nArticulation points: {} now, {} then, {} of them new{}",
        list(outcome.nodes.clone(), outcome.total_nodes),
        now.components,
        then.components,
        now.bridges,
        then.bridges,
        outcome.total_new_bridges,
        list(bridges, outcome.total_new_bridges),
        now.articulation_points,
        then.articulation_points,
        outcome.total_new_articulation_points,
        list(outcome.new_articulation_points.clone(), outcome.total_new_articulation_points),
    )
}
