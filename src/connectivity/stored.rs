//! The connectivity of a graph whose edges are on disk: its certificate, its image, and their check.

use std::io::{Read, Write};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};

use super::certificate::Certificate;
use super::sketch::Sketch;
use super::state::{Connectivity, Removals};
use crate::graph::{Attributes, Edge, EdgeList, EdgeScan, LiveEdges};

impl Connectivity {
    /// As [`build`](Self::build), with a certificate.
    pub fn build_certified(all: &dyn EdgeScan, attributes: &Attributes) -> Result<Connectivity> {
        let live = LiveEdges { all, attributes: attributes.clone() };
        let mut certificate = Certificate::default();
        let mut sketch = Sketch::from_scan_with(&live, |edge| certificate.push(edge))?;
        sketch.widen(attributes);
        let removals = Removals::Certificate(certificate);
        Ok(Connectivity { removals, ..Connectivity::of(sketch, attributes.clone()) })
    }

    /// Frees the links, after which each removal calls for a rebuild.
    pub fn drop_links(&mut self) {
        Arc::make_mut(&mut self.sketch).sizes = None;
        self.removals = Removals::Rebuild;
    }

    /// This graph with `sketch`, which must be an equal copy, in place of its own.
    pub fn with_sketch(&self, sketch: Arc<Sketch>) -> Connectivity {
        Connectivity { sketch, ..self.clone() }
    }

    /// Prepares the certificate for removals, which otherwise the first of them would do.
    pub fn with_indexed_certificate(mut self) -> Connectivity {
        if let Removals::Certificate(certificate) = &mut self.removals {
            certificate.index_all();
        }
        self
    }

    /// The edges that joined or merged, unless the links are in memory.
    pub fn certificate_edges(&self) -> impl Iterator<Item = Edge> {
        self.certificate().into_iter().flat_map(Certificate::chunks).flatten().copied()
    }

    fn certificate(&self) -> Option<&Certificate> {
        match &self.removals {
            Removals::Certificate(certificate) => Some(certificate),
            _ => None,
        }
    }

    /// Writes the sketch, and the certificate if there is one.
    pub fn write_image(&self, out: &mut dyn Write) -> Result<()> {
        self.sketch.write_image(self.certificate(), out)
    }

    /// Reads an image that is `bytes` long, of a graph with these attributes.
    pub fn read_image(input: &mut dyn Read, bytes: u64, attributes: &Attributes) -> Result<Self> {
        let (sketch, certificate) = Sketch::read_image(input, bytes)?;
        let last = attributes.special_nodes().pop();
        ensure!(last.is_none_or(|last| last.index() < sketch.nodes()), "it lacks some nodes");
        let removals = certificate.map_or(Removals::Rebuild, Removals::Certificate);
        Ok(Connectivity { removals, ..Connectivity::of(sketch, attributes.clone()) })
    }

    /// Fails with the first difference from the blocks that another algorithm finds in `all`, which
    /// is a sorted set. The certificate must give the same blocks.
    pub fn check_against(&self, all: &dyn EdgeScan) -> Result<()> {
        let live = LiveEdges { all, attributes: self.attributes.clone() };
        self.sketch.check_against(&live, &self.attributes).context("the sketch is wrong")?;
        if self.certificate().is_none() {
            return Ok(());
        }
        let mut kept: Vec<Edge> = self.certificate_edges().collect();
        kept.sort_unstable();
        let mut found = 0;
        live.scan(&mut |edges| {
            for edge in edges {
                found += usize::from(kept.get(found) == Some(edge));
            }
            Ok(())
        })?;
        ensure!(found == kept.len(), "the certificate holds an edge that the graph lacks");
        let kept = EdgeList { nodes: all.nodes(), edges: &kept };
        self.sketch.check_against(&kept, &self.attributes).context("the certificate is wrong")
    }
}
