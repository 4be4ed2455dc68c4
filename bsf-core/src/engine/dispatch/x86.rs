//! What the kernel needs of x86-64: the choice between AVX2 and AVX-512, and a prefetch.

use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
use std::sync::LazyLock;

#[derive(Clone, Copy)]
pub enum Set {
    Portable,
    Avx2,
    Avx512,
}

/// The best set that the CPU has and `BSF_SIMD` allows.
#[inline]
pub fn instruction_set() -> Set {
    static SET: LazyLock<Set> = LazyLock::new(|| {
        let avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        let avx512 = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        match std::env::var("BSF_SIMD").as_deref() {
            Ok("portable") => Set::Portable,
            _ if !avx2 => Set::Portable,
            Ok("avx2") => Set::Avx2,
            _ if avx512 => Set::Avx512,
            _ => Set::Avx2,
        }
    });
    *SET
}

/// Asks for the cache line at this address, whatever is there.
#[inline(always)]
#[allow(unsafe_code)]
pub fn prefetch(address: *const i8) {
    // SAFETY: x86-64 always has SSE, and a prefetch faults on no address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(address) };
}

/// Asks for as many bytes as `value` has, a page further on.
#[inline(always)]
pub fn prefetch_beyond<T>(value: &T) {
    const PAGE: usize = 4096;
    const LINE: usize = 64;
    let start = std::ptr::from_ref(value).cast::<i8>().wrapping_add(PAGE.max(size_of::<T>()));
    for line in 0..size_of::<T>().div_ceil(LINE) {
        prefetch(start.wrapping_add(LINE * line));
    }
}
