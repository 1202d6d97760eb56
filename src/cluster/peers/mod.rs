//! The other processes: meeting them, and ending the run together.
//!
//! Each pair of processes has two connections. timely gets one. The other carries a heartbeat and,
//! last of all, the *verdict*: that the run has succeeded, or why it has failed. A process passes
//! the verdict on to all before it ends, so a connection that closes without one means a death,
//! and every process names the first cause and not the peer that left because of it.

mod connection;
mod meeting;
mod membership;
mod reporter;

use std::io::{BufRead, BufReader, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam::channel::{self, Receiver};
use parking_lot::Mutex;

pub use self::connection::DataConnection;
pub use self::meeting::Terms;
use self::meeting::{Meeting, Purpose};
use self::membership::LONGEST_LINE;
pub use self::membership::{Membership, RunVerdict};
pub use self::reporter::Reporter;
use super::mesh::Traffic;

pub struct Peers {
    pub membership: Membership,
    /// The workers of each process: the fewest that any has to offer.
    pub threads: usize,
    watched: Arc<Mutex<Vec<TcpStream>>>,
    reporter: Reporter,
    verdicts: Receiver<RunVerdict>,
}

impl Peers {
    /// Waits for all processes, checks that their terms are these, and starts to watch them.
    /// Also returns timely's connection to each of the others.
    pub fn meet(
        membership: &Membership,
        terms: Result<Terms>,
        threads: usize,
        traffic: &Arc<Traffic>,
    ) -> Result<(Peers, Vec<Option<DataConnection>>)> {
        let Meeting { connections, threads, verdict } = meeting::hold(membership, terms, threads)?;
        let (sender, verdicts) = channel::unbounded();
        let watched = Arc::default();
        let reporter = Reporter(sender);
        let peers = Peers { membership: membership.clone(), threads, watched, reporter, verdicts };
        let mut data_connections: Vec<_> = membership.hosts.iter().map(|_| None).collect();
        for ((process, purpose), stream) in connections {
            let name = membership.name(process);
            match purpose {
                Purpose::Data => {
                    data_connections[process] =
                        Some(DataConnection::new(stream, name, peers.reporter(), traffic.clone()));
                }
                Purpose::Watch => peers.watch(stream, name)?,
            }
        }
        if let Err(cause) = &verdict {
            peers.announce(&verdict);
            return Err(anyhow!("{cause}"));
        }
        let watched = peers.watched.clone();
        let pause = (membership.timeout / 8).min(Duration::from_secs(1));
        std::thread::Builder::new().name("heartbeat".into()).spawn(move || {
            loop {
                tell(&watched, "\n");
                std::thread::sleep(pause);
            }
        })?;
        Ok((peers, data_connections))
    }

    pub fn reporter(&self) -> Reporter {
        self.reporter.clone()
    }

    /// Waits for a verdict or for `result`. If the result comes first, `finish` gives the verdict.
    pub fn wait<T>(
        &self,
        result: &Receiver<T>,
        finish: impl FnOnce(T) -> RunVerdict,
    ) -> RunVerdict {
        let next_verdict = |verdict: Result<_, _>| verdict.expect("these peers hold a sender");
        channel::select_biased! {
            recv(self.verdicts) -> verdict => next_verdict(verdict),
            recv(result) -> result => match result {
                Ok(result) => finish(result),
                // The workers have ended, and the result is with another process.
                Err(_) => next_verdict(self.verdicts.recv()),
            },
        }
    }

    pub fn announce(&self, verdict: &RunVerdict) {
        tell(&self.watched, &format!("{}\n", serde_json::json!(verdict)));
    }

    fn watch(&self, stream: TcpStream, name: String) -> Result<()> {
        stream.set_read_timeout(Some(self.membership.timeout))?;
        stream.set_write_timeout(Some(Duration::from_secs(1)))?;
        self.watched.lock().push(stream.try_clone()?);
        let reporter = self.reporter();
        let patience = self.membership.patience();
        std::thread::Builder::new().name("watch".into()).spawn(move || {
            let verdict = await_verdict(stream).unwrap_or_else(|error| match error.kind() {
                ErrorKind::WouldBlock | ErrorKind::TimedOut => Err(format!(
                    "{name} has been silent for {patience}: it is frozen, or its host or the network is down"
                )),
                _ => Err(format!("{name} has died or was cut off: see its log")),
            });
            reporter.report(verdict);
        })?;
        Ok(())
    }
}

fn await_verdict(stream: TcpStream) -> std::io::Result<RunVerdict> {
    let mut lines = BufReader::new(stream);
    let mut line = String::from("\n");
    while line == "\n" {
        line.clear();
        lines.by_ref().take(LONGEST_LINE).read_line(&mut line)?;
    }
    Ok(serde_json::from_str(&line)?)
}

fn tell(peers: &Mutex<Vec<TcpStream>>, line: &str) {
    for peer in peers.lock().iter_mut() {
        let _its_watcher_will_notice = peer.write_all(line.as_bytes());
    }
}
