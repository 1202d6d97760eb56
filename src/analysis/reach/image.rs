//! A [`ReachIndex`] as bytes: lists of little-endian 32-bit words, each after its length in 8
//! bytes, and then the CRC-32 of all that.
//!
//! | list | contents |
//! | --- | --- |
//! | 1 | ε, 1 if there is a trunk, its edges, and the build time in microseconds (low, high) |
//! | 2 | each node's component |
//! | 3, 4 | the DAG's offsets and targets |
//! | 5 | with a trunk: each component's place in it, or 2^32 - 1 |
//! | 6 to 9 | with a trunk: the offsets and targets of the leaving, then the arriving labels |
//!
//! The reversed DAG and the filters take linear time, and are computed again on reading.

use std::io::{Read, Write};

use anyhow::{Context, Result, bail, ensure};
use bytemuck::{cast_slice, cast_vec};
use crc32fast::Hasher;

use super::labels::HubLabels;
use super::trunk::{OUTSIDE, Trunk};
use super::{Csr, Dag, EPSILONS, Filters, ReachIndex};
use crate::graph::NodeId;

/// A list grows by this many words at a time, so a false length cannot take much memory.
const CHUNK_WORDS: usize = 1 << 14;

impl ReachIndex {
    pub(crate) fn write_to(&self, out: &mut dyn Write) -> Result<()> {
        let micros = (self.build_seconds * 1e6).round() as u64;
        let edges = self.trunk.as_ref().map_or(0, |trunk| trunk.edges as u32);
        let has_trunk = self.trunk.is_some().into();
        let head = [self.epsilon.into(), has_trunk, edges, micros as u32, (micros >> 32) as u32];
        let mut lists = vec![&head[..], cast_slice(&self.component)];
        lists.extend(parts(&self.dag.forward));
        if let Some(Trunk { place, labels, .. }) = &self.trunk {
            lists.push(cast_slice(place));
            lists.extend([&labels.leaving, &labels.arriving].into_iter().flat_map(parts));
        }
        let mut sum = Hasher::new();
        let mut put = |bytes: &[u8]| {
            sum.update(bytes);
            out.write_all(bytes)
        };
        for list in lists {
            put(&(list.len() as u64).to_le_bytes())?;
            put(bytemuck::cast_slice(list))?;
        }
        Ok(out.write_all(&sum.finalize().to_le_bytes())?)
    }

    /// Reads exactly what [`write_to`](Self::write_to) wrote. The caller names the file.
    pub(crate) fn read_from(input: &mut dyn Read) -> Result<ReachIndex> {
        IndexReader { input, sum: Hasher::new() }
            .index()
            .context("the reachability index is damaged")
    }
}

fn parts(rows: &Csr) -> [&[u32]; 2] {
    [rows.offsets(), cast_slice(rows.targets())]
}

struct IndexReader<'a> {
    input: &'a mut dyn Read,
    sum: Hasher,
}

impl IndexReader<'_> {
    fn index(&mut self) -> Result<ReachIndex> {
        let [epsilon, has_trunk @ 0..=1, edges, low, high] = self.list()?[..] else {
            bail!("its head is malformed");
        };
        let epsilon = u8::try_from(epsilon).ok().filter(|epsilon| EPSILONS.contains(epsilon));
        let epsilon = epsilon.context("its epsilon is out of range")?;
        let component: Vec<NodeId> = cast_vec(self.list()?);
        let forward = self.rows()?;
        ensure!(component.iter().all(|at| at.index() < forward.nodes()), "a component is missing");
        ensure!(forward.edges().all(|edge| edge.src < edge.dst), "an edge leads backwards");
        let trunk = (has_trunk == 1).then(|| self.trunk(forward.nodes(), edges)).transpose()?;
        let expected = self.sum.clone().finalize();
        let mut stored = [0; 4];
        self.fill(&mut stored)?;
        ensure!(u32::from_le_bytes(stored) == expected, "it fails its checksum");
        let dag = Dag::new(forward);
        let build_seconds = (u64::from(high) << 32 | u64::from(low)) as f64 / 1e6;
        Ok(ReachIndex {
            component,
            filters: Filters::new(&dag),
            dag,
            trunk,
            epsilon,
            build_seconds,
        })
    }

    fn trunk(&mut self, nodes: usize, edges: u32) -> Result<Trunk> {
        let place: Vec<NodeId> = cast_vec(self.list()?);
        let labels = HubLabels { leaving: self.rows()?, arriving: self.rows()? };
        let members = labels.leaving.nodes();
        let placed = place.iter().all(|&at| at == OUTSIDE || at.index() < members);
        let fits = placed && place.len() == nodes && labels.arriving.nodes() == members;
        ensure!(fits, "its trunk does not match its labels");
        Ok(Trunk { place, edges: edges as usize, labels })
    }

    fn rows(&mut self) -> Result<Csr> {
        Csr::from_parts(self.list()?, cast_vec(self.list()?))
    }

    fn list(&mut self) -> Result<Vec<u32>> {
        let mut length = [0; 8];
        self.fill(&mut length)?;
        let length = u64::from_le_bytes(length) as usize;
        let mut words = Vec::<u32>::new();
        while words.len() < length {
            let start = words.len();
            words.resize(length.min(start + CHUNK_WORDS), 0);
            self.fill(bytemuck::cast_slice_mut(&mut words[start..]))?;
        }
        words.shrink_to_fit();
        Ok(words)
    }

    fn fill(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.input.read_exact(bytes).context("it cannot be read to its end")?;
        self.sum.update(bytes);
        Ok(())
    }
}
