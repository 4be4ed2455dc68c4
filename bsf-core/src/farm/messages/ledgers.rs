//! Brings the ranks' ledgers of inputs to the master, merged on the way.

use super::link::{Fill, Link, Payload, Transmit};
use crate::error::{Error, Result};
use crate::process::inputs::{CHANGED, Inputs};
use crate::schedule::{Cargo, Message, Topology, Whose};
use crate::transport::Envelope;

pub(crate) fn gather(
    link: &Link,
    topology: &Topology,
    inputs: &Inputs,
    must_agree: bool,
) -> Result<()> {
    if !inputs.keeps_a_ledger() {
        return Ok(());
    }
    let pass = topology.upwards(Cargo::Notice, Whose::Rank(link.location.rank));
    link.once(&pass, &Ledger { inputs, must_agree }, Envelope::default()).map(drop)
}

struct Ledger<'a> {
    inputs: &'a Inputs,
    must_agree: bool,
}

impl Payload for Ledger<'_> {
    fn is_short(&self, _: &Message) -> bool {
        false
    }

    fn send(&self, _: &Message, transmit: &mut Transmit) -> Result<()> {
        transmit(Some(&self.inputs.to_bytes()))
    }

    fn receive(&self, _: &Message, len: Option<usize>, fill: &mut Fill) -> Result<()> {
        let mut theirs = vec![0; len.unwrap_or(0)];
        fill(&mut theirs)?;
        match self.inputs.merge(&theirs).filter(|_| self.must_agree) {
            Some(name) => Err(Error::file(
                "read",
                name.path.as_ref(),
                format!("{CHANGED}, or differs between hosts"),
            )),
            None => Ok(()),
        }
    }
}
