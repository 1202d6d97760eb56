//! Routes that answer from the background analyses.

use std::sync::Arc;

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::graph::Listing;
use super::limits::LONGEST_WAIT_SECONDS;
use super::params::{Fresh, Id, OneNode, Page, Params};
use super::{App, Problem, State};
use crate::analysis::reach::ReachIndex;
use crate::graph::NodeId;
use crate::service::analyses::{Analysis, AnalysisReport, Findings};

impl App {
    /// The findings, with `wanted` brought up to date if that was asked for. Fails if the first
    /// of them is not there, or is not as fresh as was asked.
    async fn findings(&self, wanted: &[Analysis], fresh: &Fresh) -> Result<Findings, Problem> {
        let (analyses, events) =
            (&self.engine.analyses, (fresh.fresh == Some(true)).then(|| self.engine.events()));
        let findings = match events {
            Some(events) => fresh.within_timeout(analyses.refresh(wanted, events)).await?,
            None => analyses.findings(),
        };
        if findings.result(wanted[0]).is_some_and(|result| Some(result.as_of) >= events) {
            return Ok(findings);
        }
        Err(Problem::unavailable(match findings.error(wanted[0]) {
            Some(cause) => format!("the analysis {} failed: {cause}", wanted[0].name()),
            None => "there is no analysis yet: POST /v1/analysis starts one, and fresh=true waits for it".to_owned(),
        }))
    }

    async fn index(&self, fresh: &Fresh) -> Result<(u64, Arc<ReachIndex>), Problem> {
        self.findings(&[Analysis::Reach], fresh)
            .await?
            .index()
            .ok_or_else(|| Problem::unavailable("there is no index yet"))
    }
}

/// The latest background results.
#[utoipa::path(get, path = "/v1/analysis", params(Fresh), responses((status = 200, description = "The results", body = AnalysisReport)))]
pub async fn latest(
    app: State,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Option<AnalysisReport>>, Problem> {
    Ok(Json(app.findings(&Analysis::ALL, &fresh).await?.report(app.engine.epoch)?))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Wait {
    /// Answer with the results, once they cover the events accepted so far.
    wait: Option<bool>,
    /// The longest wait, in seconds; an hour by default.
    timeout: Option<f64>,
}

#[derive(Serialize, ToSchema)]
pub struct Started {
    epoch: u64,
    /// The results will cover at least this many events.
    as_of: u64,
}

/// Starts the analyses now, unless they are up to date.
#[utoipa::path(post, path = "/v1/analysis", params(Wait), responses(
    (status = 202, description = "They have been asked for", body = Started),
    (status = 200, description = "With wait=true, the results", body = AnalysisReport),
))]
pub async fn start(
    app: State,
    Params(Wait { wait, timeout }): Params<Wait>,
) -> Result<Response, Problem> {
    if wait == Some(true) {
        let fresh = Fresh { fresh: wait, timeout: timeout.or(Some(LONGEST_WAIT_SECONDS)) };
        return Ok(latest(app, Params(fresh)).await?.into_response());
    }
    let started = Started { epoch: app.engine.epoch, as_of: app.engine.events() };
    app.engine.analyses.request();
    Ok((StatusCode::ACCEPTED, Json(started)).into_response())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Ends {
    #[param(value_type = String)]
    from: Id,
    #[param(value_type = String)]
    to: Id,
}

#[derive(Serialize, ToSchema)]
pub struct ReachAnswer {
    epoch: u64,
    as_of: u64,
    reachable: bool,
}

/// Whether a directed path leads from one node to another. A node reaches itself.
#[utoipa::path(get, path = "/v1/reach", params(Ends, Fresh), responses((status = 200, description = "The answer", body = ReachAnswer)))]
pub async fn reach(
    app: State,
    Params(ends): Params<Ends>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<ReachAnswer>, Problem> {
    let (as_of, index) = app.index(&fresh).await?;
    let answer = app.blocking(move |app| {
        let find = |Id(id): &Id| app.engine.find(id, index.nodes(), as_of);
        let (from, to) = (find(&ends.from)?, find(&ends.to)?);
        let mut scratch = app.scratches.pop().unwrap_or_default();
        let reachable = index.reaches(from, to, &mut scratch);
        let _enough_are_kept = app.scratches.push(scratch);
        Ok(Json(ReachAnswer { epoch: app.engine.epoch, as_of, reachable }))
    });
    answer.await
}

/// The other nodes that a node reaches, in the byte order of their ids.
#[utoipa::path(get, path = "/v1/descendants", params(OneNode, Page, Fresh), responses((status = 200, description = "A page of ids", body = Listing<String>)))]
pub async fn descendants(
    app: State,
    Params(node): Params<OneNode>,
    Params(page): Params<Page>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Listing<String>>, Problem> {
    relatives(app, node.id, page, fresh, ReachIndex::descendants).await
}

/// The other nodes that reach a node, in the byte order of their ids.
#[utoipa::path(get, path = "/v1/ancestors", params(OneNode, Page, Fresh), responses((status = 200, description = "A page of ids", body = Listing<String>)))]
pub async fn ancestors(
    app: State,
    Params(node): Params<OneNode>,
    Params(page): Params<Page>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Listing<String>>, Problem> {
    relatives(app, node.id, page, fresh, ReachIndex::ancestors).await
}

async fn relatives(
    app: State,
    Id(id): Id,
    page: Page,
    fresh: Fresh,
    list: fn(&ReachIndex, NodeId) -> Vec<NodeId>,
) -> Result<Json<Listing<String>>, Problem> {
    let (range, (as_of, index)) = (page.checked()?, app.index(&fresh).await?);
    let answer = app.blocking(move |app| {
        let (mut nodes, names) =
            (list(&index, app.engine.find(&id, index.nodes(), as_of)?), app.engine.names());
        let (total, range) = (nodes.len(), range(nodes.len()));
        // Only the page itself is sorted.
        for boundary in [range.end, range.start] {
            let before = &mut nodes[..if boundary == range.end { total } else { range.end }];
            if boundary < before.len() {
                before.select_nth_unstable_by_key(boundary, |&node| names.get(node));
            }
        }
        nodes[range.clone()].sort_unstable_by_key(|&node| names.get(node));
        let items = nodes[range].iter().map(|&node| names.get(node).to_string()).collect();
        Ok(Json(Listing { epoch: app.engine.epoch, as_of, total, items }))
    });
    answer.await
}
