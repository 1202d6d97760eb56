//! The change feed, as server-sent events, and the history.

use std::time::{Duration, SystemTime};

use axum::Json;
use axum::body::{Body, Bytes};
use axum::http::header;
use axum::response::IntoResponse;
use futures_util::stream;
use serde::Deserialize;
use utoipa::IntoParams;

use super::app::{Listing, State};
use super::params::{IdParam, Page, Params};
use super::problem::Problem;
use crate::service::{ChangeKind, ChangeRecord, FeedReader, HistoryQuery};

/// A comment goes out after this long without a change, which shows either side a dead connection.
const HEARTBEAT: Duration = Duration::from_secs(10);
/// A bulk load is told as a few resets a second, not one for each batch.
const BETWEEN_RESETS: Duration = Duration::from_millis(250);

/// Changes to the bridges, articulation points and components. The first is always `reset`.
#[utoipa::path(get, path = "/v1/changes", responses((status = 200, description = "One change in each event's data", body = ChangeRecord, content_type = "text/event-stream")))]
pub async fn changes(app: State) -> Result<impl IntoResponse, Problem> {
    let place = app.limits.feeds.enter()?;
    let events = stream::unfold(
        (app.engine.feed.subscribe(), 0, place),
        async |(mut reader, mut resets, place)| {
            let chunk = next_chunk(&mut reader, &mut resets).await?;
            Some((chunk, (reader, resets, place)))
        },
    );
    let headers =
        [(header::CONTENT_TYPE.as_str(), "text/event-stream"), ("x-accel-buffering", "no")];
    Ok((headers, Body::from_stream(events)))
}

/// `resets` counts those in a row.
async fn next_chunk(
    reader: &mut FeedReader,
    resets: &mut u32,
) -> Option<serde_json::Result<Bytes>> {
    if *resets > 1 {
        tokio::time::sleep(BETWEEN_RESETS).await;
    }
    loop {
        let closed = reader.is_closed();
        let changes = reader.take();
        if let Some(first) = changes.first() {
            *resets = if first.kind == ChangeKind::Reset { resets.saturating_add(1) } else { 0 };
            let events = changes
                .iter()
                .map(|change| Ok(format!("data: {}\n\n", serde_json::to_string(change)?)));
            return Some(events.collect::<Result<String, _>>().map(Bytes::from));
        }
        if closed {
            return None;
        }
        if tokio::time::timeout(HEARTBEAT, reader.news()).await.is_err() {
            return Some(Ok(Bytes::from_static(b":\n\n")));
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Period {
    /// No changes before this time, in RFC 3339.
    since: Option<String>,
    /// No changes after this time.
    until: Option<String>,
    /// Only changes that name this node or key, themselves or in their cause.
    #[param(value_type = Option<String>)]
    id: Option<IdParam>,
}

/// Past changes, newest first. They are kept across restarts.
#[utoipa::path(get, path = "/v1/history", params(Period, Page), responses((status = 200, description = "A page of them", body = Listing<ChangeRecord>)))]
pub async fn history(
    app: State,
    Params(period): Params<Period>,
    Params(page): Params<Page>,
) -> Result<Json<Listing<ChangeRecord>>, Problem> {
    let time = |name: &str, text: Option<String>| {
        let wrong = || {
            Problem::bad_request(format_args!(
                "{name} is a time in RFC 3339, such as 2030-01-31T08:00:00Z"
            ))
        };
        text.map(|text| parse_time(&text).ok_or_else(wrong)).transpose()
    };
    let query = HistoryQuery {
        since: time("since", period.since)?,
        until: time("until", period.until)?,
        id: period.id.map(|IdParam(id)| id),
    };
    let places = page.checked()?;
    let answer = app.blocking(move |app| {
        Ok(app.listing(app.engine.live.as_of(), app.engine.feed.history(&query, places)?))
    });
    answer.await
}

/// A `+` that was not escaped has become a space on its way here.
fn parse_time(text: &str) -> Option<SystemTime> {
    let zone = text.rfind(['+', ' ', '-']).filter(|&at| at >= "2030-01-31T08:00:00".len());
    let (local, zone) = text.split_at(zone.unwrap_or(text.len()));
    let local = humantime::parse_rfc3339_weak(&local.to_uppercase()).ok()?;
    let Some((hours, minutes)) = zone.get(1..).and_then(|offset| offset.split_once(':')) else {
        return zone.is_empty().then_some(local);
    };
    let offset = Duration::from_secs(
        60 * (60 * u64::from(hours.parse::<u8>().ok()?) + u64::from(minutes.parse::<u8>().ok()?)),
    );
    if zone.starts_with('-') { local.checked_add(offset) } else { local.checked_sub(offset) }
}
