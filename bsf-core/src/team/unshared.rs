//! Words the compiler's error for a pass inside a pass.
//!
//! These types are not `Sync` anyway. But for that, rustc would blame each of their private fields.

#![allow(unsafe_code)]

use super::{Column, Inbox, Journal, Links, List, MainLoop, Team};

/// Nothing implements it, and no other crate can name it.
#[diagnostic::on_unimplemented(
    message = "a pass's closure, or another thread, can't use a `{Self}`",
    label = "there is no pass inside a pass",
    note = "give the outer pass this column or these links in its tuple, or get the value before it starts"
)]
pub trait UsableInsideAPass {}

macro_rules! unshared {
    ($($type:ident$(<$value:ident>)?),*) => {$(
        #[doc(hidden)]
        // SAFETY: the bound never holds. `for<'a>` only keeps rustc from saying so here.
        unsafe impl$(<$value>)? Sync for $type$(<$value>)? where for<'a> &'a Self: UsableInsideAPass {}
    )*};
}

unshared!(Team, List, MainLoop, Journal, Column<T>, Links<W>, Inbox<M>);
