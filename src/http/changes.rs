//! The change feed, as server-sent events.

use std::time::Duration;

use axum::body::{Body, Bytes};
use axum::http::header;
use axum::response::IntoResponse;
use futures_util::stream;

use super::{Problem, State};
use crate::service::{ChangeKind, ChangeRecord, FeedReader};

/// A comment goes out after this long without a change, which shows either side a dead connection.
const HEARTBEAT: Duration = Duration::from_secs(10);
/// A bulk load is told as a few resets a second, not one for each batch.
const BETWEEN_RESETS: Duration = Duration::from_millis(250);

/// Changes to the bridges, articulation points and components. The first is always `reset`.
#[utoipa::path(get, path = "/v1/changes", responses((status = 200, description = "One change in each event's data", body = ChangeRecord, content_type = "text/event-stream")))]
pub async fn changes(app: State) -> Result<impl IntoResponse, Problem> {
    let place = app.limits.feeds.enter()?;
    let events = stream::unfold(
        (app.engine.subscribe(), 0, place),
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
        let (closed, changes) = (reader.is_closed(), reader.take());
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
