//! Hints to the processor and the kernel. None of them changes a result.

/// Starts loading `items[index]` into the cache. An index past the end is harmless.
#[inline(always)]
pub fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch never faults, whatever the address, and SSE is part of x86-64.
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch never faults, whatever the address, and touches no register or flag.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{0}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// Makes room for `additional` more items, on huge pages once the vector is large.
///
/// Random access to a table of many megabytes otherwise misses the TLB at every step.
pub fn reserve_huge<T>(items: &mut Vec<T>, additional: usize) {
    if items.capacity() - items.len() < additional {
        items.reserve(additional);
        advise_huge_pages(items.as_ptr() as usize, items.capacity() * size_of::<T>());
    }
}

/// As `vec![value; len]`, on huge pages if it is large.
pub fn huge_vec<T: Clone>(value: T, len: usize) -> Vec<T> {
    let mut items = Vec::new();
    reserve_huge(&mut items, len);
    items.resize(len, value);
    items
}

/// As `vec![0; len]`, on huge pages if it is large. Whichever thread first uses a page pays for it.
pub fn huge_zeros<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    let items = bytemuck::zeroed_vec(len);
    advise_huge_pages(items.as_ptr() as usize, len * size_of::<T>());
    items
}

/// As `items.to_vec()`, on huge pages if it is large, which also makes the copy faster.
pub fn huge_copy<T: Copy>(items: &[T]) -> Vec<T> {
    let mut copy = Vec::new();
    reserve_huge(&mut copy, items.len());
    copy.extend_from_slice(items);
    copy
}

#[cfg(target_os = "linux")]
fn advise_huge_pages(address: usize, bytes: usize) {
    const PAGE: usize = 4096;
    const WORTHWHILE: usize = 2 << 20;
    if bytes >= WORTHWHILE {
        // Rounding outwards keeps the allocation one mapping, which can then grow without a copy.
        let start = address / PAGE * PAGE;
        let len = (address + bytes).next_multiple_of(PAGE) - start;
        // SAFETY: this advice changes neither the contents nor the validity of any page.
        unsafe { libc::madvise(start as *mut libc::c_void, len, libc::MADV_HUGEPAGE) };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise_huge_pages(_address: usize, _bytes: usize) {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hints_leave_the_contents_alone() {
        let mut items = huge_vec(7u32, 1 << 20);
        reserve_huge(&mut items, 1 << 21);
        prefetch(&items, 5);
        prefetch(&items, usize::MAX / 8);
        assert_eq!(huge_copy(&items), vec![7; 1 << 20]);
    }
}
