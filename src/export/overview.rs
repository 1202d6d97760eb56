//! A graph cut down to what fits in a picture.

use std::cmp::Reverse;

use serde::Serialize;
use utoipa::ToSchema;

use super::picture::{Drawing, DrawnLink, DrawnNode};
use crate::connectivity::Sketch;
use crate::graph::{Names, NodeId};

const MAX_LINKS: usize = 3000;
const MAX_BLOCKS: usize = 24;
/// The search for the way between two blocks gives up after this many steps.
const MAX_STEPS: usize = 20_000;

#[derive(Serialize, ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Overview {
    Graph {
        nodes: Vec<DrawnNode>,
        links: Vec<DrawnLink>,
    },
    /// The largest blocks other than bridges, largest first.
    Blocks {
        blocks: Vec<DrawnBlock>,
    },
}

#[derive(Serialize, ToSchema)]
pub struct DrawnBlock {
    size: u32,
    /// One of its nodes.
    id: String,
    /// The place in `blocks` of the largest block of its component, unless it is that block.
    core: Option<usize>,
    /// What lies between it and that core; absent if they are thousands of blocks apart.
    bridges: Option<usize>,
    articulation_points: Option<usize>,
}

impl Overview {
    pub const MAX_NODES: usize = 600;

    /// From the drawing of a whole graph. `None` if that is too large.
    pub fn of_drawing(Drawing { nodes, mut links, .. }: Drawing) -> Option<Overview> {
        links.retain(|link| !link.idle);
        (nodes.len() <= Overview::MAX_NODES && links.len() <= MAX_LINKS)
            .then_some(Overview::Graph { nodes, links })
    }

    pub fn of_blocks(sketch: &Sketch, names: &Names) -> Overview {
        // Two members of each block, since at most one of them is where a way leaves it.
        let mut blocks = vec![(0u32, [NodeId(0); 2]); sketch.nodes()];
        for (block, node) in sketch.block_members() {
            let (size, members) = &mut blocks[block as usize];
            if let Some(member) = members.get_mut(*size as usize) {
                *member = node;
            }
            *size += 1;
        }
        blocks.retain(|&(size, _)| size > 2);
        blocks.sort_unstable_by_key(|&(size, members)| (Reverse(size), members));
        blocks.truncate(MAX_BLOCKS);

        let way = |from: NodeId, to: NodeId| sketch.pair_within(from, to, MAX_STEPS);
        let draw = |(at, &(size, members)): (usize, &(u32, [NodeId; 2]))| {
            let core = blocks[..at]
                .iter()
                .position(|(_, other)| way(members[0], other[0]).is_none_or(|pair| pair.connected));
            let ways = core
                .into_iter()
                .flat_map(|core| members.map(|from| blocks[core].1.map(|to| way(from, to))))
                .flatten();
            let longest = ways.flatten().max_by_key(|pair| pair.articulation_points.len());
            let (bridges, articulation_points) =
                longest.map(|pair| (pair.bridges.len(), pair.articulation_points.len())).unzip();
            DrawnBlock {
                size,
                id: names.get(members[0]).to_string(),
                core,
                bridges,
                articulation_points,
            }
        };
        Overview::Blocks { blocks: blocks.iter().enumerate().map(draw).collect() }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::graph::{Edge, EdgeList, IdTable, Name};

    #[test]
    fn blocks_tell_what_lies_between_them_and_their_core() {
        // A square; a triangle on one of its corners; one behind a bridge; and one apart.
        let links = [
            (0, 1),
            (1, 2),
            (2, 3),
            (3, 0),
            (0, 4),
            (4, 5),
            (5, 0),
            (2, 6),
            (6, 7),
            (7, 8),
            (8, 6),
            (9, 10),
            (10, 11),
            (11, 9),
        ];
        let edges = links.map(|(a, b)| Edge::new(a, b));
        let mut ids = IdTable::default();
        for node in 0..12 {
            ids.intern(Name::Number(node)).unwrap();
        }
        let sketch = Sketch::from_scan(&EdgeList { nodes: 12, edges: &edges }).unwrap();
        let Overview::Blocks { blocks } = Overview::of_blocks(&sketch, ids.names()) else {
            panic!("not blocks")
        };
        let figures: Vec<_> = blocks
            .iter()
            .map(|b| json!([b.size, b.core, b.bridges, b.articulation_points]))
            .collect();
        assert_eq!(
            json!(figures),
            json!([[4, null, null, null], [3, 0, 0, 1], [3, 0, 1, 2], [3, null, null, null]])
        );
    }
}
