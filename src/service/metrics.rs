//! The metrics. Each scrape reads them from the live state, so ingest updates none.

use std::time::SystemTime;

use anyhow::Result;
use prometheus::{CounterVec, GaugeVec, Opts, Registry, TextEncoder};

use super::analyses::Analyses;
use super::engine::Engine;
use super::queries::Watched;
use super::status::{RemovalMethod, Status};
use crate::analysis::{Analysis, pipeline};
use crate::connectivity::Actions;
use crate::graph::Reason;

struct MetricsPage(Registry);

type MetricSample = (Vec<String>, f64);

impl MetricsPage {
    /// A name that ends in `_total` is a counter's.
    fn family(
        &self,
        name: &str,
        help: &str,
        labels: &[&str],
        samples: impl IntoIterator<Item = MetricSample>,
    ) -> Result<()> {
        let options = Opts::new(name, help).namespace("cutwatch");
        if name.ends_with("_total") {
            let counters = CounterVec::new(options, labels)?;
            for (labels, value) in samples {
                counters.with_label_values(&labels).inc_by(value);
            }
            Ok(self.0.register(Box::new(counters))?)
        } else {
            let gauges = GaugeVec::new(options, labels)?;
            for (labels, value) in samples {
                gauges.with_label_values(&labels).set(value);
            }
            Ok(self.0.register(Box::new(gauges))?)
        }
    }

    fn one(&self, name: &str, help: &str, value: impl Into<Option<f64>>) -> Result<()> {
        self.family(name, help, &[], value.into().map(|value| (Vec::new(), value)))
    }
}

impl Engine {
    /// In Prometheus's text format.
    pub fn metrics(&self) -> Result<String> {
        let page = MetricsPage(Registry::new());
        let status = self.quick_status();
        #[cfg(target_os = "linux")]
        page.0.register(Box::new(prometheus::process_collector::ProcessCollector::for_self()))?;
        page.family(
            "build_info",
            "The version, as a label.",
            &["version"],
            [(vec![env!("CARGO_PKG_VERSION").into()], 1.0)],
        )?;
        graph_metrics(&page, &status)?;
        self.ingest_metrics(&page, &status)?;
        self.health.add_metrics(&page.0, &status.partitions)?;
        self.removal_metrics(&page, &status)?;
        self.analysis_metrics(&page)?;
        self.watch_metrics(&page)?;
        Ok(TextEncoder::new().encode_to_string(&page.0.gather())?)
    }

    fn ingest_metrics(&self, page: &MetricsPage, status: &Status) -> Result<()> {
        let mut activity = self.live.published.read().activity.clone();
        let Actions { joins, merges, drops } = activity.actions;
        let snapshot = self.snapshots.latest();
        // Every reason is listed from 0, since Prometheus sees no increase in a counter that first
        // appears at 1.
        for reason in Reason::ALL {
            activity.rejected.entry(reason).or_default();
        }
        let rejected = activity
            .rejected
            .iter()
            .map(|(reason, &count)| (vec![reason.to_string()], count as f64));
        let actions = ["join", "merge", "drop"]
            .iter()
            .zip([joins, merges, drops])
            .map(|(action, count)| (vec![action.to_string()], count as f64));
        let lag = status
            .partitions
            .iter()
            .map(|p| (vec![p.topic.clone(), p.partition.to_string()], p.lag as f64));
        let contact = self
            .health
            .last_contact()
            .and_then(|at| at.duration_since(SystemTime::UNIX_EPOCH).ok());
        let snapshot_at =
            status.snapshot.map_or(0, |snapshot| snapshot.written_at).max(snapshot.confirmed);

        page.one(
            "events_total",
            "Accepted events since the data directory's birth.",
            status.events as f64,
        )?;
        page.family(
            "rejected_events_total",
            "Events rejected since the start.",
            &["reason"],
            rejected,
        )?;
        page.family(
            "sketch_edges_total",
            "Added edges by what they did to the live sketch.",
            &["action"],
            actions,
        )?;
        page.family(
            "consumer_lag",
            "Offsets of a partition that have yet to be applied.",
            &["topic", "partition"],
            lag,
        )?;
        page.one(
            "ready",
            "1 once the sources have delivered what they held at the start.",
            f64::from(status.ready),
        )?;
        page.one("source_up", "0 while a topic cannot be read.", f64::from(status.source_up))?;
        page.one(
            "source_last_contact_timestamp_seconds",
            "When every topic last answered.",
            contact.unwrap_or_default().as_secs_f64(),
        )?;
        page.one(
            "staleness_seconds",
            "The age of the oldest event that the answers do not show.",
            status.staleness_seconds,
        )?;
        page.one(
            "rebuilds_total",
            "Rebuilds of the sketch after a removal.",
            activity.rebuilds as f64,
        )?;
        page.one(
            "rebuild_duration_seconds",
            "How long the latest rebuild took.",
            activity.last_rebuild.as_secs_f64(),
        )?;
        page.one(
            "longest_pause_seconds",
            "The longest that a snapshot or a reader has held up ingest.",
            activity.longest_pause.as_secs_f64(),
        )?;
        page.one(
            "snapshot_last_success_timestamp_seconds",
            "When a snapshot was last written, or found to be current.",
            snapshot_at as f64,
        )?;
        page.one(
            "snapshot_interval_seconds",
            "The setting snapshot-every; 0 if that timer is off.",
            self.settings.snapshot_every.as_secs_f64(),
        )?;
        page.one(
            "snapshot_duration_seconds",
            "How long the latest snapshot took.",
            snapshot.took.as_secs_f64(),
        )?;
        page.one(
            "snapshot_bytes",
            "The size of the latest snapshot.",
            status.snapshot.map_or(0.0, |snapshot| snapshot.bytes as f64),
        )?;
        page.one("feed_readers", "Readers of the change feed.", self.feed.readers() as f64)
    }

    fn removal_metrics(&self, page: &MetricsPage, status: &Status) -> Result<()> {
        let removals = &status.removals;
        let live = self.live.published.read();
        let stranded = live.graph.stranded();
        let weight = live.graph.stranded_weight();
        let roots = live.graph.attributes().roots();
        drop(live);
        let methods = [
            ("none", RemovalMethod::None),
            ("repair", RemovalMethod::Repair),
            ("rebuild", RemovalMethod::Rebuild),
        ]
        .map(|(name, method)| (vec![name.to_owned()], f64::from(method == removals.method)));
        page.family(
            "removal_method",
            "1 for the way in which removals are followed now.",
            &["method"],
            methods,
        )?;
        let samples = [
            ("roots", "Nodes at which supply enters.", f64::from(roots)),
            ("stranded_nodes", "Nodes that are up and joined to no root.", f64::from(stranded)),
            ("stranded_weight", "The weight of the stranded nodes.", weight.to_f64()),
            ("down_nodes", "Nodes that are down.", f64::from(status.down_nodes)),
            (
                "parallel_links",
                "Links of width 2 or more.",
                status.parallel_links.unwrap_or(0) as f64,
            ),
            (
                "expired_edges_total",
                "Edges that have expired since the data directory's birth.",
                status.expired as f64,
            ),
            ("unmatched_removals_total", "Removals that found no edge.", removals.unmatched as f64),
            (
                "splits_total",
                "Lost links that split a component.",
                self.live.published.read().activity.splits as f64,
            ),
            (
                "repairs_total",
                "Events whose links were taken away in place.",
                removals.repairs as f64,
            ),
            ("repair_seconds_total", "The time that those repairs took.", removals.repair_seconds),
            (
                "longest_repair_seconds",
                "The longest of those repairs.",
                removals.longest_repair_seconds,
            ),
            (
                "link_bytes",
                "The memory of the links that repairs search.",
                removals.link_bytes as f64,
            ),
            (
                "warnings",
                "Signs that the input is being misread; the status lists them.",
                status.warnings.len() as f64,
            ),
        ];
        for (name, help, value) in samples {
            page.one(name, help, value)?;
        }
        Ok(())
    }

    fn analysis_metrics(&self, page: &MetricsPage) -> Result<()> {
        let findings = self.analyses.findings();
        let each = |value: &dyn Fn(&Analysis) -> Option<f64>| {
            Analyses::all()
                .into_iter()
                .filter_map(|analysis| Some((vec![analysis.name.to_owned()], value(analysis)?)))
                .collect::<Vec<_>>()
        };
        let latest = |analysis: &Analysis| Some(&*findings.get(analysis)?.result.summary);
        let scc = latest(&pipeline::SCC);
        let anf = latest(&pipeline::ANF).and_then(|run| run.figures.anf());
        let dag = latest(&pipeline::DAG).and_then(|run| run.figures.dag());
        page.family(
            "analysis_duration_seconds",
            "How long the latest run of an analysis took.",
            &["analysis"],
            each(&|analysis| Some(latest(analysis)?.duration_seconds)),
        )?;
        page.family(
            "analysis_failures_total",
            "Runs of an analysis that failed.",
            &["analysis"],
            each(&|a| Some(findings.failures(a) as f64)),
        )?;
        page.family(
            "analysis_failing",
            "1 if the latest run of an analysis failed.",
            &["analysis"],
            each(&|a| Some(f64::from(findings.error(a).is_some()))),
        )?;
        page.one(
            "edges",
            "Distinct edges, at the latest analysis.",
            scc.and_then(|run| Some(run.edges? as f64)),
        )?;
        page.one(
            "strong_components",
            "Strong components, at the latest analysis.",
            scc.and_then(|run| Some(run.figures.scc()?.components as f64)),
        )?;
        page.one(
            "effective_diameter_hops",
            "The hops within which 90% of the connected pairs lie, at the latest analysis.",
            anf.map(|anf| f64::from(anf.effective_diameter)),
        )?;
        page.one(
            "dag_depth",
            "The longest path between strong components, at the latest analysis.",
            dag.map(|dag| dag.depth as f64),
        )
    }

    fn watch_metrics(&self, page: &MetricsPage) -> Result<()> {
        let (_, watched) = self.watched();
        let gauge = |name, help, value: &dyn Fn(&Watched) -> f64| {
            let sample = |pair: &Watched| (vec![pair.a.clone(), pair.b.clone()], value(pair));
            page.family(name, help, &["a", "b"], watched.iter().map(sample))
        };
        gauge("watch_connected", "1 if a path joins a watched pair.", &|pair| {
            f64::from(pair.connected)
        })?;
        gauge(
            "watch_single_points",
            "Bridges and articulation points between a watched pair.",
            &|pair| pair.single_points as f64,
        )?;
        gauge(
            "watch_redundant",
            "1 if a watched pair is connected with no single point.",
            &|pair| f64::from(pair.connected && pair.single_points == 0),
        )
    }
}

fn graph_metrics(page: &MetricsPage, status: &Status) -> Result<()> {
    let counts = status.connectivity;
    let samples = [
        ("nodes", "Nodes.", status.nodes as u32),
        ("components", "Connected components, single nodes included.", counts.components),
        ("isolated_nodes", "Nodes with no link.", counts.isolated_nodes),
        (
            "largest_component_nodes",
            "The nodes of the largest component.",
            counts.largest_component,
        ),
        ("bridges", "Links whose loss splits a component.", counts.bridges),
        ("articulation_points", "Nodes whose loss splits a component.", counts.articulation_points),
        ("blocks", "Biconnected components, bridges included.", counts.blocks),
        ("largest_block_nodes", "The nodes of the largest block.", counts.largest_block),
    ];
    for (name, help, value) in samples {
        page.one(name, help, f64::from(value))?;
    }
    Ok(())
}
