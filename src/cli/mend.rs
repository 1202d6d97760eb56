//! `cutwatch mend`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use super::args::InputArgs;
use super::network::load;
use crate::decode::{Row, SideFile, saved_number};
use crate::export::csv_field;

/// Find the new links that leave no bridge, or the best few
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cutwatch mend grid.csv --root plant --links 3\n  \
                        cutwatch mend grid.csv --candidates routes.csv")]
pub struct Args {
    /// Pick this many links, each the best after those before it [default: the fewest that mend all]
    #[arg(long, value_name = "N")]
    links: Option<usize>,
    /// Pick only from these rows of two ids and perhaps a cost, by gain for cost
    #[arg(long, value_name = "FILE")]
    candidates: Option<PathBuf>,
    /// In CSV, put no ' before an id that a spreadsheet would run as a formula
    #[arg(long)]
    raw: bool,
    #[command(flatten)]
    input: InputArgs,
}

const COLUMNS: [&[&str]; 3] =
    [&["a", "src", "from", "source"], &["b", "dst", "to", "target"], &["cost"]];

pub fn run(args: Args) -> Result<()> {
    let rows = args
        .candidates
        .map(|path| SideFile::open(&path, COLUMNS)?.requiring(2).all_rows())
        .transpose()?;
    let network = load(&args.input, |_| {}, &mut |_| {})?;
    let links = match rows {
        None => network.mend(args.links),
        Some(rows) => {
            let mut candidates = Vec::new();
            let has_costs = rows.iter().any(|(_, row)| !row.fields[2].is_empty());
            for (place, Row { fields: [a, b, cost], .. }) in rows {
                for id in [&a, &b] {
                    ensure!(network.has_node(id), "{place}: the graph has no node {id:?}");
                }
                let price = if has_costs {
                    saved_number(&cost).filter(|&cost| cost > 0.0)
                } else {
                    Some(1.0)
                };
                candidates.push((
                    a,
                    b,
                    price.with_context(|| {
                        format!("{place}: the cost {cost:?} is not a number above zero")
                    })?,
                ));
            }
            network.mend_from(candidates, args.links)?
        }
    };
    let mut text = b"a,b,protects\n".to_vec();
    for link in links {
        for id in [link.a, link.b] {
            csv_field(&mut text, id.as_bytes(), args.raw);
            text.push(b',');
        }
        writeln!(text, "{}", link.protects)?;
    }
    Ok(std::io::stdout().write_all(&text)?)
}
