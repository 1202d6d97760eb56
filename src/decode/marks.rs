//! Reads the roots and weights that the user gives beside a graph.

use std::path::Path;

use anyhow::{Result, ensure};

use super::side_file::{Row, SideFile};
use crate::graph::{MAX_ID_BYTES, Weight};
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
        let listed = SideFile::open(path, [&["id", "node", "root"]])?.all_rows()?;
        ensure!(!listed.is_empty(), "{} names no root", path.display());
        roots.extend(listed.into_iter().map(|(place, Row { fields: [id], .. })| Mark {
            id,
            value: (),
            place,
        }));
    }
    let weights = weights_file.map(weights).transpose()?;
    let marks = Marks { roots: Some(roots).filter(|roots| !roots.is_empty()), weights };
    for Mark { id, place, .. } in marks.iter() {
        ensure!(
            (1..=MAX_ID_BYTES).contains(&id.len()),
            "{place}: an id has 1 to {MAX_ID_BYTES} bytes"
        );
    }
    Ok(marks)
}

fn weights(path: &Path) -> Result<Vec<Mark<f64>>> {
    let mut weights = Vec::new();
    let mut places = std::collections::HashMap::new();
    for (place, Row { fields: [id, weight], is_first, line }) in
        SideFile::open(path, [&["id", "node"], &["weight"]])?.all_rows()?
    {
        let Some(value) = saved_number(&weight).filter(|&value| Weight::new(value).is_some())
        else {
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
pub fn saved_number(text: &str) -> Option<f64> {
    let is_unclear = text
        .split_once(',')
        .is_some_and(|(whole, rest)| rest.len() == 3 && whole.trim_start_matches('-') != "0");
    text.replacen(',', ".", 1).parse().ok().filter(|number: &f64| number.is_finite() && !is_unclear)
}
