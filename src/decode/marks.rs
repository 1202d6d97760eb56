//! Reads the roots and weights that the user gives beside a graph.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Result, bail, ensure};

use super::record::values::check_weight;
use super::side_file::{SideFile, SideRow};
use super::text::SideColumn;
use crate::graph::MAX_ID_BYTES;
use crate::model::{Mark, Marks};

/// The marks of `--root`, `--roots` and `--weights`.
pub fn read_marks(
    root: &[String],
    roots_file: Option<&Path>,
    weights_file: Option<&Path>,
) -> Result<Marks> {
    let mut roots: Vec<_> = root
        .iter()
        .map(|id| Mark { id: id.clone(), value: (), place: "--root".to_owned() })
        .collect();
    if let Some(path) = roots_file {
        roots.extend(read_roots(path)?);
    }
    let weights = weights_file.map(read_weights).transpose()?;
    let marks = Marks { roots: Some(roots).filter(|roots| !roots.is_empty()), weights };
    for Mark { id, place, .. } in marks.iter() {
        ensure!(
            (1..=MAX_ID_BYTES).contains(&id.len()),
            "{place}: an id has 1 to {MAX_ID_BYTES} bytes"
        );
    }
    Ok(marks)
}

fn read_roots(path: &Path) -> Result<Vec<Mark<()>>> {
    let mut file = SideFile::open(path, [SideColumn::Id(&["id", "node", "root"])])?;
    let mut roots = Vec::new();
    while let Some(SideRow { line, fields: [id] }) = file.next_row()? {
        roots.push(Mark { id, value: (), place: file.place(line) });
    }
    ensure!(!roots.is_empty(), "{} names no root: write one id a line", file.name());
    Ok(roots)
}

fn read_weights(path: &Path) -> Result<Vec<Mark<f64>>> {
    let columns = [SideColumn::Id(&["id", "node"]), SideColumn::Number(&["weight"])];
    let mut file = SideFile::open(path, columns)?;
    let mut weights = Vec::new();
    let mut earlier = HashMap::new();
    while let Some(SideRow { line, fields: [id, weight] }) = file.next_row()? {
        let place = file.place(line);
        let value = weight.parse()?;
        check_weight(value).map_err(|fault| file.fault(line, fault.cause))?;
        if let Some((other_line, other_value)) = earlier.insert(id.clone(), (line, value))
            && other_value != value
        {
            bail!("{place}: {id:?} has another weight on line {other_line}");
        }
        weights.push(Mark { id, value, place });
    }
    ensure!(
        !weights.is_empty(),
        "{} holds no weight: write an id and a number on each row",
        file.name()
    );
    Ok(weights)
}
