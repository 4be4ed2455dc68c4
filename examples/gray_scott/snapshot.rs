//! Writes both fields in C order, a plane at a time, so that no rank holds a second copy of them.

use crate::block::Block;
use crate::grid::Grid;
use bsf_core::{Column, Error, Team, Zip, data};
use std::path::Path;
use std::{sync::mpsc, thread};

pub fn write(
    team: &Team,
    grid: Grid,
    n: usize,
    blocks: &Column<Block>,
    path: &Path,
) -> Result<(), Error> {
    // One file takes many calls of `output`, so on the master a thread writes what they pass on.
    let (sender, receiver) = mpsc::sync_channel::<Vec<f64>>(64);
    let (mut receiver, mut writer, path) = (Some(receiver), None, path.to_owned());
    let lines = team.list(n);
    for z in 0..n {
        // Along a line the blocks have rising numbers, so its parts arrive in order.
        let parts = (blocks.list(), blocks).send(&lines, |(number, block), outbox| {
            let [zs, ys, _] = grid.cells_of(number);
            for y in ys.clone().filter(|_| zs.contains(&z)) {
                let [u, v] = block.row(z - zs.start, y - ys.start);
                outbox.push(y, Vec::from_iter(u.iter().zip(v).flat_map(|(u, v)| [*u, *v])));
            }
        });
        parts.map(|parts| parts.concat()).output(|mut lines| {
            if let Some((lines, path)) = receiver.take().map(|lines| (lines, path.clone())) {
                writer = Some(thread::spawn(move || data::write_array(path, [n, n, n, 2], lines)));
            }
            // Only a writer that has failed takes no more, and it gives its error below.
            _ = lines.try_for_each(|line| sender.send(line));
            Ok::<_, Error>(())
        })?;
    }
    drop(sender);
    team.once(|| writer.map_or(Ok(()), |writer| writer.join().expect("it does not panic")))
}
