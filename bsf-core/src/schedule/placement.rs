//! Which ranks share a host.

use crate::sort;
use std::collections::HashMap;

/// Hosts are numbered in the order of their first ranks, and never above those.
#[derive(Clone, Debug)]
pub(crate) enum Placement {
    /// So many consecutive ranks on each host.
    Blocks(usize),
    /// The host of each rank. A prediction for more ranks repeats the pattern on further hosts.
    Listed(Vec<usize>),
}

impl Placement {
    pub const ONE_HOST: Self = Self::Blocks(usize::MAX);

    pub fn from_names(names: &[String]) -> Self {
        let mut numbers = HashMap::new();
        let number = |name| {
            let next = numbers.len();
            *numbers.entry(name).or_insert(next)
        };
        let hosts = names.iter().map(number).collect();
        if numbers.len() > 1 { Self::Listed(hosts) } else { Self::ONE_HOST }
    }

    pub fn host(&self, rank: usize) -> usize {
        match self {
            Self::Blocks(size) => rank / size,
            Self::Listed(hosts) => {
                let (launches, rank) = (rank / hosts.len(), rank % hosts.len());
                launches * hosts.len() + hosts[rank]
            }
        }
    }

    /// How many hosts the first `ranks` ranks are on.
    pub fn hosts(&self, ranks: usize) -> usize {
        sort::distinct((0..ranks).map(|rank| self.host(rank)).collect()).len()
    }
}
