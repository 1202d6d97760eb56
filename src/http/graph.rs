//! Routes that answer from the live sketch.

use axum::Json;
use serde::Deserialize;
use utoipa::IntoParams;

use super::app::{AsOf, Listing, State};
use super::params::{Fresh, IdParam, Limit, OneNode, Page, Params};
use super::problem::Problem;
use crate::answers::{ArticulationPointRow, BridgeRow, NodeRow, PairRow};

/// Where one node stands.
#[utoipa::path(get, path = "/v1/node", params(OneNode, Fresh), responses((status = 200, description = "The node", body = AsOf<NodeRow>)))]
pub async fn node(
    app: State,
    Params(OneNode { id: IdParam(id) }): Params<OneNode>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<AsOf<NodeRow>>, Problem> {
    fresh.wait(&app.engine).await?;
    let answer = app.blocking(move |app| {
        let (as_of, node) = app.engine.live.look(|view| view.node(&id));
        app.explained(as_of, node)
    });
    answer.await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TwoNodes {
    #[param(value_type = String)]
    a: IdParam,
    #[param(value_type = String)]
    b: IdParam,
}

/// What every path between two nodes must pass, in order from `a` to `b`.
#[utoipa::path(get, path = "/v1/pair", params(TwoNodes, Limit, Fresh), responses((status = 200, description = "The single points between them", body = AsOf<PairRow>)))]
pub async fn pair(
    app: State,
    Params(nodes): Params<TwoNodes>,
    Params(limit): Params<Limit>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<AsOf<PairRow>>, Problem> {
    let IdParam(a) = nodes.a;
    let IdParam(b) = nodes.b;
    let limit = limit.checked()?;
    fresh.wait(&app.engine).await?;
    let answer = app.blocking(move |app| {
        let (as_of, mut rows) = app.engine.pairs(&[[a, b]], limit);
        app.explained(as_of, rows.remove(0))
    });
    answer.await
}

/// The bridges, those that would cut off most first.
#[utoipa::path(get, path = "/v1/bridges", params(Page, Fresh), responses((status = 200, description = "A page of them", body = Listing<BridgeRow>)))]
pub async fn bridges(
    app: State,
    Params(page): Params<Page>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Listing<BridgeRow>>, Problem> {
    let places = page.checked()?;
    fresh.wait(&app.engine).await?;
    app.list(move |view| view.bridges(places)).await
}

/// The articulation points, those that would cut off most first.
#[utoipa::path(get, path = "/v1/articulation-points", params(Page, Fresh), responses((status = 200, description = "A page of them", body = Listing<ArticulationPointRow>)))]
pub async fn articulation_points(
    app: State,
    Params(page): Params<Page>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Listing<ArticulationPointRow>>, Problem> {
    let places = page.checked()?;
    fresh.wait(&app.engine).await?;
    app.list(move |view| view.articulation_points(places)).await
}
