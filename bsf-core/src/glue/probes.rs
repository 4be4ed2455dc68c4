//! Lets generated code ask what a type can do, on stable Rust.
//!
//! A method call on `&&&&Probe<T>` finds the impl with the most references whose bounds `T`
//! meets, and an inherent const or method hides a trait's. Both need a concrete `T`, which is
//! why the attribute, not the runtime, does the asking.

use crate::algorithm::HookResult;
use crate::algorithm::flags::Parser;
use crate::algorithm::kernel::Tiling;
use crate::algorithm::lens::{Describe, Equal, ToJson};
use crate::fold;
use crate::wire::{Slicer, TypedWire};
use bytemuck::Pod;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::any::Any;
use std::fmt::{Debug, Display};
use std::marker::PhantomData;
use std::str::FromStr;

/// Generated code imports all of this. It has no names, so it can hide none of the user's.
pub mod methods {
    pub use super::traits::{
        AnyConsts as _, DebugText as _, DisplayText as _, ExplainedParser as _, HasEq as _,
        HasJson as _, HasReadyFolds as _, Incapable as _, OtherReturn as _, PodWire as _,
        PodsSlicer as _, PodsWire as _, SerdeSlicer as _, SerdeWire as _, TerseParser as _,
    };
    pub use crate::glue::fusion::OtherOffer as _;
}

pub struct Probe<T>(PhantomData<T>);

impl<T> Probe<T> {
    pub const NEW: Self = Self(PhantomData);
}

impl<T: Pod> Probe<T> {
    pub const SIZE: Option<usize> = Some(size_of::<T>());
    pub const BY_WORD: Option<Tiling<T>> = Some(Tiling::BY_WORD);
}

impl<T: Copy> Probe<T> {
    pub const BY_VALUE: Option<Tiling<T>> = Some(Tiling::BY_VALUE);
}

/// What a hook returned, when `T` is what it is for.
pub struct Returned<T, R>(R, PhantomData<T>);

impl<T, R> Returned<T, R> {
    pub fn new(value: R) -> Self {
        Self(value, PhantomData)
    }
}

// Tried first, so a closure that ends in `collect()` is inferred to return a plain `T`.
impl<T> Returned<T, T> {
    pub fn into_result(self) -> HookResult<T> {
        Ok(self.0)
    }
}

mod traits {
    use super::*;

    /// Declares a trait and its one impl, for the `Probe<T>` behind some references.
    macro_rules! level {
        ($name:ident for $probe:ty where [$($bound:tt)*] {
            $(fn $method:ident($($argument:ident: $type:ty)?) -> $result:ty $body:block)*
        }) => {
            pub trait $name<T> {
                $(fn $method(&self, $($argument: $type)?) -> $result;)*
            }
            impl<T: $($bound)*> $name<T> for $probe {
                $(fn $method(&self, $($argument: $type)?) -> $result $body)*
            }
        };
    }

    level!(PodWire for &&&Probe<T> where [Pod] {
        fn wire() -> TypedWire<T> { TypedWire::pod() }
    });
    level!(PodsWire for &&Probe<Vec<T>> where [Pod] {
        fn wire() -> TypedWire<Vec<T>> { TypedWire::pods() }
    });
    level!(SerdeWire for &Probe<T> where [Serialize + DeserializeOwned + 'static] {
        fn wire() -> TypedWire<T> { TypedWire::serde() }
    });
    level!(PodsSlicer for &&Probe<Vec<T>> where [Pod + Send] {
        fn slicer() -> Option<Slicer> { Some(Slicer::raw::<T>()) }
    });
    level!(SerdeSlicer for &Probe<Vec<T>> where [Serialize + Send + 'static] {
        fn slicer() -> Option<Slicer> { Some(Slicer::serde::<T>()) }
    });
    level!(HasReadyFolds for &Probe<T> where [fold::Elementwise + 'static] {
        fn is_ready_fold(function: &dyn Any) -> bool {
            fold::operation::<T>(function.type_id()).is_some()
        }
    });
    level!(DebugText for &&Probe<T> where [Debug] {
        fn debug() -> Describe<T> { Some(|value| format!("{value:?}")) }
        fn printer() -> Describe<T> { self::DebugText::debug(&&&Probe::<T>::NEW) }
    });
    level!(DisplayText for &Probe<T> where [Display] {
        fn debug() -> Describe<T> { Some(T::to_string) }
    });
    level!(HasJson for &Probe<T> where [Serialize] {
        fn json() -> ToJson<T> { Some(|value| serde_json::to_value(value).ok()) }
    });
    level!(HasEq for &Probe<T> where [PartialEq] {
        fn equal() -> Equal<T> { Some(T::eq) }
    });
    level!(ExplainedParser for &&Probe<T> where [FromStr<Err: Display>] {
        fn parser() -> Parser<T> { |text| text.parse().map_err(|cause: T::Err| cause.to_string()) }
    });
    level!(TerseParser for &Probe<T> where [FromStr] {
        fn parser() -> Parser<T> { |text| text.parse().map_err(|_| "it does not parse".to_owned()) }
    });

    /// The last resort: no answer where that will do, and otherwise a compile error.
    pub trait Incapable<T> {
        fn debug(&self) -> Describe<T> {
            None
        }
        fn slicer(&self) -> Option<Slicer> {
            None
        }
        fn is_ready_fold(&self, _: &dyn Any) -> bool {
            false
        }
        fn json(&self) -> ToJson<T> {
            None
        }
        fn equal(&self) -> Equal<T> {
            None
        }
        fn wire(&self) -> TypedWire<T>
        where
            T: Travels,
        {
            match T::NEVER {}
        }
        fn printer(&self) -> Describe<T>
        where
            T: Prints,
        {
            match T::NEVER {}
        }
        fn parser(&self) -> Parser<T>
        where
            T: Parses,
        {
            match T::NEVER {}
        }
    }
    impl<T> Incapable<T> for Probe<T> {}

    pub trait AnyConsts<T> {
        const SIZE: Option<usize> = None;
        const BY_WORD: Option<Tiling<T>> = None;
        const BY_VALUE: Option<Tiling<T>> = None;
    }
    impl<T> AnyConsts<T> for Probe<T> {}

    #[diagnostic::on_unimplemented(
        message = "`{Self}` can't travel between ranks",
        label = "derive `serde::Serialize` and `serde::Deserialize` for it, or `bytemuck::Pod`"
    )]
    pub trait Travels {
        const NEVER: std::convert::Infallible;
    }

    #[diagnostic::on_unimplemented(
        message = "the final `{Self}` can't be printed",
        label = "derive `Debug` for it, or add an `output` hook"
    )]
    pub trait Prints {
        const NEVER: std::convert::Infallible;
    }

    #[diagnostic::on_unimplemented(
        message = "a `{Self}` can't be read from a flag",
        label = "implement `FromStr` for it, or mark the field `#[bsf(skip)]`"
    )]
    pub trait Parses {
        const NEVER: std::convert::Infallible;
    }

    pub trait OtherReturn<T, R> {
        fn into_result(self) -> HookResult<T>
        where
            R: ResultOf<T>;
    }

    impl<T, R> OtherReturn<T, R> for Returned<T, R> {
        fn into_result(self) -> HookResult<T>
        where
            R: ResultOf<T>,
        {
            self.0.explained()
        }
    }

    #[diagnostic::on_unimplemented(
        message = "this hook returns `{Self}`",
        label = "return `{T}`, or `Result<{T}, E>` with an `E` that implements `Display`"
    )]
    pub trait ResultOf<T> {
        fn explained(self) -> HookResult<T>;
    }

    #[diagnostic::do_not_recommend]
    impl<T, E: Display> ResultOf<T> for Result<T, E> {
        fn explained(self) -> HookResult<T> {
            // The alternate form is how `anyhow` and its kin show the chain of causes.
            self.map_err(|error| format!("{error:#}"))
        }
    }
}
