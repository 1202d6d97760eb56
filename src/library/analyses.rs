//! Analyses of a directed graph that is given as a list of edges.
//!
//! Nodes are numbered from 0. Edges may come in any order, with repeats and self-loops. An analysis
//! that outgrows the memory it is allowed works in temporary files, which leave nothing behind.
//!
//! ```
//! use cutwatch::Edge;
//! use cutwatch::analyses::Graph;
//!
//! let edges = [(0, 1), (1, 0), (1, 2), (3, 4)].map(|(src, dst)| Edge::new(src, dst));
//! let graph = Graph::new(5, &edges)?.with_memory(64 << 20);
//! assert_eq!(graph.weak_components()?.components, 2);
//! assert_eq!(graph.strong_components()?.summary.components, 4);
//! # anyhow::Ok(())
//! ```

use std::path::PathBuf;

use anyhow::{Result, bail, ensure};

pub use crate::analysis::Amount;
pub use crate::analysis::anf::{AnfSettings, CounterKind};
pub use crate::analysis::propagate::{Combine, Overflow};
pub use crate::analysis::reach::{ReachIndex, Scratch};
use crate::analysis::{
    AnalysisInput, AnalysisRun, AnalysisSettings, Context, anf, dag, dominators, propagate, wcc,
};
use crate::extmem::{Blocks, Cancel, Keyed, Workspace};
pub use crate::figures::{
    AnfSummary, DagSummary, DominatorSummary, ReachMethod, ReachSummary, SccMethod, SccSummary,
    WccMethod, WccSummary,
};
use crate::graph::{Edge, EdgeList, IdScan, MAX_NODES, NodeId, NumberIds};

/// A graph to analyse, and the means that its analyses may use.
pub struct Graph<'a> {
    list: EdgeList<'a>,
    memory: usize,
    temp_dir: PathBuf,
    cancel: Cancel,
}

/// The result of [`Graph::strong_components`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StrongComponents {
    /// The counts, and how they were found.
    pub summary: SccSummary,
    /// Each node's component, numbered from 0 so that no edge leads to a smaller number.
    pub component: Vec<u32>,
}

/// The result of [`Graph::depths`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Depths {
    /// The size of the graph in which each strong component is one node.
    pub summary: DagSummary,
    /// For each node, the edges of that graph's longest path to its component.
    pub depth: Vec<u32>,
}

/// The result of [`Graph::neighbourhood`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Neighbourhood {
    /// The pairs within each number of hops, and the figures that follow from them.
    pub summary: AnfSummary,
    /// For each node, how many it reaches, itself included.
    pub reaches: Vec<u32>,
    /// Each node's own hop exponent, unless one hop takes it to 90% of what it reaches.
    pub importance: Vec<Option<f32>>,
}

/// The result of [`Graph::dominators`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dominators {
    /// The counts.
    pub summary: DominatorSummary,
    /// For each node, whether a root reaches it.
    pub reached: Vec<bool>,
    /// For each node, the nearest other node that every path from a root to it passes.
    pub dominator: Vec<Option<NodeId>>,
    /// For each node, how many are reached only through it.
    pub dominates: Vec<u32>,
}

impl<'a> Graph<'a> {
    /// The graph with nodes `0..nodes` and these edges.
    ///
    /// # Errors
    /// If an edge has an end outside that range, or there are 2^31 nodes or more.
    pub fn new(nodes: usize, edges: &'a [Edge]) -> Result<Self> {
        ensure!(nodes <= MAX_NODES, "{nodes} nodes are more than the limit of {MAX_NODES}");
        if let Some(at) = edges.iter().position(|edge| edge.src.max(edge.dst).index() >= nodes) {
            let Edge { src, dst } = edges[at];
            bail!("edge {at} leads from {} to {}, but there are only {nodes} nodes", src.0, dst.0);
        }
        let list = EdgeList { nodes, edges };
        let memory = crate::process::memory_limit().map_or(1 << 30, |limit| limit / 2);
        Ok(Graph { list, memory, temp_dir: std::env::temp_dir(), cancel: Cancel::default() })
    }

    /// Limits the working memory of each analysis, which leaves out the edge list, the result and
    /// a few megabytes of buffers. The default is half of the machine's.
    #[must_use]
    pub fn with_memory(self, bytes: usize) -> Self {
        Graph { memory: bytes, ..self }
    }

    /// Puts temporary files in `dir` in place of the system's directory for them.
    #[must_use]
    pub fn with_temp_dir(self, dir: impl Into<PathBuf>) -> Self {
        Graph { temp_dir: dir.into(), ..self }
    }

    /// Makes the analyses fail with [`Cancelled`](crate::Cancelled) soon after `cancel` is set.
    #[must_use]
    pub fn with_cancel(self, cancel: Cancel) -> Self {
        Graph { cancel, ..self }
    }

    /// The components when direction is ignored. Nearly O(n + m) with 4 bytes a node.
    ///
    /// ```
    /// # use cutwatch::{Edge, analyses::Graph};
    /// let edges = [Edge::new(0, 1), Edge::new(2, 1)];
    /// let weak = Graph::new(4, &edges)?.weak_components()?;
    /// assert_eq!((weak.components, weak.largest), (2, 3));
    /// # anyhow::Ok(())
    /// ```
    pub fn weak_components(&self) -> Result<WccSummary> {
        wcc::find(&self.list, &self.context())
    }

    /// The sets of nodes that all reach each other, in topological order. Nearly O(n + m) with
    /// 28 bytes a node and 4 an edge.
    ///
    /// ```
    /// # use cutwatch::{Edge, analyses::Graph};
    /// let edges = [Edge::new(2, 0), Edge::new(0, 1), Edge::new(1, 0)];
    /// let strong = Graph::new(3, &edges)?.strong_components()?;
    /// assert_eq!(strong.component, [1, 1, 0]);
    /// # anyhow::Ok(())
    /// ```
    pub fn strong_components(&self) -> Result<StrongComponents> {
        let mut run = self.run();
        let strong = run.strong(&self.context())?;
        let component = strong.component.read().into_vec()?;
        Ok(StrongComponents { summary: strong.summary.clone(), component })
    }

    /// The longest path to each node, with each strong component taken as one node. It costs the
    /// strong components and a sort of the edges between them.
    ///
    /// ```
    /// # use cutwatch::{Edge, analyses::Graph};
    /// let edges = [(0, 1), (1, 2), (2, 1), (2, 3), (0, 3)].map(|(a, b)| Edge::new(a, b));
    /// assert_eq!(Graph::new(4, &edges)?.depths()?.depth, [0, 1, 1, 2]);
    /// # anyhow::Ok(())
    /// ```
    pub fn depths(&self) -> Result<Depths> {
        let mut run = self.run();
        let context = self.context();
        let (strong, dag) = run.condensed(&context)?;
        let depths = dag::depths(dag, &context)?;
        let depth = depths.by_node(strong, &context)?.read().into_vec()?;
        Ok(Depths { summary: depths.summary, depth })
    }

    /// Each node's weight plus its predecessors' values, combined. A strong component acts as one
    /// node with the sum of its weights. It costs as much as [`depths`](Self::depths).
    ///
    /// # Errors
    /// If there is not one weight for each node, and with an [`Overflow`] if a value leaves the
    /// range of an [`Amount`].
    ///
    /// ```
    /// # use cutwatch::{Edge, analyses::{Amount, Combine, Graph}};
    /// // When each task ends, if it starts once those before it have.
    /// let edges = [Edge::new(0, 2), Edge::new(1, 2)];
    /// let hours = [Amount::from(2), "3.5".parse()?, Amount::from(1)];
    /// let ends = Graph::new(3, &edges)?.propagate(&hours, Combine::Max)?;
    /// assert_eq!(ends[2].to_string(), "4.5");
    /// # anyhow::Ok(())
    /// ```
    pub fn propagate(&self, weights: &[Amount], combine: Combine) -> Result<Vec<Amount>> {
        let given = weights.len();
        let nodes = self.list.nodes;
        ensure!(given == nodes, "there are {given} weights for {nodes} nodes");
        let mut run = self.run();
        let context = self.context();
        let (strong, dag) = run.condensed(&context)?;
        let mut keyed = context.tape();
        for (key, &value) in (0..).zip(weights) {
            keyed.push(Keyed { key, value })?;
        }
        let weights = keyed.finish()?.read();
        propagate::values(strong, dag, weights, combine, &context)?.read().into_vec()
    }

    /// An index that answers whether one node reaches another, mostly in O(1).
    ///
    /// # Errors
    /// If the graph of the strong components does not fit in the memory allowed.
    ///
    /// ```
    /// # use cutwatch::{Edge, NodeId, analyses::{Graph, Scratch}};
    /// let edges = [Edge::new(0, 1), Edge::new(1, 2), Edge::new(3, 2)];
    /// let index = Graph::new(4, &edges)?.reachability()?;
    /// let mut scratch = Scratch::default();
    /// assert!(index.reaches(NodeId(0), NodeId(2), &mut scratch));
    /// assert!(!index.reaches(NodeId(0), NodeId(3), &mut scratch));
    /// assert_eq!(index.descendants(NodeId(0)), [NodeId(1), NodeId(2)]);
    /// # anyhow::Ok(())
    /// ```
    pub fn reachability(&self) -> Result<ReachIndex> {
        self.run().reach_index(&self.context())
    }

    /// How many pairs of nodes are within 0, 1, 2, ... hops: exact up to 8,192 nodes, and an
    /// estimate beyond. It takes O(n + m) for each hop, with 530 bytes a node by default.
    ///
    /// # Errors
    /// If a setting is out of its range.
    ///
    /// ```
    /// # use cutwatch::{Edge, analyses::{AnfSettings, Graph}};
    /// let path = [Edge::new(0, 1), Edge::new(1, 2), Edge::new(2, 3)];
    /// let found = Graph::new(4, &path)?.neighbourhood(AnfSettings::default())?;
    /// assert_eq!(found.summary.pairs_within, [4, 7, 9, 10]);
    /// assert_eq!(found.reaches, [4, 3, 2, 1]);
    ///
    /// let mut near = AnfSettings::default();
    /// near.max_hops = 2;
    /// assert!(!Graph::new(4, &path)?.neighbourhood(near)?.summary.complete);
    /// # anyhow::Ok(())
    /// ```
    pub fn neighbourhood(&self, settings: AnfSettings) -> Result<Neighbourhood> {
        self.neighbourhood_of(&NumberIds(self.list.nodes), settings)
    }

    /// An estimate depends on the ids, which are hashed.
    pub(super) fn neighbourhood_of(
        &self,
        ids: &dyn IdScan,
        settings: AnfSettings,
    ) -> Result<Neighbourhood> {
        let question = anf::Question::new(&self.list, ids, settings);
        let (summary, columns) = anf::find_by_node(question, &self.context())?;
        let known = |bits| Some(f32::from_bits(bits)).filter(|exponent| !exponent.is_nan());
        let importance = columns.importance.read().into_vec()?.into_iter().map(known).collect();
        Ok(Neighbourhood { summary, reaches: columns.reaches.read().into_vec()?, importance })
    }

    /// For each node that `roots` reach, the nearest other node that every path to it passes.
    /// O(m log n), with 40 bytes a node and 8 an edge.
    ///
    /// # Errors
    /// If a root is not a node, or the graph does not fit in the memory allowed.
    ///
    /// ```
    /// # use cutwatch::{Edge, NodeId, analyses::Graph};
    /// let edges = [(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)].map(|(a, b)| Edge::new(a, b));
    /// let found = Graph::new(5, &edges)?.dominators(&[NodeId(0)])?;
    /// assert_eq!(found.dominator[3..], [Some(NodeId(0)), Some(NodeId(3))]);
    /// assert_eq!(found.dominates, [4, 0, 0, 1, 0]);
    /// # anyhow::Ok(())
    /// ```
    pub fn dominators(&self, roots: &[NodeId]) -> Result<Dominators> {
        let dominators::DominatorTree { summary, dominator, dominates } =
            self.find_dominators(roots)?;
        let reached = dominator.iter().map(|&above| above != dominators::UNREACHED).collect();
        let dominator = dominator
            .into_iter()
            .map(|above| (above < dominators::NO_DOMINATOR).then_some(NodeId(above)))
            .collect();
        Ok(Dominators { summary, reached, dominator, dominates })
    }

    pub(super) fn find_dominators(&self, roots: &[NodeId]) -> Result<dominators::DominatorTree> {
        if let Some(root) = roots.iter().find(|root| root.index() >= self.list.nodes) {
            bail!("the root {} is not among the {} nodes", root.0, self.list.nodes);
        }
        dominators::find(&self.list, roots, &self.context())
    }

    fn context(&self) -> Context {
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        Context::new(Workspace::new(self.memory, &self.temp_dir), threads, 0)
            .with_cancel(self.cancel.clone())
    }

    fn run(&self) -> AnalysisRun<'_> {
        AnalysisRun::new(
            AnalysisInput { edges: &self.list, ids: None, undirected: false, roots: None },
            AnalysisSettings::default(),
        )
    }
}
