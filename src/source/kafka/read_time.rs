//! [`ReadTime`] works out up to which time a partition has been read. Expiry uses that as its
//! clock, and a compacted topic needs it to tell whether tombstones may have been missed.
//!
//! Times are milliseconds since 1970.

#[derive(Clone, Copy, Default)]
pub(super) struct ReadTime {
    /// A survey's time and the high watermark that it found, which has not been reached yet.
    target: Option<(i64, i64)>,
    /// The time of the latest survey whose high watermark has been reached.
    complete_at: Option<i64>,
    /// The latest timestamp of a message that has been read.
    latest_message: Option<i64>,
}

impl ReadTime {
    /// At `time`, the partition ended at `high`. `next` is the next offset to read.
    pub fn surveyed(&mut self, time: i64, high: i64, next: i64) {
        // A reader that is always a little behind would never reach a target that kept moving.
        if self.target.is_none() || next >= high {
            self.target = Some((time, high));
        }
        self.reached(next);
    }

    pub fn reached(&mut self, next: i64) {
        if let Some((time, _)) = self.target.take_if(|(_, high)| next >= *high) {
            self.complete_at = Some(time);
        }
    }

    pub fn read_message(&mut self, timestamp: i64) {
        self.latest_message = self.latest_message.max(Some(timestamp));
    }

    /// All that was written before this time has been read.
    pub fn complete_at(&self) -> Option<i64> {
        self.complete_at
    }

    /// A message's timestamp while the reader is behind, and the wall clock while it is caught up.
    pub fn clock(&self) -> Option<i64> {
        self.complete_at.max(self.latest_message)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_clock_follows_messages_while_behind_and_surveys_once_caught_up() {
        let mut time = ReadTime::default();
        time.surveyed(1000, 3, 0);
        assert_eq!(time.clock(), None);
        time.read_message(50);
        time.read_message(40);
        time.reached(2);
        time.surveyed(2000, 9, 2);
        assert_eq!((time.clock(), time.complete_at()), (Some(50), None));
        time.reached(3);
        assert_eq!(time.clock(), Some(1000));
        time.surveyed(3000, 9, 9);
        assert_eq!(time.clock(), Some(3000));
        // An open transaction holds back offset 9.
        time.surveyed(4000, 10, 9);
        time.surveyed(5000, 10, 9);
        assert_eq!(time.clock(), Some(3000));
    }
}
