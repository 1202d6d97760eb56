//! Who takes part in a run, and how it ends.

use std::time::Duration;

use crate::advice::explain;

/// No line between two processes is longer.
pub const LONGEST_LINE: u64 = 1 << 20;

/// Who takes part.
#[derive(Clone)]
pub struct Membership {
    /// Where each process listens.
    pub hosts: Vec<String>,
    /// This one's place among them.
    pub process: usize,
    /// The workers of each process, if the user has chosen.
    pub threads: Option<u16>,
    /// How long a process may take to arrive, or be silent.
    pub timeout: Duration,
}

impl Membership {
    pub fn name(&self, process: usize) -> String {
        format!("process {process} ({})", self.hosts[process])
    }

    /// An error of this process, as all processes will report it.
    pub fn blame(&self, error: &anyhow::Error) -> String {
        format!("{}: {}", self.name(self.process), explain(error))
    }

    pub fn patience(&self) -> String {
        format!("{} (--peer-timeout)", humantime::format_duration(self.timeout))
    }
}

pub type RunVerdict = Result<(), String>;
