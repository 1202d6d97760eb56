//! A made-up carrier's network: a backbone ring between cities, a metro ring in each, and hubs
//! with spurs to customers' sites. Two cities have the gateways that supply the rest.
//!
//! [`DemoNetwork::step`] says what happens next. The sites are built over the first minutes. Ring links
//! fail and are repaired all the while, and each round of steps has two outages.

use fastrand::Rng;

const CITIES: [&str; 8] =
    ["oslo", "stockholm", "berlin", "vienna", "milan", "lyon", "paris", "amsterdam"];
const GATEWAYS: [&str; 2] = ["amsterdam-core-1", "vienna-core-1"];
/// Pairs that have two separate paths while everything is up.
pub const WATCHED: [[&str; 2]; 2] =
    [["oslo-ring-2", "milan-ring-2"], ["paris-core-1", "vienna-core-1"]];
const STEPS_IN_ROUND: usize = 80;

pub type DemoLink = [String; 2];

#[derive(Clone, Debug, PartialEq)]
pub enum Happening {
    /// One cable comes up or fails.
    Cable {
        link: DemoLink,
        up: bool,
    },
    Switch {
        id: String,
        up: bool,
    },
    Gateway(&'static str),
    Customers {
        site: String,
        count: u32,
    },
}

pub struct DemoNetwork {
    rng: Rng,
    steps: usize,
    /// The cables between cores, rings and hubs, until the first step builds them.
    trunks: Vec<DemoLink>,
    /// The links to sites that have yet to be built, the next one last.
    spurs: Vec<DemoLink>,
    /// The sites that have a link, and no customers yet.
    new_sites: Vec<String>,
    ring_links: Vec<DemoLink>,
    /// The links of two cables that are a hub's only way up. Each round has the next one fail.
    double_uplinks: Vec<DemoLink>,
    failed_ring_link: Option<DemoLink>,
}

impl DemoNetwork {
    /// The plan and the outages are always the same. `rng` decides which ring links fail.
    pub fn new(rng: Rng) -> DemoNetwork {
        let mut plan = Rng::with_seed(7);
        let mut trunks = Vec::new();
        let mut ring_links = Vec::new();
        let mut double_uplinks = Vec::new();
        let mut spurs = Vec::new();
        for (at, city) in CITIES.iter().enumerate() {
            let name = |role: &str, number: usize| format!("{city}-{role}-{number}");
            let onward = [name("core", 2), format!("{}-core-1", CITIES[(at + 1) % CITIES.len()])];
            trunks.extend([[name("core", 1), name("core", 2)], onward.clone(), onward]);

            // Every third city hangs its ring from one core router: a single point by design.
            let stops = plan.usize(4..7);
            let mut ring = vec![name("core", 1)];
            ring.extend((1..=stops).map(|stop| name("ring", stop)));
            ring.push(name("core", if at % 3 == 2 { 1 } else { 2 }));
            ring_links.extend(ring.windows(2).map(|ends| [ends[0].clone(), ends[1].clone()]));

            let mut sites = 0;
            for hub in 1..=plan.usize(2..4) {
                let stop = plan.usize(1..stops);
                let uplink = |stop| [name("ring", stop), name("hub", hub)];
                trunks.push(uplink(stop));
                match hub {
                    1 => double_uplinks.push(uplink(stop)),
                    2 => trunks.push(uplink(stop + 1)),
                    _ => {}
                }
                for nth in 0..plan.usize(4..9) {
                    let is_chained = nth > 0 && plan.u8(..4) == 0;
                    let parent = if is_chained { name("site", sites) } else { name("hub", hub) };
                    sites += 1;
                    spurs.push((nth, [parent, name("site", sites)]));
                }
            }
        }
        trunks.push(["berlin-core-2".into(), "paris-core-1".into()]);
        trunks.extend(ring_links.iter().chain(&double_uplinks).cloned());
        spurs.sort_by_key(|&(nth, _)| std::cmp::Reverse(nth));
        let spurs = spurs.into_iter().map(|(_, link)| link).collect();
        DemoNetwork {
            rng,
            steps: 0,
            new_sites: Vec::new(),
            trunks,
            spurs,
            ring_links,
            double_uplinks,
            failed_ring_link: None,
        }
    }

    pub fn step(&mut self) -> Vec<Happening> {
        let round = self.steps / STEPS_IN_ROUND;
        let step = self.steps % STEPS_IN_ROUND;
        self.steps += 1;
        if (round, step) == (0, 0) {
            return self.build();
        }
        let uplink = |ahead| &self.double_uplinks[(round + ahead) % self.double_uplinks.len()];
        let cable = |up| Happening::Cable { link: uplink(0).clone(), up };
        let switch = |up| Happening::Switch { id: uplink(3)[1].clone(), up };
        match step {
            4 | 10 => vec![cable(false)],
            40 | 45 => vec![cable(true)],
            28 => vec![switch(false)],
            62 => vec![switch(true)],
            _ if step % 12 == 7 => vec![self.fail_or_repair_ring()],
            _ if step % 6 == 2 => self.build_site().into_iter().collect(),
            _ if step % 6 == 5 => self.sign_up_customers(),
            _ => Vec::new(),
        }
    }

    fn build(&mut self) -> Vec<Happening> {
        let cables = self.trunks.drain(..).map(|link| Happening::Cable { link, up: true });
        let mut built: Vec<_> = cables.chain(GATEWAYS.map(Happening::Gateway)).collect();
        for _ in 0..self.spurs.len() * 3 / 4 {
            built.extend(self.build_site());
        }
        built.extend(self.sign_up_customers());
        built
    }

    fn build_site(&mut self) -> Option<Happening> {
        let link = self.spurs.pop()?;
        self.new_sites.push(link[1].clone());
        Some(Happening::Cable { link, up: true })
    }

    fn sign_up_customers(&mut self) -> Vec<Happening> {
        let customers = |site| Happening::Customers { site, count: 10 * self.rng.u32(1..8).pow(2) };
        self.new_sites.drain(..).map(customers).collect()
    }

    fn fail_or_repair_ring(&mut self) -> Happening {
        if let Some(link) = self.failed_ring_link.take() {
            return Happening::Cable { link, up: true };
        }
        let link = self.ring_links[self.rng.usize(..self.ring_links.len())].clone();
        self.failed_ring_link = Some(link.clone());
        Happening::Cable { link, up: false }
    }
}
