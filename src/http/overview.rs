//! What the page draws.

use axum::Json;
use serde::Serialize;
use utoipa::ToSchema;

use super::params::{Fresh, Params};
use super::{Problem, State};
use crate::export::Overview;

#[derive(Serialize, ToSchema)]
pub struct OverviewAnswer {
    epoch: u64,
    as_of: u64,
    #[serde(flatten)]
    overview: Overview,
}

/// The graph itself if it has at most 600 nodes and 3,000 links, else its largest blocks.
#[utoipa::path(get, path = "/v1/overview", params(Fresh), responses((status = 200, description = "Something small enough to draw", body = OverviewAnswer)))]
pub async fn overview(
    app: State,
    Params(fresh): Params<Fresh>,
) -> Result<Json<OverviewAnswer>, Problem> {
    fresh.wait(&app.engine).await?;
    let answer = app.blocking(|app| {
        let (engine, epoch) = (&app.engine, app.engine.epoch);
        if engine.status().nodes <= Overview::MOST_NODES {
            let cut = engine.cut()?;
            if let Some(overview) = Overview::of_graph(cut.edges()?, &*cut.sketch()?, &cut.names)? {
                return Ok(Json(OverviewAnswer { epoch, as_of: cut.totals.events, overview }));
            }
        }
        let (as_of, _, sketch) = engine.freeze();
        Ok(Json(OverviewAnswer {
            epoch,
            as_of,
            overview: Overview::of_blocks(&sketch, &engine.names()),
        }))
    });
    answer.await
}
