//! The messages of the change feed and of the history.

use std::fmt;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use crate::connectivity::Effect;
use crate::graph::{EventKind, Names, Trigger, Update};

/// One message of the feed.
#[derive(Clone, Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct ChangeRecord {
    pub epoch: u64,
    pub as_of: u64,
    /// When the service found it, in RFC 3339.
    pub time: String,
    #[serde(flatten)]
    pub kind: ChangeKind,
    /// The event that brought it about, if a single one did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cause: Option<Cause>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum ChangeKind {
    BridgeAdded {
        a: String,
        b: String,
    },
    BridgeRemoved {
        a: String,
        b: String,
        reason: BridgeEnd,
    },
    ArticulationPointAdded {
        id: String,
    },
    ArticulationPointRemoved {
        id: String,
    },
    ComponentsChanged {
        from: u32,
        to: u32,
        /// The size of the smaller side, when one component fell in two.
        #[serde(skip_serializing_if = "Option::is_none")]
        parted: Option<u32>,
    },
    /// The nodes that are up and joined to no root.
    StrandedChanged {
        from: u32,
        to: u32,
    },
    /// Changes are missing: export the tables, and discard changes up to the export's `as_of`.
    Reset,
}

/// Why a link is no longer a bridge: `healed` if it still stands, `failed` if it does not.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum BridgeEnd {
    Healed,
    Failed,
}

/// An event, as a user would send it. A removal by key has the ends that it found.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(untagged)]
pub enum Cause {
    Node {
        node: String,
        #[serde(skip_serializing_if = "Option::is_none")]
        op: Option<NodeOp>,
        #[serde(skip_serializing_if = "Option::is_none")]
        root: Option<bool>,
        #[serde(skip_serializing_if = "Option::is_none")]
        weight: Option<f64>,
    },
    Link {
        #[serde(skip_serializing_if = "Option::is_none")]
        src: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        dst: Option<String>,
        op: LinkOp,
        #[serde(skip_serializing_if = "Option::is_none")]
        key: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        count: Option<u32>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        expired: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum NodeOp {
    Down,
    Up,
    Remove,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum LinkOp {
    Add,
    Remove,
}

impl ChangeRecord {
    /// Whether it or its cause names the node or the key `wanted`.
    pub(super) fn names(&self, wanted: &str) -> bool {
        let in_change = match &self.kind {
            ChangeKind::BridgeAdded { a, b } | ChangeKind::BridgeRemoved { a, b, .. } => {
                a == wanted || b == wanted
            }
            ChangeKind::ArticulationPointAdded { id }
            | ChangeKind::ArticulationPointRemoved { id } => id == wanted,
            _ => false,
        };
        let in_cause = match &self.cause {
            Some(Cause::Node { node, .. }) => node == wanted,
            Some(Cause::Link { src, dst, key, .. }) => {
                [src, dst, key].into_iter().flatten().any(|id| id == wanted)
            }
            None => false,
        };
        in_change || in_cause
    }
}

impl ChangeKind {
    pub(super) fn of(effect: Effect, names: &Names) -> ChangeKind {
        match effect {
            Effect::BridgeAdded(a, b) | Effect::BridgeHealed(a, b) | Effect::BridgeFailed(a, b) => {
                let (a, b) = names.in_order(a, b);
                let a = names.spell(a);
                let b = names.spell(b);
                match effect {
                    Effect::BridgeAdded(..) => ChangeKind::BridgeAdded { a, b },
                    Effect::BridgeHealed(..) => {
                        ChangeKind::BridgeRemoved { a, b, reason: BridgeEnd::Healed }
                    }
                    _ => ChangeKind::BridgeRemoved { a, b, reason: BridgeEnd::Failed },
                }
            }
            Effect::ArticulationPointAdded(node) => {
                ChangeKind::ArticulationPointAdded { id: names.spell(node) }
            }
            Effect::ArticulationPointRemoved(node) => {
                ChangeKind::ArticulationPointRemoved { id: names.spell(node) }
            }
            Effect::Components { from, to, parted } => {
                ChangeKind::ComponentsChanged { from, to, parted }
            }
            Effect::Stranded { from, to } => ChangeKind::StrandedChanged { from, to },
        }
    }
}

pub(super) fn now() -> String {
    humantime::format_rfc3339_millis(SystemTime::now()).to_string()
}

impl Cause {
    /// Event `index` of `update`.
    pub(super) fn of(update: &Update, index: usize, names: &Names) -> Cause {
        let node = |node| names.spell(node);
        let expansion = match update {
            Update::Packed(events) => {
                return Cause::of_event(events[index].unpacked().kind.map(node));
            }
            Update::Expanded(expansion) => expansion,
        };
        let text = |key| expansion.texts.name(key).to_string();
        match expansion.events[index].0 {
            Trigger::Sent(event) => Cause::of_event(event.map(text)),
            Trigger::Isolated(isolated) => Cause::of_event(EventKind::RemoveNode(node(isolated))),
            Trigger::Deleted { edge, key, expired } => Cause::Link {
                src: Some(node(edge.src)),
                dst: Some(node(edge.dst)),
                op: LinkOp::Remove,
                key: key.map(text),
                count: None,
                expired,
            },
        }
    }

    fn of_event(event: EventKind<String>) -> Cause {
        let (op, [src, dst], key, copies) = match event {
            EventKind::Node(node, marks) => {
                let op = marks.down.map(|down| if down { NodeOp::Down } else { NodeOp::Up });
                return Cause::Node { node, op, root: marks.root, weight: marks.weight };
            }
            EventKind::RemoveNode(node) => {
                return Cause::Node { node, op: Some(NodeOp::Remove), root: None, weight: None };
            }
            EventKind::Add { ends, key, copies, .. } => (LinkOp::Add, ends.map(Some), key, copies),
            EventKind::Remove { ends, copies, .. } => {
                (LinkOp::Remove, ends.map(Some), None, copies)
            }
            EventKind::RemoveKey(key) => (LinkOp::Remove, [None, None], Some(key), 1),
            // One node alone is told as the source.
            EventKind::NoEdge { ends: [src, dst], key } if src.is_none() || src == dst => {
                (LinkOp::Remove, [dst, None], key, 1)
            }
            EventKind::NoEdge { ends, key } => (LinkOp::Remove, ends, key, 1),
            EventKind::Tick => (LinkOp::Remove, [None, None], None, 1),
        };
        Cause::Link { src, dst, op, key, count: (copies != 1).then_some(copies), expired: false }
    }

    /// Whether it takes away a link, a node or a root.
    pub(super) fn takes_away(&self) -> bool {
        matches!(
            self,
            Cause::Link { op: LinkOp::Remove, .. }
                | Cause::Node { op: Some(NodeOp::Down | NodeOp::Remove), .. }
                | Cause::Node { root: Some(false), .. }
        )
    }
}

/// As JSON.
impl fmt::Display for Cause {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?)
    }
}
