//! Events over HTTP.

use anyhow::anyhow;
use axum::Json;
use axum::body::Body;
use axum::http::{HeaderMap, StatusCode, header};
use crossbeam::channel::{Sender, bounded};
use serde::Serialize;
use utoipa::ToSchema;

use super::app::{App, State};
use super::body;
use super::problem::Problem;
use crate::decode::{Batch, DecodeHalt, MessageDecoder, Options};
use crate::service::Posted;
use crate::source::{Delivery, Positions, posting_options, refuse_rejection};

/// Bodies from this size on are decoded one at a time, and stored in parts.
const LARGE_BODY_BYTES: usize = 256 << 10;
const WAITING_PARTS: usize = 4;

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
    app.blocking(move |app| {
        let _held = share;
        app.take(body)
    })
    .await
}

impl App {
    /// Nothing of a body is applied unless all of it could be decoded.
    fn take(&self, body: Vec<u8>) -> anyhow::Result<Json<Receipt>> {
        let is_large = body.len() >= LARGE_BODY_BYTES;
        let _turn = is_large.then(|| self.limits.decoding.lock());
        let (options, mut positions) = self.engine.live.with_state(|state| {
            posting_options(&self.reading, &state.positions, state.totals.undirected())
        })?;
        let mut deliver = move |batch: Batch| {
            let positions = if batch.events.is_empty() {
                Positions::new()
            } else {
                std::mem::take(&mut positions)
            };
            Delivery { batch, positions, ..Delivery::default() }
        };
        let posted = if is_large {
            // Its events can take many times its size. So it is decoded once for its errors alone,
            // and then again, no faster than the parts are stored.
            let (nowhere, _) = bounded(0);
            self.decode(&body, &options, Some(nowhere))?;
            let (sender, parts) = bounded(WAITING_PARTS);
            std::thread::scope(|scope| {
                let decoder = scope.spawn(move || {
                    let last = self.decode(&body, &options, Some(sender.clone()))?;
                    let _writer_has_gone = sender.send(last);
                    anyhow::Ok(())
                });
                let posted = self.engine.post(parts.into_iter().map(deliver));
                decoder
                    .join()
                    .map_err(|_| anyhow!("the thread that decodes the body failed"))?
                    .and(posted)
            })?
        } else {
            self.engine.post([deliver(self.decode(&body, &options, None)?)].into_iter())?
        };
        let Posted { as_of, accepted, rejected, causes, warnings, .. } =
            posted.applied().map_err(Problem::refusal)?;
        let warnings = warnings.iter().map(ToString::to_string).collect();
        Ok(Json(Receipt { epoch: self.engine.epoch, as_of, accepted, rejected, causes, warnings }))
    }

    fn decode(
        &self,
        body: &[u8],
        options: &Options,
        overflow: Option<Sender<Batch>>,
    ) -> anyhow::Result<Batch> {
        let mut batch = Batch { overflow, ..Batch::default() };
        let place = || "a posted body".into();
        let checked =
            match MessageDecoder::new(options, None).decode(None, Some(body), &place, &mut batch) {
                Err(DecodeHalt::Fatal(cause) | DecodeHalt::Retry(cause)) => Err(cause),
                Ok(()) if self.reading.strict => refuse_rejection(&batch),
                Ok(()) => Ok(()),
            };
        checked.map_err(Problem::refusal)?;
        Ok(Batch { overflow: None, ..batch })
    }
}
