//! Gets a `map` method of any length inlined into the kernel, without which it can't vectorise.
//!
//! The attribute can't mark a method `#[inline(always)]`, and LLVM inlines a long function only if
//! it has a single call. `__map` is that single call, but is itself always inlined, which LLVM does
//! first of all and so makes many calls of one. So the kernel calls `__map` through a pointer that
//! LLVM sees through only later, when the method is already inside it.
//!
//! If a compiler does otherwise, only speed is lost. The `functions` benchmark shows it.

/// `function` itself, once ordinary inlining has begun.
#[inline(always)]
pub fn resolved_late<F: Copy>(function: F) -> F {
    // Through a pointer, or rustc would inline it; from memory, or LLVM would propagate the constant.
    let read: fn(&F) -> F = const { read::<F> };
    read(&function)
}

#[inline]
fn read<F: Copy>(function: &F) -> F {
    *function
}
