//! One worker's part of the graph: the nodes that it owns, and the edges that leave them.
//!
//! Each node that those edges enter has one *mirror* here, and its owner knows where its mirrors
//! are. Workers tell each other of nodes and mirrors, never of edges, so news of a hub costs a
//! message for each worker and not for each edge. It takes 8 bytes an edge and 16 a mirror.

use std::sync::{Arc, OnceLock};

use anyhow::{Result, anyhow, ensure};

use super::mesh::Mesh;
use super::numbering::Addresses;
use super::parcel::{put, records};
use super::rows::PackedRows;
use crate::advice::explain;
use crate::analysis::{Context, EdgeCount};
use crate::batch::Operations;
use crate::extmem::Lease;
use crate::graph::{Edge, EdgeScan, Names, NodeId};

pub struct Shard {
    pub index: usize,
    pub addresses: Addresses,
    /// The nodes before each worker's, and then all nodes.
    bases: Vec<u32>,
    /// The edges of the whole graph.
    pub edges: EdgeCount,
    /// The ids of the local nodes.
    pub names: Names,
    /// The local nodes with a self-loop, which the rows leave out.
    pub loops: Vec<u32>,
    /// The address of each mirror's node.
    pub mirrors: Vec<u32>,
    /// By mirror, the local nodes with an edge to it.
    pub predecessors: PackedRows<u32>,
    successors: OnceLock<PackedRows<u32>>,
    /// By local node, the worker and the number of each of its mirrors.
    pub watchers: PackedRows<[u32; 2]>,
    _lease: Lease,
}

/// Makes `lease` at least `bytes`, or says how much memory `what` needs.
pub fn hold(lease: &mut Lease, bytes: usize, what: &str, context: &Context) -> Result<()> {
    if !lease.grow_to(bytes) {
        lease.shrink_to(0);
        *lease = reserve(bytes, what, context)?;
    }
    Ok(())
}

pub fn reserve(bytes: usize, what: &str, context: &Context) -> Result<Lease> {
    let lease = context.workspace.reserve(bytes, what);
    lease.map_err(|over| anyhow!("{}, or use more processes", explain(&over.into())))
}

impl Shard {
    /// `turned` has the edges in any order, from the address entered to the local node left.
    pub fn build(
        mesh: &mut Mesh<'_>,
        names: Names,
        mut turned: Vec<Edge>,
        mut lease: Lease,
        context: &Context,
    ) -> Result<Shard> {
        context.stage("sorting edges", 0);
        let index = mesh.index;
        let addresses = Addresses::of(mesh);
        turned.sort_unstable_by_key(|edge| u64::from(edge.src.0) << 32 | u64::from(edge.dst.0));
        turned.dedup();
        let edges = turned.len();
        ensure!(
            u32::try_from(edges).is_ok(),
            "a worker has {edges} edges, and the limit is 2^32: use more processes or --threads"
        );

        // The rows take the place of the edges that they are made from.
        let mut items: Vec<u32> = bytemuck::cast_vec(turned);
        let mut offsets = vec![];
        let mut mirrors = vec![];
        let mut loops = vec![];
        let mut kept = 0;
        for at in 0..edges {
            let address = items[2 * at];
            let local = items[2 * at + 1];
            if address == addresses.join(index, local) {
                loops.push(local);
                continue;
            }
            if mirrors.last() != Some(&address) {
                mirrors.push(address);
                offsets.push(kept);
            }
            items[kept as usize] = local;
            kept += 1;
        }
        offsets.push(kept);
        items.truncate(kept as usize);
        items.shrink_to_fit();

        let mut watched = Vec::new();
        let requests = mirrors.iter().zip(0..).map(|(&address, mirror)| {
            let (owner, local) = addresses.split(address);
            (owner, [local, mirror])
        });
        mesh.deliver(requests, |from, [local, mirror]| {
            watched.push((local, [from as u32, mirror]))
        })?;
        let watchers = PackedRows::of(names.len(), watched.iter().copied());
        let bytes = names.bytes() + 8 * (names.len() + edges + mirrors.len() + watched.len());
        drop(watched);
        hold(&mut lease, bytes, "a share of the graph", context)?;
        lease.shrink_to(bytes);

        let sizes = mesh.poll(&[names.len(), edges, loops.len(), mirrors.len()])?;
        let total = |which: usize| sizes.iter().map(|sizes| sizes[which] as u64).sum();
        let mut bases = vec![0];
        for &[nodes, ..] in &sizes {
            bases.push(bases[bases.len() - 1] + nodes as u32);
        }
        if index == 0 {
            tracing::debug!("{} workers have {} mirrors", mesh.workers, total(3));
        }
        Ok(Shard {
            index,
            addresses,
            bases,
            edges: EdgeCount { directed: total(1), self_loops: total(2) },
            names,
            loops,
            mirrors,
            predecessors: PackedRows { offsets, items },
            successors: OnceLock::new(),
            watchers,
            _lease: lease,
        })
    }

    pub fn local_nodes(&self) -> usize {
        self.names.len()
    }

    pub fn all_nodes(&self) -> usize {
        self.bases[self.bases.len() - 1] as usize
    }

    /// By local node, the mirrors that it has an edge to.
    pub fn successors(&self) -> &PackedRows<u32> {
        let pairs = self.predecessors.pairs().map(|(mirror, local)| (local, mirror));
        self.successors.get_or_init(|| PackedRows::of(self.local_nodes(), pairs))
    }

    /// A local node's number among all nodes, which go worker by worker and have no gaps.
    #[inline]
    pub fn node(&self, local: u32) -> NodeId {
        NodeId(self.bases[self.index] + local)
    }

    /// As [`node`](Self::node), for the node of a mirror.
    #[inline]
    pub fn mirrored(&self, mirror: u32) -> NodeId {
        let (owner, local) = self.addresses.split(self.mirrors[mirror as usize]);
        NodeId(self.bases[owner] + local)
    }

    /// For each mirror of each of `nodes`: its worker, its number there, and `about` the node.
    pub fn to_mirrors<T: Copy>(
        &self,
        nodes: impl IntoIterator<Item = u32>,
        about: impl Fn(u32) -> T,
    ) -> impl Iterator<Item = (usize, (u32, T))> {
        nodes.into_iter().flat_map(move |local| {
            let news = about(local);
            self.watchers.row(local).iter().map(move |&[to, mirror]| (to as usize, (mirror, news)))
        })
    }

    /// Tells each mirror of each of `nodes` something `about` the node. `take` gets a mirror of this
    /// worker and its news. Returns whether any worker had something to tell.
    pub fn tell_mirrors<T: bytemuck::Pod>(
        &self,
        mesh: &mut Mesh<'_>,
        nodes: impl IntoIterator<Item = u32>,
        about: impl Fn(u32) -> T,
        mut take: impl FnMut(u32, T),
    ) -> Result<bool> {
        let write = |bytes: &mut Vec<u8>, (mirror, news): (u32, T)| {
            put(bytes, mirror);
            put(bytes, news);
        };
        mesh.stream(self.to_mirrors(nodes, about), write, |_, bytes| {
            for record in bytes.chunks_exact(4 + size_of::<T>()) {
                let (mirror, news) = record.split_at(4);
                take(bytemuck::pod_read_unaligned(mirror), bytemuck::pod_read_unaligned(news));
            }
            Ok(())
        })
    }
}

/// Gives worker 0 a graph of `nodes` with the edges of all workers, on disk if they do not fit.
pub fn gather_edges(
    mesh: &mut Mesh<'_>,
    nodes: usize,
    edges: impl Iterator<Item = Edge>,
    context: &Context,
) -> Result<Option<Arc<dyn EdgeScan>>> {
    let mut all = Operations::new(context.tape());
    mesh.stream(edges.map(|edge| (0, edge)), put, |_, bytes| {
        for edge in records(bytes) {
            all.add(edge)?;
        }
        Ok(())
    })?;
    (mesh.index == 0).then(|| all.finish(nodes, context)).transpose()
}
