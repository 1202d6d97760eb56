//! Finding the two ends in a table that the caller holds.

use anyhow::{Result, bail};

use crate::decode::{Confidence, TableSample};

/// The two columns of a table that hold the ends of its edges.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ends {
    /// Where edges start and where they end, counted from 0.
    pub columns: [usize; 2],
    /// What to tell the user, if other columns could be right.
    pub warning: Option<String>,
}

impl Ends {
    /// Weighs the `names` of the columns and the first few hundred values of each, as for a file.
    /// The `taken` columns have another use. If one end is `given`, it finds the other.
    ///
    /// # Errors
    /// If no two columns can be the ends.
    ///
    /// ```
    /// let names = ["name", "from_bus", "to_bus"].map(String::from);
    /// let values = [["L1", "L2"], ["a", "b"], ["b", "c"]].map(|column| column.map(String::from).to_vec());
    /// assert_eq!(cutwatch::Ends::find(&names, &values, &[], [None; 2])?.columns, [1, 2]);
    /// # anyhow::Ok(())
    /// ```
    pub fn find(
        names: &[String],
        values: &[Vec<String>],
        taken: &[usize],
        given: [Option<usize>; 2],
    ) -> Result<Ends> {
        let cell = |row: usize, column: usize| {
            values.get(column).and_then(|column| column.get(row)).map_or(&[][..], String::as_bytes)
        };
        let sample =
            TableSample::new(names, [values.first().map_or(0, Vec::len), names.len()], cell);
        let guess = sample.guess(taken, given);
        let columns = [0, 1].map(|side| given[side].unwrap_or(guess.ends[side]));
        let warning = sample.doubt(&guess);
        let exist = columns[0] != columns[1] && columns.iter().all(|&column| column < names.len());
        match warning {
            Some(doubt) if guess.confidence == Confidence::None => bail!(doubt),
            _ if !exist => bail!("an edge needs a column for each end. {}", sample.listing()),
            warning => Ok(Ends { columns, warning }),
        }
    }
}
