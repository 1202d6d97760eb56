//! The HTTP API. Handlers parse, wait and format; graph work goes to a blocking thread.

mod analysis;
mod changes;
mod export;
mod graph;
mod guard;
mod ingest;
mod limits;
mod overview;
mod page;
mod params;
mod problem;
mod server;
mod service;

use std::sync::Arc;

use axum::Router;
use axum::http::StatusCode;
use axum::routing::{get, post};
use crossbeam::queue::ArrayQueue;
use utoipa::OpenApi;

pub use self::guard::Access;
use self::limits::Limits;
use self::problem::Problem;
pub use self::server::serve;
use self::service::Conventions;
use crate::analysis::reach::Scratch;
use crate::service::Engine;
use crate::source::Reading;

/// What every handler has.
pub struct App {
    engine: Arc<Engine>,
    access: Access,
    /// How posted events are read.
    reading: Reading,
    limits: Limits,
    /// Working space for reachability queries, which is too large to make anew for each.
    scratches: ArrayQueue<Scratch>,
}

type State = axum::extract::State<Arc<App>>;

#[derive(OpenApi)]
#[openapi(
    info(title = "cutwatch", description = "Live bridges, articulation points and blocks. Every answer is exact for the first `as_of` accepted events."),
    paths(
        service::health, service::ready, service::metrics, service::description, service::status, service::snapshot,
        graph::node, graph::pair, graph::bridges, graph::articulation_points, overview::overview,
        changes::changes, ingest::events, export::export,
        analysis::latest, analysis::start, analysis::reach, analysis::descendants, analysis::ancestors,
    ),
    modifiers(&Conventions)
)]
struct Api;

pub fn router(engine: Arc<Engine>, access: Access, reading: Reading) -> Router {
    let app = Arc::new(App {
        engine,
        access,
        reading,
        limits: Limits::default(),
        scratches: ArrayQueue::new(4),
    });
    page::routes()
        .route("/healthz", get(service::health))
        .route("/readyz", get(service::ready))
        .route("/metrics", get(service::metrics))
        .route("/openapi.json", get(service::description))
        .route("/v1/status", get(service::status))
        .route("/v1/snapshots", post(service::snapshot))
        .route("/v1/node", get(graph::node))
        .route("/v1/pair", get(graph::pair))
        .route("/v1/bridges", get(graph::bridges))
        .route("/v1/articulation-points", get(graph::articulation_points))
        .route("/v1/overview", get(overview::overview))
        .route("/v1/changes", get(changes::changes))
        .route("/v1/events", post(ingest::events))
        .route("/v1/export/{table}", get(export::export))
        .route("/v1/analysis", get(analysis::latest).post(analysis::start))
        .route("/v1/reach", get(analysis::reach))
        .route("/v1/descendants", get(analysis::descendants))
        .route("/v1/ancestors", get(analysis::ancestors))
        .fallback(async || {
            Problem::new(StatusCode::NOT_FOUND, "there is no such route; /openapi.json lists them")
        })
        .method_not_allowed_fallback(async || {
            Problem::new(StatusCode::METHOD_NOT_ALLOWED, "this route takes another method")
        })
        .layer(axum::middleware::from_fn_with_state(app.clone(), guard::guard))
        .with_state(app)
}

impl App {
    /// Runs `work` where it may block. It keeps its place among the requests until it ends, even
    /// if the client has gone.
    async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&App) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<T, Problem> {
        let (app, place) = (self.clone(), self.limits.work.enter()?);
        let done = tokio::task::spawn_blocking(move || (work(&app), place).0).await;
        Ok(done.map_err(anyhow::Error::from)??)
    }
}
