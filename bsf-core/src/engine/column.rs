//! A value for each of some consecutive elements, in one flat array.
//!
//! Any thread of the process may borrow a range of it, so a pass can be cut into any blocks and
//! nothing is copied. Places count from the column's first value.

use crate::error::Result;
use crate::process::locks::Unpoisoned;
use crate::value::{Ref, Values};
use crate::wire::TypedWire;
use range_lock::VecRangeLock;
use std::any::Any;
use std::ops::Range;
use std::sync::{Mutex, RwLock};

/// Each value is seen by its own element alone, and so need not be `Sync`.
pub(crate) enum Column<T> {
    Sized(VecRangeLock<T>),
    /// `VecRangeLock` divides by the size of a value.
    ZeroSized(Mutex<Vec<T>>),
}

impl<T> Column<T> {
    pub fn new(values: Vec<T>) -> Self {
        match size_of::<T>() {
            0 => Self::ZeroSized(values.into()),
            _ => Self::Sized(VecRangeLock::new(values)),
        }
    }

    /// Waits while another thread has any of these `places`, which in a pass none does.
    #[inline]
    pub fn write<R>(&self, places: Range<usize>, work: impl FnOnce(&mut [T]) -> R) -> R {
        loop {
            match self {
                Self::Sized(values) => {
                    if let Ok(mut lent) = values.try_lock(places.clone()) {
                        return work(&mut lent);
                    }
                }
                // Such values are all alike, so any will do.
                Self::ZeroSized(values) => {
                    let mut free = values.lock().unpoisoned();
                    if let Some(rest) = free.len().checked_sub(places.len()) {
                        let mut lent = Vec::split_off(&mut free, rest);
                        drop(free);
                        let outcome = work(&mut lent);
                        Vec::append(&mut values.lock().unpoisoned(), &mut lent);
                        return outcome;
                    }
                }
            }
            std::thread::yield_now();
        }
    }

    fn into_vec(self) -> Vec<T> {
        match self {
            Self::Sized(values) => values.into_inner(),
            Self::ZeroSized(values) => values.into_inner().unpoisoned(),
        }
    }
}

/// A [`Column`] of any type.
pub(crate) trait AnyColumn: Any + Send + Sync {
    fn copy(&self, places: Range<usize>) -> Box<dyn Values>;
    fn overwrite(&self, first: usize, values: Box<dyn Values>);
    fn into_values(self: Box<Self>) -> Box<dyn Values>;
}

impl<T: Clone + Send + 'static> AnyColumn for Column<T> {
    fn copy(&self, places: Range<usize>) -> Box<dyn Values> {
        Box::new(if places.is_empty() {
            Vec::new()
        } else {
            self.write(places, |own| own.to_vec())
        })
    }

    fn overwrite(&self, first: usize, mut values: Box<dyn Values>) {
        self.write(first..first + values.len(), |own| own.swap_with_slice(values.as_vec_mut()));
    }

    fn into_values(self: Box<Self>) -> Box<dyn Values> {
        Box::new(self.into_vec())
    }
}

impl dyn AnyColumn {
    #[inline]
    pub fn typed<T: 'static>(&self) -> &Column<T> {
        Ref::erased(self).get()
    }
}

/// A column that one pass writes, and that every element may read in the next.
pub(crate) struct SharedColumn<T> {
    wire: TypedWire<T>,
    access: RwLock<Access<T>>,
}

/// The first thread that needs the other kind changes it, which moves no value.
enum Access<T> {
    Writing(Column<T>),
    Reading(Vec<T>),
}

impl<T> SharedColumn<T> {
    pub fn new(values: Vec<T>, wire: TypedWire<T>) -> Self {
        Self { wire, access: Access::Reading(values).into() }
    }

    #[inline]
    pub fn write<R>(&self, places: Range<usize>, work: impl FnOnce(&mut [T]) -> R) -> R {
        loop {
            if let Access::Writing(column) = &*self.access.read().unpoisoned() {
                return column.write(places, work);
            }
            let access = &mut *self.access.write().unpoisoned();
            if let Access::Reading(values) = access {
                *access = Access::Writing(Column::new(std::mem::take(values)));
            }
        }
    }

    #[inline]
    pub fn read<R>(&self, work: impl FnOnce(&[T]) -> R) -> R {
        loop {
            if let Access::Reading(values) = &*self.access.read().unpoisoned() {
                return work(values);
            }
            self.alone(|_| ());
        }
    }

    fn alone<R>(&self, work: impl FnOnce(&mut [T]) -> R) -> R {
        let access = &mut *self.access.write().unpoisoned();
        let mut values = match std::mem::replace(access, Access::Reading(Vec::new())) {
            Access::Writing(column) => column.into_vec(),
            Access::Reading(values) => values,
        };
        let outcome = work(&mut values);
        *access = Access::Reading(values);
        outcome
    }
}

/// Values of any type, some of which cross between ranks.
pub(crate) trait Crossing {
    /// The bytes of each value on the wire, if all have the same.
    fn fixed_len(&self) -> Option<usize>;
    /// Makes `bytes` of the values at `places`.
    fn gather(&self, places: &[u32], bytes: &mut Vec<u8>) -> Result<()>;
    /// Puts what [`Self::gather`] has made at as many `places`.
    fn scatter(&self, bytes: &[u8], places: Range<usize>) -> Result<()>;
}

/// A [`SharedColumn`] of any type.
pub(crate) trait AnySharedColumn: Crossing + Any + Send + Sync {
    fn show(&self, place: usize, viewer: &mut dyn FnMut(Ref));
}

impl<T> Crossing for SharedColumn<T> {
    fn fixed_len(&self) -> Option<usize> {
        self.wire.fixed_len()
    }

    fn gather(&self, places: &[u32], bytes: &mut Vec<u8>) -> Result<()> {
        self.read(|values| self.wire.gather(values, places, bytes))
    }

    fn scatter(&self, bytes: &[u8], places: Range<usize>) -> Result<()> {
        self.alone(|values| self.wire.scatter(bytes, &mut values[places]))
    }
}

impl<T: Send + Sync + 'static> AnySharedColumn for SharedColumn<T> {
    fn show(&self, place: usize, viewer: &mut dyn FnMut(Ref)) {
        self.read(|values| viewer(Ref::to(&values[place])));
    }
}

impl dyn AnySharedColumn {
    #[inline]
    pub fn typed<T: 'static>(&self) -> &SharedColumn<T> {
        Ref::erased(self).get()
    }

    /// What `look` makes of one value.
    pub fn inspect<R>(&self, place: usize, look: impl Fn(Ref) -> R) -> R {
        let mut seen = None;
        self.show(place, &mut |value| seen = Some(look(value)));
        seen.expect("the value has been shown")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blocks_of_any_length_are_lent_at_once_from_where_the_values_are() {
        let values = Vec::from_iter(0..10);
        let (address, column) = (values.as_ptr(), Column::new(values));
        column.write(3..6, |one| column.write(6..10, |other| one[0] += other[3]));
        assert_eq!(column.write(0..10, |all| (all.as_ptr(), all[3])), (address, 12));

        let units = Column::new(vec![(); 10]);
        assert_eq!(units.write(0..4, |one| units.write(4..10, |rest| one.len() * rest.len())), 24);
        assert_eq!(units.into_vec().len(), 10);
    }

    #[test]
    fn what_threads_write_is_read_and_crosses_the_wire() {
        let column = &SharedColumn::new(vec![0_u32; 6], TypedWire::pod());
        std::thread::scope(|scope| {
            for value in 0..2 {
                let first = 2 * value as usize;
                scope.spawn(move || column.write(first..first + 2, |own| own.fill(value + 1)));
            }
        });
        let mut bytes = Vec::new();
        column.gather(&[3, 0], &mut bytes).unwrap();
        column.scatter(&bytes, 4..6).unwrap();
        assert_eq!(column.read(<[_]>::to_vec), [1, 1, 2, 2, 2, 1]);
    }
}
