//! The messages of the change feed and of the history.

use std::time::SystemTime;

use serde::Serialize;
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Map, Value};

use crate::connectivity::Effect;
use crate::graph::{Details, Names, Op, Update};

/// One message of the feed.
#[derive(Clone, Debug, Serialize, utoipa::ToSchema)]
pub struct ChangeRecord {
    pub epoch: u64,
    pub as_of: u64,
    /// When the service found it, in RFC 3339.
    pub time: String,
    #[serde(flatten)]
    pub kind: ChangeKind,
    /// The event that brought it about, if a single one did.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub cause: Option<Box<RawValue>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, utoipa::ToSchema)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum ChangeKind {
    BridgeAdded {
        a: String,
        b: String,
    },
    BridgeRemoved {
        a: String,
        b: String,
        /// `healed` if the link still stands, `failed` if it does not.
        reason: &'static str,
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
                        ChangeKind::BridgeRemoved { a, b, reason: "healed" }
                    }
                    _ => ChangeKind::BridgeRemoved { a, b, reason: "failed" },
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

/// Event `index` of `update`, as a user would send it. A removal by key has the ends that it found.
pub(super) fn cause(update: &Update, index: usize, names: &Names) -> Option<Box<RawValue>> {
    let event = update.events.get(index)?;
    let expansion = update.expansion.as_ref();
    let details = expansion.map_or(Details::NONE, |expansion| expansion.details[index]);
    let (op, ends): (_, &[_]) = match event.op {
        Op::Add => (Some("add"), &["src", "dst"]),
        Op::Remove => (Some("remove"), &["src", "dst"]),
        Op::NoEdge => {
            (Some("remove"), &["src", "dst"][..if event.src == event.dst { 1 } else { 2 }])
        }
        Op::Nothing => (Some("remove"), &[]),
        Op::Node => (None, &["node"]),
        Op::Down => (Some("down"), &["node"]),
        Op::Up => (Some("up"), &["node"]),
        Op::RemoveNode => (Some("remove"), &["node"]),
    };
    let ends = ends
        .iter()
        .zip([event.src, event.dst])
        .map(|(&field, node)| (field, Some(Value::from(names.spell(node)))));
    let expired = expansion
        .is_some_and(|expansion| expansion.expiries.binary_search(&(index as u32)).is_ok());
    let rest = [
        ("op", op.map(Value::from)),
        (
            "key",
            details
                .key
                .zip(expansion)
                .map(|(key, expansion)| expansion.texts.name(key).to_string().into()),
        ),
        ("count", (details.copies != 1).then(|| details.copies.into())),
        ("root", details.root.map(Value::from)),
        ("weight", details.weight.map(Value::from)),
        ("expired", expired.then_some(true.into())),
    ];
    let fields: Map<_, _> =
        ends.chain(rest).filter_map(|(field, value)| Some((field.to_owned(), value?))).collect();
    to_raw_value(&fields).ok()
}
