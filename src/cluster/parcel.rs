//! What one worker sends to another in one step, as a container that timely can exchange.

use std::io::Write;

use bytemuck::{Pod, Zeroable};
use timely::Accountable;
use timely::communication::Push;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message, Stamp};

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Label {
    pub from: u32,
    pub to: u32,
    /// From 1. timely also makes default parcels, which have 0 here and must count as nothing.
    pub step: u64,
    /// A number that the sender tells every worker.
    pub tally: u64,
}

/// Records travel as they lie in memory, so they cost a copy and no encoding.
#[derive(Clone, Default)]
pub struct Parcel {
    pub label: Label,
    pub bytes: Vec<u8>,
}

/// The label and the length of the bytes.
const HEAD: usize = size_of::<Label>() + size_of::<u64>();

impl Accountable for Parcel {
    fn record_count(&self) -> i64 {
        i64::from(self.label.step > 0)
    }
}

impl ContainerBytes for Parcel {
    fn from_bytes(bytes: timely::bytes::arc::Bytes) -> Parcel {
        let (label, len) = bytes[..HEAD].split_at(size_of::<Label>());
        let len = bytemuck::pod_read_unaligned::<u64>(len) as usize;
        Parcel { label: bytemuck::pod_read_unaligned(label), bytes: bytes[HEAD..][..len].to_vec() }
    }

    /// timely keeps its messages aligned to 8 bytes.
    fn length_in_bytes(&self) -> usize {
        HEAD + self.bytes.len().next_multiple_of(8)
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let len = self.bytes.len() as u64;
        let padding = self.bytes.len().wrapping_neg() % 8;
        let label = bytemuck::bytes_of(&self.label);
        for part in [label, &len.to_ne_bytes(), &self.bytes, &[0; 8][..padding]] {
            writer.write_all(part).expect("timely has reserved the length of the parcel");
        }
    }
}

/// Routes each parcel, whole, to the worker on its label.
pub struct ByLabel;

impl Distributor<Parcel> for ByLabel {
    fn partition<T: Clone, P: Push<Message<T, Parcel>>>(
        &mut self,
        parcel: &mut Parcel,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        let to = parcel.label.to as usize;
        Message::push_at(parcel, stamp.clone(), &mut pushers[to]);
    }

    fn flush<T: Clone, P: Push<Message<T, Parcel>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

/// Appends `record` to the bytes of a parcel.
#[inline]
pub fn put<T: Pod>(bytes: &mut Vec<u8>, record: T) {
    bytes.extend_from_slice(bytemuck::bytes_of(&record));
}

/// The records that were [`put`] into `bytes`.
#[inline]
pub fn records<T: Pod>(bytes: &[u8]) -> impl Iterator<Item = T> {
    bytes.chunks_exact(size_of::<T>()).map(bytemuck::pod_read_unaligned)
}
