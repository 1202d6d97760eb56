//! The columns and rows of each table.

use anyhow::{Context, Result};

use super::rows::{Cell, Column, Kind, Rows};
use super::{Exporter, Format, Ranking, Table};
use crate::extmem::{Blocks, Sorter};
use crate::graph::{Edge, NodeId};

const NODE_COLUMNS: &[Column] = &[
    ("id", Kind::Id),
    ("component", Kind::Id),
    ("articulation_point", Kind::Flag),
    ("scc", Kind::Id),
    ("depth", Kind::Count),
    ("reaches", Kind::Count),
    ("importance", Kind::Real),
];

/// What the analyses say of each node. A slice ends early if its analysis saw fewer nodes, and
/// is empty if that has not run.
#[derive(Clone, Copy, Default)]
pub struct NodeValues<'a> {
    /// The number of its strong component.
    pub scc: &'a [u32],
    pub depth: &'a [u32],
    pub reaches: &'a [u32],
    /// NaN where a node has none.
    pub importance: &'a [f32],
}

impl Table {
    pub fn needs_sketch(self, format: Format) -> bool {
        format.is_drawing() || !matches!(self, Table::Edges | Table::Anf)
    }

    pub(super) fn columns(self) -> &'static [Column] {
        match self {
            Table::Nodes => NODE_COLUMNS,
            Table::Edges => &[("src", Kind::Id), ("dst", Kind::Id)],
            Table::Bridges => &[("a", Kind::Id), ("b", Kind::Id), ("cut_off", Kind::Count)],
            Table::ArticulationPoints => {
                &[("id", Kind::Id), ("pieces", Kind::Count), ("cut_off", Kind::Count)]
            }
            Table::Blocks => &[("block", Kind::Count), ("id", Kind::Id)],
            Table::Anf => &[("hops", Kind::Count), ("pairs", Kind::Count)],
        }
    }
}

impl Exporter<'_> {
    pub(super) fn fill(&self, table: Table, rows: &mut Rows<'_>) -> Result<()> {
        let count = |number: u32| Cell::Count(number.into());
        let ranking = || self.sketch().map(|sketch| Ranking::of(sketch, self.graph.names));
        match table {
            Table::Nodes => self.fill_nodes(rows),
            Table::Edges => {
                self.edges_in_order(&mut |edge| rows.push(&[self.id(edge.src), self.id(edge.dst)]))
            }
            Table::Bridges => ranking()?.bridges.iter().try_for_each(|bridge| {
                rows.push(&[self.id(bridge.a), self.id(bridge.b), count(bridge.cut_off)])
            }),
            Table::ArticulationPoints => {
                ranking()?.articulation_points.iter().try_for_each(|point| {
                    rows.push(&[self.id(point.node), count(point.pieces), count(point.cut_off)])
                })
            }
            Table::Blocks => self.fill_blocks(rows),
            Table::Anf => {
                let pairs = self
                    .graph
                    .pairs_within
                    .context("the neighbourhood function has not been computed yet")?;
                (0..)
                    .zip(pairs)
                    .try_for_each(|(hops, &pairs)| rows.push(&[count(hops), Cell::Count(pairs)]))
            }
        }
    }

    fn id(&self, node: NodeId) -> Cell<'_> {
        Cell::Id(self.graph.names.get(node))
    }

    fn fill_nodes(&self, rows: &mut Rows<'_>) -> Result<()> {
        let (order, values, sketch) = (self.order(), self.graph.values, self.graph.sketch);
        let trees: Option<Vec<u32>> =
            sketch.map(|sketch| sketch.components().map(|tree| tree.0).collect());
        let groups = [trees.as_deref().unwrap_or_default(), values.scc];
        let labels = groups.map(|group_of| order.smallest_members(group_of));
        for &node in &order.nodes {
            let at = node.index();
            let label = |which: usize| {
                groups[which].get(at).map(|&group| self.id(labels[which][group as usize]))
            };
            let count = |column: &[u32]| column.get(at).map(|&number| Cell::Count(number.into()));
            let cells = [
                Some(self.id(node)),
                label(0),
                sketch.map(|sketch| Cell::Flag(sketch.is_articulation_point(node))),
                label(1),
                count(values.depth),
                count(values.reaches),
                values.importance.get(at).map(|&importance| Cell::real(importance)),
            ];
            rows.push(&cells.map(|cell| cell.unwrap_or(Cell::Empty)))?;
        }
        Ok(())
    }

    fn fill_blocks(&self, rows: &mut Rows<'_>) -> Result<()> {
        let order = self.order();
        let mut members: Vec<_> = self
            .sketch()?
            .block_members()
            .map(|(block, node)| (block, order.ranks[node.index()]))
            .collect();
        members.sort_unstable();
        let mut blocks: Vec<_> = members
            .chunk_by(|a, b| a.0 == b.0)
            .map(|block| ((block[0].1, block[1].1), block))
            .collect();
        blocks.sort_unstable_by_key(|&(two_smallest, _)| two_smallest);
        for (number, (_, block)) in (0..).zip(blocks) {
            block.iter().try_for_each(|&(_, rank)| {
                rows.push(&[Cell::Count(number), self.id(order.nodes[rank as usize])])
            })?;
        }
        Ok(())
    }

    pub(super) fn edges_in_order(&self, each: &mut dyn FnMut(Edge) -> Result<()>) -> Result<()> {
        let (order, workspace) = (self.order(), self.graph.workspace);
        let mut sorter = Sorter::new(workspace, workspace.available() / 2);
        self.graph.edges.context("this table needs the edges")?.scan(&mut |edges| {
            let ranked = edges.iter().map(|edge| {
                Edge::new(order.ranks[edge.src.index()], order.ranks[edge.dst.index()])
            });
            ranked
                .filter(|edge| !self.graph.undirected || edge.src <= edge.dst)
                .try_for_each(|edge| sorter.push(edge))
        })?;
        let mut previous = None;
        sorter.finish()?.for_each(|ranked: Edge| {
            if previous.replace(ranked) == Some(ranked) {
                return Ok(());
            }
            each(Edge {
                src: order.nodes[ranked.src.index()],
                dst: order.nodes[ranked.dst.index()],
            })
        })
    }
}
