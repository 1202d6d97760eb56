//! A vector whose clones share their memory until one of them writes.

use std::sync::Arc;

/// A vector without an end, in chunks of `N` items. A chunk takes memory from its first write on.
///
/// A clone costs a pointer for each chunk, and the next write to a shared chunk copies that chunk
/// alone. So a reader can keep a clone for as long as it likes, and holds no lock.
#[derive(Clone, Default)]
pub struct SharedVec<T, const N: usize = 1024> {
    chunks: Vec<Option<Arc<[T; N]>>>,
    allocated: usize,
}

impl<T: Clone + Default, const N: usize> SharedVec<T, N> {
    /// `None` stands for the default value, in a chunk that was never written.
    #[inline]
    pub fn get(&self, index: usize) -> Option<&T> {
        Some(&self.chunks.get(index / N)?.as_ref()?[index % N])
    }

    #[inline]
    pub fn value(&self, index: usize) -> T {
        self.get(index).cloned().unwrap_or_default()
    }

    #[inline]
    pub fn get_mut(&mut self, index: usize) -> &mut T {
        if self.chunks.len() <= index / N {
            self.chunks.resize(index / N + 1, None);
        }
        let chunk = self.chunks[index / N].get_or_insert_with(|| {
            self.allocated += 1;
            Arc::new(std::array::from_fn(|_| T::default()))
        });
        &mut Arc::make_mut(chunk)[index % N]
    }

    /// The items of the chunks that were written, with their indexes.
    pub fn iter(&self) -> impl Iterator<Item = (usize, &T)> {
        let chunks = self.chunks.iter().enumerate();
        let written = chunks.filter_map(|(at, chunk)| Some((at * N, chunk.as_ref()?)));
        written.flat_map(|(start, chunk)| (start..).zip(chunk.iter()))
    }

    pub fn is_empty(&self) -> bool {
        self.allocated == 0
    }

    /// The memory in use, without any that the items point to.
    pub fn bytes(&self) -> usize {
        self.allocated * size_of::<[T; N]>() + size_of_val(&self.chunks[..])
    }
}
