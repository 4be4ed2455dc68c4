//! Asks for huge pages, which spare a large share most of its page faults and TLB misses.

/// A smaller allocation might not hold a single one.
const WORTHWHILE_BYTES: usize = 4 << 20;

/// Room for `len` values, which is about to be filled.
pub(crate) fn vec_with_capacity<T>(len: usize) -> Vec<T> {
    let room = Vec::with_capacity(len);
    if len * size_of::<T>() >= WORTHWHILE_BYTES {
        advise(room.as_ptr() as usize, len * size_of::<T>());
    }
    room
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn advise(address: usize, bytes: usize) {
    const HUGE_PAGE: usize = 2 << 20;
    let (start, end) =
        (address.next_multiple_of(HUGE_PAGE), (address + bytes) / HUGE_PAGE * HUGE_PAGE);
    // SAFETY: this advice changes how pages are backed, and never what they hold. If it is refused,
    // they stay as they are.
    unsafe { libc::madvise(start as *mut libc::c_void, end - start, libc::MADV_HUGEPAGE) };
}

#[cfg(not(target_os = "linux"))]
fn advise(_: usize, _: usize) {}
