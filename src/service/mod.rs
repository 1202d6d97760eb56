//! The running service, without its HTTP routes. The [`Engine`] starts these parts and holds them.
//!
//! | part | owns |
//! | --- | --- |
//! | `writer` | the one thread that changes the graph, through `intake` |
//! | `tracker` | the events that the sketch has yet to follow, and the rebuild under way |
//! | `live` | the graph that the writer shares with its readers, under locks |
//! | `viewer` | a copy of the sketch, for questions that take longer than a lock may be held |
//! | `feed` | the changes, for those who follow them and for the history |
//! | `snapshots`, [`analyses`] | their timers and threads |

pub mod analyses;
mod changes;
mod engine;
mod feed;
mod intake;
mod live;
mod losses;
mod metrics;
mod outages;
mod parts;
mod publisher;
mod queries;
mod rebuild;
mod settings;
mod snapshots;
mod status;
#[cfg(test)]
mod tests;
mod tracker;
mod viewer;
mod writer;

pub use self::changes::{ChangeKind, ChangeRecord};
pub use self::engine::{Engine, ShutdownReceiver, Source, Sources};
pub use self::feed::{FeedReader, HistoryQuery};
pub use self::intake::{Posted, Replacement};
pub use self::live::Unavailable;
pub use self::outages::Outages;
pub use self::publisher::Publisher;
pub use self::queries::Watched;
pub use self::settings::ServiceSettings;
pub use self::status::Status;
