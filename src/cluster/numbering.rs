//! Numbering ids across the cluster.
//!
//! The hash of an id picks its *owner*, which gives it the next *local* number. Workers ask the
//! owners for the ids of some thousands of events at a time, so none keeps another's ids.

use anyhow::{Result, ensure};

use super::mesh::Mesh;
use super::parcel::{put, records};
use crate::graph::{IdTable, Key, MAX_NODES, Name, Names, Texts};

/// Stands for a node where there is none.
pub const NONE: u32 = u32::MAX;

/// Added to the length of an id that is no plain number.
const TEXT: u32 = 1 << 31;

/// A node anywhere in the cluster is its local number times the workers, plus its owner.
#[derive(Clone, Copy)]
pub struct Addresses {
    workers: u32,
}

impl Addresses {
    pub fn of(mesh: &Mesh<'_>) -> Addresses {
        Addresses { workers: mesh.workers as u32 }
    }

    #[inline]
    pub fn join(self, owner: usize, local: u32) -> u32 {
        local * self.workers + owner as u32
    }

    /// The owner and the local number.
    #[inline]
    pub fn split(self, address: u32) -> (usize, u32) {
        ((address % self.workers) as usize, address / self.workers)
    }
}

/// The addresses of `ids`. Those that are new get one if `creates`, and are [`NONE`] otherwise.
pub fn look_up<'a>(
    mesh: &mut Mesh<'_>,
    table: &mut IdTable,
    ids: impl Iterator<Item = Name<'a>>,
    creates: bool,
) -> Result<Vec<u32>> {
    let addresses = Addresses::of(mesh);
    let mut questions = mesh.outbox();
    let mut found = Vec::new();
    // `ids` is a nested iterator, which `for_each` runs as nested loops and `for` does not.
    ids.for_each(|id| {
        let owner = (((id.hash_with(0) >> 32) * mesh.workers as u64) >> 32) as usize;
        spell(&mut questions[owner], id);
        found.push(owner as u32);
    });

    let mut answers = mesh.outbox();
    for (question, answer) in mesh.step(questions, 0).0.iter().zip(&mut answers) {
        for_each_group(question, |keys, texts| {
            let nodes = table.number(keys, texts, |&key| ([key], creates), |_, node| node)?;
            ensure!(
                table.len() <= MAX_NODES / mesh.workers,
                "the graph has about {MAX_NODES} nodes or more, the limit"
            );
            for node in nodes {
                put(answer, node.map_or(NONE, |[local]| addresses.join(mesh.index, local.0)));
            }
            Ok(())
        })?;
    }

    let answers = mesh.step(answers, 0).0;
    let mut answers: Vec<_> = answers.iter().map(|bytes| records::<u32>(bytes)).collect();
    for entry in &mut found {
        *entry = answers[*entry as usize].next().expect("an owner answers every question");
    }
    Ok(found)
}

/// Gives worker 0 the ids of all workers, one worker after another.
pub fn gather_names(mesh: &mut Mesh<'_>, own: &Names) -> Result<Names> {
    let mut spelt = Vec::new();
    let mut table = IdTable::default();
    for id in own.iter() {
        spell(&mut spelt, id);
    }
    for_each_group(&mesh.gather(&spelt)?, |keys, texts| {
        for &key in keys {
            table.intern(texts.name(key))?;
        }
        Ok(())
    })?;
    Ok(table.into_names())
}

#[inline]
fn spell(bytes: &mut Vec<u8>, id: Name<'_>) {
    match id {
        Name::Number(number) => put(bytes, number),
        Name::Text(text) => {
            put(bytes, TEXT + text.len() as u32);
            bytes.extend_from_slice(text);
        }
    }
}

/// Hands `each` the ids that are spelt in `bytes`, as many at a time as stay in the cache.
fn for_each_group(
    mut bytes: &[u8],
    mut each: impl FnMut(&[Key], &Texts) -> Result<()>,
) -> Result<()> {
    const GROUP: usize = 2048;
    let mut keys = Vec::with_capacity(GROUP);
    while !bytes.is_empty() {
        let mut texts = Texts::default();
        keys.clear();
        while keys.len() < GROUP
            && let Some((&head, rest)) = bytes.split_first_chunk()
        {
            let head = u32::from_ne_bytes(head);
            let (text, rest) = rest.split_at(head.saturating_sub(TEXT) as usize);
            keys.push(if head < TEXT { Key::from_number(head) } else { texts.key(text) });
            bytes = rest;
        }
        each(&keys, &texts)?;
    }
    Ok(())
}
