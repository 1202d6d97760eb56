//! A whole new graph over HTTP.

use std::fs::File;

use anyhow::{Result, ensure};
use axum::Json;
use axum::body::Body;
use axum::http::StatusCode;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::app::{App, AsOf, State};
use super::body;
use super::params::Params;
use super::problem::Problem;
use crate::decode::{FileInput, UNNAMED_BODY, read_file};
use crate::ingest::Ingest;
use crate::model::{Model, ModelSettings};
use crate::service::Replacement;
use crate::source::{posting_options, refuse_rejection};

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct FileName {
    /// The file's name, whose extension is a hint at its format.
    name: Option<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Replaced {
    /// The records that were added or changed.
    added: u64,
    removed: u64,
    /// Signs that the file was misread.
    warnings: Vec<String>,
}

/// Takes a file of any format, and applies its difference from the graph: all of it or none. Nodes
/// that the file lacks stay, without their edges.
#[utoipa::path(
    put, path = "/v1/graph", params(FileName),
    request_body(description = "At most 1 GiB", content((String = "application/octet-stream", example = "a b\nb c"))),
    responses((status = 200, description = "The difference is on disk", body = AsOf<Replaced>))
)]
pub async fn graph(
    app: State,
    Params(FileName { name }): Params<FileName>,
    body: Body,
) -> Result<Json<AsOf<Replaced>>, Problem> {
    if app.engine.follows_topics {
        let detail = "this service follows a topic, which would no longer hold the graph: send what `cutwatch diff` prints to the topic";
        return Err(Problem::new(StatusCode::CONFLICT, detail));
    }
    let place = app.limits.replacements.enter()?;
    let file = body::save(body, &app.engine.settings.temp_dir).await?;
    let answer = app.blocking(move |app| {
        let _held = place;
        let new = app
            .read_graph(file, name.unwrap_or_else(|| UNNAMED_BODY.to_owned()))
            .map_err(Problem::refusal)?;
        let posted = app.engine.replace(new)?.applied().map_err(Problem::refusal)?;
        let warnings = posted.warnings.iter().map(ToString::to_string).collect();
        Ok(app.answer(
            posted.as_of,
            Replaced { added: posted.added, removed: posted.removed, warnings },
        ))
    });
    answer.await
}

impl App {
    /// A record that cannot be read is an error, since its edge would be taken for removed.
    fn read_graph(&self, file: File, name: String) -> Result<Replacement> {
        ensure!(
            file.metadata()?.len() > 0,
            "the body is empty; to remove every edge, send a file that has only its header"
        );
        let (options, positions, mode) = self.engine.live.with_state(|state| {
            let (options, positions) =
                posting_options(&self.reading, &state.positions, state.totals.undirected())?;
            anyhow::Ok((options, positions, state.totals.model.mode.min(self.reading.mode())))
        })?;
        let mut model =
            Model::new(ModelSettings { mode, keep_records: true, ..ModelSettings::default() })?;
        let input = FileInput {
            name,
            reader: Box::new(file.try_clone()?),
            file: Some(file),
            live: false,
            quiet: true,
        };
        let most = self.engine.settings.memory / 2;
        let mut warnings = Vec::new();
        read_file(input, &options, &mut |mut batch| {
            refuse_rejection(&batch)?;
            warnings.append(&mut batch.warnings);
            model.apply(&batch, 0)?.applied()?;
            if 4 * model.bytes() > most {
                return Err(Problem::too_large(
                    "comparing a file of this size takes more than half of --memory: raise it",
                )
                .into());
            }
            Ok(())
        })?;
        Ok(Replacement { contents: model.contents(), positions, warnings })
    }
}
