//! Routes about the service itself.

use axum::Json;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::app::State;
use super::params::{Fresh, Params};
use super::problem::Problem;
use crate::service::Status;
use crate::store::SnapshotInfo;

/// Whether the service works. One that cannot go on ends.
#[utoipa::path(get, path = "/healthz", responses((status = 200, description = "It works", body = String)))]
pub async fn health() -> &'static str {
    "ok\n"
}

/// Whether it has restored, and caught up with what the sources held at the start.
#[utoipa::path(get, path = "/readyz", responses((status = 200, description = "It has", body = String)))]
pub async fn ready(app: State) -> Result<&'static str, Problem> {
    let ready = app.blocking(|app| Ok(app.engine.live.is_ready())).await?;
    ready.then_some("ready\n").ok_or_else(|| Problem::unavailable("catching up with the sources"))
}

/// Metrics in Prometheus's text format.
#[utoipa::path(get, path = "/metrics", responses((status = 200, description = "The metrics", body = String)))]
pub async fn metrics(app: State) -> Result<impl IntoResponse, Problem> {
    let text = app.blocking(|app| app.engine.metrics()).await?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

/// The counts, and how far each source has been read.
#[utoipa::path(get, path = "/v1/status", params(Fresh), responses((status = 200, description = "The status", body = Status)))]
pub async fn status(app: State, Params(fresh): Params<Fresh>) -> Result<Json<Status>, Problem> {
    fresh.wait(&app.engine).await?;
    app.blocking(|app| Ok(Json(app.engine.status()))).await
}

#[derive(Serialize, ToSchema)]
pub struct Written {
    epoch: u64,
    #[serde(flatten)]
    snapshot: SnapshotInfo,
}

/// Writes a snapshot, and answers once it is on disk.
#[utoipa::path(post, path = "/v1/snapshots", responses((status = 200, description = "The snapshot", body = Written)))]
pub async fn snapshot(app: State) -> Result<Json<Written>, Problem> {
    app.blocking(|app| {
        Ok(Json(Written { epoch: app.engine.epoch, snapshot: app.engine.snapshots.take()?.info }))
    })
    .await
}
