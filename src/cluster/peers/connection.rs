//! The connection that timely is given.
//!
//! timely panics when a connection fails, and the panic spreads through all its threads. This one
//! never returns an error: it reports the loss, and keeps the thread until the process ends.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use timely::communication::allocator::zero_copy::stream::Stream;

use super::reporter::Reporter;
use crate::cluster::mesh::Traffic;

/// How long a lost connection waits for the peer's verdict, which knows the cause.
const GRACE: Duration = Duration::from_secs(2);

#[derive(Clone)]
pub struct DataConnection {
    stream: Arc<TcpStream>,
    peer: String,
    reporter: Reporter,
    traffic: Arc<Traffic>,
}

impl DataConnection {
    pub fn new(
        stream: TcpStream,
        peer: String,
        reporter: Reporter,
        traffic: Arc<Traffic>,
    ) -> DataConnection {
        DataConnection { stream: Arc::new(stream), peer, reporter, traffic }
    }

    /// Repeats `transfer` until it has moved some bytes.
    fn insist(&self, mut transfer: impl FnMut(&TcpStream) -> io::Result<usize>) -> usize {
        let cause = loop {
            match transfer(&self.stream) {
                Ok(0) => break "it was closed".to_owned(),
                Ok(bytes) => return bytes,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => break error.to_string(),
            }
        };
        std::thread::sleep(GRACE);
        self.reporter.fail_and_wait(format!("the connection to {} was lost: {cause}", self.peer))
    }
}

impl Read for DataConnection {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        Ok(self.insist(|mut stream| stream.read(bytes)))
    }
}

impl Write for DataConnection {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = self.insist(|mut stream| stream.write(bytes));
        self.traffic.bytes.fetch_add(written as u64, Relaxed);
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Stream for DataConnection {
    fn try_clone(&self) -> io::Result<DataConnection> {
        Ok(self.clone())
    }

    fn set_nonblocking(&self, nonblocking: bool) -> io::Result<()> {
        self.stream.set_nonblocking(nonblocking)
    }

    /// The connection stays open until the verdict, so that its end always means a loss.
    fn shutdown(&self, _: Shutdown) -> io::Result<()> {
        Ok(())
    }
}
