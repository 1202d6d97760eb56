//! Reading an input into a graph, keeping no more of it than the command needs.
//!
//! Events stream through the model and the connectivity, as in the service. If only the latter is
//! wanted and the input can be read again, no edge is kept. Should a removal turn up, the input is
//! read a second time to collect them. Ids that outgrow the memory go on in `overflow`, and
//! records that do are read again in `parts`.

use std::collections::BTreeSet;
use std::fmt;

use anyhow::{Context as _, Result, bail};

use super::follower::{Followed, Follower};
use super::graph::{Graph, Needs, SKETCH_BYTES_PER_NODE};
use super::numbering;
use super::operations::Operations;
use super::overflow::Overflow;
use super::parts::{self, Settled};
use super::spool::{self, Spool};
use crate::analysis::Context;
use crate::decode::Batch;
use crate::extmem::Lease;
use crate::graph::{Attributes, Change, Details, Directions, Edge, LiveEdges, Mode, Op, Weight};
use crate::model::{self, Applied, Marks, Model, now};
use crate::source::{Input, Reading, Tally};

/// Edges that are kept only in case of a removal go to disk from this size on.
const SPOOL_BYTES: usize = 4 << 20;

impl Graph {
    /// Flags' `marks` replace those of a format, and are applied at the end.
    pub fn read(
        input: &Input,
        reading: &Reading,
        marks: &Marks,
        needs: Needs,
        context: &Context,
    ) -> Result<Graph> {
        let needs = Needs { ids: needs.ids || !marks.is_empty(), ..needs };
        let settings = settings_for(input, reading)?;
        let once = !input.can_read_again();
        let mut reader =
            Reader { input, reading, marks, settings, reported: None, warned: BTreeSet::new() };
        let has_records = settings.mode != Mode::Set || settings.needs_records();
        let mut pass = if once && has_records && !needs.records {
            Pass::InParts
        } else if once || needs.edges || !needs.connectivity {
            Pass::WithEdges
        } else {
            Pass::WithoutEdges
        };
        loop {
            match reader.load(pass, needs, context) {
                Ok(mut graph) => return graph.mark(marks).map(|()| graph),
                Err(error) => pass = error.downcast()?,
            }
            if once || (pass == Pass::InParts && needs.records) {
                bail!(
                    "the records do not fit in --memory: give more, or {}",
                    if once { "read them from a file" } else { "do without the tables" }
                );
            }
        }
    }
}

/// The model's settings for a command that ends.
pub fn settings_for(input: &Input, reading: &Reading) -> Result<model::Settings> {
    let settings = reading.options.model_settings();
    match input {
        Input::Files(_) => reading.options.file_settings(),
        Input::Kafka(_) => settings.check().map(|()| settings),
    }
}

/// A way to read the input. As an error, it ends a pass and asks for itself in its place.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Pass {
    WithoutEdges,
    WithEdges,
    InParts,
}

impl fmt::Display for Pass {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "the input must be read again, {self:?}")
    }
}

impl std::error::Error for Pass {}

struct Reader<'a> {
    input: &'a Input,
    reading: &'a Reading,
    marks: &'a Marks,
    settings: model::Settings,
    /// The events that earlier passes have read, and logged what there is to say of.
    reported: Option<u64>,
    warned: BTreeSet<String>,
}

impl Reader<'_> {
    fn load(&mut self, pass: Pass, needs: Needs, context: &Context) -> Result<Graph> {
        let mut loader = Loader::new(
            self.settings,
            needs,
            pass != Pass::WithoutEdges,
            self.reported.is_none(),
            context,
        )?;
        let mut spool = (pass == Pass::InParts).then(|| Spool::new(context));
        let mut directions = Directions::default();
        let mut events = 0;
        let mut filtered = 0;
        let read = self.input.read(self.reading, self.reported, &mut |mut batch| {
            events = events + batch.events.len() as u64;
            filtered = filtered + batch.filtered;
            batch.replace_marks(self.marks);
            directions.note(&batch.events);
            loader.model.declare(batch.declared_mode)?;
            if let Some(note) = loader.model.mode_note(batch.declared_mode)
                && self.warned.insert(note.clone())
            {
                tracing::warn!("{note}");
            }
            let Some(spool) = &mut spool else { return loader.take(&batch) };
            loader.model.fix_mode();
            (0..batch.events.len()).try_for_each(|index| spool.push_from(batch.as_events(), index))
        });
        self.reported = self.reported.max(Some(events));
        let tally = read?;
        let graph = match spool {
            None => loader.finish()?,
            Some(spool) => {
                let settings =
                    model::Settings { mode: loader.model.summary().mode, ..self.settings };
                from_parts(
                    parts::settle(spool.finish()?, settings, now(), context)?,
                    settings.mode,
                    needs,
                    context,
                )?
            }
        };
        let tally = Tally { events: tally.events + graph.expired, ..tally };
        let undirected = self.reading.options.undirected || directions.is_undirected();
        Graph { tally, filtered, undirected, ..graph }.complete(needs, context)
    }
}

pub(super) fn from_parts(
    settled: Settled,
    mode: Mode,
    needs: Needs,
    context: &Context,
) -> Result<Graph> {
    let mut loader = Loader::new(
        model::Settings::default(),
        Needs { connectivity: false, edges: true, ..needs },
        true,
        false,
        context,
    )?;
    spool::read(&settled.graph, |batch| loader.take(batch).map(|()| true))?;
    let mut graph = loader.finish()?;
    let mut attributes = Attributes::default();
    let mut waiting = Vec::new();
    // Each lookup is a pass over the ids, so as many wait for it as there is room for.
    let room = (context.workspace.available() / 1024).max(1024);
    let mut look_up = |waiting: &mut Vec<([String; 2], Op, Details)>| {
        let nodes =
            graph.ids().find_all(waiting.iter().flat_map(|(ends, ..)| ends).map(String::as_str))?;
        for ((_, op, details), ends) in waiting.drain(..).zip(nodes.chunks(2)) {
            let (src, dst) = ends[0].zip(ends[1]).context("a part has lost a node")?;
            let Some((root, weight)) = details.root.zip(details.weight) else {
                attributes.apply(Change::Wide(Edge { src, dst }, true));
                continue;
            };
            attributes.apply(Change::Down(src, op == Op::Down));
            attributes.apply(Change::Root(src, root));
            attributes.apply(Change::Weight(src, Weight::new(weight).unwrap_or_default()));
        }
        anyhow::Ok(true)
    };
    spool::read(&settled.attributes, |batch| {
        for (index, event) in batch.events.iter().enumerate() {
            let details = batch.as_events().details_of(index);
            waiting.push((
                [event.src, event.dst].map(|end| batch.texts.name(end).to_string()),
                event.op,
                details,
            ));
        }
        if waiting.len() >= room { look_up(&mut waiting) } else { Ok(true) }
    })?;
    look_up(&mut waiting)?;
    if let Some(note) = Model::pairing_note(settled.paired, mode) {
        tracing::warn!("{note}");
    }
    let edges = graph
        .edges
        .take()
        .map(|all| Box::new(LiveEdges { all, attributes: attributes.clone() }) as _);
    Ok(Graph { mode, attributes, edges, expired: settled.expired, ..graph })
}

struct Loader<'a> {
    context: &'a Context,
    needs: Needs,
    model: Model,
    /// For the model and the connectivity.
    lease: Lease,
    /// As long as it can follow the events.
    follower: Option<Follower>,
    operations: Option<Operations>,
    /// Takes over once the id table is full.
    overflow: Option<Overflow>,
    only_opposite: Option<Edge>,
}

impl<'a> Loader<'a> {
    fn new(
        settings: model::Settings,
        needs: Needs,
        keep_edges: bool,
        stream: bool,
        context: &'a Context,
    ) -> Result<Self> {
        let limit = if needs.edges || !stream { usize::MAX } else { SPOOL_BYTES };
        Ok(Loader {
            context,
            needs,
            model: Model::new(settings)?,
            lease: context.workspace.reserve_up_to(0),
            follower: (needs.connectivity && stream).then(Follower::start).transpose()?,
            operations: keep_edges.then(|| Operations::new(context.tape().holding_at_most(limit))),
            overflow: None,
            only_opposite: None,
        })
    }

    fn take(&mut self, batch: &Batch) -> Result<()> {
        let events = batch.as_events();
        let has_records = self.model.has_records();
        if self.overflow.is_none()
            && self.model.is_plain()
            && numbering::is_full(self.model.ids(), self.context)
        {
            self.stop_streaming()?;
            self.overflow = Some(Overflow::new(self.model.take_ids(), self.context));
        }
        if let Some(overflow) = &mut self.overflow {
            return if events.are_plain() {
                overflow.take(events, self.context)
            } else {
                Err(Pass::InParts.into())
            };
        }
        let Applied { update, only_opposite, .. } = self.model.apply(events, now())?;
        self.only_opposite = self.only_opposite.or(only_opposite);
        if has_records {
            // The records hold the edges, and give them at the end.
            self.follower.take().map(Follower::finish);
            self.operations = None;
        }
        if let Some(operations) = &mut self.operations {
            operations.extend(&update)?;
        }
        if let Some(follower) = &self.follower {
            // The id table may be about to double.
            let bytes = 2 * self.model.bytes() + SKETCH_BYTES_PER_NODE * self.model.ids().len();
            let has_gaps = self.model.attributes().removed_nodes() > 0;
            if has_gaps
                || !self.lease.grow_to(bytes)
                || !follower.take(update, batch.repeats_may_be_cables)
            {
                self.stop_streaming()?;
            }
        }
        if !self.model.is_plain() && !self.lease.grow_to(2 * self.model.bytes()) {
            return Err(Pass::InParts.into());
        }
        Ok(())
    }

    fn stop_streaming(&mut self) -> Result<(), Pass> {
        self.follower.take().map(Follower::finish);
        self.lease.shrink_to(0);
        if self.operations.is_some() { Ok(()) } else { Err(Pass::WithEdges) }
    }

    fn finish(mut self) -> Result<Graph> {
        let followed = self.follower.take().map(Follower::finish);
        if matches!(followed, Some(None)) {
            self.stop_streaming()?;
        }
        let (connectivity, log) = followed.flatten().map(Followed::finish).unzip();
        let Loader { context, needs, mut model, mut lease, mut operations, .. } = self;
        if let Some(overflow) = self.overflow {
            let mut operations = operations.context("the edges were not kept")?;
            let (nodes, ids) = overflow.finish(&mut operations, context)?;
            return Ok(Graph {
                nodes,
                edges: Some(operations.finish(nodes, context)?),
                ids: Some(ids),
                ..Graph::default()
            });
        }
        while !model.expire(now()).update.events.is_empty() {}
        let summary = model.summary();
        let paired = model.paired();
        let contents = model.contents();
        drop(model);
        let names = &contents.names;
        let nodes = contents.names.len();
        lease.shrink_to(SKETCH_BYTES_PER_NODE * connectivity.as_ref().map_or(0, |_| nodes));
        let repeats = log
            .and_then(|log| log.repeats)
            .zip(connectivity.as_ref())
            .and_then(|(repeats, graph)| repeats.note_for(graph.sketch(), names));
        let opposite = self.only_opposite.map(|edge| Applied::opposite_note(edge, names));
        for note in
            [Model::pairing_note(paired, summary.mode), repeats, opposite].into_iter().flatten()
        {
            tracing::warn!("{note}");
        }
        if contents.records.is_some() {
            let records = contents.records.iter().flat_map(|records| records.iter());
            let edges = records.flat_map(|(row, _)| {
                [row.edge, row.edge.reversed()].into_iter().take(1 + usize::from(row.undirected))
            });
            operations.insert(Operations::new(context.tape())).add(edges)?;
        }
        let operations = operations.filter(|_| needs.edges || connectivity.is_none());
        let edges = operations.map(|operations| operations.finish(nodes, context)).transpose()?;
        let connectivity = connectivity.map(|graph| (graph, lease));
        Ok(Graph { connectivity, expired: summary.expired, ..Graph::of(contents, edges, context) })
    }
}
