//! Tables of the graph as it stands, streamed.

use std::io::{self, Write};

use axum::body::{Body, Bytes};
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::{StatusCode, header};
use axum::response::Response;
use clap::ValueEnum;
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use tokio::sync::mpsc;
use utoipa::IntoParams;

use super::app::State;
use super::limits::LONGEST_WAIT_SECONDS;
use super::params::{Fresh, Params};
use super::problem::Problem;
use crate::export::{Format, Style, Table};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct ExportQuery {
    /// csv (the default), jsonl or parquet; for edges also graphml or dot.
    format: Option<String>,
    /// In CSV, put no ' before an id that a spreadsheet would run as a formula.
    raw: Option<bool>,
    /// The longest wait for a pending rebuild, in seconds; an hour by default.
    timeout: Option<f64>,
}

fn choose<T: ValueEnum + ToString>(what: &str, name: &str) -> Result<T, String> {
    let names = || T::value_variants().iter().map(T::to_string).collect::<Vec<_>>().join(", ");
    T::from_str(name, true)
        .map_err(|_| format!("there is no {what} {name:?}; choose from {}", names()))
}

/// A table of the graph after all events accepted so far.
#[utoipa::path(
    get, path = "/v1/export/{table}",
    params(("table" = String, Path, description = "nodes, edges, bridges, articulation_points, blocks, failures, dominators or anf"), ExportQuery),
    responses((status = 200, description = "The table", body = String, content_type = "text/csv", headers(
        ("Cutwatch-As-Of" = u64), ("Cutwatch-Epoch" = u64),
        ("Cutwatch-Analysis-As-Of" = u64, description = "That of the oldest analysis that shows in the table"),
    )))
)]
pub async fn export(
    app: State,
    table: Result<Path<String>, PathRejection>,
    Params(query): Params<ExportQuery>,
) -> Result<Response, Problem> {
    let table = table.map_err(|rejection| Problem::bad_request(rejection.body_text()))?;
    let table: Table =
        choose("table", &table).map_err(|detail| Problem::new(StatusCode::NOT_FOUND, detail))?;
    let format: Format =
        choose("format", query.format.as_deref().unwrap_or("csv")).map_err(Problem::bad_request)?;
    format.check_holds(table).map_err(Problem::bad_request)?;
    let place = app.limits.exports.enter()?;
    let findings = app.engine.analyses.findings();
    let analysis_as_of = findings.as_of_in(table);
    let is_analysis = matches!(table, Table::Anf | Table::Dominators);
    if is_analysis && analysis_as_of.is_none() {
        return Err(Problem::unavailable(
            "there is no such analysis yet: POST /v1/analysis starts one",
        ));
    }
    if table != Table::Edges {
        let timeout = query.timeout.or(Some(LONGEST_WAIT_SECONDS));
        Fresh { fresh: Some(true), timeout }.wait(&app.engine).await?;
    }
    let taken = app.blocking(move |app| {
        let viewer = &app.engine.viewer;
        let view = match table {
            Table::Edges if !format.is_drawing() => {
                return Ok((viewer.contents_with_edges()?, None));
            }
            Table::Edges => viewer.view_with_edges()?,
            // The change feed goes on from exactly the published view.
            _ => viewer.view(),
        };
        Ok((view.contents().into_owned(), Some(view)))
    });
    let (contents, view) = taken.await?;
    let as_of = match analysis_as_of {
        Some(as_of) if is_analysis => as_of,
        _ => contents.as_of,
    };

    let mut response = Response::builder()
        .header(header::CONTENT_TYPE, format.media_type())
        .header(header::CONTENT_DISPOSITION, format!("attachment; filename=\"{table}.{format}\""))
        .header("cutwatch-epoch", app.engine.epoch)
        .header("cutwatch-as-of", as_of);
    if let Some(as_of) = analysis_as_of {
        response = response.header("cutwatch-analysis-as-of", as_of);
    }

    let (sender, mut chunks) = mpsc::channel(4);
    tokio::task::spawn_blocking(move || {
        let style = Style { format, raw: query.raw == Some(true) };
        let mut out = Chunks(sender);
        // An error breaks the stream off, so that no client takes a part for the whole.
        if let Err(error) =
            findings.export(table, style, contents, view, &app.engine.export_space, &mut out)
        {
            let cause = crate::advice::explain(&error);
            if out.0.blocking_send(Err(error)).is_ok() {
                tracing::warn!("the export of {table} failed: {cause}");
            }
        }
        drop(place);
    });
    // Most failures come before the first byte, while they can still be told properly.
    let first = chunks
        .recv()
        .await
        .transpose()
        .map_err(|error| Problem::new(StatusCode::INTERNAL_SERVER_ERROR, error))?;
    let body = stream::iter(first.map(Ok))
        .chain(stream::poll_fn(move |context| chunks.poll_recv(context)));
    Ok(response.body(Body::from_stream(body)).map_err(anyhow::Error::from)?)
}

struct Chunks(mpsc::Sender<anyhow::Result<Bytes>>);

impl Write for Chunks {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0
            .blocking_send(Ok(Bytes::copy_from_slice(bytes)))
            .map_err(|_| io::ErrorKind::BrokenPipe)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
