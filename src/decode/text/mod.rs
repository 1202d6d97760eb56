//! Events as rows of delimited text. [`Layout`] finds the `delimiter`, the `header` and the columns
//! in a `sample` of the first rows, and makes the [`TextTable`] that reads all rows.
//! [`SideLayout`] does the same for a table that comes with a graph, such as one of weights.

mod delimiter;
mod fast;
mod header;
mod layout;
mod numbers;
mod pairs;
pub(super) mod row;
mod sample;
mod sanity_checks;
mod side_layout;
mod table;
mod totals;

pub use header::TextOrigin;
pub use layout::Layout;
#[cfg(feature = "service")]
pub use row::{BLANKS, Dialect};
pub use side_layout::{SideColumn, SideLayout};
#[cfg(feature = "service")]
pub use table::TextTable;
pub use table::{TEXT_AFTER_QUOTE, UNCLOSED_QUOTE, starts_with_spreadsheet_error};
pub use totals::is_totals_label;
