//! Routes about supply: what each failure would strand, what if, and what to build.

use axum::Json;
use axum::body::Body;
use serde::Deserialize;
use utoipa::IntoParams;

use super::app::{AsOf, Listing, State};
use super::body;
use super::params::{Fresh, IdParam, Limit, OneNode, Page, Params};
use super::problem::Problem;
use crate::answers::{FailureRow, Mend, Paged, Scenario, SupplyPath, TooManyItems, WhatIf};
use crate::extmem::Cancel;

/// Each costs a pass over the nodes.
const MAX_MEND_LINKS: usize = 100;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FailureFilter {
    /// Only failures with a node whose id starts so, in any letter case.
    #[param(value_type = Option<String>)]
    prefix: Option<IdParam>,
}

/// Every link and node whose failure would strand a node, the worst first. Without roots, they are
/// the bridges and the articulation points.
#[utoipa::path(get, path = "/v1/failures", params(FailureFilter, Page, Fresh), responses((status = 200, description = "A page of them", body = Listing<FailureRow>)))]
pub async fn failures(
    app: State,
    Params(filter): Params<FailureFilter>,
    Params(page): Params<Page>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Listing<FailureRow>>, Problem> {
    let places = page.checked()?;
    fresh.wait(&app.engine).await?;
    app.list(move |view| match filter.prefix {
        Some(IdParam(prefix)) => view.failures_with(&prefix, places),
        None => view.failures(places),
    })
    .await
}

/// Whether a node is supplied, and the failures that would strand it.
#[utoipa::path(get, path = "/v1/supply", params(OneNode, Limit, Fresh), responses((status = 200, description = "What it depends on", body = AsOf<SupplyPath>)))]
pub async fn supply(
    app: State,
    Params(OneNode { id: IdParam(id) }): Params<OneNode>,
    Params(limit): Params<Limit>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<AsOf<SupplyPath>>, Problem> {
    let limit = limit.checked()?;
    fresh.wait(&app.engine).await?;
    app.blocking(move |app| {
        let view = app.engine.viewer.view();
        app.explained(view.as_of, view.supply_of(&id, limit))
    })
    .await
}

/// What some failures and new links would do. The graph itself does not change.
#[utoipa::path(
    post, path = "/v1/what-if", params(Limit, Fresh),
    request_body(content = Scenario, example = json!({"fail_nodes": [], "fail_links": [], "fail_keys": [], "add_links": []})),
    responses((status = 200, description = "The outcome", body = AsOf<WhatIf>))
)]
pub async fn what_if(
    app: State,
    Params(limit): Params<Limit>,
    Params(fresh): Params<Fresh>,
    body: Body,
) -> Result<Json<AsOf<WhatIf>>, Problem> {
    let limit = limit.checked()?;
    let (bytes, share) = body::read(body, &app.limits).await?;
    fresh.wait(&app.engine).await?;
    let place = app.limits.scenarios.clone().acquire_owned().await.map_err(anyhow::Error::from)?;
    let answer = app.blocking(move |app| {
        let _held = (place, share);
        let scenario =
            Scenario::from_json(&bytes).map_err(|error| match error.is::<TooManyItems>() {
                true => Problem::too_large(error),
                false => Problem::bad_request(format_args!("this is no scenario: {error}")),
            })?;
        let view = app.engine.view_with_links()?;
        app.explained(view.as_of, view.what_if(&scenario, limit))
    });
    answer.await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct LinkCount {
    /// How many links to find; 5 by default, and at most 100.
    links: Option<usize>,
}

/// The new links that would protect most, each chosen after those before it.
#[utoipa::path(get, path = "/v1/mend", params(LinkCount, Fresh), responses((status = 200, description = "The links", body = Listing<Mend>)))]
pub async fn best_links(
    app: State,
    Params(count): Params<LinkCount>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Listing<Mend>>, Problem> {
    let count = count.links.unwrap_or(5);
    if count > MAX_MEND_LINKS {
        return Err(Problem::bad_request(format_args!(
            "links is at most {MAX_MEND_LINKS}; `cutwatch mend --data-dir` gives them all"
        )));
    }
    fresh.wait(&app.engine).await?;
    app.list(move |view| Paged::whole(view.mend(Some(count), None, &Cancel::default()))).await
}
