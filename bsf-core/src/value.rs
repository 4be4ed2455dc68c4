//! Values of the user's types, for code that is compiled once and so can't name those types.
//!
//! Asking for another type than was put in is a bug in bsf, and panics.

use smallbox::space::S8;
use smallbox::{SmallBox, smallbox};
use std::any::Any;

const MISTYPED: &str = "a value is taken out as the type that it was put in as";

/// A value of up to 64 bytes is kept in place, so that an iteration need not allocate for it.
pub(crate) struct Owned<D: ?Sized>(SmallBox<D, S8>);

/// It stays on its thread, as a state does.
pub(crate) type Value = Owned<dyn Any>;
pub(crate) type Partial = Owned<dyn Any + Send>;

/// A borrowed value.
#[derive(Clone, Copy)]
pub(crate) struct Ref<'a>(&'a dyn Any);

impl<'a> Ref<'a> {
    #[inline]
    pub fn to<T: Any>(value: &'a T) -> Self {
        Self(value)
    }

    #[inline]
    pub fn erased(value: &'a dyn Any) -> Self {
        Self(value)
    }

    #[inline]
    pub fn get<T: Any>(self) -> &'a T {
        self.0.downcast_ref().expect(MISTYPED)
    }
}

/// Any of the ways to own a value.
pub(crate) trait Erased: 'static {
    fn view(&self) -> Ref<'_>;
}

/// One that can hold a `T`.
pub(crate) trait Holds<T>: Erased {
    fn hold(value: T) -> Self;
    fn held(&mut self) -> &mut T;
}

macro_rules! owned {
    ($name:ident: $($bounds:tt)*) => {
        impl $name {
            #[inline]
            pub fn take<T: $($bounds)*>(self) -> T {
                self.0.downcast::<T>().ok().expect(MISTYPED).into_inner()
            }
        }

        impl Erased for $name {
            #[inline]
            fn view(&self) -> Ref<'_> {
                Ref(&*self.0)
            }
        }

        impl<T: $($bounds)*> Holds<T> for $name {
            #[inline]
            fn hold(value: T) -> Self {
                Self(smallbox!(value))
            }

            #[inline]
            fn held(&mut self) -> &mut T {
                self.0.downcast_mut().expect(MISTYPED)
            }
        }
    };
}

owned!(Value: Any);
owned!(Partial: Any + Send);

/// A value that all threads may read: another value itself, or what a hook made of that.
pub(crate) enum Shared<'a> {
    Borrowed(&'a (dyn Any + Sync)),
    Made(SmallBox<dyn Any + Sync, S8>),
}

impl Shared<'_> {
    pub fn made<T: Any + Sync>(value: T) -> Self {
        Self::Made(smallbox!(value))
    }

    #[inline]
    pub fn view(&self) -> Ref<'_> {
        match self {
            Self::Borrowed(value) => Ref(*value),
            Self::Made(value) => Ref(&**value),
        }
    }
}

/// A `Vec` with a value for each of some consecutive elements.
pub(crate) trait Values: Any {
    fn len(&self) -> usize;
    /// Drops those whose offsets are not `kept`.
    fn retain(&mut self, kept: &dyn Fn(usize) -> bool);
    /// Gives those from `at` on. Only the shorter part is copied.
    fn split_off(&mut self, at: usize) -> Box<dyn Values>;
    /// Takes all of `next`. The shorter is moved into the longer, which is thus never held twice.
    fn append(&mut self, next: &mut dyn Values);
}

impl<T: 'static> Values for Vec<T> {
    fn len(&self) -> usize {
        self.len()
    }

    fn retain(&mut self, kept: &dyn Fn(usize) -> bool) {
        let mut offsets = 0..;
        self.retain(|_| offsets.next().is_some_and(kept));
        self.shrink_to_fit();
    }

    fn split_off(&mut self, at: usize) -> Box<dyn Values> {
        let is_front_shorter = 2 * at < self.len();
        let mut part =
            Self::from_iter(self.drain(if is_front_shorter { 0..at } else { at..self.len() }));
        self.shrink_to_fit();
        if is_front_shorter {
            std::mem::swap(self, &mut part);
        }
        Box::new(part)
    }

    fn append(&mut self, next: &mut dyn Values) {
        let (next, len) = (next.as_vec_mut(), self.len());
        let is_front_shorter = len < next.len();
        if is_front_shorter {
            std::mem::swap(self, next);
        }
        self.reserve_exact(next.len());
        self.append(next);
        if is_front_shorter {
            self.rotate_right(len);
        }
    }
}

impl dyn Values {
    #[inline]
    pub fn as_slice<T: 'static>(&self) -> &[T] {
        Ref(self).get::<Vec<T>>()
    }

    pub fn as_vec_mut<T: 'static>(&mut self) -> &mut Vec<T> {
        (self as &mut dyn Any).downcast_mut().expect(MISTYPED)
    }

    pub fn into_vec<T: 'static>(mut self: Box<Self>) -> Vec<T> {
        std::mem::take(self.as_vec_mut())
    }
}

impl Erased for Box<dyn Values> {
    fn view(&self) -> Ref<'_> {
        Ref(&**self)
    }
}

impl<T: 'static> Holds<Vec<T>> for Box<dyn Values> {
    fn hold(values: Vec<T>) -> Self {
        Box::new(values)
    }

    fn held(&mut self) -> &mut Vec<T> {
        self.as_vec_mut()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_of_any_size_comes_out_as_it_went_in() {
        let mut small = Partial::hold(String::from("farm"));
        Holds::<String>::held(&mut small).push('s');
        assert_eq!(small.view().get::<String>(), "farms");
        assert_eq!(small.take::<String>(), "farms");
        assert_eq!(Value::hold([7_u64; 99]).take::<[u64; 99]>(), [7; 99]);
    }

    #[test]
    fn values_keep_their_order_wherever_they_are_cut_and_joined() {
        for at in 0..=9 {
            let mut front: Box<dyn Values> = Box::new(Vec::from_iter(0..9_usize));
            let mut back = front.split_off(at);
            assert_eq!(front.as_slice::<usize>(), Vec::from_iter(0..at));
            assert_eq!(back.as_slice::<usize>(), Vec::from_iter(at..9));
            front.append(&mut *back);
            front.retain(&|offset| (1..8).contains(&offset));
            assert_eq!(front.into_vec::<usize>(), Vec::from_iter(1..8));
        }
    }
}
