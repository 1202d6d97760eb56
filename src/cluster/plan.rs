//! What the processes are asked to do, and the program that each worker runs for it.

use anyhow::Result;

use super::load::{Loaded, load};
use super::mesh::Mesh;
use super::numbering::gather_names;
use super::peers::Terms;
use super::scc::Handover;
use super::shard::{Shard, gather_edges};
use super::{anf, connectivity, scc};
use crate::analysis::Context;
use crate::analysis::anf::{AnfSettings, NodeColumns};
use crate::analysis::wcc::{WccMethod, WccSummary};
use crate::batch::{Analysis, Findings, Graph, Ids, Report};
use crate::extmem::{Blocks, Tape};
use crate::graph::Edge;
use crate::source::{Input, Reading};

pub struct Plan {
    pub input: Input,
    pub reading: Reading,
    /// Without [`Analysis::Dag`].
    pub chosen: Vec<Analysis>,
    pub settings: AnfSettings,
    pub seed: u64,
    /// Whether process 0 gathers the ids, the edges and the columns of the nodes table.
    pub tables: bool,
    /// Whether it keeps the sketch for those tables.
    pub sketch: bool,
}

/// What worker 0 ends up with. The graph is there if the tables are wanted.
pub struct Outcome {
    pub findings: Findings,
    pub graph: Option<Graph>,
}

impl Plan {
    /// All that must be the same in every process. No secret is among it.
    pub(super) fn terms(&self) -> Result<Terms> {
        let (options, settings) = (&self.reading.options, self.settings);
        let analyses = <Analysis as clap::ValueEnum>::value_variants().iter();
        let analyses = analyses.filter(|analysis| self.chosen.contains(analysis));
        let analyses: Vec<_> =
            analyses.map(|analysis| format!("{analysis:?}").to_lowercase()).collect();
        let mut terms = Terms::default();
        terms.add("input", Some(self.input.fingerprint()?));
        terms.add("--only", Some(analyses.join(",")));
        terms.add_switch("--out", self.tables);
        terms.add_switch("--format graphml or dot", self.sketch);
        terms.add("--seed", Some(self.seed));
        terms.add("--counter", settings.counter.map(|kind| format!("{kind:?}").to_lowercase()));
        terms.add("--registers", settings.registers);
        terms.add("--max-hops", Some(settings.max_hops));
        terms.add_switch("--strict", self.reading.strict);
        terms.add_switch("--undirected", options.undirected);
        terms.add("--src", options.src.as_ref());
        terms.add("--dst", options.dst.as_ref());
        terms.add("--op", options.op.as_ref());
        terms.add("--input-format", options.format);
        terms.add("--header", options.header);
        terms.add("--delimiter", options.delimiter);
        terms.add("--encoding", options.encoding.as_ref());
        terms.add_switch("--schema-registry", options.registry.is_some());
        Ok(terms)
    }

    pub(super) fn run(&self, mesh: &mut Mesh<'_>, context: &Context) -> Result<Option<Outcome>> {
        let has = |analysis| self.chosen.contains(&analysis);
        let log = |mesh: &Mesh<'_>, stage: &str| {
            if mesh.index.is_multiple_of(mesh.threads) {
                tracing::debug!("up to the end of {stage}: {}", mesh.traffic);
            }
        };
        let Loaded { tally, undirected, shard } = load(mesh, &self.input, &self.reading, context)?;
        log(mesh, "loading");
        let counts_edges = has(Analysis::Scc) || has(Analysis::Anf);
        let report = Report {
            events: tally.events,
            rejected: tally.rejected,
            nodes: shard.all_nodes() as u64,
            edges: counts_edges.then(|| shard.edges.edges(undirected)),
            undirected,
            ..Report::default()
        };
        let mut findings = Findings { report, ..Findings::default() };

        let mut sketch = None;
        if self.sketch || has(Analysis::Connectivity) || has(Analysis::Wcc) {
            sketch = connectivity::sketch(mesh, &shard, context)?;
            let counts = sketch.as_ref().map(|(sketch, _)| sketch.counts());
            findings.report.connectivity = counts.filter(|_| has(Analysis::Connectivity));
            findings.report.wcc = counts.filter(|_| has(Analysis::Wcc)).map(|counts| WccSummary {
                components: counts.components.into(),
                largest: counts.largest_component.into(),
                method: WccMethod::Distributed,
            });
            sketch.take_if(|_| !(self.tables && self.sketch));
            log(mesh, "connectivity");
        }
        if has(Analysis::Scc) {
            if let Some(found) = scc::find(mesh, &shard, Handover::default(), self.tables, context)?
            {
                findings.report.scc = Some(found.summary);
                findings.scc = Some(column(found.labels, context));
            }
            log(mesh, "scc");
        }
        if has(Analysis::Anf) {
            let (summary, columns) = anf::find(mesh, &shard, self.settings, self.tables, context)?;
            findings.report.anf = Some(summary);
            if let Some(NodeColumns { reaches, importance }) = columns {
                let mut gather = |own: Tape<u32>| {
                    anyhow::Ok(column(mesh.gather(&own.read().into_vec()?)?, context))
                };
                findings.anf = Some(NodeColumns {
                    reaches: gather(reaches)?,
                    importance: gather(importance)?,
                });
            }
            log(mesh, "anf");
        }

        let mut graph = None;
        if self.tables {
            context.stage("gathering the tables", 0);
            let ids = Ids::in_memory(gather_names(mesh, &shard.names)?, context);
            let edges = gather_edges(mesh, shard.all_nodes(), edges_of(&shard), context)?;
            graph = edges.map(|edges| Graph::gathered(tally, undirected, sketch, edges, ids));
        }
        Ok((mesh.index == 0).then_some(Outcome { findings, graph }))
    }
}

fn column(values: Vec<u32>, context: &Context) -> Tape<u32> {
    let lease = context.workspace.reserve_up_to(size_of_val(&values[..]));
    Tape::in_memory(values, lease)
}

fn edges_of(shard: &Shard) -> impl Iterator<Item = Edge> {
    let edge = |(mirror, local)| Edge { src: shard.node(local), dst: shard.mirrored(mirror) };
    let self_loop = |&local| Edge { src: shard.node(local), dst: shard.node(local) };
    shard.predecessors.pairs().map(edge).chain(shard.loops.iter().map(self_loop))
}
