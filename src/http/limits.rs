//! The limits on connections, requests and bodies. `docs/limits.md` lists them.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::problem::Problem;

pub const BODY_BYTES: usize = 16 << 20;
/// A whole graph, which goes to a temporary file.
pub const FILE_BYTES: usize = 1 << 30;
pub const HEADERS: usize = 1000;
pub const HEAD_BYTES: usize = 64 << 10;
pub const PAGE_ITEMS: usize = 100_000;
pub const CONNECTIONS: usize = 512;
/// For a connection without a request, a body that does not come, and a client that does not read.
pub const IDLE: Duration = Duration::from_secs(30);
pub const LONGEST_WAIT_SECONDS: f64 = 3600.0;

/// Lets so many in at a time, and turns the rest away at once.
pub struct Gate {
    places: Arc<Semaphore>,
    most: usize,
    what: &'static str,
}

impl Gate {
    fn new(most: usize, what: &'static str) -> Gate {
        Gate { places: Arc::new(Semaphore::new(most)), most, what }
    }

    pub fn enter(&self) -> Result<OwnedSemaphorePermit, Problem> {
        let full = |_| {
            Problem::unavailable(format_args!(
                "{} {} are under way, which is the limit",
                self.most, self.what
            ))
        };
        self.places.clone().try_acquire_owned().map_err(full)
    }
}

pub struct Limits {
    pub requests: Gate,
    /// The computations of requests, which can outlive them.
    pub work: Gate,
    pub exports: Gate,
    pub feeds: Gate,
    pub replacements: Gate,
    /// Each holds a copy of the sketch. A request waits for its turn.
    pub scenarios: Arc<Semaphore>,
    /// Held while a large body is decoded and stored.
    pub decoding: parking_lot::Mutex<()>,
    /// The bytes of the bodies in memory. A post waits for its share.
    pub body_bytes: Arc<Semaphore>,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits {
            requests: Gate::new(256, "requests"),
            work: Gate::new(320, "computations"),
            exports: Gate::new(4, "exports"),
            feeds: Gate::new(64, "change feeds"),
            replacements: Gate::new(2, "replacements of the graph"),
            scenarios: Arc::new(Semaphore::new(2)),
            decoding: parking_lot::Mutex::new(()),
            body_bytes: Arc::new(Semaphore::new(4 * BODY_BYTES)),
        }
    }
}
