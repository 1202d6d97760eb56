//! A sketch and its certificate as bytes, so that a restart need not read the edges.
//!
//! All numbers are little-endian `u32`: nodes, block records, the highest mark and certificate
//! edges; the seven counts; then the node records, the block records and the edges. In place of
//! the number of edges, `u32::MAX` says that there is no certificate.

use std::io::{Read, Write};

use anyhow::{Result, ensure};
use bytemuck::{Pod, Zeroable, cast_slice, cast_slice_mut};

use super::forest::{Above, Forest, SIZE, SketchBlock, SketchNode};
use super::insert::Sketch;
use crate::connectivity::certificate::Certificate;
use crate::figures::Counts;
use crate::graph::Edge;
use crate::hardware::huge_vec;

#[cfg(target_endian = "big")]
compile_error!("the data directory holds records as a little-endian machine lays them out");

type ImageHeader = [u32; 11];
const NO_CERTIFICATE: u32 = u32::MAX;

impl Sketch {
    pub(crate) fn write_image(
        &self,
        certificate: Option<&Certificate>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let forest = &self.forest;
        let counts = self.counts;
        let header: ImageHeader = [
            forest.nodes.len() as u32,
            forest.blocks.len() as u32,
            forest.marks,
            certificate.map_or(NO_CERTIFICATE, |certificate| certificate.len() as u32),
            counts.components,
            counts.isolated_nodes,
            counts.largest_component,
            counts.bridges,
            counts.articulation_points,
            counts.blocks,
            counts.largest_block,
        ];
        out.write_all(cast_slice(&header))?;
        out.write_all(cast_slice(&forest.nodes))?;
        out.write_all(cast_slice(&forest.blocks))?;
        for edges in certificate.into_iter().flat_map(Certificate::chunks) {
            out.write_all(cast_slice(edges))?;
        }
        Ok(())
    }

    /// Reads an image that is `bytes` long.
    pub(crate) fn read_image(
        input: &mut dyn Read,
        bytes: u64,
    ) -> Result<(Sketch, Option<Certificate>)> {
        let mut header = ImageHeader::zeroed();
        input.read_exact(cast_slice_mut(&mut header))?;
        let [nodes, blocks, _, edges, ..] = header.map(|number| number as usize);
        let has_certificate = header[3] != NO_CERTIFICATE;
        let edges = if has_certificate { edges } else { 0 };
        let records = nodes * size_of::<SketchNode>() + blocks * size_of::<SketchBlock>();
        let promised = size_of::<ImageHeader>() + records + edges * size_of::<Edge>();
        ensure!(promised as u64 == bytes, "its header does not fit its length");

        let records = read_all(input, nodes)?.into();
        let marks = header[2];
        let forest = Forest { nodes: records, blocks: read_all(input, blocks)?.into(), marks };
        let node_is_sound = |node: &SketchNode| {
            let leads_inside = |above| match above {
                Above::Bridge(parent) => parent.index() < nodes,
                Above::Block(block) => block.index() < blocks,
            };
            node.up.get().is_none_or(leads_inside)
                && ((node.tree & !SIZE) as usize) < nodes + usize::from(node.tree >= SIZE)
        };
        let block_is_sound =
            |b: &SketchBlock| b.merged_into.index() < blocks && b.head.index() < nodes;
        let sound =
            forest.nodes.iter().all(node_is_sound) && forest.blocks.iter().all(block_is_sound);
        ensure!(sound, "a record points outside the sketch");

        let mut certificate = Certificate::default();
        while certificate.len() < edges {
            let chunk: Vec<Edge> = read_all(input, (edges - certificate.len()).min(1 << 13))?;
            for edge in chunk {
                certificate.push(edge);
            }
        }
        let counts = Counts {
            components: header[4],
            isolated_nodes: header[5],
            largest_component: header[6],
            bridges: header[7],
            articulation_points: header[8],
            blocks: header[9],
            largest_block: header[10],
        };
        Ok((Sketch { forest, counts, ..Sketch::default() }, has_certificate.then_some(certificate)))
    }
}

fn read_all<T: Pod>(input: &mut dyn Read, len: usize) -> Result<Vec<T>> {
    let mut items = huge_vec(T::zeroed(), len);
    input.read_exact(cast_slice_mut(&mut items))?;
    Ok(items)
}
