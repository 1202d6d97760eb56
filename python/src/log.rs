//! Collects what the library logs during a call, for Python's `logging` and `warnings`.

use std::fmt::Debug;
use std::sync::Arc;

use parking_lot::Mutex;
use tracing::field::Field;
use tracing::{Event, Level, Metadata, Subscriber, span};

#[derive(Clone, Default)]
pub struct Log {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Log {
    /// Runs `work`, and returns what it logged on this thread.
    pub fn of<T>(work: impl FnOnce() -> T) -> (T, Log) {
        let collector = Arc::new(Collector::default());
        let result = tracing::subscriber::with_default(collector.clone(), work);
        (result, collector.0.lock().clone())
    }
}

#[derive(Default)]
struct Collector(Mutex<Log>);

impl Subscriber for Collector {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= Level::INFO
    }

    fn event(&self, event: &Event<'_>) {
        let Log { notes, warnings } = &mut *self.0.lock();
        let lines = if *event.metadata().level() == Level::INFO { notes } else { warnings };
        event.record(&mut |_: &Field, message: &dyn Debug| lines.push(format!("{message:?}")));
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}

    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}

    fn enter(&self, _: &span::Id) {}

    fn exit(&self, _: &span::Id) {}
}
