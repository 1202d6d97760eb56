//! Reading the input in shares, and sending each edge to the owner of the node that it leaves.
//!
//! An edge is there at the end if some addition of it comes after all its removals. So the order
//! of additions among themselves does not matter, and an event's *time* need only be its share's
//! place in the input and the number of removals before it in that share. Times travel only where
//! they change, which without removals is once a parcel. Removals wait until all additions have
//! been numbered: they create no node, and the addition before them may be another worker's.

use anyhow::{Result, anyhow, bail, ensure};
use crossbeam::channel;
use hashbrown::HashMap;
use serde::{Deserialize, Serialize};

use super::mesh::Mesh;
use super::numbering::{Addresses, NONE, look_up};
use super::parcel::{put, records};
use super::shard::{Shard, hold};
use crate::analysis::Context;
use crate::decode::Options;
use crate::extmem::Lease;
use crate::graph::{Directions, Edge, IdTable, Key, Mode, Op, PackedEvent, Texts};
use crate::source::{Input, InputTally, ShareTally};

/// Events that a worker numbers in one go.
const EVENTS_A_STEP: usize = 1 << 14;
/// Set in a word that is the time of the edges after it. No edge has it, as addresses have 31 bits.
const TIME: u64 = 1 << 63;
/// The low bits of a time, which count removals.
const COUNT_BITS: u32 = 39;
/// A removal that waits, and then its entry in a table.
const BYTES_PER_REMOVAL: usize = 48;

pub struct Loaded {
    pub tally: InputTally,
    pub filtered: u64,
    pub undirected: bool,
    pub shard: Shard,
}

/// Consecutive events, and the time of the first.
struct Stretch {
    events: Vec<PackedEvent<Key>>,
    texts: Texts,
    time: u64,
}

impl Stretch {
    /// Leaving out the other events changes no removal's time.
    fn removals(&self) -> Stretch {
        let mut texts = Texts::default();
        let mut copy = |key| texts.copy(self.texts.name(key));
        let removals = self.events.iter().filter(|event| event.op == Op::Remove);
        let events =
            removals.map(|e| PackedEvent { src: copy(e.src), dst: copy(e.dst), ..*e }).collect();
        Stretch { events, texts, time: self.time }
    }
}

/// What a worker's share held.
#[derive(Serialize, Deserialize)]
struct Account {
    parts: Vec<ShareTally>,
    directions: Directions,
    /// Whether an event was more than its own change.
    needs_model: bool,
    filtered: u64,
}

/// `None` if the input turns out to need the model's state, which no share has.
pub fn load(
    mesh: &mut Mesh<'_>,
    input: &Input,
    reading: &Options,
    context: &Context,
) -> Result<Option<Loaded>> {
    context.stage("reading", 0);
    let (sender, stretches) = channel::bounded(4);
    let share = mesh.index;
    let shares = mesh.workers;
    let source = input.clone();
    let options = reading.clone();
    let decoder = std::thread::Builder::new().name("decode".into()).spawn(move || {
        let mut time = 0;
        let mut directions = Directions::default();
        let mut removals = Vec::new();
        let mut needs_model = false;
        let mut filtered = 0;
        let parts = source.read_share(&options, share, shares, &mut |place, batch| {
            ensure!(
                place < TIME >> COUNT_BITS,
                "too many files for so many workers: join some files"
            );
            needs_model |= batch.events.as_plain().is_none() || batch.declared_mode != Mode::Set;
            filtered += batch.filtered;
            let mut events = batch.events.packed;
            let texts = batch.texts;
            events.retain(|event| !needs_model && event.op != Op::Nothing);
            directions.note_packed(&events);
            let stretch = Stretch { events, texts, time: time.max(place << COUNT_BITS) };
            let removed = stretch.removals();
            time = stretch.time + removed.events.len() as u64;
            if !removed.events.is_empty() {
                removals.push(removed);
            }
            sender.send(stretch).map_err(|_| anyhow!("the reader has gone"))
        })?;
        anyhow::Ok((Account { parts, directions, needs_model, filtered }, removals))
    })?;

    let mut holder = Holder::new(context);
    let mut decoder = Some(decoder);
    let mut decoded = None;
    loop {
        let group = next_group(&stretches);
        if group.is_empty()
            && let Some(decoder) = decoder.take()
        {
            let Ok(ended) = decoder.join() else {
                bail!("the thread that decodes the input failed")
            };
            decoded = Some(ended?);
        }
        if !holder.route(mesh, &group, false, context)? {
            break;
        }
    }
    let (account, removals) = decoded.expect("the loop ends only after an empty group");
    let accounts = mesh.poll(&account)?;
    if accounts.iter().any(|account| account.needs_model) {
        return Ok(None);
    }
    let tally = input.total(accounts.iter().map(|account| &account.parts[..]))?;
    let directions =
        accounts.iter().fold(Directions::default(), |all, account| all.and(account.directions));

    context.stage("resolving removals", 0);
    let mut removals = removals.into_iter();
    while holder.route(mesh, &next_group(&mut removals), true, context)? {}
    let (table, edges, lease) = holder.finish();
    let shard = Shard::build(mesh, table.into_names(), edges, lease, context)?;
    let undirected = reading.undirected || directions.is_undirected();
    let filtered = accounts.iter().map(|account| account.filtered).sum();
    Ok(Some(Loaded { tally, filtered, undirected, shard }))
}

/// Empty only at the end.
fn next_group(stretches: impl IntoIterator<Item = Stretch>) -> Vec<Stretch> {
    let mut group = Vec::new();
    let mut events = 0;
    for stretch in stretches {
        events += stretch.events.len();
        group.push(stretch);
        if events >= EVENTS_A_STEP {
            break;
        }
    }
    group
}

/// A worker's ids, and the operations on the edges that leave them.
///
/// Edges are kept turned round, from the address that they enter to the local node that they leave.
struct Holder {
    table: IdTable,
    additions: Vec<Edge>,
    /// From which addition on each time holds.
    times: Vec<(usize, u64)>,
    last_removals: HashMap<Edge, u64>,
    lease: Lease,
}

impl Holder {
    fn new(context: &Context) -> Holder {
        Holder {
            table: IdTable::default(),
            additions: Vec::new(),
            times: Vec::new(),
            last_removals: HashMap::new(),
            lease: context.workspace.reserve_up_to(0),
        }
    }

    /// Sends either the removals of `group` or its other events on their way, and takes those of
    /// all workers. Returns false once no worker had a group.
    fn route(
        &mut self,
        mesh: &mut Mesh<'_>,
        group: &[Stretch],
        removals: bool,
        context: &Context,
    ) -> Result<bool> {
        let is_due = |event: &&PackedEvent<Key>| (event.op == Op::Remove) == removals;
        let ids = group.iter().flat_map(|Stretch { events, texts, .. }| {
            events
                .iter()
                .filter(is_due)
                .flat_map(|event| [event.src, event.dst])
                .map(|key| texts.name(key))
        });
        let found = look_up(mesh, &mut self.table, ids, !removals)?;

        let addresses = Addresses::of(mesh);
        let mut found = found.as_chunks().0.iter();
        let mut outbox = mesh.outbox();
        let mut told = vec![TIME; mesh.workers];
        let mut send = |src: u32, dst: u32, time: u64| {
            let (owner, local) = addresses.split(src);
            if std::mem::replace(&mut told[owner], time) != time {
                put(&mut outbox[owner], TIME | time);
            }
            put(&mut outbox[owner], u64::from(dst) << 32 | u64::from(local));
        };
        for Stretch { events, time, .. } in group {
            let mut time = *time;
            for event in events {
                if is_due(&event)
                    && let Some(&[src, dst]) = found.next()
                    && matches!(event.op, Op::Add | Op::Remove)
                    && src != NONE
                    && dst != NONE
                {
                    send(src, dst, time);
                    if event.undirected {
                        send(dst, src, time);
                    }
                }
                time += u64::from(event.op == Op::Remove);
            }
        }

        let (received, groups) = mesh.step(outbox, group.len() as u64);
        for bytes in &received {
            self.take(bytes, removals);
        }
        let bytes = self.table.bytes()
            + size_of_val(&self.additions[..])
            + size_of_val(&self.times[..])
            + BYTES_PER_REMOVAL * self.last_removals.len();
        hold(&mut self.lease, bytes, "a share of the graph", context)?;
        Ok(groups > 0)
    }

    fn take(&mut self, bytes: &[u8], removals: bool) {
        let mut time = 0;
        for word in records::<u64>(bytes) {
            let edge = Edge::new((word >> 32) as u32, word as u32);
            match (word >= TIME, removals) {
                (true, true) => time = word - TIME,
                (true, false) => self.times.push((self.additions.len(), word - TIME)),
                (false, true) => {
                    let last = self.last_removals.entry(edge).or_default();
                    *last = time.max(*last);
                }
                (false, false) => self.additions.push(edge),
            }
        }
    }

    /// The additions that no removal has undone.
    fn finish(self) -> (IdTable, Vec<Edge>, Lease) {
        let Holder { table, mut additions, times, last_removals, lease } = self;
        if !last_removals.is_empty() {
            let mut times = times.into_iter().peekable();
            let mut time = 0;
            let mut at = 0;
            additions.retain(|edge| {
                time = times.next_if(|&(start, _)| start == at).map_or(time, |(_, time)| time);
                at += 1;
                last_removals.get(edge).is_none_or(|&removed| removed < time)
            });
        }
        (table, additions, lease)
    }
}
