//! What can name a node or an edge.

use anyhow::{Result, ensure};

use crate::graph::{Batch, Key, MAX_ID_BYTES};

/// The id of a node, or the key of an edge: 1 to 1,024 bytes of text. A number stands for its digits.
pub trait Id {
    /// Calls `with` on the text.
    fn with_text<R>(&self, with: impl FnOnce(&str) -> R) -> R;

    /// The number that the text spells, if that is known without reading it. It only saves time.
    fn as_number(&self) -> Option<u32> {
        None
    }
}

impl Id for str {
    fn with_text<R>(&self, with: impl FnOnce(&str) -> R) -> R {
        with(self)
    }
}

impl Id for String {
    fn with_text<R>(&self, with: impl FnOnce(&str) -> R) -> R {
        with(self)
    }
}

impl<T: Id + ?Sized> Id for &T {
    fn with_text<R>(&self, with: impl FnOnce(&str) -> R) -> R {
        (**self).with_text(with)
    }

    fn as_number(&self) -> Option<u32> {
        (**self).as_number()
    }
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl Id for $number {
            fn with_text<R>(&self, with: impl FnOnce(&str) -> R) -> R {
                with(itoa::Buffer::new().format(*self))
            }

            fn as_number(&self) -> Option<u32> {
                u32::try_from(i128::try_from(*self).ok()?).ok()
            }
        }
    )*};
}

numbers!(i32, i64, u32, u64, usize);

/// The key that `id` has in `batch`.
#[inline]
pub(super) fn key_in(batch: &mut Batch, id: impl Id) -> Result<Key> {
    if let Some(number) = id.as_number().filter(|&number| number < 1 << 31) {
        return Ok(Key::from_number(number));
    }
    id.with_text(|id| {
        ensure!(
            (1..=MAX_ID_BYTES).contains(&id.len()),
            "an id or a key has 1 to {MAX_ID_BYTES} bytes, and this one {}",
            id.len()
        );
        Ok(batch.texts.key(id.as_bytes()))
    })
}
