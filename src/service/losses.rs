//! The recent events that may have begun an outage, and the line that the log gets for each.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use super::changes::{BridgeEnd, Cause, ChangeKind, ChangeRecord, NodeOp};

/// How many are remembered. A start finds them among as many changes of the history.
pub(super) const RECENT_LOSSES: usize = 20_000;
const BETWEEN_LOG_LINES: Duration = Duration::from_secs(1);

/// An event that failed a bridge, took a node down, or left more nodes without supply.
#[derive(Clone)]
pub(super) struct Loss {
    pub as_of: u64,
    pub time: String,
    pub cause: Option<Cause>,
    /// The ends of the bridges that failed, and the node that the event is about.
    pub nodes: Vec<String>,
    /// The node that it took down.
    pub down: Option<String>,
    pub strands: bool,
}

#[derive(Default)]
pub(super) struct Losses {
    /// Oldest first.
    pub recent: VecDeque<Loss>,
    logged: Option<Instant>,
    unlogged: u64,
}

impl Losses {
    /// Remembers `event`, which is all changes of one `as_of`, if it is a loss.
    pub fn remember(&mut self, event: &[ChangeRecord]) {
        let mut nodes = Vec::new();
        let mut strands = false;
        let mut changes_counts = false;
        for change in event {
            match &change.kind {
                ChangeKind::BridgeRemoved { a, b, reason: BridgeEnd::Failed } => {
                    nodes.extend([a.clone(), b.clone()]);
                }
                ChangeKind::StrandedChanged { from, to } => {
                    strands |= to > from;
                    changes_counts = true;
                }
                ChangeKind::ComponentsChanged { .. } => changes_counts = true,
                _ => {}
            }
        }
        let ChangeRecord { as_of, time, cause, .. } = &event[0];
        let mut down = None;
        if let Some(Cause::Node { node, op, .. }) = cause {
            down = (*op == Some(NodeOp::Down)).then(|| node.clone());
            if strands || !nodes.is_empty() || (changes_counts && down.is_some()) {
                nodes.push(node.clone());
            }
        }
        if nodes.is_empty() {
            return;
        }
        if self.recent.len() == RECENT_LOSSES {
            self.recent.pop_front();
        }
        let loss =
            Loss { as_of: *as_of, time: time.clone(), cause: cause.clone(), nodes, down, strands };
        self.recent.push_back(loss);
    }

    /// Logs `event` if it is a split or a loss of supply, but no more than one a second.
    pub fn log(&mut self, event: &[ChangeRecord]) {
        let ChangeRecord { as_of, cause, .. } = &event[0];
        // A node that is declared before its links has no supply yet, and has lost none.
        if !cause.as_ref().is_none_or(Cause::takes_away) {
            return;
        }
        // More components can also be new nodes, but those come with no lost link.
        let lost_link = event.iter().any(|change| {
            matches!(
                change.kind,
                ChangeKind::BridgeRemoved { reason: BridgeEnd::Failed, .. }
                    | ChangeKind::ArticulationPointRemoved { .. }
            )
        });
        let describe = |change: &ChangeRecord| match change.kind {
            ChangeKind::ComponentsChanged { parted: Some(nodes), .. } => {
                Some(format!("a component split, and {nodes} of its nodes are cut off"))
            }
            ChangeKind::ComponentsChanged { from, to, .. }
                if to > from && (lost_link || cause.is_none()) =>
            {
                Some(format!("the components rose from {from} to {to}"))
            }
            ChangeKind::StrandedChanged { from, to } if to > from => {
                Some(format!("the nodes without supply rose from {from} to {to}"))
            }
            _ => None,
        };
        let harm: Vec<String> = event.iter().filter_map(describe).collect();
        if harm.is_empty() {
            return;
        }
        if self.logged.is_some_and(|at| at.elapsed() < BETWEEN_LOG_LINES) {
            self.unlogged += 1;
            return;
        }
        let cause = cause.as_ref().map_or(String::new(), |cause| format!(" {cause}"));
        let others = match std::mem::take(&mut self.unlogged) {
            0 => String::new(),
            unlogged => format!(" ({unlogged} earlier outages are only in /v1/history)"),
        };
        tracing::info!("outage at event {as_of}{cause}: {}{others}", harm.join("; "));
        self.logged = Some(Instant::now());
    }
}
