//! The keys of `cost(...)`.

use serde::{Serialize, Serializer};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Key {
    Len,
    Map,
    Fold,
    Compute,
    SendBytes,
    ReplyBytes,
}

impl Key {
    pub const ALL: [Self; 6] =
        [Self::Len, Self::Map, Self::Fold, Self::Compute, Self::SendBytes, Self::ReplyBytes];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Len => "len",
            Self::Map => "map",
            Self::Fold => "fold",
            Self::Compute => "compute",
            Self::SendBytes => "send_bytes",
            Self::ReplyBytes => "reply_bytes",
        }
    }
}

/// A value for each key.
#[derive(Clone, Copy, Debug)]
#[doc(hidden)]
pub struct PerKey<T> {
    pub len: T,
    pub map: T,
    pub fold: T,
    pub compute: T,
    pub send_bytes: T,
    pub reply_bytes: T,
}

impl<T: Copy> PerKey<T> {
    pub(crate) fn from_fn(value: impl Fn(Key) -> T) -> Self {
        Self {
            len: value(Key::Len),
            map: value(Key::Map),
            fold: value(Key::Fold),
            compute: value(Key::Compute),
            send_bytes: value(Key::SendBytes),
            reply_bytes: value(Key::ReplyBytes),
        }
    }

    pub(crate) const fn get(&self, key: Key) -> T {
        match key {
            Key::Len => self.len,
            Key::Map => self.map,
            Key::Fold => self.fold,
            Key::Compute => self.compute,
            Key::SendBytes => self.send_bytes,
            Key::ReplyBytes => self.reply_bytes,
        }
    }
}

/// The report's JSON promises a list, in the order of the keys.
impl<T: Copy + Serialize> Serialize for PerKey<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(Key::ALL.map(|key| self.get(key)))
    }
}
