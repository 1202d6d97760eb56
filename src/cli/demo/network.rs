//! A made-up carrier's network: a backbone ring between cities, a metro ring in each, and hubs
//! with spurs. It is built over the first minutes; all the while links fail and are repaired.

use fastrand::Rng;

const CITIES: [&str; 8] =
    ["oslo", "stockholm", "berlin", "vienna", "milan", "lyon", "paris", "amsterdam"];
/// Pairs that have two separate paths while everything is up.
pub const WATCHED: [[&str; 2]; 2] =
    [["oslo-ring-2", "milan-ring-2"], ["paris-core-1", "vienna-core-1"]];
const MOST_DOWN: usize = 7;

#[derive(Clone)]
pub struct Link(pub String, pub String);

pub struct Network {
    rng: Rng,
    /// Links that have yet to be built, the next one last.
    planned: Vec<Link>,
    /// The links between cores, rings and hubs, which are the ones that fail.
    up: Vec<Link>,
    down: Vec<Link>,
    started: bool,
}

impl Network {
    /// The plan is always the same. `rng` decides what fails.
    pub fn new(rng: Rng) -> Network {
        let (mut plan, mut trunks, mut spurs) = (Rng::with_seed(7), Vec::new(), Vec::new());
        for (at, city) in CITIES.iter().enumerate() {
            let name = |role: &str, number: usize| format!("{city}-{role}-{number}");
            trunks.push(Link(name("core", 1), name("core", 2)));
            trunks
                .push(Link(name("core", 2), format!("{}-core-1", CITIES[(at + 1) % CITIES.len()])));

            // Every third city hangs its ring from one core router: a single point by design.
            let stops = plan.usize(4..7);
            let ring = (1..=stops).map(|stop| name("ring", stop));
            let ring: Vec<_> = [name("core", 1)]
                .into_iter()
                .chain(ring)
                .chain([name("core", if at % 3 == 2 { 1 } else { 2 })])
                .collect();
            trunks.extend(ring.windows(2).map(|ends| Link(ends[0].clone(), ends[1].clone())));

            let mut sites = 0;
            for hub in 1..=plan.usize(2..4) {
                let stop = plan.usize(1..stops);
                let uplinks = stop..=stop + usize::from(plan.bool());
                trunks.extend(uplinks.map(|stop| Link(name("ring", stop), name("hub", hub))));
                for nth in 0..plan.usize(3..9) {
                    let parent = if nth > 0 && plan.u8(..4) == 0 {
                        name("site", sites)
                    } else {
                        name("hub", hub)
                    };
                    sites += 1;
                    spurs.push((nth, Link(parent, name("site", sites))));
                }
            }
        }
        trunks.push(Link("berlin-core-2".into(), "paris-core-1".into()));
        spurs.sort_by_key(|&(nth, _)| std::cmp::Reverse(nth));
        Network {
            rng,
            planned: spurs.into_iter().map(|(_, link)| link).collect(),
            up: trunks,
            down: Vec::new(),
            started: false,
        }
    }

    /// What happens next: links, each with whether it comes up.
    pub fn step(&mut self) -> Vec<(Link, bool)> {
        if !std::mem::replace(&mut self.started, true) {
            let first_sites = self.planned.split_off(self.planned.len() / 3).into_iter().rev();
            return self.up.iter().cloned().chain(first_sites).map(|link| (link, true)).collect();
        }
        let repairs = self.rng.usize(..MOST_DOWN) < self.down.len();
        let (from, to) =
            if repairs { (&mut self.down, &mut self.up) } else { (&mut self.up, &mut self.down) };
        let link = from.swap_remove(self.rng.usize(..from.len()));
        to.push(link.clone());
        let built = self.planned.pop_if(|_| self.rng.bool()).map(|link| (link, true));
        [(link, repairs)].into_iter().chain(built).collect()
    }
}
