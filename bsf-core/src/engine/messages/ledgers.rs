//! Brings the ranks' ledgers of inputs to the master, merged on the way.

use super::link::Link;
use super::parcels::Parcels;
use crate::error::{Error, Result};
use crate::process::inputs::{CHANGED, Inputs};
use crate::schedule::{Cargo, Topology, Whose};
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
    let shipment = topology.upwards(Cargo::Notice, Whose::Rank(link.location.rank));
    let parcels = Parcels {
        pack: &|_| Ok(inputs.to_bytes()),
        unpack: &|_, theirs| match inputs.merge(theirs).filter(|_| must_agree) {
            Some(name) => Err(Error::file(
                "read",
                name.path.as_ref(),
                format!("{CHANGED}, or differs between hosts"),
            )),
            None => Ok(()),
        },
    };
    link.once(&shipment, &parcels, Envelope::default())
}
