//! The running service, without its HTTP routes. The [`Engine`] starts these parts and holds them.
//!
//! | part | owns |
//! | --- | --- |
//! | `writer` | the one thread that applies batches: to the model, to the store, then to the tracker |
//! | `tracker` | the choice between repairing the connectivity and rebuilding it |
//! | [`Live`] | the graph that the writer shares with its readers, under locks |
//! | `frozen` | a copy of that graph, for questions that take longer than a lock may be held |
//! | [`Feed`] | the changes, for those who follow them and for the history |
//! | `snapshots`, [`analyses`] | their timers and threads |

pub mod analyses;
mod changes;
mod cut;
mod engine;
mod feed;
mod frozen;
mod live;
mod metrics;
mod outages;
mod publisher;
mod queries;
mod rebuild;
mod settings;
mod snapshots;
mod status;
#[cfg(test)]
mod tests;
mod tracker;
mod warnings;
mod writer;

pub use self::changes::{ChangeKind, ChangeRecord};
pub use self::cut::PinnedGraph;
pub use self::engine::{Engine, ShutdownReceiver, Source, Sources};
pub use self::feed::{FeedReader, HistoryQuery};
pub use self::live::Unavailable;
pub use self::outages::Outages;
pub use self::publisher::Publisher;
pub use self::settings::Settings;
pub use self::status::Status;
pub use self::writer::{Posted, Replacement};
