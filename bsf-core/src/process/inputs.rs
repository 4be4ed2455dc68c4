//! A ledger of what a run has read of its input files, so that it never mixes two versions of one.
//!
//! Whoever reads a piece of a file notes its checksum. The pieces are fixed by the file, and are
//! always read whole, so the ledger of all ranks does not depend on who read which, or how often.

#![cfg_attr(not(feature = "data"), allow(dead_code))]

use crate::process::locks::Unpoisoned;
use serde::{Deserialize, Serialize};
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard};

pub(crate) const CHANGED: &str = "it has changed since the job first read it";

/// The path of a file or a folder of parts.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Name {
    /// As it was given.
    pub path: String,
    pub absolute: String,
}

impl Name {
    /// `parts/` and `parts` get one name, and so do `run.h5:x` and `run.h5:/x`.
    pub fn of(path: &Path, dataset: Option<&str>) -> Self {
        let spelt = |path: &Path| {
            let path = PathBuf::from_iter(path.components());
            match dataset {
                Some(name) => format!("{}:/{}", path.display(), name.trim_start_matches('/')),
                None => path.display().to_string(),
            }
        };
        let absolute = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        Self { path: spelt(path), absolute: spelt(&absolute) }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Piece {
    /// What opening shows, whichever columns are read: sizes, and perhaps a footer.
    Outline,
    /// Of the file with this number, by a place that its format chooses.
    At(u32, u64),
}

/// An input, as a checkpoint records it. Each number is a CRC-32.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Digest {
    /// This and the next are as in [`Name`].
    pub path: String,
    pub absolute: String,
    pub outline: Option<u32>,
    /// Of which pieces were read.
    pub pieces: u32,
    /// Of what those held.
    pub contents: u32,
}

type Ledger = BTreeMap<Name, BTreeMap<Piece, u32>>;

/// The default keeps no ledger, and costs nothing.
#[derive(Clone, Default)]
pub(crate) struct Inputs {
    ledger: Option<Arc<Mutex<Ledger>>>,
    allows_changes: bool,
}

thread_local! {
    static WATCHING: RefCell<Inputs> = RefCell::default();
}

impl Inputs {
    pub fn new(keeps_a_ledger: bool) -> Self {
        Self { ledger: keeps_a_ledger.then(Arc::default), allows_changes: false }
    }

    pub fn keeps_a_ledger(&self) -> bool {
        self.ledger.is_some()
    }

    /// The same ledger for `setup`, which may write a file that it has read.
    pub fn allowing_changes(&self) -> Self {
        Self { allows_changes: true, ..self.clone() }
    }

    /// Notes what this thread reads during `work`.
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Inputs);
        impl Drop for Restore {
            fn drop(&mut self) {
                WATCHING.set(std::mem::take(&mut self.0));
            }
        }
        let _earlier = Restore(WATCHING.replace(self.clone()));
        work()
    }

    /// Those that watch this thread.
    pub fn current() -> Self {
        WATCHING.with_borrow(Clone::clone)
    }

    /// Fails if the piece has held other bytes before.
    pub fn note(&self, name: &Name, piece: Piece, bytes: &[u8]) -> Result<(), &'static str> {
        let Some(ledger) = &self.ledger else { return Ok(()) };
        let checksum = crc32fast::hash(bytes);
        let mut ledger = locked(ledger);
        let pieces = match ledger.get_mut(name) {
            Some(pieces) => pieces,
            None => ledger.entry(name.clone()).or_default(),
        };
        match pieces.insert(piece, checksum) {
            Some(earlier) if earlier != checksum && !self.allows_changes => Err(CHANGED),
            _ => Ok(()),
        }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let encode =
            |ledger: &Arc<_>| postcard::to_stdvec(&*locked(ledger)).expect("it is plain data");
        self.ledger.as_ref().map_or_else(Vec::new, encode)
    }

    /// Adds another rank's ledger, and gives an input on which the two disagree, if there is one.
    pub fn merge(&self, bytes: &[u8]) -> Option<Name> {
        let (mut ours, mut disputed) = (locked(self.ledger.as_ref()?), None);
        for (name, pieces) in postcard::from_bytes::<Ledger>(bytes).expect("all run this program") {
            let known = ours.entry(name.clone()).or_default();
            for (piece, checksum) in pieces {
                let kept = known.entry(piece).or_insert(checksum);
                if *kept != checksum {
                    // The lesser, so that the order of the ranks does not matter.
                    *kept = checksum.min(*kept);
                    disputed.get_or_insert_with(|| name.clone());
                }
            }
        }
        disputed
    }

    pub fn digests(&self) -> Vec<Digest> {
        let digest = |(name, known): (&Name, &BTreeMap<Piece, u32>)| {
            let [mut pieces, mut contents] = [(); 2].map(|()| crc32fast::Hasher::new());
            for (piece, checksum) in known {
                if let Piece::At(file, place) = piece {
                    pieces.update(&file.to_le_bytes());
                    pieces.update(&place.to_le_bytes());
                    contents.update(&checksum.to_le_bytes());
                }
            }
            let outline = known.get(&Piece::Outline).copied();
            Digest {
                path: name.path.clone(),
                absolute: name.absolute.clone(),
                outline,
                pieces: pieces.finalize(),
                contents: contents.finalize(),
            }
        };
        self.ledger
            .iter()
            .flat_map(|ledger| Vec::from_iter(locked(ledger).iter().map(digest)))
            .collect()
    }
}

fn locked(ledger: &Mutex<Ledger>) -> MutexGuard<'_, Ledger> {
    ledger.lock().unpoisoned()
}
