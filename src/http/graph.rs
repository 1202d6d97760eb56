//! Routes that answer from the live sketch.

use axum::Json;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::app::{Listing, State};
use super::params::{Fresh, Id, Limit, OneNode, Page, Params};
use super::problem::Problem;
use crate::answers::{ArticulationPointRow, BridgeRow};

#[derive(Serialize, ToSchema)]
pub struct NodeAnswer {
    epoch: u64,
    as_of: u64,
    id: String,
    component_size: u32,
    /// How many blocks it lies in.
    blocks: u32,
    articulation_point: bool,
    down: bool,
    root: bool,
    weight: f64,
    /// Whether it is up and links join it to a root that is up. Only with roots.
    #[serde(skip_serializing_if = "Option::is_none")]
    supplied: Option<bool>,
}

/// Where one node stands.
#[utoipa::path(get, path = "/v1/node", params(OneNode, Fresh), responses((status = 200, description = "The node", body = NodeAnswer)))]
pub async fn node(
    app: State,
    Params(OneNode { id: Id(id) }): Params<OneNode>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<NodeAnswer>, Problem> {
    fresh.wait(&app.engine).await?;
    let answer = app.blocking(|app| {
        let (as_of, node) = app.engine.node(&id)?;
        Ok(Json(NodeAnswer {
            epoch: app.engine.epoch,
            as_of,
            id,
            component_size: node.facts.component_size,
            blocks: node.facts.blocks,
            articulation_point: node.facts.articulation_point,
            down: node.down,
            root: node.root,
            weight: node.weight,
            supplied: node.supplied,
        }))
    });
    answer.await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct TwoNodes {
    #[param(value_type = String)]
    a: Id,
    #[param(value_type = String)]
    b: Id,
}

#[derive(Serialize, ToSchema)]
pub struct PairAnswer {
    epoch: u64,
    as_of: u64,
    a: String,
    b: String,
    connected: bool,
    same_block: bool,
    /// Pairs of ids, each with the end nearer to `a` first.
    bridges: Vec<Vec<String>>,
    /// Never `a` or `b`.
    articulation_points: Vec<String>,
    /// The nodes of each block on the way. An articulation point stands between each two.
    block_sizes: Vec<u32>,
    total_bridges: usize,
    total_articulation_points: usize,
}

/// What every path between two nodes must pass, in order from `a` to `b`.
#[utoipa::path(get, path = "/v1/pair", params(TwoNodes, Limit, Fresh), responses((status = 200, description = "The single points between them", body = PairAnswer)))]
pub async fn pair(
    app: State,
    Params(nodes): Params<TwoNodes>,
    Params(limit): Params<Limit>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<PairAnswer>, Problem> {
    let Id(a) = nodes.a;
    let Id(b) = nodes.b;
    let limit = limit.checked()?;
    fresh.wait(&app.engine).await?;
    let answer = app.blocking(move |app| {
        app.engine.pair(&a, &b, |as_of, pair, names| {
            Json(PairAnswer {
                epoch: app.engine.epoch,
                as_of,
                a: a.clone(),
                b: b.clone(),
                connected: pair.connected,
                same_block: pair.same_block,
                bridges: pair
                    .bridges
                    .iter()
                    .take(limit)
                    .map(|&(near, far)| vec![names.spell(near), names.spell(far)])
                    .collect(),
                articulation_points: pair
                    .articulation_points
                    .iter()
                    .take(limit)
                    .map(|&node| names.spell(node))
                    .collect(),
                block_sizes: pair.block_sizes.iter().take(limit).copied().collect(),
                total_bridges: pair.bridges.len(),
                total_articulation_points: pair.articulation_points.len(),
            })
        })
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
    let answer = app.blocking(move |app| {
        let frozen = app.engine.freezer.freeze();
        Ok(app.listing(frozen.as_of, frozen.bridges(places)))
    });
    answer.await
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
    let answer = app.blocking(move |app| {
        let frozen = app.engine.freezer.freeze();
        Ok(app.listing(frozen.as_of, frozen.articulation_points(places)))
    });
    answer.await
}
