//! Signs that the input is being misread. Each is logged once, and stays in the status.

use parking_lot::Mutex;

const MAX_WARNINGS: usize = 100;

/// Each warning's kind, and its text.
#[derive(Default)]
pub struct Warnings(Mutex<Vec<(String, String)>>);

impl Warnings {
    /// Returns `text`, which is kept if it is the first of its `kind`.
    pub fn note(&self, kind: &str, text: String) -> String {
        let mut kept = self.0.lock();
        if kept.len() < MAX_WARNINGS && kept.iter().all(|(other, _)| other != kind) {
            tracing::warn!("{text}");
            kept.push((kind.to_owned(), text.clone()));
        }
        text
    }

    pub fn texts(&self) -> Vec<String> {
        self.0.lock().iter().map(|(_, text)| text.clone()).collect()
    }
}
