//! `sweep --save` across hosts: runs the real program on 1, 2, 4 and so on up to all of them.

use super::{RealRun, sweep};
use crate::algorithm::Method;
use crate::cost::{Deployment, Workload};
use crate::error::{Error, Result};
use crate::farm::Backend;
use crate::process::host::Host;
use crate::schedule::{Layout, Placement};
use crate::transport::Communicator;
use crate::units::{bytes, count};

/// Every rank calls this. Rank 0 has the `workload`, and `report` is given each run there.
pub(crate) fn pilot(
    method: &dyn Method,
    launch: &mut dyn Communicator,
    layout: Layout,
    workload: Option<&Workload>,
    report: &mut dyn FnMut(RealRun),
) -> Result<()> {
    let placement = Placement::from_names(launch.hosts());
    let on = |nodes: usize| {
        let ranks = (0..launch.size()).filter(|rank| placement.host(*rank) < nodes).count();
        Deployment { nodes, ranks, layout }
    };
    let all = Vec::from_iter((1..=placement.hosts(launch.size())).map(on));
    let fewest = workload.map_or(Ok(1), |workload| fewest_that_hold(workload, &all))?;
    let from_the_master = &launch.everyone().exchange(&fewest.to_string())[0];
    let fewest = from_the_master.parse().expect("it is the number that rank 0 wrote");

    // A farm takes the first ranks, which a launcher may have dealt out to the hosts in turn.
    let mut by_host = launch.renumbered(placement.host(launch.rank()));
    for nodes in node_counts(fewest, all.len()) {
        let backend = &mut Backend::Mpi(&mut *by_host);
        match sweep::run(method, backend, all[nodes - 1].ranks, layout) {
            Ok(run) => run.into_iter().for_each(&mut *report),
            // Freeing `by_host` may wait for the other ranks.
            Err(error) => launch.abort(&error),
        }
    }
    Ok(())
}

fn fewest_that_hold(workload: &Workload, all: &[Deployment]) -> Result<usize> {
    let limits = [workload.nodes.memory_bytes, Host::this().spare_bytes()];
    let memory = limits.into_iter().flatten().reduce(f64::min);
    let fitting = all.iter().find(|deployment| workload.fits(**deployment, memory));
    fitting.map(|deployment| deployment.nodes).ok_or_else(|| {
        Error::new(format!(
            "the problem does not fit on this launch's {}: each would hold {}, of {}. Use more \
             nodes, or a smaller problem and then `cost --scale-to`",
            count(all.len(), "node"),
            bytes(workload.bytes_a_node(all[all.len() - 1]).unwrap_or_default()),
            bytes(memory.unwrap_or_default()),
        ))
    })
}

/// The powers of two that hold the problem, and all the nodes. One run alone shows no trend, so
/// the fewest that hold it are then added.
fn node_counts(fewest: usize, most: usize) -> Vec<usize> {
    let powers = (0..most.next_power_of_two().ilog2()).map(|power| 1 << power);
    let mut counts = Vec::from_iter(powers.filter(|nodes| *nodes >= fewest));
    if counts.is_empty() && fewest < most {
        counts.push(fewest);
    }
    counts.push(most);
    counts
}

#[cfg(test)]
mod tests {
    use super::node_counts;

    #[test]
    fn the_nodes_double_from_the_fewest_that_hold_the_problem() {
        assert_eq!(node_counts(1, 4), [1, 2, 4]);
        assert_eq!(node_counts(3, 12), [4, 8, 12]);
        assert_eq!(node_counts(5, 8), [5, 8]);
        assert_eq!(node_counts(6, 6), [6]);
    }
}
