//! A small plot of curves, in plain characters.

use std::fmt;

const COLUMNS: usize = 61;
const ROWS: usize = 11;
/// Where curves meet.
const SHARED: char = '*';

/// Shares from 0 to 100% against a quantity that starts at 0.
pub struct Plot<'a> {
    pub title: &'a str,
    /// What follows the largest x.
    pub unit: &'a str,
    /// Each a character to draw it with, and its points by ascending x.
    pub curves: Vec<(char, Vec<[f64; 2]>)>,
}

/// The height of the line through `points` at `x`, if it goes that far.
fn height(points: &[[f64; 2]], x: f64) -> Option<f64> {
    let after = points.partition_point(|point| point[0] < x);
    let [x0, y0] = *points.get(after.saturating_sub(1))?;
    let [x1, y1] = *points.get(after)?;
    Some(if x1 > x0 { y0 + (y1 - y0) * (x - x0) / (x1 - x0) } else { y1 })
}

impl fmt::Display for Plot<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ends = self.curves.iter().filter_map(|(_, points)| Some(points.last()?[0]));
        let last = ends.fold(0.0, f64::max);
        let mut grid = [[' '; COLUMNS]; ROWS];
        for ((mark, points), column) in
            self.curves.iter().flat_map(|curve| (0..COLUMNS).map(move |at| (curve, at)))
        {
            if let Some(share) = height(points, last * (column as f64 / (COLUMNS - 1) as f64)) {
                let row = ((1.0 - share / 100.0) * (ROWS - 1) as f64).round() as usize;
                let cell = &mut grid[row.min(ROWS - 1)][column];
                *cell = if *cell == ' ' { *mark } else { SHARED };
            }
        }
        writeln!(out, "{}", self.title)?;
        for (row, cells) in grid.iter().enumerate() {
            let share = 100 - 100 * row / (ROWS - 1);
            let label = if share.is_multiple_of(50) { format!("{share}%") } else { String::new() };
            writeln!(out, "{label:>6} |{}", String::from_iter(cells).trim_end())?;
        }
        writeln!(out, "       +{}", "-".repeat(COLUMNS))?;
        write!(out, "        0{:>1$}", format!("{last:.0} {}", self.unit), COLUMNS - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn curves_run_from_point_to_point_and_share_their_crossing() {
        let curves = vec![
            ('a', vec![[0.0, 0.0], [6.0, 100.0]]),
            ('b', vec![[0.0, 50.0], [3.0, 50.0]]),
            ('c', vec![]),
        ];
        let text = Plot { title: "T", unit: "hops", curves }.to_string();
        let lines: Vec<&str> = text.lines().collect();
        assert!(
            lines[1].starts_with("  100% | ")
                && lines[1].ends_with('a')
                && lines[1].len() == 8 + COLUMNS
        );
        assert!(lines[6].starts_with("   50% |bbb") && lines[6].contains("b***a"), "{text}");
        assert!(lines[11].starts_with("    0% |a") && lines[13].ends_with(" 6 hops"));
    }
}
