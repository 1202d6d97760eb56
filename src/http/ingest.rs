//! Events over HTTP.

use axum::Json;
use axum::body::Body;
use axum::http::{HeaderMap, StatusCode, header};
use serde::Serialize;
use utoipa::ToSchema;

use super::app::{App, State};
use super::body;
use super::problem::Problem;
use crate::decode::{Batch, Halt, MessageDecoder};
use crate::service::Posted;
use crate::source::{Delivery, Positions, posting_options, refuse_rejection};

/// Bodies from this size on are decoded one at a time.
const LARGE_BODY_BYTES: usize = 256 << 10;

#[derive(Serialize, ToSchema)]
pub struct Receipt {
    epoch: u64,
    /// An answer with at least this `as_of` shows these events.
    as_of: u64,
    accepted: usize,
    rejected: usize,
    /// The place and the cause of the first ten rejections.
    causes: Vec<String>,
    /// Signs that the events were misread.
    warnings: Vec<String>,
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
    let (body, share) = body::read(body, &app.limits).await?;
    app.blocking(move |app| (app.take(body), share).0).await
}

impl App {
    /// Nothing of a body is applied unless all of it could be decoded.
    fn take(&self, body: Vec<u8>) -> anyhow::Result<Json<Receipt>> {
        let _turn = (body.len() >= LARGE_BODY_BYTES).then(|| self.limits.decoding.lock());
        let (reading, mut batch) = (&self.reading, Batch::default());
        let (options, positions) = self.engine.live.with_state(|state| {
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
        checked.map_err(Problem::refusal)?;
        let positions = if batch.events.is_empty() { Positions::new() } else { positions };
        let posted =
            self.engine.post([Delivery { batch, positions, ..Delivery::default() }].into_iter())?;
        let Posted { as_of, accepted, rejected, causes, warnings, .. } =
            posted.map_err(Problem::refusal)?;
        Ok(Json(Receipt { epoch: self.engine.epoch, as_of, accepted, rejected, causes, warnings }))
    }
}
