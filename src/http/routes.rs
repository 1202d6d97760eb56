//! The list of routes, and its description as OpenAPI.

use std::sync::Arc;

use axum::http::StatusCode;
use axum::middleware::from_fn_with_state;
use axum::response::IntoResponse;
use axum::routing::{get, post, put};
use axum::{Json, Router};
use crossbeam::queue::ArrayQueue;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityRequirement, SecurityScheme};
use utoipa::openapi::{Content, Ref, ResponseBuilder};
use utoipa::{OpenApi, PartialSchema};

use super::app::App;
use super::guard::{self, Access};
use super::ignored::{KnownParameters, name_ignored};
use super::limits::Limits;
use super::problem::Problem;
use super::{analysis, changes, export, graph, ingest, operator, page, replace, service, supply};
use crate::decode::Options;
use crate::service::Engine;

#[derive(OpenApi)]
#[openapi(
    info(title = "cutwatch", description = "Live bridges, articulation points and blocks. Every answer is exact for the first `as_of` accepted events."),
    paths(
        service::health, service::ready, service::metrics, description, service::status, service::snapshot,
        graph::node, graph::pair, graph::bridges, graph::articulation_points,
        supply::failures, supply::supply, supply::what_if, supply::best_links,
        operator::outages, operator::search, operator::drawing, operator::overview, operator::watches, operator::rejected,
        changes::changes, changes::history, ingest::events, replace::graph, export::export,
        analysis::latest, analysis::start, analysis::reach, analysis::descendants, analysis::ancestors, analysis::dominators,
    ),
    modifiers(&Conventions)
)]
struct Api;

pub fn router(engine: Arc<Engine>, access: Access, reading: Options) -> Router {
    let app =
        Arc::new(App { engine, reading, limits: Limits::default(), scratches: ArrayQueue::new(4) });
    let known = KnownParameters::of(&Api::openapi());
    page::routes()
        .route("/healthz", get(service::health))
        .route("/readyz", get(service::ready))
        .route("/metrics", get(service::metrics))
        .route("/openapi.json", get(description))
        .route("/v1/status", get(service::status))
        .route("/v1/snapshots", post(service::snapshot))
        .route("/v1/node", get(graph::node))
        .route("/v1/pair", get(graph::pair))
        .route("/v1/bridges", get(graph::bridges))
        .route("/v1/articulation-points", get(graph::articulation_points))
        .route("/v1/failures", get(supply::failures))
        .route("/v1/supply", get(supply::supply))
        .route("/v1/what-if", post(supply::what_if))
        .route("/v1/mend", get(supply::best_links))
        .route("/v1/outages", get(operator::outages))
        .route("/v1/search", get(operator::search))
        .route("/v1/drawing", get(operator::drawing))
        .route("/v1/overview", get(operator::overview))
        .route("/v1/watches", get(operator::watches))
        .route("/v1/rejected", get(operator::rejected))
        .route("/v1/history", get(changes::history))
        .route("/v1/graph", put(replace::graph))
        .route("/v1/dominators", get(analysis::dominators))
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
        .layer(from_fn_with_state(Arc::new(known), name_ignored))
        .layer(from_fn_with_state((app.clone(), Arc::new(access)), guard::guard))
        .with_state(app)
}

/// This description of the API.
#[utoipa::path(get, path = "/openapi.json", responses((status = 200, description = "An OpenAPI document", body = Object)))]
async fn description() -> impl IntoResponse {
    Json(Api::openapi())
}

/// Adds what holds for every route: problem documents, and the token.
struct Conventions;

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
            for operation in item.get.iter_mut().chain(&mut item.post).chain(&mut item.put) {
                operation.responses.responses.insert("default".into(), problem.clone().into());
                let token = SecurityRequirement::new("token", Vec::<String>::new());
                operation.security =
                    path.starts_with("/v1").then(|| vec![token, SecurityRequirement::default()]);
            }
        }
    }
}
