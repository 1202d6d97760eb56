//! The query parameters that several routes share.

use std::ops::Range;
use std::time::Duration;

use axum::extract::{FromRequestParts, Query};
use axum::http::request::Parts;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use utoipa::IntoParams;

use super::limits::{LONGEST_WAIT_SECONDS, PAGE_ITEMS};
use super::problem::Problem;
use crate::graph::MAX_ID_BYTES;
use crate::service::Engine;

/// Some of the query's parameters. A bad one is a problem document.
pub struct Params<T>(pub T);

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Params<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Problem> {
        let Query(params) = Query::try_from_uri(&parts.uri)
            .map_err(|rejection| Problem::bad_request(rejection.body_text()))?;
        Ok(Params(params))
    }
}

/// A node's id.
#[derive(Deserialize, utoipa::ToSchema)]
#[serde(try_from = "String")]
pub struct IdParam(pub String);

impl TryFrom<String> for IdParam {
    type Error = String;

    fn try_from(id: String) -> Result<IdParam, String> {
        if (1..=MAX_ID_BYTES).contains(&id.len()) {
            Ok(IdParam(id))
        } else {
            Err(format!("an id has 1 to {MAX_ID_BYTES} bytes"))
        }
    }
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct OneNode {
    #[param(value_type = String)]
    pub id: IdParam,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Fresh {
    /// Wait until the answer covers the events accepted when the request came.
    pub fresh: Option<bool>,
    /// The longest wait, in seconds; 30 by default.
    pub timeout: Option<f64>,
}

impl Fresh {
    /// Waits for the live answers, if that was asked for.
    pub async fn wait(&self, engine: &Engine) -> Result<(), Problem> {
        let events = if self.fresh == Some(true) { engine.live.events() } else { 0 };
        self.within_timeout(engine.live.caught_up_with(events)).await
    }

    pub async fn within_timeout<T>(&self, work: impl Future<Output = T>) -> Result<T, Problem> {
        let seconds = self.timeout.unwrap_or(30.0);
        if !(0.0..=LONGEST_WAIT_SECONDS).contains(&seconds) {
            return Err(Problem::bad_request(format_args!(
                "timeout is from 0 to {LONGEST_WAIT_SECONDS} seconds"
            )));
        }
        let late = |_| {
            Problem::unavailable(format_args!(
                "no fresh answer came within {seconds} seconds; ask again, or with a longer timeout"
            ))
        };
        tokio::time::timeout(Duration::from_secs_f64(seconds), work).await.map_err(late)
    }
}

#[derive(Clone, Copy, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Page {
    /// The most items to give; 100 by default, and at most 100,000.
    limit: Option<usize>,
    /// The items to pass over first.
    offset: Option<usize>,
}

fn checked_limit(limit: usize) -> Result<usize, Problem> {
    if limit > PAGE_ITEMS {
        return Err(Problem::bad_request(format_args!(
            "limit is at most {PAGE_ITEMS}; /v1/export gives whole tables"
        )));
    }
    Ok(limit)
}

impl Page {
    /// The places of its items in a list that is long enough.
    pub fn checked(self) -> Result<Range<usize>, Problem> {
        let limit = checked_limit(self.limit.unwrap_or(100))?;
        let offset = self.offset.unwrap_or(0);
        Ok(offset..offset.saturating_add(limit))
    }
}

#[derive(Clone, Copy, Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub struct Limit {
    /// The most items in each list; 1,000 by default, and at most 100,000.
    limit: Option<usize>,
}

impl Limit {
    pub fn checked(self) -> Result<usize, Problem> {
        checked_limit(self.limit.unwrap_or(1000))
    }
}
