//! The flags that give nodes their roots and weights.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::analysis::Context;
use crate::batch::{Row, SideFile};
use crate::extmem::Workspace;
use crate::graph::{MAX_ID_BYTES, Weight};
use crate::model::{Mark, Marks};

/// Where supply enters, and what is lost with each node.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Supply")]
pub struct MarkArgs {
    /// A node at which supply enters; give the flag again for more
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    root: Vec<String>,
    /// A file of such nodes, one id a line
    #[arg(long, value_name = "FILE")]
    roots: Option<PathBuf>,
    /// Rows of an id and what is lost with that node, such as its load or its customers
    #[arg(long, value_name = "FILE")]
    pub weights: Option<PathBuf>,
}

impl MarkArgs {
    pub fn marks(&self) -> Result<Marks> {
        let mut roots: Vec<_> = self
            .root
            .iter()
            .map(|id| Mark { id: id.clone(), value: (), place: "--root".to_owned() })
            .collect();
        if let Some(path) = &self.roots {
            let listed = rows(path, [&["id", "node", "root"]])?;
            ensure!(!listed.is_empty(), "{} names no root", path.display());
            roots.extend(listed.into_iter().map(|(place, Row { fields: [id], .. })| Mark {
                id,
                value: (),
                place,
            }));
        }
        let weights = self.weights.as_deref().map(weights).transpose()?;
        let marks = Marks { roots: Some(roots).filter(|roots| !roots.is_empty()), weights };
        for Mark { id, place, .. } in marks.iter() {
            ensure!(
                (1..=MAX_ID_BYTES).contains(&id.len()),
                "{place}: an id has 1 to {MAX_ID_BYTES} bytes"
            );
        }
        Ok(marks)
    }
}

fn weights(path: &Path) -> Result<Vec<Mark<f64>>> {
    let (mut weights, mut places) = (Vec::new(), std::collections::HashMap::new());
    for (place, Row { fields: [id, weight], is_first, line }) in
        rows(path, [&["id", "node"], &["weight"]])?
    {
        let Some(value) = number(&weight).filter(|&value| Weight::new(value).is_some()) else {
            ensure!(
                is_first && weight.starts_with(char::is_alphabetic),
                "{place}: the weight {weight:?} is not a number of size {:e} at most",
                Weight::LIMIT
            );
            continue;
        };
        let before =
            places.insert(id.clone(), (line, value)).filter(|&(_, before)| before != value);
        ensure!(
            before.is_none(),
            "{place}: {id:?} has another weight on line {}",
            before.map_or(0, |(line, _)| line)
        );
        weights.push(Mark { id, value, place });
    }
    Ok(weights)
}

/// A number as a spreadsheet saves it, in some countries with a decimal comma. `1,000` could be
/// either, and is refused.
pub fn number(text: &str) -> Option<f64> {
    let is_unclear = text
        .split_once(',')
        .is_some_and(|(whole, rest)| rest.len() == 3 && whole.trim_start_matches('-') != "0");
    text.replacen(',', ".", 1).parse().ok().filter(|number: &f64| number.is_finite() && !is_unclear)
}

/// All rows of a side file, each with its place.
pub fn rows<const N: usize>(
    path: &Path,
    names: [&'static [&'static str]; N],
) -> Result<Vec<(String, Row<N>)>> {
    all_rows(SideFile::open(path, names)?)
}

pub fn all_rows<const N: usize>(mut file: SideFile<N>) -> Result<Vec<(String, Row<N>)>> {
    let (context, mut all) = (Context::new(Workspace::new(0, Path::new("")), 1, 0), Vec::new());
    loop {
        let rows = file.rows(&context)?;
        if rows.is_empty() {
            return Ok(all);
        }
        all.extend(rows.into_iter().map(|row| (file.place(row.line), row)));
    }
}
