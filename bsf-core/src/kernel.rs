//! Maps and folds a run of elements, without ever storing the mapped list.
//!
//! One body is compiled for each instruction set, with the user's hooks inlined, and picked at
//! run time. The order of operations is the same in all of them, and so are the bits.

use crate::algorithm::{Copier, Job, Partial};
use crate::hooks;

/// Elements mapped at a time: the loop over them is what the compiler vectorises.
const STRIP: usize = 32;
/// Beyond this size a strip of partials costs more to shuffle than it saves.
const SMALL_PARTIAL: usize = 64;

#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn fold_run<A: Job<J>, const J: usize>(
    algorithm: &A,
    input: &A::Broadcast,
    run: &[A::Element],
) -> Option<Partial<A, J>> {
    #[cfg(target_arch = "x86_64")]
    match x86::instruction_set() {
        // SAFETY: `instruction_set` found the features that this function enables.
        x86::Set::Avx512 => return unsafe { x86::avx512::<A, J>(algorithm, input, run) },
        // SAFETY: as above.
        x86::Set::Avx2 => return unsafe { x86::avx2::<A, J>(algorithm, input, run) },
        x86::Set::Portable => {}
    }
    portable::<A, J>(algorithm, input, run)
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use super::{Job, Partial, portable};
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

    macro_rules! compiled_for {
        ($name:ident, $features:literal) => {
            #[inline]
            #[target_feature(enable = $features)]
            pub fn $name<A: Job<J>, const J: usize>(
                algorithm: &A,
                input: &A::Broadcast,
                run: &[A::Element],
            ) -> Option<Partial<A, J>> {
                portable::<A, J>(algorithm, input, run)
            }
        };
    }

    compiled_for!(avx2, "avx2,fma");
    compiled_for!(avx512, "avx2,fma,avx512f,avx512dq,avx512vl");
}

#[inline(always)]
fn portable<A: Job<J>, const J: usize>(
    algorithm: &A,
    input: &A::Broadcast,
    run: &[A::Element],
) -> Option<Partial<A, J>> {
    let kernel = Kernel::<A, J> { algorithm, input };
    let (mut total, mut rest) = kernel.first(run)?;
    if A::__ACCUMULATES {
        if !rest.is_empty() {
            hooks::accumulate::<A, J>(algorithm, input, rest, &mut total);
        }
        return Some(total);
    }
    if let Some(copy) = A::__COPY
        && !A::__FILTERS
        && size_of::<Partial<A, J>>() <= SMALL_PARTIAL
        && let (strips @ [_, ..], remainder) = run.as_chunks()
    {
        rest = remainder;
        total = if A::__COMMUTATIVE {
            kernel.interleaved(strips, total, copy)
        } else {
            kernel.in_order(strips, total, copy)
        };
    }
    for element in rest {
        if let Some(partial) = kernel.map(element) {
            total = hooks::fold::<A, J>(total, partial);
        }
    }
    Some(total)
}

struct Kernel<'a, A: Job<J>, const J: usize> {
    algorithm: &'a A,
    input: &'a A::Broadcast,
}

impl<A: Job<J>, const J: usize> Kernel<'_, A, J> {
    #[inline(always)]
    fn map(&self, element: &A::Element) -> Option<A::Partial> {
        hooks::map::<A, J>(self.algorithm, self.input, element)
    }

    /// A fold has no identity, so the first partial starts it. Also gives the elements after it.
    #[inline(always)]
    fn first<'r>(&self, mut run: &'r [A::Element]) -> Option<(A::Partial, &'r [A::Element])> {
        while let [element, rest @ ..] = run {
            if let Some(partial) = self.map(element) {
                return Some((partial, rest));
            }
            run = rest;
        }
        None
    }

    #[inline(always)]
    fn map_into(&self, partials: &mut [A::Partial], elements: &[A::Element]) {
        for (slot, element) in partials.iter_mut().zip(elements) {
            if let Some(partial) = self.map(element) {
                *slot = partial;
            }
        }
    }

    /// The partials of the first strip, whose first element is already mapped.
    #[inline(always)]
    fn first_strip(
        &self,
        strip: &[A::Element; STRIP],
        first: &A::Partial,
        copy: Copier<A::Partial>,
    ) -> [A::Partial; STRIP] {
        let mut partials = std::array::from_fn(|_| copy(first));
        self.map_into(&mut partials[1..], &strip[1..]);
        partials
    }

    /// Maps a strip, then folds it from the left: the same bits as a plain loop.
    #[inline(always)]
    fn in_order(
        &self,
        strips: &[[A::Element; STRIP]],
        mut total: A::Partial,
        copy: Copier<A::Partial>,
    ) -> A::Partial {
        let mut partials = self.first_strip(&strips[0], &total, copy);
        for partial in &partials[1..] {
            total = hooks::fold::<A, J>(total, copy(partial));
        }
        for strip in &strips[1..] {
            self.map_into(&mut partials, strip);
            for partial in &partials {
                total = hooks::fold::<A, J>(total, copy(partial));
            }
        }
        total
    }

    /// Keeps a total for each position in the strip, so that the folds vectorise too.
    #[inline(always)]
    fn interleaved(
        &self,
        strips: &[[A::Element; STRIP]],
        first: A::Partial,
        copy: Copier<A::Partial>,
    ) -> A::Partial {
        let mut lanes = self.first_strip(&strips[0], &first, copy);
        for strip in &strips[1..] {
            for (lane, element) in lanes.iter_mut().zip(strip) {
                if let Some(partial) = self.map(element) {
                    *lane = hooks::fold::<A, J>(copy(lane), partial);
                }
            }
        }
        let mut width = STRIP / 2;
        while width > 0 {
            for lane in 0..width {
                lanes[lane] = hooks::fold::<A, J>(copy(&lanes[lane]), copy(&lanes[lane + width]));
            }
            width /= 2;
        }
        copy(&lanes[0])
    }
}
