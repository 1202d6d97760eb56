//! The positions of the sources, as the store keeps them.

use std::collections::BTreeMap;

use anyhow::{Context, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// How far each source has been read, under keys that the sources choose.
pub type Positions = BTreeMap<String, Value>;

pub fn stored<T: DeserializeOwned>(positions: &Positions, key: &str) -> Result<Option<T>> {
    let read = positions.get(key).map(T::deserialize).transpose();
    read.with_context(|| format!("the stored position of {key} cannot be read"))
}

pub fn entry(key: &str, position: &impl Serialize) -> Result<(String, Value)> {
    Ok((key.to_owned(), serde_json::to_value(position)?))
}
