//! Reading records a block at a time, or one by one.

use anyhow::Result;

use super::block_len;

/// A sequence of records that is read once, from start to end.
pub trait Blocks<T> {
    /// The next records. The slice is empty at the end, and at every call after it.
    fn next_block(&mut self) -> Result<&[T]>;

    /// Hands `each` all remaining blocks, and stops at its first error.
    fn for_each_block(mut self, mut each: impl FnMut(&[T]) -> Result<()>) -> Result<()>
    where
        Self: Sized,
    {
        loop {
            match self.next_block()? {
                [] => return Ok(()),
                block => each(block)?,
            }
        }
    }

    /// Hands `each` all remaining records, and stops at its first error.
    #[inline]
    fn for_each(self, mut each: impl FnMut(T) -> Result<()>) -> Result<()>
    where
        Self: Sized,
        T: Copy,
    {
        self.for_each_block(|block| {
            for &record in block {
                each(record)?;
            }
            Ok(())
        })
    }

    /// All remaining records, in memory.
    fn into_vec(self) -> Result<Vec<T>>
    where
        Self: Sized,
        T: Copy,
    {
        let mut all = Vec::new();
        self.for_each_block(|block| {
            all.extend_from_slice(block);
            Ok(())
        })?;
        Ok(all)
    }
}

impl<T, B: Blocks<T> + ?Sized> Blocks<T> for Box<B> {
    fn next_block(&mut self) -> Result<&[T]> {
        (**self).next_block()
    }
}

/// Records in memory.
pub struct SliceBlocks<'a, T>(&'a [T]);

impl<'a, T> SliceBlocks<'a, T> {
    pub fn new(records: &'a [T]) -> Self {
        SliceBlocks(records)
    }
}

impl<T> Blocks<T> for SliceBlocks<'_, T> {
    fn next_block(&mut self) -> Result<&[T]> {
        let (block, rest) = self.0.split_at(self.0.len().min(block_len::<T>()));
        self.0 = rest;
        Ok(block)
    }
}

/// Reads records one by one with a look ahead, as a join of sorted sequences needs.
pub struct Cursor<T, B> {
    source: B,
    block: Vec<T>,
    at: usize,
}

impl<T: Copy, B: Blocks<T>> Cursor<T, B> {
    pub fn new(source: B) -> Self {
        Cursor { source, block: Vec::new(), at: 0 }
    }

    /// The next record, without taking it.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<T>> {
        match self.block.get(self.at) {
            Some(&record) => Ok(Some(record)),
            None => self.refill(),
        }
    }

    #[inline]
    pub fn take(&mut self) -> Result<Option<T>> {
        self.take_if(|_| true)
    }

    /// Takes the next record if `wanted` holds for it.
    #[inline]
    pub fn take_if(&mut self, wanted: impl FnOnce(&T) -> bool) -> Result<Option<T>> {
        let record = self.peek()?.filter(wanted);
        self.at += usize::from(record.is_some());
        Ok(record)
    }

    /// Passes the records for which `skip` holds, and peeks at the first for which it does not.
    #[inline]
    pub fn skip_while(&mut self, skip: impl Fn(&T) -> bool) -> Result<Option<T>> {
        loop {
            match self.peek()? {
                Some(record) if skip(&record) => self.at += 1,
                other => return Ok(other),
            }
        }
    }

    #[cold]
    fn refill(&mut self) -> Result<Option<T>> {
        self.block.clear();
        self.block.extend_from_slice(self.source.next_block()?);
        self.at = 0;
        Ok(self.block.first().copied())
    }
}
