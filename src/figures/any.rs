//! The figures of any one analysis, and of several together.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{AnfSummary, DagSummary, DominatorSummary, ReachSummary, SccSummary, WccSummary};

/// The figures of any one analysis. As JSON they are the fields of its summary, without a tag.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Figures {
    Wcc(WccSummary),
    Scc(SccSummary),
    Dag(DagSummary),
    Reach(ReachSummary),
    Dominators(DominatorSummary),
    Anf(AnfSummary),
}

impl Figures {
    /// Reads the figures of the analysis with this name. Other fields are ignored.
    pub fn decode<'de, D: Deserializer<'de>>(analysis: &str, fields: D) -> Result<Self, D::Error> {
        match analysis {
            "wcc" => WccSummary::deserialize(fields).map(Figures::Wcc),
            "scc" => SccSummary::deserialize(fields).map(Figures::Scc),
            "dag" => DagSummary::deserialize(fields).map(Figures::Dag),
            "reach" => ReachSummary::deserialize(fields).map(Figures::Reach),
            "dominators" => DominatorSummary::deserialize(fields).map(Figures::Dominators),
            "anf" => AnfSummary::deserialize(fields).map(Figures::Anf),
            _ => Err(D::Error::custom(format_args!("there is no analysis {analysis}"))),
        }
    }

    pub fn scc(&self) -> Option<&SccSummary> {
        if let Figures::Scc(summary) = self { Some(summary) } else { None }
    }

    pub fn dag(&self) -> Option<&DagSummary> {
        if let Figures::Dag(summary) = self { Some(summary) } else { None }
    }

    pub fn anf(&self) -> Option<&AnfSummary> {
        if let Figures::Anf(summary) = self { Some(summary) } else { None }
    }
}

/// A value for each of some analyses, under its name. As JSON it is an object in the same order.
#[derive(Clone, Debug)]
pub struct ByAnalysis<T>(pub Vec<(&'static str, T)>);

impl<T> Default for ByAnalysis<T> {
    fn default() -> Self {
        ByAnalysis(Vec::new())
    }
}

impl<T: Serialize> Serialize for ByAnalysis<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, value)))
    }
}
