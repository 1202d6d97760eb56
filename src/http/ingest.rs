//! Events over HTTP.

use axum::Json;
use axum::body::{Body, HttpBody};
use axum::http::{HeaderMap, StatusCode, header};
use futures_util::StreamExt;
use serde::Serialize;
use utoipa::ToSchema;

use super::limits::{BODY_BYTES, IDLE};
use super::{App, Problem, State};
use crate::decode::{Batch, Halt, MessageDecoder};
use crate::source::{Positions, posting_options, refuse_rejection};

/// How many of a body's rejections its answer spells out.
const CAUSES: usize = 10;

#[derive(Serialize, ToSchema)]
pub struct Receipt {
    epoch: u64,
    /// An answer with at least this `as_of` shows these events.
    as_of: u64,
    accepted: usize,
    rejected: usize,
    /// The place and the cause of the first ten rejections.
    causes: Vec<String>,
}

/// Takes one event, a JSON array of events, or several lines, and answers once they are on disk.
#[utoipa::path(
    post, path = "/v1/events",
    request_body(description = "At most 16 MiB", content((Object = "application/json", example = json!({"src": "a", "dst": "b"})), (String = "text/plain", example = "+ a b"))),
    responses((status = 200, description = "The events are on disk", body = Receipt))
)]
pub async fn events(app: State, headers: HeaderMap, body: Body) -> Result<Json<Receipt>, Problem> {
    if headers.get(header::CONTENT_ENCODING).is_some_and(|coding| coding != "identity") {
        return Err(Problem::new(
            StatusCode::UNSUPPORTED_MEDIA_TYPE,
            "send the events without compression",
        ));
    }
    let expected = body.size_hint().exact().unwrap_or(BODY_BYTES as u64);
    let share = u32::try_from(expected)
        .ok()
        .filter(|&bytes| bytes as usize <= BODY_BYTES)
        .ok_or_else(too_large)?;
    let share = app
        .limits
        .body_bytes
        .clone()
        .acquire_many_owned(share)
        .await
        .map_err(anyhow::Error::from)?;
    let late = |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to come");
    let body = tokio::time::timeout(4 * IDLE, read(body)).await.map_err(late)??;
    app.blocking(move |app| (app.take(body), share).0).await?
}

fn too_large() -> Problem {
    Problem::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format_args!("a body has at most {} MiB: send it in parts", BODY_BYTES >> 20),
    )
}

async fn read(body: Body) -> Result<Vec<u8>, Problem> {
    let (mut chunks, mut bytes) = (body.into_data_stream(), Vec::new());
    while let Some(chunk) = chunks.next().await {
        bytes.extend_from_slice(&chunk.map_err(|error| {
            Problem::bad_request(format_args!("the body cannot be read: {error}"))
        })?);
        if bytes.len() > BODY_BYTES {
            return Err(too_large());
        }
    }
    Ok(bytes)
}

impl App {
    /// The inner error is the client's fault, and then nothing of the body has been applied.
    fn take(&self, body: Vec<u8>) -> anyhow::Result<Result<Json<Receipt>, Problem>> {
        let (reading, mut batch) = (&self.reading, Batch::default());
        let (options, positions) = self.engine.with_state(|state| {
            posting_options(&reading.options, &state.positions, state.totals.undirected())
        })?;
        let decoded = MessageDecoder::new(&options, None).decode(
            None,
            Some(&body),
            &|| "a posted body".into(),
            &mut batch,
        );
        drop(body);
        let checked = match decoded {
            Err(Halt::Fatal(cause) | Halt::Retry(cause)) => Err(cause),
            Ok(()) if reading.strict => refuse_rejection(&batch),
            Ok(()) => Ok(()),
        };
        if let Err(cause) = checked {
            return Ok(Err(Problem::bad_request(format_args!("nothing was applied: {cause:#}"))));
        }
        let causes = batch
            .rejected
            .iter()
            .take(CAUSES)
            .map(|r| format!("{}: {}", r.place, r.cause))
            .collect();
        let (accepted, rejected) = (batch.events.len(), batch.rejected.len());
        let as_of =
            self.engine.post(batch, if accepted > 0 { positions } else { Positions::new() })?;
        Ok(Ok(Json(Receipt { epoch: self.engine.epoch, as_of, accepted, rejected, causes })))
    }
}
