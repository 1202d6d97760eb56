//! Where events come from: Kafka, files and standard input, as batches with their positions.

mod decode_settings;
pub mod file;
mod input;
pub mod kafka;
mod positions;
mod rejections;
mod share;

use anyhow::Result;

use self::decode_settings::DecodeSettings;
pub use self::decode_settings::{admit_posting, posting_options};
pub use self::input::{Input, InputTally};
pub use self::positions::Positions;
use self::positions::{entry, stored};
pub use self::rejections::RejectionLog;
pub use self::share::ShareTally;
use crate::decode::Batch;
pub use crate::decode::refuse_rejection;

/// Events, and the positions that hold once they are applied.
#[derive(Default)]
pub struct Delivery {
    pub batch: Batch,
    /// Entries to replace. `null` deletes one.
    pub positions: Positions,
    /// The source has now delivered all that it held at the start. Set once for each source.
    pub caught_up: bool,
    /// The time up to which this topic has been read once the batch is applied, in milliseconds
    /// since 1970. Only topics have one, and only for `--expire-after` without `--time`.
    pub clock: Option<i64>,
}

/// Takes deliveries. It blocks while the next stage is busy, and its error ends the source.
pub type Sink<'a> = &'a mut dyn FnMut(Delivery) -> Result<()>;
