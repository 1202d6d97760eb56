//! [`TotalsDetector`]: tells a table's rows of totals from its edges.

use super::sample::SampleRow;
use crate::decode::bytes::{is_number, real};

const LABELS: &str = "total totals subtotal sum summe gesamt gesamtergebnis insgesamt zwischensumme somme \
    totale totaal totalt suma summa razem celkem итого всего 合计 总计 合計 합계";

pub fn is_totals_label(cell: &[u8]) -> bool {
    let text = String::from_utf8_lossy(&cell[..cell.len().min(40)]).to_lowercase();
    let mut words = text.trim_start_matches("grand ").split([' ', ':', '\t']);
    words.next().is_some_and(|first| LABELS.split_whitespace().any(|label| label == first))
}

#[derive(Clone)]
pub struct TotalsDetector {
    ends: [usize; 2],
    /// A word such as `Total` is an ordinary value in this table.
    label_is_value: bool,
    /// The ends are numbers.
    numbered: bool,
    /// The last row of the sample, if it joins nothing and a number in it is the sum of those above.
    summing_row: Option<Vec<u8>>,
}

pub enum RowVerdict {
    Totals,
    /// It is read as an edge, but the user should know.
    Doubtful,
    Edge,
}

impl TotalsDetector {
    pub fn new(body: &[SampleRow], ends: [usize; 2]) -> TotalsDetector {
        let (last, above) =
            body.split_last().map_or((None, body), |(last, above)| (Some(last), above));
        let edges = || above.iter().filter(|row| ends.iter().all(|&end| !row.cell(end).is_empty()));
        let sums = |last: &SampleRow, column: usize| {
            let sum = above.iter().map(|row| real(row.cell(column))).sum::<Option<f64>>();
            let both = sum.zip(real(last.cell(column)));
            both.is_some_and(|(sum, cell)| cell > 0.0 && (sum - cell).abs() <= 1e-6 * cell)
        };
        let summing_row = last.filter(|last| {
            let is_new = |id: &[u8]| edges().all(|row| ends.iter().all(|&end| row.cell(end) != id));
            let lacks_id = |&end: &usize| {
                last.cell(end).is_empty()
                    || above.iter().all(|row| row.is_number(end) != last.is_number(end))
            };
            above.len() > 2
                && ends.iter().any(lacks_id)
                && ends.iter().all(|&end| is_new(last.cell(end)))
                && (0..last.cells.len()).any(|column| sums(last, column))
        });
        TotalsDetector {
            ends,
            label_is_value: edges().any(|row| {
                TotalsDetector::has_label(row)
                    || ends.iter().any(|&end| is_totals_label(row.cell(end)))
            }),
            numbered: edges().all(|row| ends.iter().all(|&end| row.is_number(end))),
            summing_row: summing_row.map(|row| row.text.to_vec()),
        }
    }

    pub fn has_label(row: &SampleRow) -> bool {
        row.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_totals_label(cell))
    }

    pub fn ends(&self) -> [usize; 2] {
        self.ends
    }

    /// Judges a row that is the last of its table, or lacks an end.
    pub fn judge(&self, text: &[u8], cells: &[impl AsRef<[u8]>]) -> RowVerdict {
        let cell = |column: usize| cells.get(column).map_or(&[][..], AsRef::as_ref);
        let label = (0..cells.len()).find(|&column| !cell(column).is_empty());
        let label = label.filter(|&column| !self.label_is_value && is_totals_label(cell(column)));
        let is_no_name = |&end: &usize| {
            Some(end) != label
                && (is_number(cell(end))
                    || !String::from_utf8_lossy(cell(end)).starts_with(char::is_alphabetic))
        };
        match label {
            _ if self.summing_row.as_deref() == Some(text) => RowVerdict::Totals,
            Some(_) if self.numbered || self.ends.iter().any(is_no_name) => RowVerdict::Totals,
            Some(column) if self.ends.contains(&column) => RowVerdict::Doubtful,
            _ => RowVerdict::Edge,
        }
    }
}
