//! Routes about the service itself.

use axum::Json;
use axum::http::header;
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, Ref, ResponseBuilder};
use utoipa::{OpenApi, PartialSchema, ToSchema};

use super::params::{Fresh, Params};
use super::{Api, Problem, State};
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
    let ready = app.blocking(|app| Ok(app.engine.status().ready)).await?;
    ready.then_some("ready\n").ok_or_else(|| Problem::unavailable("catching up with the sources"))
}

/// Metrics in Prometheus's text format.
#[utoipa::path(get, path = "/metrics", responses((status = 200, description = "The metrics", body = String)))]
pub async fn metrics(app: State) -> Result<impl IntoResponse, Problem> {
    let text = app.blocking(|app| app.engine.metrics()).await?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

/// This description of the API.
#[utoipa::path(get, path = "/openapi.json", responses((status = 200, description = "An OpenAPI document", body = Object)))]
pub async fn description() -> impl IntoResponse {
    Json(Api::openapi())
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
        Ok(Json(Written { epoch: app.engine.epoch, snapshot: app.engine.snapshot()?.info }))
    })
    .await
}

/// Adds what holds for every route: problem documents, and the token.
pub struct Conventions;

impl utoipa::Modify for Conventions {
    fn modify(&self, api: &mut utoipa::openapi::OpenApi) {
        let components = api.components.get_or_insert_default();
        components.schemas.insert("Problem".into(), Problem::schema());
        components
            .add_security_scheme("token", SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer)));
        let problem = ResponseBuilder::new()
            .description("400 for a bad parameter, 401 without the token, 404 for an unknown node, 413 past a size limit, 503 while an answer is not there yet")
            .content("application/problem+json", Content::new(Some(Ref::from_schema_name("Problem"))))
            .build();
        for (path, item) in &mut api.paths.paths {
            for operation in item.get.iter_mut().chain(&mut item.post) {
                operation.responses.responses.insert("default".into(), problem.clone().into());
                let token = SecurityRequirement::new("token", Vec::<String>::new());
                operation.security =
                    path.starts_with("/v1").then(|| vec![token, SecurityRequirement::default()]);
            }
        }
    }
}
