//! The data directory: journal, edge runs and snapshots. `docs/storage.md` gives the bytes.
//!
//! The [`Store`] writes each batch to the [`Journal`] together with its source positions. Its edge
//! operations gather in memory until the background sorts them into a run. A [`Snapshot`] is a
//! manifest that names immutable files and starts a new journal segment. Recovery loads the newest
//! snapshot and replays the journal after it. [`Results`], [`Rejects`] and [`History`] lie beside
//! those, and losing them loses no event.

mod compaction;
mod disk;
mod edges;
mod history;
mod ids;
mod journal;
mod layout;
mod manifest;
mod recover;
mod rejects;
mod replay;
mod results;
mod save;
mod snapshot;
mod state;
#[cfg(test)]
mod tests;
mod verify;
mod writer;

pub use self::edges::Edges;
pub use self::history::History;
pub use self::journal::Journal;
pub use self::manifest::SnapshotInfo;
pub use self::recover::Recovered;
pub use self::rejects::Rejects;
pub use self::results::{Results, RunSummary, StoredResult};
pub use self::save::{Begun, Saved};
pub use self::snapshot::Snapshot;
pub use self::state::{StoredState, Totals};
pub use self::verify::verify;
pub use self::writer::{Store, StoreSettings};
