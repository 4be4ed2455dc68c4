//! A value on its way from the master: bytes that each rank passes on as they came.

use super::link::{Fill, Link, Payload, Post};
use crate::error::Result;
use crate::schedule::{Pass, Transfer};
use crate::transport::{SHORT_BYTES, Tag};
use crate::wire::Wire;
use std::cell::Cell;

/// What a rank has of the value, before the broadcast.
#[derive(Clone, Copy)]
pub(super) enum Bytes<'a> {
    Held(&'a [u8]),
    Awaited(usize),
}

/// Buffers that live as long as the run.
pub(super) struct Inbox<T> {
    pub wire: Wire<T>,
    /// Raw bytes land directly in this value.
    slot: Option<T>,
    scratch: Vec<u8>,
}

impl<T> Inbox<T> {
    pub fn new(wire: Wire<T>) -> Self {
        Self { wire, slot: None, scratch: Vec::new() }
    }

    fn is_short(&self) -> bool {
        self.wire.fixed_len().is_some_and(|len| len <= SHORT_BYTES)
    }

    /// The tag and length of the message that `parent` sends next.
    pub fn probe(&self, link: &Link, parent: usize) -> Result<(Tag, usize)> {
        link.transport.probe(parent, self.is_short())
    }

    /// After this, [`Self::open`] gives an awaited value.
    pub fn carry_out(&mut self, link: &Link, pass: &Pass, bytes: Bytes) -> Result<()> {
        let is_short = self.is_short();
        let (held, awaited) = match bytes {
            Bytes::Held(bytes) => (bytes, &mut [][..]),
            Bytes::Awaited(len) => {
                (&[][..], self.wire.landing(len, &mut self.slot, &mut self.scratch)?)
            }
        };
        link.carry_out(
            pass,
            &Whole { is_short, held: Cell::new(held), awaited: Cell::new(awaited) },
        )
    }

    pub fn open(&mut self) -> Result<&T> {
        self.wire.settle(&mut self.slot, &self.scratch)
    }
}

struct Whole<'a> {
    is_short: bool,
    held: Cell<&'a [u8]>,
    awaited: Cell<&'a mut [u8]>,
}

impl Payload for Whole<'_> {
    fn is_short(&self) -> bool {
        self.is_short
    }

    fn send(&self, _: &Transfer, post: &mut Post) -> Result<()> {
        post(Some(self.held.get()))
    }

    fn receive(&self, _: &Transfer, _: Option<usize>, fill: &mut Fill) -> Result<()> {
        let buffer = self.awaited.take();
        fill(buffer)?;
        self.held.set(buffer);
        Ok(())
    }
}

/// Messages that hold nothing.
pub(super) struct Notice;

impl Payload for Notice {
    fn is_short(&self) -> bool {
        true
    }

    fn send(&self, _: &Transfer, post: &mut Post) -> Result<()> {
        post(None)
    }

    fn receive(&self, _: &Transfer, _: Option<usize>, fill: &mut Fill) -> Result<()> {
        fill(&mut [])
    }
}
