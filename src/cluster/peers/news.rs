//! How the workers and the connections tell the main thread that the run is over.

use crossbeam::channel::Sender;

use super::membership::Verdict;
use crate::cluster::plan::Outcome;

/// What ends the wait of a process.
pub enum News {
    Outcome(Box<Outcome>),
    Verdict(Verdict),
}

#[derive(Clone)]
pub struct Reporter(pub Sender<News>);

impl Reporter {
    /// Only the first news counts.
    pub fn report(&self, news: News) {
        let _too_late = self.0.send(news);
    }

    /// Reports a failure, and waits for the process to end of it.
    pub fn fail_and_wait(&self, cause: String) -> ! {
        self.report(News::Verdict(Err(cause)));
        loop {
            std::thread::park();
        }
    }
}
