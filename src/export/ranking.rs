//! Bridges and articulation points, worst first.

use std::cmp::Reverse;

use super::order::prefix;
use crate::connectivity::sketch::{ArticulationPoint, Bridge, Sketch};
use crate::graph::{Names, NodeId};

/// Ordered by `cut_off` falling, then by id. Each bridge has its smaller id as `a`.
pub struct Ranking {
    pub bridges: Vec<Bridge>,
    pub articulation_points: Vec<ArticulationPoint>,
}

impl Ranking {
    pub fn of(sketch: &Sketch, names: &Names) -> Ranking {
        let mut impact = sketch.impact();
        for Bridge { a, b, .. } in &mut impact.bridges {
            if names.get(*a) > names.get(*b) {
                std::mem::swap(a, b);
            }
        }
        Ranking {
            bridges: ranked(impact.bridges, names, |bridge| (bridge.cut_off, [bridge.a, bridge.b])),
            articulation_points: ranked(impact.articulation_points, names, |point| {
                (point.cut_off, [point.node; 2])
            }),
        }
    }
}

fn ranked<T>(items: Vec<T>, names: &Names, key: impl Fn(&T) -> (u32, [NodeId; 2])) -> Vec<T> {
    let quick = |item: &T| (Reverse(key(item).0), prefix(names.get(key(item).1[0]), 0));
    let ids = |item: &T| key(item).1.map(|node| names.get(node));
    let mut keyed: Vec<_> = items.into_iter().map(|item| (quick(&item), item)).collect();
    keyed.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| ids(&a.1).cmp(&ids(&b.1))));
    keyed.into_iter().map(|(_, item)| item).collect()
}
