//! Exchanges between all workers, in steps.
//!
//! One dataflow serves the whole run: an input, an exchange and a probe. A step is one timestamp.
//! Each worker sends a parcel to each, and timely's progress tracking says when all have arrived.
//! No worker gets more than a step ahead and parcels are small, so queues stay bounded however
//! much is sent. All workers must make the same calls in the same order.

use std::cell::RefCell;
use std::fmt;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::Result;
use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::operators::core::{Input, Probe};
use timely::dataflow::operators::generic::Operator;
use timely::dataflow::{InputHandle, ProbeHandle};
use timely::worker::Worker;

use super::parcel::{ByLabel, Label, Parcel, put, records};

/// A step of a longer exchange ends once one of its parcels has this many bytes.
const PARCEL_BYTES: usize = 120 << 10;

/// What this process has sent to the others.
#[derive(Default)]
pub struct Traffic {
    /// All that timely has written, its progress messages included.
    pub bytes: AtomicU64,
    parcels: AtomicU64,
    steps: AtomicU64,
}

impl fmt::Display for Traffic {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [bytes, parcels, steps] =
            [&self.bytes, &self.parcels, &self.steps].map(|n| n.load(Relaxed));
        write!(out, "sent {bytes} bytes in {parcels} messages and {steps} steps")
    }
}

/// One worker's end of the dataflow.
pub struct Mesh<'w> {
    pub index: usize,
    pub workers: usize,
    /// The workers of one process, whose indexes are consecutive.
    pub threads: usize,
    pub traffic: Arc<Traffic>,
    worker: &'w mut Worker,
    input: InputHandle<u64, CapacityContainerBuilder<Parcel>>,
    probe: ProbeHandle<u64>,
    inbox: Rc<RefCell<Vec<Parcel>>>,
}

impl<'w> Mesh<'w> {
    pub fn new(worker: &'w mut Worker, threads: usize, traffic: Arc<Traffic>) -> Mesh<'w> {
        let inbox = Rc::new(RefCell::new(Vec::new()));
        let (input, probe) = worker.dataflow(|scope| {
            let (input, parcels) = scope.new_input::<Parcel>();
            let inbox = inbox.clone();
            let nothing = parcels.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(
                DistributorPact(|_| ByLabel),
                "Inbox",
                |_, _| {
                    move |arrived, _| {
                        arrived
                            .for_each(|_, parcel| inbox.borrow_mut().push(std::mem::take(parcel)));
                    }
                },
            );
            (input, nothing.probe().0)
        });
        let index = worker.index();
        let workers = worker.peers();
        Mesh { index, workers, threads, traffic, worker, input, probe, inbox }
    }

    /// Empty bytes for each worker.
    pub fn outbox(&self) -> Vec<Vec<u8>> {
        vec![Vec::new(); self.workers]
    }

    /// Sends each worker its part of `outbox`. Returns what each has sent to this one, and the
    /// sum of all their tallies.
    pub fn step(&mut self, outbox: Vec<Vec<u8>>, tally: u64) -> (Vec<Vec<u8>>, u64) {
        let from = self.index as u32;
        let step = self.input.time() + 1;
        for (to, bytes) in (0..).zip(outbox) {
            self.input.send_batch(&mut Parcel { label: Label { from, to, step, tally }, bytes });
        }
        self.input.advance_to(step);
        self.worker.step_or_park_while(None, || self.probe.less_than(&step));
        self.traffic.parcels.fetch_add((self.workers - self.threads) as u64, Relaxed);
        self.traffic.steps.fetch_max(step, Relaxed);

        let mut received = self.outbox();
        let mut sum = 0;
        for parcel in self.inbox.borrow_mut().extract_if(.., |parcel| parcel.label.step == step) {
            sum += parcel.label.tally;
            received[parcel.label.from as usize] = parcel.bytes;
        }
        (received, sum)
    }

    /// The sum of all workers' values.
    pub fn sum(&mut self, value: u64) -> u64 {
        self.step(self.outbox(), value).1
    }

    /// The small `value` of each worker.
    pub fn poll<T: Serialize + DeserializeOwned>(&mut self, value: &T) -> Result<Vec<T>> {
        let (all, _) = self.step(vec![serde_json::to_vec(value)?; self.workers], 0);
        all.iter().map(|bytes| Ok(serde_json::from_slice(bytes)?)).collect()
    }

    /// Sends each item, as `write` spells it, to the worker that it names, in as many steps as
    /// that takes. `take` gets the sender and some whole items, in the order they were sent.
    /// Returns whether any worker sent anything.
    pub fn stream<T>(
        &mut self,
        items: impl IntoIterator<Item = (usize, T)>,
        write: impl Fn(&mut Vec<u8>, T),
        mut take: impl FnMut(usize, &[u8]) -> Result<()>,
    ) -> Result<bool> {
        const MORE: u64 = 1 << 32;
        let mut items = items.into_iter();
        let mut any = false;
        let mut more = true;
        loop {
            let mut outbox = self.outbox();
            more = more
                && items.any(|(to, item)| {
                    write(&mut outbox[to], item);
                    outbox[to].len() >= PARCEL_BYTES
                });
            let sends = outbox.iter().any(|bytes| !bytes.is_empty());
            let (received, sum) = self.step(outbox, u64::from(more) * MORE + u64::from(sends));
            for (from, bytes) in received.iter().enumerate() {
                take(from, bytes)?;
            }
            any |= sum > 0;
            if sum < MORE {
                return Ok(any);
            }
        }
    }

    /// As [`stream`](Self::stream), for plain records and a receiver that cannot fail.
    pub fn deliver<T: Pod>(
        &mut self,
        items: impl IntoIterator<Item = (usize, T)>,
        mut take: impl FnMut(usize, T),
    ) -> Result<bool> {
        self.stream(items, put, |from, bytes| {
            for record in records(bytes) {
                take(from, record);
            }
            Ok(())
        })
    }

    /// Gives worker 0 the values of all workers, one worker after another, and the others nothing.
    pub fn gather<T: Pod>(&mut self, values: &[T]) -> Result<Vec<T>> {
        let mut parts = vec![Vec::new(); self.workers];
        let pieces = values.chunks(PARCEL_BYTES / size_of::<T>()).map(|piece| (0, piece));
        let write =
            |bytes: &mut Vec<u8>, piece| bytes.extend_from_slice(bytemuck::cast_slice(piece));
        self.stream(pieces, write, |from, bytes| {
            parts[from].extend(records::<T>(bytes));
            Ok(())
        })?;
        Ok(parts.into_iter().flatten().collect())
    }
}
