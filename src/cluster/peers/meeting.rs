//! Connecting all processes, and checking that they were started alike.
//!
//! Each listens at its own address and calls those before it. Both ends of a connection say who
//! they are and on what terms, in a line of JSON. timely's own way to connect has no deadline,
//! compares nothing and prints on standard output.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use crossbeam::channel::{self, Sender};
use serde::{Deserialize, Serialize};

use super::membership::{LONGEST_LINE, Membership, RunVerdict};

const RETRY_PAUSE: Duration = Duration::from_millis(20);
/// How long one address of a host may take to accept a call.
const CALL_TIMEOUT: Duration = Duration::from_secs(3);
/// Once the run is known to fail, how long processes that are still starting have to hear why.
const LATECOMERS: Duration = Duration::from_secs(3);
const UNSET: &str = "not given";

/// Names and values that must be the same in every process.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Terms(Vec<(String, String)>);

impl Terms {
    pub fn add(&mut self, name: &str, value: Option<impl Display>) {
        self.0.push((name.to_owned(), value.map_or(UNSET.to_owned(), |value| value.to_string())));
    }

    pub fn add_switch(&mut self, name: &str, given: bool) {
        self.add(name, given.then_some("given"));
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Purpose {
    Data,
    Watch,
}

/// Every version must be able to read this, to say that the versions differ.
#[derive(Clone, Serialize, Deserialize)]
struct Hello {
    process: usize,
    name: String,
    purpose: Purpose,
    threads: usize,
    terms: Terms,
    /// Why this process cannot take part.
    trouble: Option<String>,
}

pub struct Meeting {
    /// By process. Some may be missing if the verdict is a failure.
    pub connections: BTreeMap<(usize, Purpose), TcpStream>,
    pub threads: usize,
    pub verdict: RunVerdict,
}

enum Arrival {
    Greeted(Hello, TcpStream),
    /// The latest reason why a call to this process failed.
    Unanswered(usize, String),
}

pub fn hold(membership: &Membership, terms: Result<Terms>, threads: usize) -> Result<Meeting> {
    let Membership { hosts, process, timeout, .. } = membership;
    let own = Hello::new(membership, terms, threads);
    let (sender, arrivals) = channel::unbounded();
    let listener = TcpListener::bind(&hosts[*process]).with_context(|| {
        format!("{}: cannot listen there; is --process right, and the port free?", own.name)
    })?;
    let mut deadline = Instant::now() + *timeout;
    answer_calls(listener, own.clone(), *timeout, sender.clone());
    for (other, host) in hosts[..*process].iter().enumerate() {
        for purpose in [Purpose::Data, Purpose::Watch] {
            keep_calling(
                other,
                host.clone(),
                Hello { purpose, ..own.clone() },
                deadline,
                sender.clone(),
            );
        }
    }

    let verdict = own.trouble.clone().map_or(Ok(()), Err);
    let mut meeting = Meeting { connections: BTreeMap::new(), threads, verdict };
    let mut excuses = vec![String::new(); hosts.len()];
    while meeting.connections.len() < 2 * (hosts.len() - 1) {
        if meeting.verdict.is_err() {
            deadline = deadline.min(Instant::now() + LATECOMERS);
        }
        match arrivals.recv_deadline(deadline) {
            Ok(Arrival::Greeted(hello, stream)) => meeting.admit(&own, hello, stream, hosts.len()),
            Ok(Arrival::Unanswered(other, cause)) => excuses[other] = format!(" [{cause}]"),
            Err(_) => break,
        }
    }
    let is_here = |other| {
        [Purpose::Data, Purpose::Watch]
            .iter()
            .all(|&purpose| meeting.connections.contains_key(&(other, purpose)))
    };
    let absent = (0..hosts.len()).filter(|&other| other != *process && !is_here(other));
    let absent: Vec<_> = absent.map(|other| membership.name(other) + &excuses[other]).collect();
    if meeting.verdict.is_ok() && !absent.is_empty() {
        let absent = absent.join(" and ");
        let patience = membership.patience();
        meeting.verdict = Err(format!("{absent} did not arrive within {patience}"));
    }
    Ok(meeting)
}

impl Meeting {
    fn admit(&mut self, own: &Hello, hello: Hello, stream: TcpStream, processes: usize) {
        let mut verdict = own.compare(&hello);
        if hello.process < processes {
            let earlier = self.connections.insert((hello.process, hello.purpose), stream);
            if earlier.is_some() || hello.process == own.process {
                verdict = verdict.and(Err(format!("{} was started twice", hello.name)));
            }
        }
        self.threads = self.threads.min(hello.threads);
        if self.verdict.is_ok() {
            self.verdict = verdict;
        }
    }
}

impl Hello {
    fn new(membership: &Membership, asked: Result<Terms>, threads: usize) -> Hello {
        let mut terms = Terms::default();
        terms.add("the version", Some(env!("CARGO_PKG_VERSION")));
        terms.add("--hosts", Some(membership.hosts.join(",")));
        terms.add("--threads", membership.threads);
        terms.add("--peer-timeout", Some(humantime::format_duration(membership.timeout)));
        let trouble = asked.map(|asked| terms.0.extend(asked.0)).err();
        let process = membership.process;
        let trouble = trouble.map(|error| membership.blame(&error));
        Hello {
            process,
            name: membership.name(process),
            purpose: Purpose::Data,
            threads,
            terms,
            trouble,
        }
    }

    fn compare(&self, other: &Hello) -> RunVerdict {
        if let Some(trouble) = &other.trouble {
            return Err(trouble.clone());
        }
        match self.terms.0.iter().zip(&other.terms.0).find(|(own, theirs)| own != theirs) {
            None => Ok(()),
            Some(((term, own), (_, theirs))) => Err(format!(
                "the processes were not started alike: {term} is {theirs} for {}, but {own} for {}",
                other.name, self.name
            )),
        }
    }

    fn send(&self, mut stream: &TcpStream) -> Result<()> {
        stream.set_nodelay(true)?;
        Ok(stream.write_all(format!("{}\n", serde_json::to_string(self)?).as_bytes())?)
    }

    /// Reads no further than the line, since what follows is timely's.
    fn receive(mut stream: &TcpStream, timeout: Duration) -> Result<Hello> {
        stream.set_read_timeout(Some(timeout))?;
        let mut line = Vec::new();
        let mut bytes = [0; 4096];
        while line.last() != Some(&b'\n') {
            let seen = stream.peek(&mut bytes).context("it does not answer")?;
            ensure!(seen > 0 && (line.len() as u64) < LONGEST_LINE, "it hung up");
            let len = memchr::memchr(b'\n', &bytes[..seen]).map_or(seen, |end| end + 1);
            stream.read_exact(&mut bytes[..len])?;
            line.extend_from_slice(&bytes[..len]);
        }
        stream.set_read_timeout(None)?;
        serde_json::from_slice(&line).ok().context("something else than cutwatch listens there")
    }
}

/// A caller that is no process of ours, such as a health check, is ignored.
fn answer_calls(listener: TcpListener, own: Hello, timeout: Duration, arrivals: Sender<Arrival>) {
    std::thread::spawn(move || {
        for stream in listener.incoming() {
            let Ok(stream) = stream else {
                std::thread::sleep(RETRY_PAUSE);
                continue;
            };
            let own = own.clone();
            let arrivals = arrivals.clone();
            let _caller_tries_again = std::thread::Builder::new().spawn(move || {
                let hello = Hello::receive(&stream, timeout)?;
                Hello { purpose: hello.purpose, ..own }.send(&stream)?;
                let _too_late = arrivals.send(Arrival::Greeted(hello, stream));
                anyhow::Ok(())
            });
        }
    });
}

fn keep_calling(
    other: usize,
    host: String,
    own: Hello,
    deadline: Instant,
    arrivals: Sender<Arrival>,
) {
    let call = move || {
        let mut addresses = host.to_socket_addrs()?;
        let connect = |address| TcpStream::connect_timeout(&address, CALL_TIMEOUT);
        let first = connect(addresses.next().context("the name has no address")?);
        let stream =
            addresses.fold(first, |stream, address| stream.or_else(|_| connect(address)))?;
        // A call to a free port of this host can be given that very port to call from.
        ensure!(stream.local_addr()? != stream.peer_addr()?, "nothing listens there");
        own.send(&stream)?;
        let left = deadline.saturating_duration_since(Instant::now());
        Ok(Arrival::Greeted(Hello::receive(&stream, left.max(RETRY_PAUSE))?, stream))
    };
    std::thread::spawn(move || {
        let mut pause = RETRY_PAUSE;
        loop {
            let arrival =
                call().unwrap_or_else(|error| Arrival::Unanswered(other, format!("{error:#}")));
            let is_over = matches!(arrival, Arrival::Greeted(..)) || Instant::now() >= deadline;
            if arrivals.send(arrival).is_err() || is_over {
                return;
            }
            std::thread::sleep(pause);
            pause = (pause + RETRY_PAUSE).min(25 * RETRY_PAUSE);
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_version_is_named_before_any_other_difference() {
        let hosts = vec!["a:1".to_owned(), "b:2".to_owned()];
        let first =
            Membership { hosts, process: 0, threads: None, timeout: Duration::from_secs(1) };
        let second = Membership { process: 1, ..first.clone() };
        let [own, mut other] = [first, second].map(|one| Hello::new(&one, Ok(Terms::default()), 1));
        assert_eq!(own.compare(&other), Ok(()));
        other.terms.0[0].1 = "99.0.0".to_owned();
        other.terms.0.remove(1);
        let said = own.compare(&other).unwrap_err();
        assert!(said.contains("the version is 99.0.0 for process 1 (b:2)"), "{said}");
    }
}
