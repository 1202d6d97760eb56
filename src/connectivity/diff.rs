//! The net difference between two states of a graph's connectivity.

use hashbrown::HashMap;

use super::sketch::Effect;
use super::state::Connectivity;
use crate::graph::{Edge, NodeId};

impl Connectivity {
    /// Hands `each` what turned `old` into this graph, which has all its numbers. O(n).
    ///
    /// Without the links in memory, a bridge that is gone counts as healed if its ends share a block.
    pub fn effects_since(&self, old: &Connectivity, mut each: impl FnMut(Effect)) {
        let before = old.sketch();
        let after = self.sketch();
        let mut split = None;
        for node in after.all_nodes() {
            if let Some(head) = before.bridge_above(node).filter(|&h| !after.is_bridge(node, h)) {
                let link = Edge { src: node, dst: head };
                let share_block = || after.pair_within(node, head, 4).is_some_and(|p| p.same_block);
                if self.links().map_or_else(share_block, |links| links.is_active(link)) {
                    each(Effect::BridgeHealed(node, head));
                } else {
                    each(Effect::BridgeFailed(node, head));
                    split = Some(link);
                }
            }
            if before.is_articulation_point(node) && !after.is_articulation_point(node) {
                each(Effect::ArticulationPointRemoved(node));
            }
        }
        // An id that went and came back has two numbers, and a reader knows only the id. So what
        // has ended is told before what has begun.
        for node in after.all_nodes() {
            if let Some(head) = after.bridge_above(node).filter(|&h| !before.is_bridge(node, h)) {
                each(Effect::BridgeAdded(node, head));
            }
            if after.is_articulation_point(node) && !before.is_articulation_point(node) {
                each(Effect::ArticulationPointAdded(node));
            }
        }
        for effect in self.count_effects(old.counts().components, old.stranded(), split) {
            each(effect);
        }
    }

    /// What has become of two earlier counts. `split` is a lost link that may have parted its ends.
    pub fn count_effects(
        &self,
        components: u32,
        stranded: u32,
        split: Option<Edge>,
    ) -> impl Iterator<Item = Effect> {
        let from = components;
        let to = self.counts().components;
        let size = |node| self.has_node(node).then(|| self.component_load(node).nodes);
        let parted = split
            .filter(|link| to == from + 1 && self.component(link.src) != self.component(link.dst))
            .and_then(|link| Some(size(link.src)?.min(size(link.dst)?)));
        let components = (from != to).then_some(Effect::Components { from, to, parted });
        let from = stranded;
        let to = self.stranded();
        components.into_iter().chain((from != to).then_some(Effect::Stranded { from, to }))
    }
}

/// Drops the effects that undo each other. `stands` tells whether a link exists after them all.
pub(super) fn net_effects(effects: &mut Vec<Effect>, stands: impl Fn(NodeId, NodeId) -> bool) {
    let subject = |effect: &Effect| match *effect {
        Effect::BridgeAdded(a, b) | Effect::BridgeHealed(a, b) | Effect::BridgeFailed(a, b) => {
            Some((a.min(b), a.max(b)))
        }
        Effect::ArticulationPointAdded(node) | Effect::ArticulationPointRemoved(node) => {
            Some((node, node))
        }
        Effect::Components { .. } | Effect::Stranded { .. } => None,
    };
    // The effects on one subject take turns, so the first is the net one if their number is odd.
    let mut is_odd: HashMap<_, bool> = HashMap::new();
    for effect in effects.iter() {
        *is_odd.entry(subject(effect)).or_default() ^= true;
    }
    effects.retain(|effect| is_odd.remove(&subject(effect)) == Some(true));
    for effect in effects {
        if let Effect::BridgeHealed(a, b) | Effect::BridgeFailed(a, b) = *effect {
            *effect =
                if stands(a, b) { Effect::BridgeHealed(a, b) } else { Effect::BridgeFailed(a, b) };
        }
    }
}
