//! The failures and new links that a what-if tries, as users give them.

use std::fmt;

use anyhow::{Result, ensure};
use serde::Deserialize;
use serde::de::{Deserializer, Error as _};
use serde_json::Value;

/// The most nodes, links and keys in one scenario.
const MAX_ITEMS: usize = 100_000;

/// Failures and new links to try together.
///
/// ```
/// let works = cutwatch::Scenario::new().named("works").fail_node("hub").add_link("clinic", "plant");
/// assert_eq!(works.fail_nodes, ["hub"]);
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "service", derive(utoipa::ToSchema))]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scenario {
    /// Comes back in the answer.
    #[serde(deserialize_with = "texts")]
    pub name: Option<String>,
    /// Each is down.
    #[serde(deserialize_with = "texts")]
    pub fail_nodes: Vec<String>,
    /// Each loses all its edges.
    #[serde(deserialize_with = "texts")]
    pub fail_links: Vec<[String; 2]>,
    /// Each loses its own edge.
    #[serde(deserialize_with = "texts")]
    pub fail_keys: Vec<String>,
    /// Each is one more cable.
    #[serde(deserialize_with = "texts")]
    pub add_links: Vec<[String; 2]>,
}

impl Scenario {
    /// Reading takes up to 100 bytes for each value, so too many are refused unread.
    #[cfg(feature = "service")]
    pub(crate) fn from_json(text: &[u8]) -> Result<Scenario> {
        let mut values = 0;
        let mut in_string = false;
        let mut escaped = false;
        for &byte in text {
            values += usize::from(!in_string && matches!(byte, b',' | b'[' | b'{'));
            in_string ^= byte == b'"' && !escaped;
            escaped = byte == b'\\' && !escaped;
        }
        // A link is three values, and the fields are a few more.
        ensure!(values / 3 <= MAX_ITEMS + 3, TooManyItems);
        let scenario: Scenario = serde_json::from_slice(text)?;
        scenario.check_size().map(|()| scenario)
    }

    pub(super) fn check_size(&self) -> Result<()> {
        let links = self.fail_links.len() + self.add_links.len();
        ensure!(self.fail_nodes.len() + self.fail_keys.len() + links <= MAX_ITEMS, TooManyItems);
        Ok(())
    }
}

/// The error for a scenario past its limit.
#[derive(Debug)]
pub struct TooManyItems;

impl fmt::Display for TooManyItems {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "a scenario names at most {MAX_ITEMS} nodes, links and keys")
    }
}

/// Takes a number for its text, as events do.
fn texts<'de, D: Deserializer<'de>, T: serde::de::DeserializeOwned>(
    input: D,
) -> Result<T, D::Error> {
    let text = |value: &mut Value| {
        if value.is_number() {
            *value = value.to_string().into();
        }
    };
    let mut value = Value::deserialize(input)?;
    text(&mut value);
    for item in value.as_array_mut().into_iter().flatten() {
        text(item);
        for end in item.as_array_mut().into_iter().flatten() {
            text(end);
        }
    }
    T::deserialize(value).map_err(D::Error::custom)
}
