//! Asks for huge pages, which spare a large share most of its page faults and TLB misses.

use super::resident_bytes;

/// A smaller allocation might not hold a single one.
const WORTHWHILE_BYTES: usize = 4 << 20;

/// Room for `len` values, which is about to be filled.
pub(crate) fn vec_with_capacity<T>(len: usize) -> Vec<T> {
    let room = Vec::with_capacity(len);
    ask_for(room.as_ptr() as usize, len * size_of::<T>());
    room
}

/// As many zeros, which are about to be overwritten.
pub(crate) fn zeroed_vec<T: bytemuck::Zeroable>(len: usize) -> Vec<T> {
    let zeros = bytemuck::zeroed_vec(len);
    ask_for(zeros.as_ptr() as usize, len * size_of::<T>());
    zeros
}

/// For so many bytes from an address on, which are about to be filled.
#[cfg_attr(not(target_os = "linux"), allow(unused_variables))]
pub(crate) fn ask_for(start: usize, bytes: usize) {
    #[cfg(target_os = "linux")]
    if bytes >= WORTHWHILE_BYTES {
        linux::advise(linux::whole_pages(start..start + bytes), libc::MADV_HUGEPAGE);
    }
}

/// Moves what `load` allocates into huge pages.
///
/// Elements may own buffers anywhere on the heap, so this takes every stretch of the process that
/// is in use from end to end, which adds nothing to its size. A host program whose own memory is
/// the greater part is left alone.
pub(crate) fn backing<T>(load: impl FnOnce() -> T) -> T {
    let (before, loaded) = (resident_bytes(), load());
    if resident_bytes().saturating_sub(before) >= WORTHWHILE_BYTES.max(before) {
        #[cfg(target_os = "linux")]
        linux::collapse_heap();
    }
    loaded
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod linux {
    use std::fs::read_to_string;
    use std::ops::Range;

    const HUGE_PAGE: usize = 2 << 20;
    /// Since Linux 6.1. The `libc` crate has it only for glibc.
    const MADV_COLLAPSE: libc::c_int = 25;

    pub fn whole_pages(addresses: Range<usize>) -> Range<usize> {
        addresses.start.next_multiple_of(HUGE_PAGE)..addresses.end / HUGE_PAGE * HUGE_PAGE
    }

    pub fn advise(pages: Range<usize>, advice: libc::c_int) {
        // SAFETY: advice on huge pages changes how pages are backed, and never what they hold. If
        // it is refused, they stay as they are.
        unsafe { libc::madvise(pages.start as *mut libc::c_void, pages.len(), advice) };
    }

    pub fn collapse_heap() {
        // With `always` they are huge already, and a collapse would overrule `never`.
        let policy = read_to_string("/sys/kernel/mm/transparent_hugepage/enabled");
        if !policy.is_ok_and(|policy| policy.contains("[madvise]")) {
            return;
        }
        // SAFETY: it only gives free pages back. A reader's buffers would be collapsed for nothing.
        #[cfg(target_env = "gnu")]
        unsafe {
            libc::malloc_trim(0)
        };
        let mappings = read_to_string("/proc/self/maps").unwrap_or_default();
        let starts =
            mappings.lines().filter_map(heap).flat_map(|heap| whole_pages(heap).step_by(HUGE_PAGE));
        for start in starts.filter(|start| is_in_use(*start)) {
            advise(start..start + HUGE_PAGE, MADV_COLLAPSE);
        }
    }

    /// The addresses in a line of `/proc/self/maps`, if an allocator could have asked for them.
    fn heap(line: &str) -> Option<Range<usize>> {
        let words = Vec::from_iter(line.split_whitespace());
        let ([addresses, "rw-p", _, _, _] | [addresses, "rw-p", _, _, _, "[heap]"]) = words[..]
        else {
            return None;
        };
        let (start, end) = addresses.split_once('-')?;
        Some(usize::from_str_radix(start, 16).ok()?..usize::from_str_radix(end, 16).ok()?)
    }

    /// Whether every small page in the huge one at `start` is resident.
    fn is_in_use(start: usize) -> bool {
        // Larger pages fill fewer of these.
        let mut pages = [1_u8; HUGE_PAGE / 4096];
        // SAFETY: it writes one byte for each page, and no page is under 4 KiB.
        let status =
            unsafe { libc::mincore(start as *mut libc::c_void, HUGE_PAGE, pages.as_mut_ptr()) };
        status == 0 && pages.iter().all(|page| page & 1 == 1)
    }

    #[cfg(test)]
    mod tests {
        use super::*;

        #[test]
        fn only_private_memory_that_is_no_file_and_no_stack_is_heap() {
            assert_eq!(heap("1000-3000 rw-p 00000000 00:00 0 "), Some(0x1000..0x3000));
            assert_eq!(heap("a000-b000 rw-p 00000000 00:00 0    [heap]"), Some(0xa000..0xb000));
            for other in
                ["rw-p 0 00:00 0 [stack]", "rw-s 0 00:01 7", "---p 0 00:00 0", "rw-p 0 fe:00 9 /a"]
            {
                assert_eq!(heap(&format!("1000-3000 {other}")), None);
            }
        }

        #[test]
        fn a_page_with_a_hole_is_not_in_use() {
            let mut block = vec![0_u8; 32 * HUGE_PAGE];
            let address = block.as_ptr() as usize;
            let start = address.next_multiple_of(HUGE_PAGE);
            advise(start..start + 2 * HUGE_PAGE, libc::MADV_NOHUGEPAGE);
            block[start - address..][..HUGE_PAGE * 3 / 2].fill(1);
            std::hint::black_box(&block);
            assert_eq!([start, start + HUGE_PAGE].map(is_in_use), [true, false]);
        }
    }
}
