//! The messages that a list's elements have been sent, as what a pass is given.

#![allow(unsafe_code)]

use super::sorting::Sorted;
use crate::team::list::List;
use crate::team::passes::{Operand, Operands, Role};
use crate::team::zip::Zip;
use crate::team::zip::lend::{Lend, Source};
use std::{fmt, mem, slice};

/// The messages that [`Zip::send`] has brought to each element of a list, in one flat array.
///
/// As a [`Zip`], `&Inbox<M>` gives each element its own as a `&[M]`. They are in the list order of
/// their senders, and those of one sender are in the order pushed.
///
/// ```
/// use bsf_core::{Run, Zip};
///
/// let team = Run::new().team()?;
/// let (numbers, remainders) = (team.list(7), team.list(3));
/// let inbox = numbers.send(&remainders, |i, outbox| outbox.push(i % 3, i));
/// assert_eq!(inbox.map(|arrived| arrived.to_vec()).get(0), [0, 3, 6]);
/// # Ok::<(), bsf_core::Error>(())
/// ```
pub struct Inbox<M> {
    pub(super) list: List,
    pub(super) id: u64,
    pub(super) messages: Sorted<M>,
}

impl<M> Drop for Inbox<M> {
    fn drop(&mut self) {
        let Sorted { bounds, values } = &mut self.messages;
        self.list.0.crew.free(|| (mem::take(bounds), mem::take(values)));
    }
}

impl<M> fmt::Debug for Inbox<M> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Inbox").field("len", &self.list.len()).finish_non_exhaustive()
    }
}

impl<M: Sync> Zip for &Inbox<M> {}

impl<M> Operands for &Inbox<M> {
    fn each<'s>(&'s self, visit: &mut dyn FnMut(Operand<'s>)) {
        visit(Operand { list: &self.list, id: self.id, role: Role::Read });
    }
}

impl<M> Source for &Inbox<M> {
    type Raw = (*const usize, *const M);
    const IS_FLAT: bool = false;

    #[inline(always)]
    fn raw(&self) -> Self::Raw {
        (self.messages.bounds.as_ptr(), self.messages.values.as_ptr())
    }
}

impl<'p, M: Sync> Lend<'p> for &Inbox<M> {
    type Item = &'p [M];

    #[inline(always)]
    unsafe fn item((bounds, values): Self::Raw, offset: usize) -> &'p [M] {
        // SAFETY: there is a bound after each element, and a value for all places below the last.
        unsafe {
            let start = *bounds.add(offset);
            slice::from_raw_parts(values.add(start), *bounds.add(offset + 1) - start)
        }
    }
}
