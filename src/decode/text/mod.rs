//! Events as rows of delimited text. [`Layout`] finds the `delimiter`, the `header` and the columns
//! in a `sample` of the first rows, and makes the [`Table`] that reads all rows.

mod delimiter;
mod fast;
mod header;
mod layout;
mod pairs;
mod row;
mod sample;
mod sanity_checks;
mod table;
mod totals;

pub use header::Origin;
pub use layout::Layout;
pub use row::{BLANKS, Dialect};
pub use table::{Table, UNCLOSED_QUOTE};
