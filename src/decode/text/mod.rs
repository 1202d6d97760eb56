//! Events as rows of delimited text. [`Layout`] finds the delimiter, the header and the [`Columns`]
//! in the first rows, and makes the [`Table`] that reads all rows.

mod delimiter;
mod fast;
mod header;
mod layout;
mod pairs;
mod row;
mod sample;
mod sanity_checks;
mod table;

pub use header::{Columns, named_columns, names_edge_first};
pub use layout::{Layout, Origin};
pub use row::BLANKS;
pub use table::{Table, UNCLOSED_QUOTE};
