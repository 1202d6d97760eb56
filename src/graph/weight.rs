//! What is lost with a node, as a number that sums exactly.

use std::ops::{Add, AddAssign, Sub};

/// A number with nine decimals. Equal sets give equal sums in any order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Weight(pub i128);

impl Weight {
    pub const ZERO: Weight = Weight(0);
    /// The largest size of one node's weight. The sum over all nodes then cannot overflow.
    pub const LIMIT: f64 = 1e18;

    /// Rounds to nine decimals. `None` past the limit, and for NaN.
    pub fn new(value: f64) -> Option<Weight> {
        (value.abs() <= Weight::LIMIT).then(|| Weight((value * 1e9).round_ties_even() as i128))
    }

    pub fn to_f64(self) -> f64 {
        self.0 as f64 / 1e9
    }
}

impl Add for Weight {
    type Output = Weight;

    fn add(self, other: Weight) -> Weight {
        Weight(self.0 + other.0)
    }
}

impl AddAssign for Weight {
    fn add_assign(&mut self, other: Weight) {
        self.0 += other.0;
    }
}

impl Sub for Weight {
    type Output = Weight;

    fn sub(self, other: Weight) -> Weight {
        Weight(self.0 - other.0)
    }
}
