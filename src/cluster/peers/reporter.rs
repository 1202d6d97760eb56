//! How the workers and the connections tell the main thread that the run is over.

use crossbeam::channel::Sender;

use super::membership::RunVerdict;

#[derive(Clone)]
pub struct Reporter(pub Sender<RunVerdict>);

impl Reporter {
    /// Only the first verdict is read.
    pub fn report(&self, verdict: RunVerdict) {
        let _too_late = self.0.send(verdict);
    }

    /// Reports a failure, and blocks this thread until the process exits.
    pub fn fail_and_wait(&self, cause: String) -> ! {
        self.report(Err(cause));
        loop {
            std::thread::park();
        }
    }
}
