//! Lists, columns, slices of columns and tuples, as what a pass is given.

#![allow(unsafe_code)]

use super::Zip;
use super::lend::{Lend, Source};
use crate::engine::dispatch::prefetch_beyond;
use crate::team::column::Column;
use crate::team::list::List;
use crate::team::passes::{Operand, Operands, Role};
use std::fmt::{self, Debug};
use std::ops::Index;

impl Zip for &List {}

impl Operands for &List {
    fn each<'s>(&'s self, visit: &mut dyn FnMut(Operand<'s>)) {
        visit(Operand { list: self, id: self.0.id, role: Role::Read });
    }
}

impl Source for &List {
    /// The first index of the share.
    type Raw = usize;
    const IS_FLAT: bool = true;

    #[inline(always)]
    fn raw(&self) -> usize {
        self.0.own.start
    }
}

impl Lend<'_> for &List {
    type Item = usize;

    #[inline(always)]
    unsafe fn item(first: usize, offset: usize) -> usize {
        first + offset
    }
}

impl<T: Sync> Zip for &Column<T> {}

impl<T> Operands for &Column<T> {
    fn each<'s>(&'s self, visit: &mut dyn FnMut(Operand<'s>)) {
        visit(Operand { list: &self.list, id: self.id, role: Role::Read });
    }
}

impl<T> Source for &Column<T> {
    type Raw = *const T;
    const IS_FLAT: bool = !std::mem::needs_drop::<T>();

    #[inline(always)]
    fn raw(&self) -> *const T {
        self.cells.as_ptr()
    }
}

impl<'p, T: Sync> Lend<'p> for &Column<T> {
    type Item = &'p T;

    #[inline(always)]
    unsafe fn item(first: *const T, offset: usize) -> &'p T {
        // SAFETY: the column has a value for each element of the share.
        unsafe { &*first.add(offset) }
    }
}

impl<T: Send> Zip for &mut Column<T> {}

impl<T> Operands for &mut Column<T> {
    fn each<'s>(&'s self, visit: &mut dyn FnMut(Operand<'s>)) {
        visit(Operand { list: &self.list, id: self.id, role: Role::Written(&**self) });
    }
}

impl<T> Source for &mut Column<T> {
    type Raw = *mut T;
    const IS_FLAT: bool = !std::mem::needs_drop::<T>();

    #[inline(always)]
    fn raw(&self) -> *mut T {
        self.cells.as_ptr()
    }
}

impl<'p, T: Send> Lend<'p> for &mut Column<T> {
    type Item = &'p mut T;

    #[inline(always)]
    unsafe fn item(first: *mut T, offset: usize) -> &'p mut T {
        // SAFETY: the pass has the only borrow of the column, and the caller the only one of this value.
        unsafe { &mut *first.add(offset) }
    }
}

/// One element's value in each of a slice of columns, as a pass over `&[Column<T>]` gives it.
pub struct Across<'a, T> {
    /// Only their values are touched, since this may be on any thread.
    columns: &'a [Column<T>],
    offset: usize,
}

impl<'a, T> Across<'a, T> {
    /// The number of columns.
    #[inline(always)]
    #[must_use]
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// Whether there are none.
    #[inline(always)]
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.columns.is_empty()
    }

    /// The value in each column in turn.
    #[inline(always)]
    pub fn iter(
        &self,
    ) -> impl ExactSizeIterator<Item = &'a T> + DoubleEndedIterator + Clone + use<'a, T> {
        let this = *self;
        self.columns.iter().map(move |column| this.value_in(column))
    }

    /// A CPU's own prefetcher follows only a few arrays at once. The elements of a cache line take
    /// turns at the columns, so that the requests are spread out.
    #[inline(always)]
    fn prefetch(self) {
        let in_a_line = 64_usize.div_ceil(size_of::<T>().max(1));
        let mut turn = self.offset % in_a_line;
        while let Some(column) = self.columns.get(turn) {
            prefetch_beyond(column.cells.as_ptr().wrapping_add(self.offset));
            turn += in_a_line;
        }
    }

    #[inline(always)]
    fn value_in(self, column: &'a Column<T>) -> &'a T {
        // SAFETY: the pass has found every one of the columns to be of its list.
        unsafe { &*column.cells.as_ptr().add(self.offset) }
    }
}

impl<T> Index<usize> for Across<'_, T> {
    type Output = T;

    #[inline(always)]
    #[track_caller]
    fn index(&self, column: usize) -> &T {
        self.value_in(&self.columns[column])
    }
}

impl<T> Clone for Across<'_, T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Across<'_, T> {}

impl<T: Debug> Debug for Across<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

macro_rules! columns {
    ($columns:ty) => {
        impl<T: Sync> Zip for &$columns {}

        impl<T> Operands for &$columns {
            fn each<'s>(&'s self, visit: &mut dyn FnMut(Operand<'s>)) {
                for Column { list, id, .. } in self.iter() {
                    visit(Operand { list, id: *id, role: Role::Read });
                }
            }
        }

        impl<T> Source for &$columns {
            type Raw = *const [Column<T>];
            const IS_FLAT: bool = false;

            #[inline(always)]
            fn raw(&self) -> Self::Raw {
                &self[..]
            }
        }

        impl<'p, T: Sync> Lend<'p> for &$columns {
            type Item = Across<'p, T>;

            #[inline(always)]
            unsafe fn item(columns: Self::Raw, offset: usize) -> Across<'p, T> {
                // SAFETY: the pass borrows them.
                let across = Across { columns: unsafe { &*columns }, offset };
                across.prefetch();
                across
            }
        }
    };
}

columns!([Column<T>]);
columns!(Vec<Column<T>>);

macro_rules! tuple {
    ($($part:ident $index:tt)*) => {
        impl<$($part: Zip),*> Zip for ($($part,)*) {}

        impl<$($part: Operands),*> Operands for ($($part,)*) {
            fn each<'s>(&'s self, visit: &mut dyn FnMut(Operand<'s>)) {
                $(self.$index.each(visit);)*
            }
        }

        impl<$($part: Source),*> Source for ($($part,)*) {
            type Raw = ($($part::Raw,)*);
            const IS_FLAT: bool = $($part::IS_FLAT)&&*;

            #[inline(always)]
            fn raw(&self) -> Self::Raw {
                ($(self.$index.raw(),)*)
            }
        }

        impl<'p, $($part: Lend<'p>),*> Lend<'p> for ($($part,)*) {
            type Item = ($($part::Item,)*);

            #[inline(always)]
            unsafe fn item(raw: Self::Raw, offset: usize) -> Self::Item {
                // SAFETY: all the parts are of one list, and the caller's promise holds for each.
                unsafe { ($($part::item(raw.$index, offset),)*) }
            }
        }
    };
}

super::for_tuples!(tuple);
