//! Compiles a loop once for each instruction set, with the user's code inlined, and picks one at
//! run time. The order of operations is the same in all of them, and so are the bits.

mod inlining;
#[cfg(target_arch = "x86_64")]
pub(crate) mod x86;

pub(crate) use inlining::resolved_late;

/// The name of the one that the kernel uses here.
pub(crate) fn instruction_set() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    match x86::instruction_set() {
        x86::Set::Avx512 => return "avx512",
        x86::Set::Avx2 => return "avx2",
        x86::Set::Portable => {}
    }
    "portable"
}

/// Asks for the cache line that an array will have come to a little after `value`.
#[inline(always)]
pub(crate) fn prefetch_beyond<T>(_value: *const T) {
    #[cfg(target_arch = "x86_64")]
    x86::prefetch(_value.cast::<i8>().wrapping_add(768));
}

/// Defines `$name`, which calls `$body` as it is compiled for the best instruction set.
macro_rules! dispatched {
    (
        $visibility:vis fn $name:ident[$($generics:tt)*]($($argument:ident: $type:ty),* $(,)?) -> $result:ty
        = $body:ident[$($parameter:ident),*]
    ) => {
        #[inline(always)]
        #[allow(unsafe_code)]
        $visibility fn $name<$($generics)*>($($argument: $type),*) -> $result {
            #[cfg(target_arch = "x86_64")]
            {
                use crate::engine::dispatch::x86;
                #[inline]
                #[target_feature(enable = "avx2,fma")]
                fn avx2<$($generics)*>($($argument: $type),*) -> $result {
                    $body::<$($parameter),*>($($argument),*)
                }
                #[inline]
                #[target_feature(enable = "avx2,fma,avx512f,avx512dq,avx512vl")]
                fn avx512<$($generics)*>($($argument: $type),*) -> $result {
                    $body::<$($parameter),*>($($argument),*)
                }
                match x86::instruction_set() {
                    // SAFETY: `instruction_set` found the features that this function enables.
                    x86::Set::Avx512 => return unsafe { avx512::<$($parameter),*>($($argument),*) },
                    // SAFETY: as above.
                    x86::Set::Avx2 => return unsafe { avx2::<$($parameter),*>($($argument),*) },
                    x86::Set::Portable => {}
                }
            }
            $body::<$($parameter),*>($($argument),*)
        }
    };
}

pub(crate) use dispatched;
