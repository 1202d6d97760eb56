//! Routes that answer from the background analyses.

use axum::Json;
use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::app::{App, Listing, State};
use super::limits::LONGEST_WAIT_SECONDS;
use super::params::{Fresh, IdParam, OneNode, Page, Params};
use super::problem::Problem;
use crate::analysis::reach::ReachIndex;
use crate::analysis::{Analysis, dominators, pipeline};
use crate::answers::{DominatorRow, Paged, smallest};
use crate::graph::NodeId;
use crate::service::analyses::{Analyses, AnalysisReport, Finding, Findings};

impl App {
    /// The findings, with `wanted` brought up to date if that was asked for, and that of the first
    /// of them. Fails if that is not there, or is not as fresh as was asked.
    async fn findings(
        &self,
        wanted: &[&Analysis],
        fresh: &Fresh,
    ) -> Result<(Findings, Finding), Problem> {
        let analyses = &self.engine.analyses;
        let events = (fresh.fresh == Some(true)).then(|| self.engine.live.events());
        let findings = match events {
            Some(events) => fresh.within_timeout(analyses.refresh(wanted, events)).await?,
            None => analyses.findings(),
        };
        if let Some(first) =
            findings.get(wanted[0]).filter(|found| Some(found.result.as_of) >= events).cloned()
        {
            return Ok((findings, first));
        }
        let name = wanted[0].name;
        Err(Problem::unavailable(match findings.error(wanted[0]) {
            Some(cause) => format!("the analysis {name} failed: {cause}"),
            None if findings.is_skipped(wanted[0]) => format!("the analysis {name} runs only on a directed graph with roots"),
            None => "there is no analysis yet: POST /v1/analysis starts one, and fresh=true waits for it".to_owned(),
        }))
    }
}

fn index(finding: &Finding) -> anyhow::Result<&ReachIndex> {
    Ok(finding.index.as_deref().ok_or_else(|| Problem::unavailable("there is no index yet"))?)
}

/// The latest background results.
#[utoipa::path(get, path = "/v1/analysis", params(Fresh), responses((status = 200, description = "The results", body = AnalysisReport)))]
pub async fn latest(
    app: State,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Option<AnalysisReport>>, Problem> {
    let (findings, _) = app.findings(&Analyses::all(), &fresh).await?;
    Ok(Json(AnalysisReport::of(&findings, app.engine.epoch)))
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
    let started = Started { epoch: app.engine.epoch, as_of: app.engine.live.events() };
    app.engine.analyses.request();
    Ok((StatusCode::ACCEPTED, Json(started)).into_response())
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FromTo {
    #[param(value_type = String)]
    from: IdParam,
    #[param(value_type = String)]
    to: IdParam,
}

#[derive(Serialize, ToSchema)]
pub struct ReachAnswer {
    epoch: u64,
    as_of: u64,
    reachable: bool,
}

/// Whether a directed path leads from one node to another. A node reaches itself.
#[utoipa::path(get, path = "/v1/reach", params(FromTo, Fresh), responses((status = 200, description = "The answer", body = ReachAnswer)))]
pub async fn reach(
    app: State,
    Params(ends): Params<FromTo>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<ReachAnswer>, Problem> {
    let (_, found) = app.findings(&[&pipeline::REACH], &fresh).await?;
    let answer = app.blocking(move |app| {
        let find = |IdParam(id): &IdParam| app.engine.find_in(&found, id);
        let from = find(&ends.from)?;
        let to = find(&ends.to)?;
        let mut scratch = app.scratches.pop().unwrap_or_default();
        let reachable = index(&found)?.reaches(from, to, &mut scratch);
        let _enough_are_kept = app.scratches.push(scratch);
        Ok(Json(ReachAnswer { epoch: app.engine.epoch, as_of: found.result.as_of, reachable }))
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
    IdParam(id): IdParam,
    page: Page,
    fresh: Fresh,
    list: fn(&ReachIndex, NodeId) -> Vec<NodeId>,
) -> Result<Json<Listing<String>>, Problem> {
    let places = page.checked()?;
    let (_, found) = app.findings(&[&pipeline::REACH], &fresh).await?;
    let answer = app.blocking(move |app| {
        let nodes = list(index(&found)?, app.engine.find_in(&found, &id)?);
        let ids =
            smallest(nodes.iter().map(|&node| found.ids.names.get(node)).collect(), places.end);
        let items = ids.skip(places.start).map(|id| id.to_string()).collect();
        Ok(app.listing(found.result.as_of, Paged { total: nodes.len(), items }))
    });
    answer.await
}

/// For each node that the roots reach, the nearest other node that every path to it passes.
#[utoipa::path(get, path = "/v1/dominators", params(Page, Fresh), responses((status = 200, description = "A page of them", body = Listing<DominatorRow>)))]
pub async fn dominators(
    app: State,
    Params(page): Params<Page>,
    Params(fresh): Params<Fresh>,
) -> Result<Json<Listing<DominatorRow>>, Problem> {
    let places = page.checked()?;
    let (_, found) = app.findings(&[&dominators::ANALYSIS], &fresh).await?;
    let answer = app.blocking(move |app| {
        let columns = found.columns(&dominators::ANALYSIS)?;
        let names = &found.ids.names;
        let rows = DominatorRow::page([&columns[0], &columns[1]], names, places);
        Ok(app.listing(found.result.as_of, rows))
    });
    answer.await
}
