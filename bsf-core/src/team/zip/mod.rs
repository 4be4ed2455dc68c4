//! The passes that a program calls.
//!
//! A new pass of a program is a method of `Zip`, and a loop in its kernel. It gives
//! `Call::visit_each` or `Call::fold` a closure over a range.

#![allow(unsafe_code)]

mod kernel;
pub(super) mod lend;
mod sources;

pub use sources::Across;

use super::column::Column;
use super::links::{self, Links};
use super::list::List;
use super::mail::{self, Inbox, Outbox};
use super::passes::{Call, Checked, Folding};
use super::scan;
use super::station::PartialType;
use crate::engine::pass::Runs;
use crate::error::Result;
use crate::value::{Holds, Partial, Ref};
use crate::wire::Wire;
use lend::{Item, Lend, Lent};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::panic::Location;

/// What a pass runs over. A pass visits each element of one list once, on all ranks and threads.
///
/// | Value | The closure gets |
/// |---|---|
/// | `&List` | the index, a `usize` |
/// | `&Column<T>`, `&mut Column<T>` | `&T`, `&mut T` |
/// | `&[Column<T>]`, `&Vec<Column<T>>` | [`Across`]: the element's value in each |
/// | [`links.of(&column)`](Links::of) | [`Linked`](super::Linked): the weight and the value at the end of each of the element's links |
/// | `&Links<W>` | [`OwnLinks`](super::OwnLinks): the index and the weight of each |
/// | `&Inbox<M>` | `&[M]`: the messages that the element has been [sent](Self::send) |
/// | a tuple of up to twelve of these | a tuple |
///
/// The closure may borrow anything that threads can share. A panic in it ends the job, as do values
/// of two lists, and the message has the pass's line.
///
/// ```
/// use bsf_core::{Run, Zip, fold};
///
/// let team = Run::new().team()?;
/// let list = team.list(100);
/// let x = list.map(|i| i as f64);
/// let mut y = list.fill(1.0);
/// (&mut y, &x).for_each(|(y, x)| *y += 2.0 * x);
/// assert_eq!(y.map_fold(|y| *y, fold::sum), 10_000.0);
/// # Ok::<(), bsf_core::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "a pass can't run over a `{Self}`",
    label = "give it `&list`, `&column`, `&mut column`, `&inbox`, `&links` or `links.of(&column)`, or a tuple of those"
)]
pub trait Zip: Sized + for<'p> Lend<'p> {
    /// Calls `visit` for each element. It sends nothing but the values that it reads through links.
    #[track_caller]
    fn for_each<F: for<'p> Fn(Item<'p, Self>) + Sync>(self, visit: F) {
        let (call, lent) = begin(&self);
        // SAFETY: the engine calls this, for each element once.
        let work = &|elements| kernel::for_each(unsafe { lent.items(&elements) }, &visit);
        call.make(0, || call.visit_each(work));
    }

    /// A new column of what `map` gives for each element.
    #[track_caller]
    #[must_use]
    fn map<T: Send + Sync, F: for<'p> Fn(Item<'p, Self>) -> T + Sync>(self, map: F) -> Column<T> {
        let (call, lent) = begin(&self);
        call.make(0, || mapped(&call, &lent, &map).inspect(Column::show_to_check))
    }

    /// Folds what `map` gives for each element, in list order, and gives every rank the total.
    /// `fold` must be associative, and need not commute.
    #[track_caller]
    fn map_fold<P, M, F>(self, map: M, fold: F) -> P
    where
        P: Wire,
        M: for<'p> Fn(Item<'p, Self>) -> P + Sync,
        F: Fn(P, P) -> P + Sync,
    {
        let (call, lent) = begin(&self);
        let work = &|runs: Runs| {
            // SAFETY: the engine calls this, for each element once.
            let items = unsafe { lent.items(&runs.elements) };
            kernel::map_fold(items, &runs, &map, &fold).map(Partial::hold)
        };
        let fold = &|left: Partial, right: Partial| Partial::hold(fold(left.take(), right.take()));
        call.fold(work, Folding { partial: PartialType::of::<P>(), fold, zero: None }).take()
    }

    /// As [`Self::map_fold`], for a partial that is too long to make for each element. Each run of
    /// elements starts from `zero()`, to which `add` adds them in order, and `fold` joins the runs.
    ///
    /// `zero()` must change nothing in a fold, and must be alike on every rank. A long `Vec` of
    /// numbers is folded a slice on each rank, if `fold` is one of [`fold`](crate::fold)'s.
    #[track_caller]
    fn accumulate<P, Z, A, F>(self, zero: Z, add: A, fold: F) -> P
    where
        P: Wire,
        Z: Fn() -> P + Sync,
        A: for<'p> Fn(&mut P, Item<'p, Self>) + Sync,
        F: Fn(P, P) -> P + Sync,
    {
        let (call, lent) = begin(&self);
        let of_run = |run: Range<usize>| {
            let mut total = zero();
            // SAFETY: this is called for each run that the engine gives, and so for each element once.
            kernel::accumulate(unsafe { lent.items(&run) }, &mut total, &add);
            Some(total)
        };
        let work = &|runs: Runs| runs.fold(of_run, &fold).map(Partial::hold);
        let fold = &|left: Partial, right: Partial| Partial::hold(fold(left.take(), right.take()));
        let sample = zero();
        let zero = Some((Ref::to(&sample), std::any::type_name::<F>()));
        call.fold(work, Folding { partial: PartialType::of::<P>(), fold, zero }).take()
    }

    /// A new column in which each element has the fold of what `map` gives for all the elements up
    /// to and including it. `fold` must be associative, and need not commute.
    ///
    /// ```
    /// use bsf_core::{Run, Zip, fold};
    ///
    /// let list = Run::new().team()?.list(5);
    /// assert_eq!(list.scan(|i| i, fold::sum).to_vec(), [0, 1, 3, 6, 10]);
    /// # Ok::<(), bsf_core::Error>(())
    /// ```
    #[track_caller]
    #[must_use]
    fn scan<P, M, F>(self, map: M, fold: F) -> Column<P>
    where
        P: Wire + Clone,
        M: for<'p> Fn(Item<'p, Self>) -> P + Sync,
        F: Fn(P, P) -> P + Sync,
    {
        let (call, lent) = begin(&self);
        call.make(0, || {
            let mut column = mapped(&call, &lent, &map)?;
            scan::in_place(&mut column, &fold)?;
            column.show_to_check();
            Ok(column)
        })
    }

    /// Links from this list's elements to those of `to`, which may be the same list. For each
    /// element, `link` [pushes](Outbox::push) the index and the weight of each of its links.
    #[track_caller]
    #[must_use]
    fn links<W, F>(self, to: &List, link: F) -> Links<W>
    where
        W: Send + Sync,
        F: for<'p> Fn(Item<'p, Self>, &mut Outbox<W>) + Sync,
    {
        let (call, lent) = begin(&self);
        links::from_pass(&call, to, &|elements, builder| {
            // SAFETY: each thread is given a piece of its own.
            let items = unsafe { lent.items(&elements) };
            items.fold(Ok(()), |earlier, number, item| {
                earlier?;
                builder.add(elements.start + number, |outbox| link(item, outbox))
            })
        })
    }

    /// Sends messages from this list's elements to those of `to`, which may be the same list. For
    /// each element, `send` [pushes](Outbox::push) the index and the message of each.
    ///
    /// It needs no plan, so it suits what changes: particles that move, or a search's frontier.
    #[track_caller]
    #[must_use]
    fn send<M, F>(self, to: &List, send: F) -> Inbox<M>
    where
        M: Wire,
        F: for<'p> Fn(Item<'p, Self>, &mut Outbox<M>) + Sync,
    {
        let (call, lent) = begin(&self);
        mail::send(&call, to, &|elements, outbox| {
            // SAFETY: the engine calls this, for each element once.
            kernel::send(unsafe { lent.items(&elements) }, elements.start, outbox, &send);
        })
    }
}

#[track_caller]
#[inline]
fn begin<Z: Zip>(operands: &Z) -> (Call<'_>, Lent<'_, Z>) {
    let call = Call::new(Location::caller(), operands);
    let first = call.list.0.own.start;
    (call, Lent::new(operands, first))
}

/// The body of [`Zip::map`].
fn mapped<Z: Zip, T: Send, F: for<'p> Fn(Item<'p, Z>) -> T + Sync>(
    call: &Call,
    lent: &Lent<Z>,
    map: &F,
) -> Result<Column<T>> {
    let mut column = Column::<T>::blank(call.list, call.site)?;
    let room = Room(column.cells.as_ptr().cast());
    call.visit_each(&|elements| {
        // SAFETY: the engine calls this, for each element once.
        let items = unsafe { lent.items(&elements) };
        // SAFETY: likewise, and the column has room for the share.
        let values = unsafe { room.at(items.offsets()) };
        kernel::map(items, values, map);
    })?;
    // SAFETY: every element has been visited, and no kernel has panicked.
    unsafe { column.cells.assume_filled() };
    Ok(column)
}

/// A column that the threads of a pass are filling.
struct Room<T>(*mut MaybeUninit<T>);

// SAFETY: each thread moves values of its own into places of its own.
unsafe impl<T: Send> Sync for Room<T> {}

impl<T> Room<T> {
    /// # Safety
    ///
    /// The `offsets` are within the room, and nothing else has them.
    #[allow(clippy::mut_from_ref)]
    unsafe fn at(&self, offsets: Range<usize>) -> &mut [MaybeUninit<T>] {
        // SAFETY: the caller has promised that.
        unsafe { std::slice::from_raw_parts_mut(self.0.add(offsets.start), offsets.len()) }
    }
}

/// Expands `$each!(A 0 B 1 ...)` for tuples of one to twelve.
macro_rules! for_tuples {
    ($each:ident) => {
        crate::team::zip::for_tuples!($each: [] A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11);
    };
    ($each:ident: [$($done:tt)*] $part:ident $index:tt $($rest:tt)*) => {
        $each!($($done)* $part $index);
        crate::team::zip::for_tuples!($each: [$($done)* $part $index] $($rest)*);
    };
    ($each:ident: [$($done:tt)*]) => {};
}

pub(super) use for_tuples;
