//! Lists side by side in one array. Unlike those of a `Csr`, their items can be of any type.

pub struct PackedRows<T> {
    /// Where each row starts, and then where the last one ends.
    pub offsets: Vec<u32>,
    pub items: Vec<T>,
}

impl<T: Copy + Default> PackedRows<T> {
    /// Sorts fewer than 2^32 pairs of a row and an item, by counting.
    pub fn of(rows: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> PackedRows<T> {
        let mut offsets = vec![0u32; rows + 1];
        let mut total = 0;
        // Callers pass nested iterators, which `for_each` runs as nested loops and `for` does not.
        pairs.clone().for_each(|(row, _)| offsets[row as usize + 1] += 1);
        // Each row's start lies one place on, where placing its items turns it into the row's end.
        for entry in &mut offsets {
            total += std::mem::replace(entry, total);
        }
        let mut items = vec![T::default(); total as usize];
        pairs.for_each(|(row, item)| {
            let next = &mut offsets[row as usize + 1];
            items[*next as usize] = item;
            *next += 1;
        });
        PackedRows { offsets, items }
    }

    pub fn len(&self) -> usize {
        self.offsets.len() - 1
    }

    #[inline]
    pub fn row(&self, row: u32) -> &[T] {
        &self.items[self.offsets[row as usize] as usize..self.offsets[row as usize + 1] as usize]
    }

    /// Each item with its row.
    pub fn pairs(&self) -> impl Iterator<Item = (u32, T)> + Clone {
        (0..self.len() as u32).flat_map(|row| self.row(row).iter().map(move |&item| (row, item)))
    }
}
