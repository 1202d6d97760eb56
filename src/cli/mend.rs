//! `cutwatch mend`.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use super::args::InputArgs;
use super::network::load;
use crate::decode::{SideColumn, SideFile, SideRow};
use crate::export::csv_field;

/// Find the new links that leave no bridge, or the best few
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  cutwatch mend grid.csv --root plant --links 3\n  \
                        cutwatch mend grid.csv --candidates routes.csv")]
pub struct MendArgs {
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

const COLUMNS: [SideColumn; 3] = [
    SideColumn::Id(&["a", "src", "from", "source"]),
    SideColumn::Id(&["b", "dst", "to", "target"]),
    SideColumn::OptionalNumber(&["cost"]),
];

/// The two ends and the cost of each candidate. Either all rows have a cost, or each costs 1.
fn read_candidates(
    mut file: SideFile<3>,
    has_node: impl Fn(&str) -> bool,
) -> Result<Vec<(String, String, f64)>> {
    let mut rows = Vec::new();
    while let Some(row) = file.next_row()? {
        rows.push(row);
    }
    ensure!(!rows.is_empty(), "{} names no candidate: write two ids on each row", file.name());
    let has_costs = rows.iter().any(|row| !row.fields[2].is_empty());
    let mut candidates = Vec::new();
    for SideRow { line, fields: [a, b, cost] } in rows {
        for id in [&a, &b] {
            ensure!(has_node(id), file.unknown(line, id));
        }
        ensure!(!has_costs || !cost.is_empty(), file.fault(line, "`cost` is missing"));
        let price: f64 = if has_costs { cost.parse()? } else { 1.0 };
        ensure!(
            price > 0.0 && price.is_finite(),
            file.fault(line, format_args!("the cost {cost:?} is not a number above zero"))
        );
        candidates.push((a, b, price));
    }
    Ok(candidates)
}

pub fn run(args: MendArgs) -> Result<()> {
    let file = args.candidates.map(|path| SideFile::open(&path, COLUMNS)).transpose()?;
    let network = load(&args.input, |_| {}, &mut |_| {})?;
    let links = match file {
        None => network.mend(args.links),
        Some(file) => {
            let candidates = read_candidates(file, |id| network.has_node(id))?;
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
