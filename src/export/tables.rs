//! The columns and rows of each table.

use std::io::{BufWriter, Write};

use anyhow::{Context, Result};

use super::cell::{Cell, CellKind, Column};
use super::graph::{EdgeRow, Exporter, NO_VALUE};
use super::kinds::{Style, Table};
use super::rows::Rows;
use crate::answers::{ALL, Dominator, KeysOf};
use crate::graph::{Mode, Name, NodeId};

const EDGE_COLUMNS: &[Column] = &[
    ("src", CellKind::Id),
    ("dst", CellKind::Id),
    ("count", CellKind::Count),
    ("key", CellKind::Id),
];

const NODE_COLUMNS: &[Column] = &[
    ("id", CellKind::Id),
    ("component", CellKind::Id),
    ("articulation_point", CellKind::Flag),
    ("scc", CellKind::Id),
    ("depth", CellKind::Count),
    ("reaches", CellKind::Count),
    ("importance", CellKind::Real),
];

impl Table {
    fn columns(self, mode: Mode) -> &'static [Column] {
        match self {
            Table::Nodes => NODE_COLUMNS,
            Table::Edges => &EDGE_COLUMNS[..2 + mode as usize],
            Table::Bridges => {
                &[("a", CellKind::Id), ("b", CellKind::Id), ("cut_off", CellKind::Count)]
            }
            Table::ArticulationPoints => {
                &[("id", CellKind::Id), ("pieces", CellKind::Count), ("cut_off", CellKind::Count)]
            }
            Table::Blocks => &[("block", CellKind::Count), ("id", CellKind::Id)],
            Table::Anf => &[("hops", CellKind::Count), ("pairs", CellKind::Count)],
            Table::Failures => &[
                ("kind", CellKind::Id),
                ("a", CellKind::Id),
                ("b", CellKind::Id),
                ("key", CellKind::Id),
                ("stranded", CellKind::Count),
                ("weight", CellKind::Real),
            ],
            Table::Dominators => {
                &[("id", CellKind::Id), ("dominator", CellKind::Id), ("dominates", CellKind::Count)]
            }
        }
    }
}

impl Exporter<'_> {
    /// Whether the graph has the parts that `table` needs.
    pub fn can_write(&self, table: Table) -> bool {
        match table {
            Table::Nodes => true,
            Table::Edges => self.contents.edges.is_some(),
            Table::Bridges | Table::ArticulationPoints | Table::Blocks | Table::Failures => {
                self.view.is_some()
            }
            Table::Anf => self.analysed.pairs_within.is_some(),
            Table::Dominators => self.analysed.column("dominator").is_some(),
        }
    }

    pub fn write(&self, table: Table, style: Style, out: &mut (dyn Write + Send)) -> Result<()> {
        style.format.check_holds(table)?;
        let mut out = BufWriter::with_capacity(1 << 16, out);
        if style.format.is_drawing() {
            self.draw(style.format, &mut out)?;
        } else {
            let undirected = table == Table::Edges && self.contents.undirected;
            let mut rows =
                Rows::new(table.columns(self.contents.mode), style, undirected, &mut out)?;
            self.fill(table, &mut rows)?;
            rows.finish()?;
        }
        Ok(out.flush()?)
    }

    fn fill(&self, table: Table, rows: &mut Rows<'_>) -> Result<()> {
        match table {
            Table::Nodes => self.fill_nodes(rows)?,
            Table::Edges => self.edges_in_order(&mut |EdgeRow { edge, copies, key }| {
                let cells = [
                    self.id(edge.src),
                    self.id(edge.dst),
                    copies.map_or(Cell::Empty, count),
                    key.map_or(Cell::Empty, Cell::Id),
                ];
                rows.push(&cells[..table.columns(self.contents.mode).len()])
            })?,
            Table::Bridges => {
                for bridge in self.view()?.worst_bridges(ALL).items {
                    rows.push(&[self.id(bridge.a), self.id(bridge.b), count(bridge.cut_off)])?;
                }
            }
            Table::ArticulationPoints => {
                for point in self.view()?.worst_articulation_points(ALL).items {
                    rows.push(&[self.id(point.node), count(point.pieces), count(point.cut_off)])?;
                }
            }
            Table::Blocks => self.fill_blocks(rows)?,
            Table::Anf => {
                let pairs = self.analysed.pairs_within.as_ref();
                let pairs =
                    pairs.context("the neighbourhood function has not been computed yet")?;
                for (hops, &pairs) in (0..).zip(pairs) {
                    rows.push(&[count(hops), Cell::Count(pairs)])?;
                }
            }
            Table::Failures => self.fill_failures(rows)?,
            Table::Dominators => {
                let columns =
                    self.analysed.column("dominator").zip(self.analysed.column("dominates"));
                let (above, below) = columns.context(
                    "the dominators have not been computed: they need a directed graph with roots",
                )?;
                for row in Dominator::ranked(above, below).page(ALL, &self.contents.names).items {
                    let dominator = row.dominator.map_or(Cell::Empty, |node| self.id(node));
                    rows.push(&[self.id(row.node), dominator, count(row.dominates)])?;
                }
            }
        }
        Ok(())
    }

    fn id(&self, node: NodeId) -> Cell<'_> {
        Cell::Id(self.contents.names.get(node))
    }

    fn fill_nodes(&self, rows: &mut Rows<'_>) -> Result<()> {
        let order = self.order();
        let sketch = self.sketch().ok();
        let [scc, depth, reaches, importance] = ["scc", "depth", "reaches", "importance"]
            .map(|name| self.analysed.column(name).unwrap_or_default());
        let trees: Vec<u32> =
            sketch.iter().flat_map(|sketch| sketch.components().map(|tree| tree.0)).collect();
        let labels = [&trees, scc].map(|group_of| order.smallest_members(group_of));
        for &node in &order.nodes {
            let value = |column: &[u32]| {
                column.get(node.index()).copied().filter(|&value| value != NO_VALUE)
            };
            let cells = [
                Some(self.id(node)),
                value(&trees).map(|tree| self.id(labels[0][tree as usize])),
                sketch.map(|sketch| Cell::Flag(sketch.is_articulation_point(node))),
                value(scc).map(|component| self.id(labels[1][component as usize])),
                value(depth).map(count),
                value(reaches).map(count),
                value(importance).map(|bits| Cell::real(f32::from_bits(bits))),
            ];
            rows.push(&cells.map(|cell| cell.unwrap_or(Cell::Empty)))?;
        }
        Ok(())
    }

    fn fill_failures(&self, rows: &mut Rows<'_>) -> Result<()> {
        let failures = self.view()?.worst_failures(ALL).items;
        let keys = KeysOf::new(&failures, self.contents);
        let has_roots = self.contents.attributes.roots() > 0;
        for failure in &failures {
            rows.push(&[
                Cell::Id(Name::Text(if failure.b.is_some() { b"link" } else { b"node" })),
                self.id(failure.a),
                failure.b.map_or(Cell::Empty, |b| self.id(b)),
                keys.get(failure).map_or(Cell::Empty, Cell::Id),
                count(failure.stranded),
                if has_roots { Cell::Real(failure.weight.to_f64()) } else { Cell::Empty },
            ])?;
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
            for &(_, rank) in block {
                rows.push(&[Cell::Count(number), self.id(order.nodes[rank as usize])])?;
            }
        }
        Ok(())
    }
}

fn count(number: u32) -> Cell<'static> {
    Cell::Count(number.into())
}
