//! Routes that answer from the live sketch.

use axum::Json;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::params::{Fresh, Id, OneNode, Page, Params, checked_limit};
use super::{Problem, State};
use crate::connectivity::sketch::{ArticulationPoint, Bridge};
use crate::export::Ranking;
use crate::graph::Names;

#[derive(Serialize, ToSchema)]
pub struct NodeAnswer {
    epoch: u64,
    as_of: u64,
    id: String,
    component_size: u32,
    /// How many blocks it lies in.
    blocks: u32,
    articulation_point: bool,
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
        let (epoch, (as_of, facts)) = (app.engine.epoch, app.engine.node(&id)?);
        let (component_size, blocks, articulation_point) =
            (facts.component_size, facts.blocks, facts.articulation_point);
        Ok(Json(NodeAnswer { epoch, as_of, id, component_size, blocks, articulation_point }))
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
    /// The most items in each list; 1,000 by default, and at most 100,000.
    limit: Option<usize>,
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
#[utoipa::path(get, path = "/v1/pair", params(TwoNodes, Fresh), responses((status = 200, description = "The single points between them", body = PairAnswer)))]
pub async fn pair(
    app: State,
    Params(nodes): Params<TwoNodes>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<PairAnswer>, Problem> {
    let (Id(a), Id(b), limit) = (nodes.a, nodes.b, checked_limit(nodes.limit.unwrap_or(1000))?);
    fresh.wait(&app.engine).await?;
    let answer = app.blocking(move |app| {
        let (as_of, pair) = app.engine.pair(&a, &b)?;
        let ends = pair.bridges.iter().take(limit).flat_map(|&(near, far)| [near, far]);
        let (points, bridges) = (&pair.articulation_points, limit.min(pair.bridges.len()));
        // Each lookup may have to wait for the writer, so there is one for both lists.
        let nodes: Vec<_> = ends.chain(points.iter().take(limit).copied()).collect();
        let mut ids = app.engine.ids_of(&nodes);
        let articulation_points = ids.split_off(2 * bridges);
        Ok(Json(PairAnswer {
            epoch: app.engine.epoch,
            as_of,
            a,
            b,
            connected: pair.connected,
            same_block: pair.same_block,
            bridges: ids.chunks(2).map(<[_]>::to_vec).collect(),
            articulation_points,
            block_sizes: pair.block_sizes.iter().take(limit).copied().collect(),
            total_bridges: pair.bridges.len(),
            total_articulation_points: points.len(),
        }))
    });
    answer.await
}

/// One page of a list.
#[derive(Serialize, ToSchema)]
pub struct Listing<T> {
    pub epoch: u64,
    pub as_of: u64,
    /// The length of the whole list.
    pub total: usize,
    pub items: Vec<T>,
}

#[derive(Serialize, ToSchema)]
pub struct BridgeRow {
    a: String,
    b: String,
    /// The nodes of the smaller side.
    cut_off: u32,
}

/// The bridges, those that would cut off most first.
#[utoipa::path(get, path = "/v1/bridges", params(Page, Fresh), responses((status = 200, description = "A page of them", body = Listing<BridgeRow>)))]
pub async fn bridges(
    app: State,
    Params(page): Params<Page>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Listing<BridgeRow>>, Problem> {
    let row = |&Bridge { a, b, cut_off, .. }: &Bridge, names: &Names| BridgeRow {
        a: names.get(a).to_string(),
        b: names.get(b).to_string(),
        cut_off,
    };
    ranked_page(app, page, fresh, |ranking| &ranking.bridges, row).await
}

#[derive(Serialize, ToSchema)]
pub struct ArticulationPointRow {
    id: String,
    /// The parts that its component falls into without it.
    pieces: u32,
    /// The nodes of all those parts but the largest.
    cut_off: u32,
}

/// The articulation points, those that would cut off most first.
#[utoipa::path(get, path = "/v1/articulation-points", params(Page, Fresh), responses((status = 200, description = "A page of them", body = Listing<ArticulationPointRow>)))]
pub async fn articulation_points(
    app: State,
    Params(page): Params<Page>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Listing<ArticulationPointRow>>, Problem> {
    let row = |&ArticulationPoint { node, pieces, cut_off, .. }: &ArticulationPoint,
               names: &Names| {
        ArticulationPointRow { id: names.get(node).to_string(), pieces, cut_off }
    };
    ranked_page(app, page, fresh, |ranking| &ranking.articulation_points, row).await
}

async fn ranked_page<T: 'static, Row: Send + 'static>(
    app: State,
    page: Page,
    fresh: Fresh,
    list: fn(&Ranking) -> &[T],
    row: fn(&T, &Names) -> Row,
) -> Result<Json<Listing<Row>>, Problem> {
    let range = page.checked()?;
    fresh.wait(&app.engine).await?;
    let answer = app.blocking(move |app| {
        let (as_of, ranked) = app.engine.ranking();
        let all = list(&ranked.ranking);
        let items = all[range(all.len())].iter().map(|item| row(item, &ranked.names)).collect();
        Ok(Json(Listing { epoch: app.engine.epoch, as_of, total: all.len(), items }))
    });
    answer.await
}
