//! The figures that are read off a neighbourhood function.

use crate::figures::AnfSummary;

impl AnfSummary {
    /// From the pairs within 0, 1, 2, ... hops, which never fall.
    pub(crate) fn new(mut pairs_within: Vec<u64>, relative_error: f64, complete: bool) -> Self {
        let all = pairs_within.last().copied().unwrap_or(0);
        if complete {
            pairs_within.truncate(pairs_within.partition_point(|&pairs| pairs < all) + 1);
        }
        let diameter = pairs_within.partition_point(|&pairs| !is_most_of(pairs, all));
        // A pair at distance d is missing from the first d values.
        let distances: u128 = pairs_within.iter().map(|&pairs| u128::from(all - pairs)).sum();
        let distinct = all - pairs_within.first().unwrap_or(&0);
        let logs = HopLogs::up_to(diameter);
        let mut fit = Fit::default();
        for (hop, &pairs) in pairs_within.iter().enumerate().skip(1).take(diameter) {
            fit.add(&logs, hop..hop + 1, pairs);
        }
        AnfSummary {
            effective_diameter: diameter as u32,
            average_distance: (distinct > 0).then(|| rounded(distances as f64 / distinct as f64)),
            hop_exponent: fit.slope(&logs, diameter).map(rounded),
            relative_error: rounded(relative_error),
            complete,
            samples: None,
            pairs_within,
        }
    }
}

/// Whether `part` is the share of `all` that defines an effective diameter.
pub(super) fn is_most_of(part: u64, all: u64) -> bool {
    10 * u128::from(part) >= 9 * u128::from(all)
}

fn rounded(figure: f64) -> f64 {
    (figure * 1e4).round() / 1e4
}

/// For each h from 1, the sums of log x and of its square over the hops x below h.
pub(super) struct HopLogs(Vec<[f64; 2]>);

impl HopLogs {
    pub fn up_to(last_hop: usize) -> HopLogs {
        let mut sums = vec![[0.0; 2]; 2];
        for hop in 1..=last_hop {
            let [sum, squares] = sums[hop];
            let log = (hop as f64).ln();
            sums.push([sum + log, squares + log * log]);
        }
        HopLogs(sums)
    }

    fn over(&self, hops: std::ops::Range<usize>) -> [f64; 2] {
        [0, 1].map(|which| self.0[hops.end][which] - self.0[hops.start][which])
    }
}

/// A line through log count against log hop, for consecutive hops.
#[derive(Clone, Copy, Default)]
pub(super) struct Fit {
    points: u32,
    sum: f64,
    products: f64,
}

impl Fit {
    /// The count was `count` at each of `hops`.
    pub fn add(&mut self, logs: &HopLogs, hops: std::ops::Range<usize>, count: u64) {
        if count > 0 {
            let log = (count as f64).ln();
            self.points += hops.len() as u32;
            self.sum += log * hops.len() as f64;
            self.products += log * logs.over(hops)[0];
        }
    }

    /// After the hop of `from` and up to that of `to`, the count was on the line through the two.
    pub fn add_power_law(&mut self, logs: &HopLogs, from: (usize, u64), to: (usize, u64)) {
        let [(x, y), (next_x, next_y)] =
            [from, to].map(|(hop, count)| (logs.over(hop..hop + 1)[0], (count as f64).ln()));
        let slope = (next_y - y) / (next_x - x);
        let hops = from.0 + 1..to.0 + 1;
        let offset = y - slope * x;
        let [sum, squares] = logs.over(hops.clone());
        self.points += hops.len() as u32;
        self.sum += offset * hops.len() as f64 + slope * sum;
        self.products += offset * sum + slope * squares;
    }

    pub fn slope(&self, logs: &HopLogs, last_hop: usize) -> Option<f64> {
        let [sum, squares] = logs.over(last_hop + 1 - self.points as usize..last_hop + 1);
        let points = f64::from(self.points);
        let slope = (points * self.products - sum * self.sum) / (points * squares - sum * sum);
        (self.points >= 2).then_some(slope)
    }
}
