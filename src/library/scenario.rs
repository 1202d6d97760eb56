//! Building a [`Scenario`] step by step.

use super::id::Id;
use crate::answers::Scenario;

fn text(id: impl Id) -> String {
    id.with_text(str::to_owned)
}

impl Scenario {
    /// A scenario in which nothing happens.
    pub fn new() -> Scenario {
        Scenario::default()
    }

    /// Gives it a name, which comes back in the answer.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Scenario {
        self.name = Some(name.into());
        self
    }

    /// This node is down too.
    #[must_use]
    pub fn fail_node(mut self, node: impl Id) -> Scenario {
        self.fail_nodes.push(text(node));
        self
    }

    /// The link between `a` and `b` loses all its edges.
    #[must_use]
    pub fn fail_link(mut self, a: impl Id, b: impl Id) -> Scenario {
        self.fail_links.push([text(a), text(b)]);
        self
    }

    /// The edge of `key` is lost.
    #[must_use]
    pub fn fail_key(mut self, key: impl Id) -> Scenario {
        self.fail_keys.push(text(key));
        self
    }

    /// One more cable joins `a` and `b`.
    #[must_use]
    pub fn add_link(mut self, a: impl Id, b: impl Id) -> Scenario {
        self.add_links.push([text(a), text(b)]);
        self
    }
}
