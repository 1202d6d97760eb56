//! What the engine and its writer both hold.

use std::sync::Arc;

use parking_lot::Mutex;

use super::analyses::Analyses;
use super::feed::Feed;
use super::live::Live;
use super::settings::ServiceSettings;
use super::snapshots::Snapshots;
use super::viewer::Viewer;
use crate::ingest::Warnings;

#[derive(Clone)]
pub(super) struct Parts {
    pub settings: ServiceSettings,
    pub live: Arc<Live>,
    pub viewer: Arc<Viewer>,
    pub feed: Arc<Feed>,
    pub snapshots: Arc<Snapshots>,
    pub analyses: Arc<Analyses>,
    pub warnings: Arc<Mutex<Warnings>>,
}
