//! A set of numbers that are yet to be processed.

pub struct Worklist {
    waiting: Vec<u32>,
    is_waiting: Vec<bool>,
}

impl Worklist {
    pub fn new(numbers: usize) -> Worklist {
        Worklist { waiting: Vec::new(), is_waiting: vec![false; numbers] }
    }

    #[inline]
    pub fn add(&mut self, number: u32) {
        if !std::mem::replace(&mut self.is_waiting[number as usize], true) {
            self.waiting.push(number);
        }
    }

    /// In ascending order, which is the order of their rows in memory.
    pub fn take(&mut self) -> Vec<u32> {
        self.waiting.sort_unstable();
        for &number in &self.waiting {
            self.is_waiting[number as usize] = false;
        }
        std::mem::take(&mut self.waiting)
    }
}
