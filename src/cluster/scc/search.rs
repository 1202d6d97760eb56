//! The rounds of trimming and colouring. A round costs only as much as the news in it.

use anyhow::Result;

use crate::cluster::mesh::Mesh;
use crate::cluster::numbering::NONE;
use crate::cluster::rows::PackedRows;
use crate::cluster::shard::Shard;
use crate::cluster::worklist::Worklist;

/// One worker's state. A node is *open* until it has a label, and a label is never wrong, so the
/// search can stop after any round.
pub struct ColouringSearch<'a> {
    shard: &'a Shard,
    successors: &'a PackedRows<u32>,
    /// The root of each local node's component, or [`NONE`].
    pub labels: Vec<u32>,
    /// Nodes with a label, of which their neighbours have yet to hear.
    closed: Vec<u32>,
    /// By local node, its open successors.
    out_degrees: Vec<u32>,
    /// By local node, its mirrors that have an open predecessor.
    entrances: Vec<u32>,
    /// By mirror, its open predecessors.
    feeders: Vec<u32>,
    pub rounds: u64,
    /// No round follows this one.
    pub last_round: u64,
}

/// Whether colour `a` beats `b`. The order is scrambled, so that a node on a path changes colour
/// O(log n) times however the path is numbered. Every colour beats [`NONE`].
#[inline]
fn beats(a: u32, b: u32) -> bool {
    let strength = |colour: u32| colour.wrapping_add(1).wrapping_mul(0x9e37_79b1);
    strength(a) > strength(b)
}

impl<'a> ColouringSearch<'a> {
    pub fn new(shard: &'a Shard) -> ColouringSearch<'a> {
        let lengths = |offsets: &[u32]| offsets.windows(2).map(|ends| ends[1] - ends[0]).collect();
        let mut search = ColouringSearch {
            shard,
            successors: shard.successors(),
            labels: vec![NONE; shard.local_nodes()],
            closed: Vec::new(),
            out_degrees: lengths(&shard.successors().offsets),
            entrances: lengths(&shard.watchers.offsets),
            feeders: lengths(&shard.predecessors.offsets),
            rounds: 0,
            last_round: 0,
        };
        for local in 0..shard.local_nodes() as u32 {
            search.close_if_alone(local);
        }
        search
    }

    fn open(&self) -> impl Iterator<Item = u32> {
        (0..).zip(&self.labels).filter(|(_, label)| **label == NONE).map(|(local, _)| local)
    }

    /// The open nodes and, as far as this worker has heard, the edges between them.
    pub fn size(&self) -> u64 {
        self.open().map(|local| 1 + u64::from(self.out_degrees[local as usize])).sum()
    }

    fn take_round(&mut self) -> bool {
        let allowed = self.rounds < self.last_round;
        self.rounds += u64::from(allowed);
        allowed
    }

    #[inline]
    fn close_if_alone(&mut self, local: u32) {
        let at = local as usize;
        if (self.out_degrees[at] == 0 || self.entrances[at] == 0) && self.labels[at] == NONE {
            self.labels[at] = self.shard.node(local).0;
            self.closed.push(local);
        }
    }

    /// Takes the closed nodes out of the graph, and with them all that are left without a
    /// predecessor or a successor.
    pub fn trim(&mut self, mesh: &mut Mesh<'_>) -> Result<()> {
        /// Marks the news that a node has lost an entrance. Other news names a closed mirror.
        const ENTRANCE: u32 = 1 << 31;
        let shard = self.shard;
        while self.take_round() {
            let closed = std::mem::take(&mut self.closed);
            let mut starved = Vec::new();
            for &mirror in closed.iter().flat_map(|&local| self.successors.row(local)) {
                self.feeders[mirror as usize] -= 1;
                if self.feeders[mirror as usize] == 0 {
                    starved.push(shard.mirrors[mirror as usize]);
                }
            }
            let forwards = starved.into_iter().map(|address| shard.addresses.split(address));
            let forwards = forwards.map(|(owner, local)| (owner, ENTRANCE + local));
            let backwards = shard.to_mirrors(closed, |_| ()).map(|(to, (mirror, ()))| (to, mirror));
            let any = mesh.deliver(forwards.chain(backwards), |_, news: u32| {
                if let Some(local) = news.checked_sub(ENTRANCE) {
                    self.entrances[local as usize] -= 1;
                    return self.close_if_alone(local);
                }
                for &local in shard.predecessors.row(news) {
                    self.out_degrees[local as usize] -= 1;
                    self.close_if_alone(local);
                }
            })?;
            if !any {
                break;
            }
        }
        Ok(())
    }

    /// Closes the components of the roots. Returns false, having closed none, if the rounds ran out.
    pub fn colour(&mut self, mesh: &mut Mesh<'_>, only_busiest: bool) -> Result<bool> {
        let shard = self.shard;
        let mut roots = if only_busiest { self.busiest(mesh)? } else { self.open().collect() };
        let mut colours = vec![NONE; shard.local_nodes()];
        for &local in &roots {
            colours[local as usize] = shard.node(local).0;
        }
        if !self.spread(mesh, roots.clone(), &mut colours)? {
            return Ok(false);
        }
        roots.retain(|&local| colours[local as usize] == shard.node(local).0);

        // A node that has been reached gives up its colour, and is listed with it.
        let take = |colours: &mut [u32], local: u32| {
            (local, std::mem::replace(&mut colours[local as usize], NONE))
        };
        let mut reached: Vec<_> =
            roots.into_iter().map(|local| take(&mut colours, local)).collect();
        let mut told = 0;
        while self.take_round() {
            let newest = reached[told..].to_vec();
            told = reached.len();
            let news = newest.into_iter().flat_map(|(local, colour)| {
                shard
                    .watchers
                    .row(local)
                    .iter()
                    .map(move |&[to, mirror]| (to as usize, [mirror, colour]))
            });
            let any = mesh.deliver(news, |_, [mirror, colour]| {
                for &local in shard.predecessors.row(mirror) {
                    if colours[local as usize] == colour {
                        reached.push(take(&mut colours, local));
                    }
                }
            })?;
            if !any {
                for (local, colour) in reached {
                    self.labels[local as usize] = colour;
                    self.closed.push(local);
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The open node with most ways through it, if it is this worker's.
    fn busiest(&self, mesh: &mut Mesh<'_>) -> Result<Vec<u32>> {
        let ways = |at: usize| u64::from(self.out_degrees[at]) * u64::from(self.entrances[at]);
        let own = self.open().map(|local| (ways(local as usize), mesh.index, local)).max();
        let best = mesh.poll(&own)?.into_iter().flatten().max();
        Ok(match own {
            Some((.., local)) if own == best => vec![local],
            _ => Vec::new(),
        })
    }

    /// Gives each open node the best colour that reaches it. Returns false if the rounds ran out.
    fn spread(
        &mut self,
        mesh: &mut Mesh<'_>,
        mut changed: Vec<u32>,
        colours: &mut [u32],
    ) -> Result<bool> {
        let shard = self.shard;
        let mut offered = vec![NONE; shard.mirrors.len()];
        let mut due = Worklist::new(shard.mirrors.len());
        let mut changing = Worklist::new(shard.local_nodes());
        while self.take_round() {
            for local in changed {
                let colour = colours[local as usize];
                for &mirror in self.successors.row(local) {
                    if beats(colour, offered[mirror as usize]) {
                        offered[mirror as usize] = colour;
                        due.add(mirror);
                    }
                }
            }
            let offers = due.take().into_iter().map(|mirror| {
                let (owner, local) = shard.addresses.split(shard.mirrors[mirror as usize]);
                (owner, [local, offered[mirror as usize]])
            });
            let any = mesh.deliver(offers, |_, [local, colour]| {
                if beats(colour, colours[local as usize]) && self.labels[local as usize] == NONE {
                    colours[local as usize] = colour;
                    changing.add(local);
                }
            })?;
            if !any {
                return Ok(true);
            }
            changed = changing.take();
        }
        Ok(false)
    }
}
