//! Two pipelined binary trees (Sanders, Speck and Träff, 2009), each of which carries half of
//! every wave. A member passes slices on in one tree and is a leaf in the other, so its link
//! carries the message once each way. Subtrees are runs of consecutive members, so the trees keep
//! list order when they are reversed.

use super::member::{Member, span};
use super::transfers::Transfers;
use std::ops::Range;

/// Between the hosts, and from each host's first rank to its others.
pub(super) fn broadcast(hosts: &[Member], ranks_of: &[&[Member]], transfers: &mut Transfers) {
    for tree in [Tree { shift: 0, part: 0.0..0.5 }, Tree { shift: 1, part: 0.5..1.0 }] {
        let mut levels = vec![0; hosts.len()];
        tree.grow(hosts, 0, 1..hosts.len(), 0, transfers, &mut |host, level| levels[host] = level);
        for (ranks, level) in ranks_of.iter().zip(levels) {
            tree.grow(ranks, 0, 1..ranks.len(), level, transfers, &mut |_, _| ());
        }
    }
}

/// The transfers between the first of so many members and the furthest.
pub(super) fn depth(members: usize) -> usize {
    members.ilog2() as usize + usize::from(members > 2)
}

struct Tree {
    /// Members whose shifted index is odd are leaves, so the two shifts swap the roles.
    shift: usize,
    part: Range<f64>,
}

impl Tree {
    /// Hangs the members in `below` under `parent`. `reached` is told each one's next level.
    fn grow(
        &self,
        members: &[Member],
        parent: usize,
        below: Range<usize>,
        level: usize,
        transfers: &mut Transfers,
        reached: &mut dyn FnMut(usize, usize),
    ) {
        let Some(root) = below.clone().max_by_key(|index| (index + self.shift).trailing_zeros())
        else {
            return;
        };
        let (from, to) = (members[parent].rank, members[root].rank);
        transfers.add(level, from, to, span(&members[below.clone()]), self.part.clone());
        reached(root, level + 1);
        for side in [below.start..root, root + 1..below.end] {
            self.grow(members, root, side, level + 1, transfers, reached);
        }
    }
}
