//! Running a call on the network: in place if it is short, and otherwise on a thread of its own.
//!
//! The caller of a long one waits without the GIL and looks for signals. On Ctrl-C it sets the
//! call's [`Cancel`] and returns at once. The thread keeps the network's lock until it has reached
//! a point at which the network is whole, so the next call waits for that.

use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::{Result, ensure};
use cutwatch::{Cancel, Network};
use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::errors::{Internal, without_panic};

const BETWEEN_LOOKS: Duration = Duration::from_millis(20);
/// A pass over a network that has been given this many edges and nodes takes some milliseconds.
const SMALL: usize = 100_000;

/// How long a call can take.
#[derive(Clone, Copy, PartialEq)]
pub enum Cost {
    /// Microseconds, apart from a rare change that rebuilds.
    Step,
    /// About linear in the size of the network and of this many items more.
    Pass(usize),
    Unbounded,
}

pub struct State {
    pub network: Network,
    /// The edges and nodes that it has been given.
    pub size: usize,
    /// A call has panicked, perhaps in the middle of a change.
    is_broken: bool,
}

impl State {
    fn run<T>(&mut self, work: impl FnOnce(&mut State) -> Result<T>) -> Result<T> {
        ensure!(!self.is_broken, Internal("an earlier one has left this network unusable".into()));
        let result = without_panic(|| work(self));
        self.is_broken = result.as_ref().is_err_and(|error| error.is::<Internal>());
        result
    }
}

/// A network that threads can share. Whoever holds its lock never waits for the GIL.
#[derive(Clone)]
pub struct Shared(Arc<Mutex<State>>);

impl Shared {
    pub fn new(network: Network, size: usize) -> Shared {
        Shared(Arc::new(Mutex::new(State { network, size, is_broken: false })))
    }

    /// For a question that takes no time.
    pub fn look<T>(&self, question: impl FnOnce(&Network) -> T) -> T {
        question(&self.0.lock().network)
    }

    /// A signal ends it with its [`PyErr`].
    pub fn run<T: Send + 'static>(
        &self,
        py: Python<'_>,
        cost: Cost,
        work: impl FnOnce(&mut State) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let in_place = match (cost, self.0.try_lock()) {
            // Taking the GIL back from a busy thread would cost far more than the call.
            (Cost::Step, Some(mut state)) if state.size < SMALL => return state.run(work),
            (Cost::Step, Some(_)) => true,
            (Cost::Pass(more), Some(state)) => state.size + more < SMALL,
            _ => false,
        };
        if in_place {
            return py.detach(|| self.0.lock().run(work));
        }
        let shared = self.clone();
        on_thread(py, move |cancel| {
            let mut state = shared.0.lock();
            cancel.check()?;
            state.network.set_cancel(cancel);
            let result = state.run(work);
            state.network.set_cancel(Cancel::default());
            result
        })
    }
}

/// A signal ends it with its [`PyErr`].
pub fn on_thread<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(Cancel) -> Result<T> + Send + 'static,
) -> Result<T> {
    let cancel = Cancel::default();
    let (sender, receiver) = channel();
    let flag = cancel.clone();
    std::thread::Builder::new().name("cutwatch".into()).spawn(move || {
        let _caller_has_gone = sender.send(without_panic(|| work(flag)));
    })?;
    let receiver = Mutex::new(receiver);
    loop {
        match py.detach(|| receiver.lock().recv_timeout(BETWEEN_LOOKS)) {
            Ok(result) => return result,
            Err(RecvTimeoutError::Timeout) => {
                py.check_signals().inspect_err(|_| cancel.cancel())?
            }
            Err(error) => return Err(Internal(error.to_string()).into()),
        }
    }
}
