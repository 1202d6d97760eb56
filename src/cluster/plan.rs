//! What the processes are asked to do, and the program that each worker runs for it.

use anyhow::Result;

use super::load::{Loaded, load};
use super::mesh::Mesh;
use super::numbering::gather_names;
use super::peers::Terms;
use super::scc::Handover;
use super::shard::{Shard, gather_edges};
use super::{anf, connectivity, scc};
use crate::analysis::anf::{AnfSettings, NodeColumns};
use crate::analysis::{AnalysisOutput, AnalysisSettings, Context, dominators, pipeline};
use crate::batch::{BatchFindings, CONNECTIVITY, Chosen, Ids, LoadedGraph, Needs, Report};
use crate::decode::Options;
use crate::extmem::{Blocks, Tape};
use crate::figures::{Figures, WccMethod, WccSummary};
use crate::graph::{Edge, Mode};
use crate::model::{Contents, Marks};
use crate::source::Input;

pub struct ClusterPlan {
    pub input: Input,
    pub reading: Options,
    pub marks: Marks,
    /// The DAG is left out, unless process 0 does all the work.
    pub chosen: Chosen,
    pub settings: AnfSettings,
    pub seed: u64,
    /// Whether process 0 gathers the ids, the edges and the columns of the nodes table.
    pub tables: bool,
    pub needs: Needs,
}

/// What worker 0 ends up with. The graph is there if the tables are wanted.
pub struct ClusterResult {
    pub findings: BatchFindings,
    pub graph: Option<LoadedGraph>,
}

impl ClusterPlan {
    /// All that must be the same in every process. No secret is among it.
    pub(super) fn terms(&self) -> Result<Terms> {
        let options = &self.reading;
        let settings = self.settings;
        let analyses = self
            .chosen
            .analyses()
            .into_iter()
            .map(|analysis| analysis.name)
            .filter(|&name| name != pipeline::DAG.name);
        let is_named =
            |&name: &&str| name != dominators::ANALYSIS.name || !self.chosen.0.is_empty();
        let analyses: Vec<_> = self
            .chosen
            .has_connectivity()
            .then_some(CONNECTIVITY)
            .into_iter()
            .chain(analyses.filter(is_named))
            .collect();
        let mut terms = Terms::default();
        terms.add("input", Some(self.input.fingerprint()?));
        terms.add("--only", Some(analyses.join(",")));
        terms.add_switch("--out", self.tables);
        terms.add_switch("--format graphml or dot", self.needs.connectivity);
        terms.add("--seed", Some(self.seed));
        terms.add("--counter", settings.counter.map(|kind| format!("{kind:?}").to_lowercase()));
        terms.add("--registers", settings.registers);
        terms.add("--max-hops", Some(settings.max_hops));
        terms.add_switch("--strict", self.reading.strict);
        terms.add_switch("--parallel", options.parallel);
        terms.add_switch("--drop-isolated", options.drop_isolated);
        terms.add("--expire-after", options.expire_after.map(humantime::format_duration));
        terms.add("roots and weights", Some(self.marks.iter().count()));
        for (flag, value) in options.flags() {
            terms.add(&flag, value);
        }
        terms.add_switch("--schema-registry", options.registry.is_some());
        Ok(terms)
    }

    pub(super) fn run(
        &self,
        mesh: &mut Mesh<'_>,
        context: &Context,
    ) -> Result<Option<ClusterResult>> {
        let chosen = &self.chosen;
        let settings = self.reading.model_settings();
        let wants_dominators = !chosen.0.is_empty() && chosen.has(&dominators::ANALYSIS);
        let can_share = settings.mode == Mode::Set
            && !settings.needs_records()
            && self.marks.is_empty()
            && !wants_dominators;
        let loaded =
            can_share.then(|| load(mesh, &self.input, &self.reading, context)).transpose()?;
        let Some(Loaded { tally, filtered, undirected, shard }) = loaded.flatten() else {
            return (mesh.index == 0).then(|| self.run_alone(context)).transpose();
        };
        let log = |mesh: &Mesh<'_>, stage: &str| {
            if mesh.index.is_multiple_of(mesh.threads) {
                tracing::debug!("up to the end of {stage}: {}", mesh.traffic);
            }
        };
        log(mesh, "loading");
        let report = Report {
            events: tally.events,
            rejected: tally.rejected,
            filtered: (filtered > 0).then_some(filtered),
            nodes: shard.all_nodes() as u64,
            edges: (chosen.has(&pipeline::SCC) || chosen.has(&pipeline::ANF))
                .then(|| shard.edges.edges(undirected)),
            undirected,
            ..Report::default()
        };
        let mut findings = BatchFindings { report, ..BatchFindings::default() };
        let mut connectivity = None;
        if self.needs.connectivity || chosen.has(&pipeline::WCC) {
            connectivity = connectivity::sketch(mesh, &shard, context)?;
            let counts = connectivity.as_ref().map(|(graph, _)| graph.counts());
            if chosen.has_connectivity() {
                findings.report.connectivity = counts;
            }
            if let Some(counts) = counts
                && chosen.has(&pipeline::WCC)
            {
                let components = counts.components.into();
                let largest = counts.largest_component.into();
                let summary = WccSummary { components, largest, method: WccMethod::Distributed };
                findings.add(&pipeline::WCC, AnalysisOutput::new(Figures::Wcc(summary), []));
            }
            if !(self.tables && self.needs.connectivity) {
                connectivity = None;
            }
            log(mesh, "connectivity");
        }
        if chosen.has(&pipeline::SCC) {
            if let Some(found) = scc::find(mesh, &shard, Handover::default(), self.tables, context)?
            {
                let columns = [column(found.labels, context)];
                findings
                    .add(&pipeline::SCC, AnalysisOutput::new(Figures::Scc(found.summary), columns));
            }
            log(mesh, "scc");
        }
        if chosen.has(&pipeline::ANF) {
            let (summary, columns) = anf::find(mesh, &shard, self.settings, self.tables, context)?;
            let own = columns
                .into_iter()
                .flat_map(|NodeColumns { reaches, importance }| [reaches, importance]);
            let gathered =
                own.map(|own| Ok(column(mesh.gather(&own.read().into_vec()?)?, context)));
            let columns = gathered.collect::<Result<Vec<_>>>()?;
            findings.add(&pipeline::ANF, AnalysisOutput::new(Figures::Anf(summary), columns));
            log(mesh, "anf");
        }

        let mut graph = None;
        if self.tables {
            context.stage("gathering the tables", 0);
            let nodes = shard.all_nodes();
            let ids = Some(Ids::in_memory(gather_names(mesh, &shard.names)?, context));
            let edges = gather_edges(mesh, nodes, edges_of(&shard), context)?;
            graph = Some(LoadedGraph {
                tally,
                nodes,
                undirected,
                connectivity,
                edges,
                ids,
                ..LoadedGraph::default()
            });
        }
        Ok((mesh.index == 0).then_some(ClusterResult { findings, graph }))
    }

    /// Keys, copies, node states and expiry depend on the order of all events, so one process reads them.
    fn run_alone(&self, context: &Context) -> Result<ClusterResult> {
        tracing::warn!(
            "this input has keys, copies, marks, node states or expiry, so process 0 does all the work"
        );
        let graph =
            LoadedGraph::read(&self.input, &self.reading, &self.marks, self.needs, context)?;
        let mut findings =
            BatchFindings::of(&graph, &self.chosen, graph.view(Contents::default()).as_ref());
        let settings =
            AnalysisSettings { anf: self.settings, by_node: self.tables, ..Default::default() };
        findings.analyse(&graph, &self.chosen, settings, context, &mut |_| Ok(()))?;
        Ok(ClusterResult { findings, graph: self.tables.then_some(graph) })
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
