//! The flags that give nodes their roots and weights.

use std::path::PathBuf;

use anyhow::Result;

use crate::decode::read_marks;
use crate::model::Marks;

/// Where supply enters, and what is lost with each node.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Supply")]
pub struct MarkArgs {
    /// A node at which supply enters; give the flag again for more
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    root: Vec<String>,
    /// A file of such nodes, one id a line
    #[arg(long, value_name = "FILE")]
    roots: Option<PathBuf>,
    /// Rows of an id and what is lost with that node, such as its load or its customers
    #[arg(long, value_name = "FILE")]
    pub weights: Option<PathBuf>,
}

impl MarkArgs {
    pub fn marks(&self) -> Result<Marks> {
        read_marks(&self.root, self.roots.as_deref(), self.weights.as_deref())
    }
}
