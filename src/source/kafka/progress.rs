//! [`TopicProgress`]: what is stored about a topic, and whether reading can continue from there.

use std::time::{Duration, SystemTime};

use anyhow::{Context, Error, Result, anyhow, bail, ensure};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::probe::{Extent, Survey};
use super::settings::ResumeAt;
use crate::decode::Options;
use crate::source::{DecodeSettings, Positions, entry, stored};

/// A move made with `--resume-at`.
#[derive(Clone, Debug, Serialize, Deserialize, utoipa::ToSchema)]
pub struct Move {
    pub topic: String,
    pub partition: usize,
    /// The offset that would have been next.
    pub from: i64,
    pub to: i64,
    /// When, in RFC 3339.
    pub at: String,
}

/// Stored under `topic:NAME`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Topic {
    pub meaning: DecodeSettings,
    /// Whether any event has been accepted. Until then, other settings start the topic over.
    pub accepted: bool,
    cluster: Option<String>,
    /// Kafka's id of the topic, which changes when the topic is deleted and created again.
    id: Option<String>,
    moves: Vec<Move>,
    /// Flags that have been applied, and have been given at every start since.
    spent: Vec<ResumeAt>,
}

/// Stored under `partition:NAME:NUMBER`.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct PartitionProgress {
    pub next: i64,
    /// The offset and fingerprint of the last record read.
    pub last: Option<(i64, u64)>,
    /// On a compacted topic: all that was written before this time, in milliseconds since 1970,
    /// has been read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub complete_at: Option<i64>,
}

/// The topic, number and next offset of every stored partition.
pub(super) fn next_offsets(positions: &Positions) -> impl Iterator<Item = (&str, i32, i64)> {
    positions.iter().filter_map(|(key, value)| {
        let (topic, partition) = key.strip_prefix("partition:")?.rsplit_once(':')?;
        Some((topic, partition.parse().ok()?, value["next"].as_i64()?))
    })
}

/// Every move that `--resume-at` has made.
pub fn moves(positions: &Positions) -> Vec<Move> {
    let topics = positions.iter().filter(|(key, _)| key.starts_with("topic:"));
    topics
        .filter_map(|(_, value)| Topic::deserialize(value).ok())
        .flat_map(|topic| topic.moves)
        .collect()
}

/// Where reading stands in one topic.
pub(super) struct TopicProgress {
    pub name: String,
    pub topic: Topic,
    pub partitions: Vec<PartitionProgress>,
    /// How many partitions have a stored entry, which may be more than there are now.
    stored: usize,
    /// Moves that were asked for and have yet to be made.
    wanted: Vec<ResumeAt>,
}

impl TopicProgress {
    pub fn load(
        name: &str,
        given: &Options,
        resume_at: &[ResumeAt],
        positions: &Positions,
    ) -> Result<TopicProgress> {
        let mut partitions = Vec::new();
        while let Some(partition) =
            stored(positions, &format!("partition:{name}:{}", partitions.len()))?
        {
            partitions.push(partition);
        }
        let stored_partitions = partitions.len();
        let fresh = Topic { meaning: DecodeSettings::of(given), ..Topic::default() };
        let mut topic = stored(positions, &format!("topic:{name}"))?.unwrap_or(fresh.clone());
        if topic.accepted {
            topic.meaning.admit(given, &format!("topic {name}"))?;
        } else if !topic.meaning.is_exactly(given) {
            topic = fresh;
            partitions = Vec::new();
        }
        topic.spent.retain(|spent| resume_at.contains(spent));
        for spent in &topic.spent {
            tracing::warn!("{spent} has been used and is ignored: remove it");
        }
        let wanted =
            resume_at.iter().filter(|flag| flag.topic == name && !topic.spent.contains(flag));
        Ok(TopicProgress {
            name: name.to_owned(),
            wanted: wanted.cloned().collect(),
            topic,
            partitions,
            stored: stored_partitions,
        })
    }

    pub fn topic_entry(&self) -> Result<(String, Value)> {
        entry(&format!("topic:{}", self.name), &self.topic)
    }

    pub fn partition_entry(&self, partition: usize) -> Result<(String, Value)> {
        entry(&format!("partition:{}:{partition}", self.name), &self.partitions.get(partition))
    }

    pub fn entries(&self) -> Result<Positions> {
        let partitions =
            (0..self.partitions.len().max(self.stored)).map(|at| self.partition_entry(at));
        partitions.chain([self.topic_entry()]).collect()
    }

    /// The partitions whose last record the broker should still hold, each with that record.
    pub fn checkable(&self, extents: &[Extent]) -> Vec<(usize, (i64, u64))> {
        let held = |(at, (partition, extent)): (usize, (&PartitionProgress, &Extent))| {
            Some((
                at,
                partition.last.filter(|(offset, _)| (extent.low..extent.end).contains(offset))?,
            ))
        };
        self.partitions.iter().zip(extents).enumerate().filter_map(held).collect()
    }

    /// Fits the positions to what the cluster holds now, or fails if events would be missed or
    /// mistaken. `differing` are the partitions whose last record is not the one that was read.
    pub fn reconcile(
        &mut self,
        cluster: Option<String>,
        survey: &Survey,
        differing: &[usize],
    ) -> Result<()> {
        let name = &self.name;
        let extents = &survey.extents;
        for flag in &self.wanted {
            let count = extents.len();
            let Extent { low, end, .. } = extents
                .get(flag.partition)
                .with_context(|| format!("{flag}: topic {name} has {count} partitions"))?;
            ensure!(
                (*low..=*end).contains(&flag.offset),
                "{flag}: that partition holds offsets {low} to {end}"
            );
        }
        let recreated = self.signs_of_a_new_topic(&cluster, survey, differing);
        let first_start = self.partitions.is_empty();
        let mut gaps = Vec::new();
        let mut flags = Vec::new();
        for (partition, &Extent { low, .. }) in extents.iter().enumerate() {
            let next = self.partitions.get(partition).map_or(0, |partition| partition.next);
            if self.wanted.iter().any(|flag| flag.partition == partition) {
                continue;
            } else if first_start && low > 0 {
                tracing::warn!(
                    "topic {name} partition {partition} no longer begins at 0 but at offset {low}: the graph lacks what was deleted before it"
                );
            } else if next < low || (recreated.is_some() && next > 0) {
                gaps.push(format!("partition {partition} needs offset {next} but begins at {low}"));
                flags.push(ResumeAt { topic: name.clone(), partition, offset: low });
            }
        }
        // All that was read may have been in partitions that the new topic lacks.
        let was_read = self.partitions.iter().any(|partition| partition.next > 0);
        if recreated.is_some() && was_read && flags.is_empty() && self.wanted.is_empty() {
            flags.push(ResumeAt { topic: name.clone(), partition: 0, offset: extents[0].low });
        }
        if !flags.is_empty() {
            let problem = match recreated {
                Some(signs) => format!("topic {name} was recreated or truncated: {signs}"),
                None => format!(
                    "events of topic {name} were deleted before they were read: {}",
                    gaps.join("; ")
                ),
            };
            bail!(self.refusal(&problem, &flags));
        }

        let known = self.partitions.len().min(extents.len());
        self.stored = self.stored.max(self.partitions.len());
        self.partitions.truncate(known);
        self.partitions.extend(
            extents[known..].iter().map(|extent| PartitionProgress {
                next: extent.low,
                ..PartitionProgress::default()
            }),
        );
        self.topic.cluster = cluster.or(self.topic.cluster.take());
        self.topic.id = survey.topic_id.clone().or(self.topic.id.take());
        for flag in std::mem::take(&mut self.wanted) {
            let moved = PartitionProgress { next: flag.offset, ..PartitionProgress::default() };
            let from = std::mem::replace(&mut self.partitions[flag.partition], moved).next;
            tracing::warn!("{flag}: moved there from offset {from}");
            let at = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
            self.topic.moves.push(Move {
                topic: flag.topic.clone(),
                partition: flag.partition,
                from,
                to: flag.offset,
                at,
            });
            self.topic.spent.push(flag);
        }
        Ok(())
    }

    /// The error for a compacted topic whose `overdue` partitions were left unread for longer than
    /// `retention`, and which no longer holds `offset` of `partition`.
    pub fn lost_tombstones(
        &self,
        (partition, offset): (usize, i64),
        retention: Duration,
        overdue: impl Iterator<Item = (usize, i64)>,
    ) -> Error {
        let name = &self.name;
        let retention = humantime::format_duration(retention);
        let problem = format!(
            "deletes of topic {name} may have been compacted away before they were read: partition {partition} \
             no longer holds offset {offset}, and was left unread for longer than delete.retention.ms ({retention})"
        );
        let flag = |(partition, offset)| ResumeAt { topic: name.clone(), partition, offset };
        self.refusal(&problem, &overdue.map(flag).collect::<Vec<_>>())
    }

    fn refusal(&self, problem: &str, flags: &[ResumeAt]) -> Error {
        let used = flags.iter().any(|flag| self.topic.spent.contains(flag));
        let used = if used { " (it has been used once, so first start without it)" } else { "" };
        let flags = flags.iter().map(ResumeAt::to_string).collect::<Vec<_>>().join(" ");
        anyhow!(
            "{problem}. Continuing would give wrong answers. Start over in a new --data-dir, or accept the loss with {flags}{used}"
        )
    }

    fn signs_of_a_new_topic(
        &self,
        cluster: &Option<String>,
        survey: &Survey,
        differing: &[usize],
    ) -> Option<String> {
        let extents = &survey.extents;
        let mut signs = Vec::new();
        if let (Some(old), Some(new)) = (&self.topic.id, &survey.topic_id)
            && old != new
        {
            signs.push(format!("its id was {old} and is {new}"));
        }
        if let (Some(old), Some(new)) = (&self.topic.cluster, cluster)
            && old != new
        {
            signs.push(format!("it was read from cluster {old}, and this is cluster {new}"));
        }
        if extents.len() < self.partitions.len() {
            signs.push(format!(
                "it had {} partitions and has {}",
                self.partitions.len(),
                extents.len()
            ));
        }
        for (at, (PartitionProgress { next, last, .. }, Extent { end, .. })) in
            self.partitions.iter().zip(extents).enumerate()
        {
            if next > end {
                signs
                    .push(format!("partition {at} was read up to offset {next} but ends at {end}"));
            } else if let Some((offset, _)) = last
                && differing.contains(&at)
            {
                signs.push(format!(
                    "partition {at} has another record at offset {offset} than the one read"
                ));
            }
        }
        (!signs.is_empty()).then(|| signs.join("; "))
    }
}
