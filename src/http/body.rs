//! Reading a request's body within the limits.

use std::fs::File;
use std::io::{Seek, Write};
use std::path::Path;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::StatusCode;
use futures_util::StreamExt;
use tokio::sync::OwnedSemaphorePermit;

use super::limits::{BODY_BYTES, FILE_BYTES, IDLE, Limits};
use super::problem::Problem;

/// The whole body, and its share of the memory for bodies.
pub async fn read(body: Body, limits: &Limits) -> Result<(Vec<u8>, OwnedSemaphorePermit), Problem> {
    let expected = body.size_hint().exact().unwrap_or(BODY_BYTES as u64);
    if expected > BODY_BYTES as u64 {
        return Err(too_large(BODY_BYTES));
    }
    let share = limits
        .body_bytes
        .clone()
        .acquire_many_owned(expected as u32)
        .await
        .map_err(anyhow::Error::from)?;
    let mut bytes = Vec::with_capacity(body.size_hint().lower() as usize);
    let keep = |chunk: Bytes| {
        bytes.extend_from_slice(&chunk);
        Ok(())
    };
    tokio::time::timeout(4 * IDLE, each_chunk(body, BODY_BYTES, keep))
        .await
        .map_err(|_| too_slow())??;
    Ok((bytes, share))
}

/// The body in a temporary file in `dir`.
pub async fn save(body: Body, dir: &Path) -> Result<File, Problem> {
    let failed = |error| {
        Problem::unavailable(format_args!("the body cannot be kept in {}: {error}", dir.display()))
    };
    let mut file = tempfile::tempfile_in(dir).map_err(failed)?;
    each_chunk(body, FILE_BYTES, |chunk| {
        tokio::task::block_in_place(|| file.write_all(&chunk)).map_err(failed)
    })
    .await?;
    file.rewind().map_err(failed)?;
    Ok(file)
}

async fn each_chunk(
    body: Body,
    most: usize,
    mut each: impl FnMut(Bytes) -> Result<(), Problem>,
) -> Result<(), Problem> {
    let promised = body.size_hint().lower();
    let mut chunks = body.into_data_stream();
    let mut bytes = 0;
    while promised <= most as u64 && bytes <= most {
        let Some(chunk) =
            tokio::time::timeout(4 * IDLE, chunks.next()).await.map_err(|_| too_slow())?
        else {
            return Ok(());
        };
        let chunk = chunk.map_err(|error| {
            Problem::bad_request(format_args!("the body cannot be read: {error}"))
        })?;
        bytes += chunk.len();
        each(chunk)?;
    }
    Err(too_large(most))
}

fn too_large(most: usize) -> Problem {
    let advice = if most == BODY_BYTES {
        "send it in parts"
    } else {
        "compress it, or post what `cutwatch diff` prints"
    };
    Problem::too_large(format_args!("a body has at most {} MiB: {advice}", most >> 20))
}

fn too_slow() -> Problem {
    Problem::new(StatusCode::REQUEST_TIMEOUT, "the body took too long to come")
}
