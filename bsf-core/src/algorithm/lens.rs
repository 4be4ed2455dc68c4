//! The ways in which the runtime can look into a value of the user's type.

use crate::value::{Holds, Ref};
use crate::wire::{AnyWire, TypedWire};

/// Writes a value as text, if its type can.
pub type Describe<T> = Option<fn(&T) -> String>;
pub type ToJson<T> = Option<fn(&T) -> Option<serde_json::Value>>;
pub type Equal<T> = Option<fn(&T, &T) -> bool>;

/// Whatever a type offers of `Serialize`, `Debug` and `PartialEq`. None is required.
#[doc(hidden)]
pub struct Lens<T> {
    pub json: ToJson<T>,
    pub debug: Describe<T>,
    pub equal: Equal<T>,
}

/// Each gives `None` if the type can't do it.
pub(crate) trait AnyLens {
    fn json(&self, value: Ref) -> Option<serde_json::Value>;
    fn debug(&self, value: Ref) -> Option<String>;
    fn equal(&self, one: Ref, other: Ref) -> Option<bool>;
}

impl<T: 'static> AnyLens for Lens<T> {
    fn json(&self, value: Ref) -> Option<serde_json::Value> {
        self.json?(value.get())
    }

    fn debug(&self, value: Ref) -> Option<String> {
        Some(self.debug?(value.get()))
    }

    fn equal(&self, one: Ref, other: Ref) -> Option<bool> {
        Some(self.equal?(one.get(), other.get()))
    }
}

/// All that the runtime can do with one of the user's types, whose values it holds as `V`.
pub(crate) struct Type<V> {
    pub wire: AnyWire<V>,
    pub lens: Box<dyn AnyLens>,
}

impl<V> Type<V> {
    pub fn new<T: 'static>(wire: TypedWire<T>, lens: Lens<T>) -> Self
    where
        V: Holds<T>,
    {
        Self { wire: wire.erased(), lens: Box::new(lens) }
    }
}
