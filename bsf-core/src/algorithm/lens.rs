//! The ways in which the runtime can look into a value of the user's type.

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
