//! Reading an input into a graph, keeping no more of it than the command needs.
//!
//! Events stream through the model and the connectivity, as in the service. If only the latter is
//! wanted and the input can be read again, no edge is kept. Should a removal turn up, the input is
//! read a second time to collect them. Ids that outgrow the memory go on in `overflow`, and
//! records that do are read again in `parts`.

use std::ops::ControlFlow::{self, Break, Continue};

use anyhow::{Context as _, Result, bail};

use super::graph::{LoadedGraph, Needs};
use super::loader::{Loader, Pass};
use super::parts::{self, Settled};
use super::spool::{self, Spool};
use crate::analysis::Context;
use crate::decode::Options;
use crate::extmem::Cancelled;
use crate::graph::{Attributes, Change, Directions, Edge, EventKind, Mode, Weight};
use crate::ingest::{Warning, Warnings};
use crate::model::{Marks, ModelSettings, now};
use crate::source::{Input, InputTally};

impl LoadedGraph {
    /// Flags' `marks` replace those of a format, and are applied at the end.
    pub fn read(
        input: &Input,
        reading: &Options,
        marks: &Marks,
        needs: Needs,
        context: &Context,
    ) -> Result<LoadedGraph> {
        let needs = Needs { ids: needs.ids || !marks.is_empty(), ..needs };
        let settings = settings_for(input, reading)?;
        let once = !input.can_read_again();
        let warnings = Warnings::default();
        let mut passes = Passes { input, reading, marks, settings, reported: None, warnings };
        let mut pass = if once && settings.needs_records() && !needs.records {
            Pass::InParts
        } else if once || needs.edges || !needs.connectivity {
            Pass::WithEdges
        } else {
            Pass::WithoutEdges
        };
        loop {
            match passes.load(pass, needs, context)? {
                Continue(mut graph) => {
                    graph.mark(marks)?;
                    return Ok(graph);
                }
                Break(next) => pass = next,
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
pub fn settings_for(input: &Input, reading: &Options) -> Result<ModelSettings> {
    if let Input::Files(_) = input {
        return reading.file_settings();
    }
    let settings = reading.model_settings();
    settings.check()?;
    Ok(settings)
}

/// What the passes over one input share.
struct Passes<'a> {
    input: &'a Input,
    reading: &'a Options,
    marks: &'a Marks,
    settings: ModelSettings,
    /// The events that earlier passes have read, and logged what there is to say of.
    reported: Option<u64>,
    warnings: Warnings,
}

impl Passes<'_> {
    /// Breaks off with another pass if this one cannot load the graph.
    fn load(
        &mut self,
        pass: Pass,
        needs: Needs,
        context: &Context,
    ) -> Result<ControlFlow<Pass, LoadedGraph>> {
        let streams = self.reported.is_none();
        let mut loader =
            Loader::new(self.settings, needs, pass, streams, &mut self.warnings, context)?;
        let mut spool = (pass == Pass::InParts).then(|| Spool::new(context));
        let mut directions = Directions::default();
        let mut events = 0;
        let mut filtered = 0;
        let mut next_pass = None;
        let read = self.input.read(self.reading, self.reported, &mut |mut batch| {
            events += batch.events.len() as u64;
            filtered += batch.filtered;
            directions = directions.and(batch.events.directions());
            self.marks.replace_in(&mut batch);
            if let Some(spool) = &mut spool {
                loader.take_mode(&batch)?;
                return spool.push_all(&batch);
            }
            next_pass = loader.take(&batch)?.break_value();
            if next_pass.is_some() { Err(Cancelled.into()) } else { Ok(()) }
        });
        self.reported = self.reported.max(Some(events));
        if let Some(next) = next_pass {
            return Ok(Break(next));
        }
        let tally = read?;
        let graph = match spool {
            None => match loader.finish()? {
                Continue(graph) => graph,
                Break(next) => return Ok(Break(next)),
            },
            Some(spool) => {
                let settings = ModelSettings { mode: loader.mode(), ..self.settings };
                let settled = parts::settle(spool.finish()?, settings, now(), context)?;
                from_parts(settled, settings.mode, needs, context)?
            }
        };
        let tally = InputTally { events: tally.events + graph.expired, ..tally };
        let undirected = self.reading.undirected || directions.is_undirected();
        Ok(Continue(LoadedGraph { tally, filtered, undirected, ..graph }.complete(needs, context)?))
    }
}

pub(super) fn from_parts(
    settled: Settled,
    mode: Mode,
    needs: Needs,
    context: &Context,
) -> Result<LoadedGraph> {
    let warnings = &mut Warnings::default();
    warnings.log(Warning::of_pairs(settled.paired, mode));
    let needs = Needs { connectivity: false, edges: true, ..needs };
    let plain = ModelSettings::default();
    let mut loader = Loader::new(plain, needs, Pass::WithEdges, false, warnings, context)?;
    let read = spool::read(&settled.graph.finish()?, |batch| loader.take(batch))?;
    let (Continue(()), Continue(graph)) = (read, loader.finish()?) else {
        bail!("the parts hold an event that is not plain");
    };

    // Each lookup is a pass over the ids, so as many events wait for it as there is room for.
    let room = (context.workspace.available() / 1024).max(1024);
    let mut attributes = Attributes::default();
    let mut waiting = Vec::new();
    spool::read_all(&settled.attributes.finish()?, |batch| {
        let spell = |id| batch.texts.name(id).to_string();
        waiting.extend(batch.events.iter().map(|event| event.kind.map(spell)));
        if waiting.len() >= room {
            set_attributes(&graph, &std::mem::take(&mut waiting), &mut attributes)?;
        }
        Ok(())
    })?;
    set_attributes(&graph, &waiting, &mut attributes)?;
    Ok(LoadedGraph { mode, attributes, expired: settled.expired, ..graph })
}

/// Each of `events` gives a node all its marks, or adds a link that is wide.
fn set_attributes(
    graph: &LoadedGraph,
    events: &[EventKind<String>],
    attributes: &mut Attributes,
) -> Result<()> {
    let ids = events.iter().flat_map(|event| match event {
        EventKind::Node(id, _) => std::slice::from_ref(id),
        EventKind::Add { ends, .. } => &ends[..],
        _ => &[],
    });
    let mut nodes = graph.ids().find_all(ids.map(String::as_str))?.into_iter();
    let mut next_node = || nodes.next().flatten().context("a part has lost a node");
    for event in events {
        let node = next_node()?;
        if let EventKind::Node(_, marks) = event {
            let weight = marks.weight.and_then(Weight::new).unwrap_or_default();
            attributes.apply(Change::Down(node, marks.down == Some(true)));
            attributes.apply(Change::Root(node, marks.root == Some(true)));
            attributes.apply(Change::Weight(node, weight));
        } else {
            attributes.apply(Change::Wide(Edge { src: node, dst: next_node()? }, true));
        }
    }
    Ok(())
}
