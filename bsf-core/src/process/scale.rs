//! Weighs what the process allocates. Zeros that nothing has touched yet are not resident, and will be.

use super::host::Host;
use super::resident_bytes;
use std::hint::black_box;
use std::sync::LazyLock;

/// Code, stacks and huge pages move the resident size by about so much.
const RESIDENT_NOISE: f64 = 4e6;

/// Bytes, beyond what the process had when it was made.
pub(crate) struct Scale {
    allocated: f64,
    resident: f64,
    /// The process's highest resident size at the last look.
    high_water: f64,
    peak: f64,
}

impl Scale {
    pub fn tared() -> Self {
        // What is freed and still resident would be used again unseen.
        glibc::give_back_free_pages();
        let (resident, high_water) = (resident_bytes() as f64, high_water());
        Self { resident, high_water, peak: 0.0, allocated: allocated_bytes() }
    }

    pub fn held(&self) -> f64 {
        allocated_bytes() - self.allocated
    }

    /// The most that has been held at this or any earlier call, or resident at any time between.
    pub fn peak(&mut self) -> f64 {
        self.peak = self.peak.max(self.held());
        let (now, before) = (high_water(), self.high_water);
        self.high_water = now;
        if now > before && now - self.resident > self.peak + RESIDENT_NOISE {
            self.peak = now - self.resident;
        }
        self.peak
    }

    /// Leaves out whatever `work` allocates or frees.
    pub fn ignoring<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let (before, outcome) = (self.pause(), work());
        self.resume(before);
        outcome
    }

    /// The same, until [`Self::resume`] is given what this returns.
    pub fn pause(&mut self) -> f64 {
        self.peak();
        allocated_bytes()
    }

    pub fn resume(&mut self, before: f64) {
        let grown = allocated_bytes() - before;
        (self.allocated, self.resident) = (self.allocated + grown, self.resident + grown);
        self.high_water = high_water();
    }
}

fn high_water() -> f64 {
    Host::this().own_bytes("VmHWM:").unwrap_or(0.0)
}

/// Exact with glibc's allocator. Of another, only its address space or its pages can be seen.
fn allocated_bytes() -> f64 {
    static USES_GLIBC: LazyLock<bool> = LazyLock::new(|| {
        let (before, _block) =
            (glibc::bytes_in_use(), black_box(Vec::<u8>::with_capacity(1 << 16)));
        glibc::bytes_in_use() > before
    });
    let exact = USES_GLIBC.then(glibc::bytes_in_use).flatten().map(|bytes| bytes as f64);
    exact.or_else(|| Host::this().own_bytes("VmData:")).unwrap_or_else(|| resident_bytes() as f64)
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[allow(unsafe_code)]
mod glibc {
    use std::sync::LazyLock;

    pub fn bytes_in_use() -> Option<usize> {
        type Newer = unsafe extern "C" fn() -> libc::mallinfo2;
        // Many clusters have a glibc from before 2.33, with which a plain call would not link.
        static NEWER: LazyLock<Option<Newer>> = LazyLock::new(|| {
            // SAFETY: the symbol is missing, or is a function of that type.
            unsafe { std::mem::transmute(libc::dlsym(libc::RTLD_DEFAULT, c"mallinfo2".as_ptr())) }
        });
        // SAFETY: both only read the allocator's counts. The older one's wrap at 4 GiB.
        Some(unsafe {
            match *NEWER {
                Some(mallinfo2) => {
                    let counts = mallinfo2();
                    counts.uordblks + counts.hblkhd
                }
                None => {
                    let counts = libc::mallinfo();
                    counts.uordblks as u32 as usize + counts.hblkhd as u32 as usize
                }
            }
        })
    }

    pub fn give_back_free_pages() {
        // SAFETY: it touches no page that is in use.
        unsafe { libc::malloc_trim(0) };
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
mod glibc {
    pub fn bytes_in_use() -> Option<usize> {
        None
    }

    pub fn give_back_free_pages() {}
}
