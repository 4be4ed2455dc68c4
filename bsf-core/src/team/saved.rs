//! What one turn of the main loop hands to the next.

use super::column::Column;
use super::streams::AnyColumn;
use crate::error::Result;
use crate::value::{Ref, Value};
use crate::wire::{AnyWire, TypedWire, Wire, has_nan};
use std::any::type_name;
use std::mem::needs_drop;

/// What [`MainLoop::next`](super::MainLoop::next) takes: `&mut` of a [`Wire`] value, of a
/// [`Column`] of them or of a slice of such columns, or a tuple of up to twelve of those.
#[diagnostic::on_unimplemented(
    message = "`next` can't save a `{Self}`",
    label = "give it `&mut` of a wire value, a column or a slice of columns, or a tuple of those",
    note = "for a `Vec` of columns, write `&mut columns[..]`"
)]
pub trait Saved {
    #[doc(hidden)]
    fn add_to<'s>(&'s mut self, variables: &mut Variables<'s>);

    /// In every turn: whether a small value has a NaN. Columns are only marked, to be searched later.
    #[doc(hidden)]
    fn glance(&mut self) -> bool;
}

/// In the order in which `next` was given them.
#[doc(hidden)]
pub struct Variables<'a>(Vec<Variable<'a>>);

impl<'a> Variables<'a> {
    pub(crate) fn of(saved: &'a mut dyn Saved) -> Vec<Variable<'a>> {
        let mut variables = Self(Vec::new());
        saved.add_to(&mut variables);
        variables.0
    }
}

pub(crate) enum Variable<'a> {
    /// Every rank has the same.
    Value(&'a mut dyn AnyValue, &'static str),
    /// This and the other come with the name of their type.
    Column(&'a mut dyn AnyColumn, &'static str),
}

impl Variable<'_> {
    pub fn has_nan(&self) -> bool {
        match self {
            Self::Value(value, _) => value.wire().has_nan(value.view()),
            Self::Column(column, _) => column.has_nan(),
        }
    }
}

pub(crate) trait AnyValue {
    fn wire(&self) -> AnyWire<Value>;
    fn view(&self) -> Ref<'_>;
    fn overwrite(&mut self, value: Value);
}

impl<T: Wire> AnyValue for T {
    fn wire(&self) -> AnyWire<Value> {
        TypedWire::<T>::of().erased()
    }

    fn view(&self) -> Ref<'_> {
        Ref::to(self)
    }

    fn overwrite(&mut self, value: Value) {
        *self = value.take();
    }
}

impl dyn AnyValue + '_ {
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.wire().to_bytes(self.view())
    }

    pub fn restore(&mut self, bytes: &[u8]) -> Result<()> {
        self.wire().decode(bytes).map(|value| self.overwrite(value))
    }
}

#[diagnostic::do_not_recommend]
impl<T: Wire> Saved for &mut T {
    fn add_to<'s>(&'s mut self, variables: &mut Variables<'s>) {
        variables.0.push(Variable::Value(&mut **self, type_name::<T>()));
    }

    fn glance(&mut self) -> bool {
        !needs_drop::<T>() && size_of::<T>() <= 64 && has_nan(&**self)
    }
}

impl<T: Wire> Saved for &mut Column<T> {
    fn add_to<'s>(&'s mut self, variables: &mut Variables<'s>) {
        variables.0.push(Variable::Column(&mut **self, type_name::<T>()));
    }

    fn glance(&mut self) -> bool {
        self.search_for_nan = Some(|values| TypedWire::of().has_nan(values));
        false
    }
}

impl<T: Wire> Saved for &mut [Column<T>] {
    fn add_to<'s>(&'s mut self, variables: &mut Variables<'s>) {
        variables
            .0
            .extend(self.iter_mut().map(|column| Variable::Column(column, type_name::<T>())));
    }

    fn glance(&mut self) -> bool {
        self.iter_mut().any(|mut column| column.glance())
    }
}

/// For a loop that hands nothing on but the count of its turns.
impl Saved for () {
    fn add_to<'s>(&'s mut self, _: &mut Variables<'s>) {}

    fn glance(&mut self) -> bool {
        false
    }
}

macro_rules! tuple {
    ($($part:ident $index:tt)*) => {
        impl<$($part: Saved),*> Saved for ($($part,)*) {
            fn add_to<'s>(&'s mut self, variables: &mut Variables<'s>) {
                $(self.$index.add_to(variables);)*
            }

            fn glance(&mut self) -> bool {
                false $(| self.$index.glance())*
            }
        }
    };
}

super::zip::for_tuples!(tuple);
