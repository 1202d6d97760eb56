//! Routes for whoever is on call, and for the page: what is out, and what to draw.

use axum::Json;
use axum::extract::Query;
use axum::http::Uri;
use serde::Deserialize;
use serde_json::Value;
use utoipa::IntoParams;

use super::app::{AsOf, Listing, State};
use super::params::{Fresh, IdParam, Page, Params};
use super::problem::Problem;
use crate::answers::Paged;
use crate::export::{Drawing, Overview};
use crate::service::{Outages, Watched};
use crate::store::Rejects;

const MAX_SEEDS: usize = 50;

/// What is down, stranded or cut off now, since when, and by which event.
#[utoipa::path(get, path = "/v1/outages", params(Page, Fresh), responses((status = 200, description = "The present state", body = AsOf<Outages>)))]
pub async fn outages(
    app: State,
    Params(page): Params<Page>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<AsOf<Outages>>, Problem> {
    let places = page.checked()?;
    fresh.wait(&app.engine).await?;
    app.blocking(move |app| {
        let view = app.engine.viewer.view();
        Ok(app.answer(view.as_of, app.engine.outages(&view, places)))
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Prefix {
    /// The start of an id, in any letter case.
    #[param(value_type = String)]
    prefix: IdParam,
}

/// The ids that start with a prefix, in byte order.
#[utoipa::path(get, path = "/v1/search", params(Prefix, Page), responses((status = 200, description = "A page of ids", body = Listing<String>)))]
pub async fn search(
    app: State,
    Params(Prefix { prefix: IdParam(prefix) }): Params<Prefix>,
    Params(page): Params<Page>,
) -> Result<Json<Listing<String>>, Problem> {
    let places = page.checked()?;
    app.list(move |view| view.search(&prefix, places)).await
}

/// The whole graph if it has at most 20,000 nodes and 100,000 links. Otherwise the surroundings of
/// the nodes that are named, and of the worst failures.
#[utoipa::path(
    get, path = "/v1/drawing",
    params(("around" = Option<Vec<String>>, Query, description = "An id; give it up to 50 times")),
    responses((status = 200, description = "Nodes and links", body = AsOf<Drawing>))
)]
pub async fn drawing(app: State, uri: Uri) -> Result<Json<AsOf<Drawing>>, Problem> {
    let Query(given) = Query::<Vec<(String, String)>>::try_from_uri(&uri)
        .map_err(|rejection| Problem::bad_request(rejection.body_text()))?;
    let ids: Vec<String> =
        given.into_iter().filter(|(name, _)| name == "around").map(|(_, id)| id).collect();
    if ids.len() > MAX_SEEDS {
        return Err(Problem::bad_request(format_args!(
            "around is given at most {MAX_SEEDS} times"
        )));
    }
    let answer = app.blocking(move |app| {
        let view = app.engine.viewer.view_with_edges()?;
        let found = view.find_all(&ids);
        let around = ids.iter().map(|id| found.get(id)).collect::<Result<Vec<_>, _>>()?;
        Ok(app.answer(view.as_of, Drawing::of(&view, &around)?))
    });
    answer.await
}

/// The graph itself if it has at most 600 nodes and 3,000 links, else its largest blocks.
#[utoipa::path(get, path = "/v1/overview", params(Fresh), responses((status = 200, description = "Something small enough to draw", body = AsOf<Overview>)))]
pub async fn overview(
    app: State,
    Params(fresh): Params<Fresh>,
) -> Result<Json<AsOf<Overview>>, Problem> {
    fresh.wait(&app.engine).await?;
    let answer = app.blocking(|app| {
        let (_, nodes) = app.engine.live.look(|view| view.connectivity().nodes());
        if nodes <= Overview::MAX_NODES {
            let view = app.engine.viewer.view_with_edges()?;
            if let Some(overview) = Drawing::whole(&view)?.and_then(Overview::of_drawing) {
                return Ok(app.answer(view.as_of, overview));
            }
        }
        let view = app.engine.viewer.view();
        Ok(app.answer(view.as_of, Overview::of_blocks(view.connectivity().sketch(), view.names())))
    });
    answer.await
}

/// The pairs of `--watch`.
#[utoipa::path(get, path = "/v1/watches", responses((status = 200, description = "The pairs", body = Listing<Watched>)))]
pub async fn watches(app: State) -> Result<Json<Listing<Watched>>, Problem> {
    let answer = app.blocking(|app| {
        let (as_of, watched) = app.engine.watched();
        Ok(app.listing(as_of, Paged::whole(watched)))
    });
    answer.await
}

/// The latest rejected events, newest first, each with its `place`, `reason`, `cause` and `text`.
#[utoipa::path(get, path = "/v1/rejected", params(Page), responses((status = 200, description = "A page of them", body = Object)))]
pub async fn rejected(
    app: State,
    Params(page): Params<Page>,
) -> Result<Json<Listing<Value>>, Problem> {
    let places = page.checked()?;
    app.blocking(move |app| {
        Ok(app.listing(
            app.engine.live.events(),
            Rejects::of(&app.engine.settings.data_dir).latest(places)?,
        ))
    })
    .await
}
