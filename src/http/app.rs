//! What every handler has.

use std::sync::Arc;

use crossbeam::queue::ArrayQueue;

use super::limits::Limits;
use super::problem::Problem;
use crate::analysis::reach::Scratch;
use crate::answers::{Paged, View};
use crate::decode::Options;
use crate::service::Engine;

pub struct App {
    pub engine: Arc<Engine>,
    /// How posted events are read.
    pub reading: Options,
    pub limits: Limits,
    /// Working space for reachability queries, which is too large to make anew for each.
    pub scratches: ArrayQueue<Scratch>,
}

pub type State = axum::extract::State<Arc<App>>;

impl App {
    /// Runs `work` where it may block. It keeps its place among the requests until it ends, even
    /// if the client has gone.
    pub async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&App) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T, Problem> {
        let app = self.clone();
        let place = self.limits.work.enter()?;
        let done = tokio::task::spawn_blocking(move || {
            let _held = place;
            work(&app)
        });
        Ok(done.await.map_err(anyhow::Error::from)??)
    }

    pub fn answer<T>(&self, as_of: u64, answer: T) -> axum::Json<AsOf<T>> {
        axum::Json(AsOf { epoch: self.engine.epoch, as_of, answer })
    }

    pub fn listing<T>(
        &self,
        as_of: u64,
        Paged { total, items }: Paged<T>,
    ) -> axum::Json<Listing<T>> {
        axum::Json(Listing { epoch: self.engine.epoch, as_of, total, items })
    }

    /// Answers with a page of the list that `question` finds in the published view.
    pub async fn list<T: Send + 'static>(
        self: &Arc<Self>,
        question: impl FnOnce(&View<'_>) -> Paged<T> + Send + 'static,
    ) -> Result<axum::Json<Listing<T>>, Problem> {
        self.blocking(|app| {
            let view = app.engine.viewer.view();
            Ok(app.listing(view.as_of, question(&view)))
        })
        .await
    }

    /// Answers with what a question found at `as_of`, or with why it failed.
    pub fn explained<T>(
        &self,
        as_of: u64,
        found: Result<T, impl Into<anyhow::Error>>,
    ) -> anyhow::Result<axum::Json<AsOf<T>>> {
        Ok(self.answer(as_of, found.map_err(|error| self.engine.explain(error, as_of))?))
    }
}

/// An answer, with the events that it is exact for.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct AsOf<T> {
    epoch: u64,
    as_of: u64,
    #[serde(flatten)]
    answer: T,
}

/// One page of a list.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct Listing<T> {
    epoch: u64,
    as_of: u64,
    /// The length of the whole list.
    total: usize,
    items: Vec<T>,
}
