//! One pass over an input that is read once: its model, its edges on a tape, and its sketch.

use std::ops::ControlFlow::{self, Break, Continue};
use std::ops::DerefMut;

use anyhow::{Context as _, Result};

use super::follower::{Followed, Follower};
use super::graph::{LoadedGraph, Needs, SKETCH_BYTES_PER_NODE};
use super::numbering;
use super::operations::Operations;
use super::overflow::IdOverflow;
use crate::analysis::Context;
use crate::extmem::Lease;
use crate::graph::{Batch, Mode, Unmatched, Update};
use crate::ingest::{Ingest, Warning, Warnings};
use crate::model::{Applied, Contents, Model, ModelSettings, now};

/// Edges that are kept only in case of a removal go to disk from this size on.
const SPOOL_BYTES: usize = 4 << 20;

/// A way to read the input.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Pass {
    WithoutEdges,
    WithEdges,
    InParts,
}

pub(super) struct Loader<'a> {
    context: &'a Context,
    needs: Needs,
    warnings: &'a mut Warnings,
    model: Model,
    /// For the model and the connectivity.
    lease: Lease,
    operations: Option<Operations>,
    /// As long as it can follow the events.
    follower: Option<Follower>,
    repeats_may_be_cables: bool,
    /// Takes over once the id table is full.
    overflow: Option<IdOverflow>,
}

impl Ingest for Loader<'_> {
    fn model(&mut self) -> impl DerefMut<Target = Model> {
        &mut self.model
    }

    fn journal(&mut self, applied: &Applied) -> Result<()> {
        // Records hold the edges, and give them at the end.
        self.operations.take_if(|_| self.model.records().is_some());
        self.operations.as_mut().map_or(Ok(()), |operations| operations.extend(&applied.update))
    }

    fn sketch(&mut self, update: Update) -> Result<Unmatched> {
        if let Some(follower) = &self.follower {
            // The id table may be about to double.
            let bytes = 2 * self.model.bytes() + SKETCH_BYTES_PER_NODE * self.model.ids().len();
            let follows = self.model.records().is_none()
                && self.model.attributes().removed_nodes() == 0
                && self.lease.grow_to(bytes)
                && follower.take(update, self.repeats_may_be_cables);
            if !follows {
                self.stop_following();
            }
        }
        Ok(Unmatched::default())
    }
}

impl<'a> Loader<'a> {
    /// With `streams`, the sketch is built as the events come, for as long as it can be.
    pub fn new(
        settings: ModelSettings,
        needs: Needs,
        pass: Pass,
        streams: bool,
        warnings: &'a mut Warnings,
        context: &'a Context,
    ) -> Result<Self> {
        let limit = if needs.edges || !streams { usize::MAX } else { SPOOL_BYTES };
        let operations = || Operations::new(context.tape().holding_at_most(limit));
        Ok(Loader {
            context,
            needs,
            warnings,
            model: Model::new(settings)?,
            lease: context.workspace.reserve_up_to(0),
            operations: (pass != Pass::WithoutEdges).then(operations),
            follower: (needs.connectivity && streams).then(Follower::start).transpose()?,
            repeats_may_be_cables: false,
            overflow: None,
        })
    }

    pub fn mode(&self) -> Mode {
        self.model.summary().mode
    }

    /// Settles the mode for a batch whose events go elsewhere.
    pub fn take_mode(&mut self, batch: &Batch) -> Result<()> {
        self.apply_and_warn(&Batch { declared_mode: batch.declared_mode, ..Batch::default() })?;
        self.model.fix_mode();
        Ok(())
    }

    /// Breaks off with the pass that is needed, if this one cannot go on.
    pub fn take(&mut self, batch: &Batch) -> Result<ControlFlow<Pass>> {
        if self.overflow.is_none()
            && self.model.holds_only_ids()
            && self.model.mode_for(batch.declared_mode) == Mode::Set
            && numbering::is_full(self.model.ids(), self.context)
        {
            self.stop_following();
            self.overflow = Some(IdOverflow::new(self.model.take_ids(), self.context));
        }
        if let Some(overflow) = &mut self.overflow {
            let Some(events) = batch.events.as_plain() else { return Ok(Break(Pass::InParts)) };
            overflow.take(events, &batch.texts, self.context)?;
            self.take_mode(batch)?;
        } else {
            self.repeats_may_be_cables = batch.repeats_may_be_cables;
            self.apply_and_warn(batch)?;
        }
        Ok(if self.follower.is_none() && !self.has_edges() {
            Break(Pass::WithEdges)
        } else if !self.model.holds_only_ids() && !self.lease.grow_to(2 * self.model.bytes()) {
            Break(Pass::InParts)
        } else {
            Continue(())
        })
    }

    fn apply_and_warn(&mut self, batch: &Batch) -> Result<()> {
        let remarks = self.apply(batch, now())?.applied()?;
        self.warnings.log(remarks.warnings);
        Ok(())
    }

    fn has_edges(&self) -> bool {
        self.operations.is_some() || self.model.records().is_some()
    }

    fn stop_following(&mut self) {
        self.follower.take().map(Follower::finish);
        self.lease.shrink_to(0);
    }

    pub fn finish(mut self) -> Result<ControlFlow<Pass, LoadedGraph>> {
        self.expire(now())?;
        let followed = self.follower.take().and_then(Follower::finish).map(Followed::finish);
        if followed.is_none() && !self.has_edges() {
            return Ok(Break(Pass::WithEdges));
        }
        let Loader { context, needs, warnings, model, mut lease, mut operations, .. } = self;
        if let Some(overflow) = self.overflow {
            let mut operations = operations.context("the edges were not kept")?;
            let (nodes, ids) = overflow.finish(&mut operations, context)?;
            let edges = Some(operations.finish(nodes, context)?);
            return Ok(Continue(LoadedGraph {
                nodes,
                edges,
                ids: Some(ids),
                ..LoadedGraph::default()
            }));
        }
        warnings.log(Warning::of_pairs(model.paired(), model.summary().mode));
        let expired = model.summary().expired;
        let contents = model.contents();
        drop(model);

        let nodes = contents.names.len();
        lease.shrink_to(if followed.is_some() { SKETCH_BYTES_PER_NODE * nodes } else { 0 });
        let connectivity = followed.map(|(graph, log)| {
            if let Some(repeats) = log.repeats {
                warnings.log(Warning::of_repeats(repeats, graph.sketch(), &contents.names));
            }
            (graph, lease)
        });
        if let Some(records) = &contents.records {
            let operations = operations.insert(Operations::new(context.tape()));
            for (record, _) in records.iter() {
                operations.add(record.edge)?;
                if record.undirected {
                    operations.add(record.edge.reversed())?;
                }
            }
        }
        operations.take_if(|_| !needs.edges && connectivity.is_some());
        let edges = operations.map(|operations| operations.finish(nodes, context)).transpose()?;
        let graph = LoadedGraph::of(Contents { edges, ..contents }, context);
        Ok(Continue(LoadedGraph { connectivity, expired, ..graph }))
    }
}
