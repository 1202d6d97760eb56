//! The values that a table can hold.

use crate::graph::Name;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CellKind {
    Id,
    Flag,
    Count,
    Real,
}

pub type Column = (&'static str, CellKind);

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Empty,
    Id(Name<'a>),
    Flag(bool),
    Count(u64),
    Real(f64),
}

impl Cell<'_> {
    /// An estimate to four decimals, or nothing for NaN.
    pub fn real(value: f32) -> Cell<'static> {
        // Adding zero turns a rounded -0 into 0.
        if value.is_finite() {
            Cell::Real((f64::from(value) * 1e4).round() / 1e4 + 0.0)
        } else {
            Cell::Empty
        }
    }
}
