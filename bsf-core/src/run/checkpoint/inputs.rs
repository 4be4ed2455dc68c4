//! Compares the inputs that a checkpoint was made from with those that this run has read.

use crate::process::console;
use crate::process::inputs::Digest;
use std::collections::HashMap;
use std::io;

/// As far as `setup` has shown, so that nobody waits for a load that is in vain.
pub(super) fn compare_outlines(saved: &[Digest], found: &[Digest]) -> io::Result<()> {
    let differ = |(then, now): &(&Digest, &Digest)| {
        then.outline.zip(now.outline).is_some_and(|(then, now)| then != now)
    };
    at_the_same_path(saved, found).find(differ).map_or(Ok(()), |(_, now)| Err(changed(now)))
}

pub(super) fn compare(saved: &[Digest], found: &[Digest]) -> io::Result<()> {
    compare_outlines(saved, found)?;
    for (then, now) in at_the_same_path(saved, found) {
        if then.pieces != now.pieces {
            console::warn(format!(
                "this run reads other parts of {} than the checkpoint's did, so only its size and \
                 layout are known to be the same",
                now.path
            ));
        } else if then.contents != now.contents {
            return Err(changed(now));
        }
    }
    Ok(())
}

/// A job may be resumed from another folder, or its folder may have been moved.
fn at_the_same_path<'a>(
    saved: &'a [Digest],
    found: &'a [Digest],
) -> impl Iterator<Item = (&'a Digest, &'a Digest)> {
    let names = |digest: &'a Digest| [&digest.path, &digest.absolute];
    let by_name: HashMap<_, _> =
        saved.iter().flat_map(|then| names(then).map(|name| (name, then))).collect();
    found
        .iter()
        .filter_map(move |now| Some((*names(now).iter().find_map(|name| by_name.get(name))?, now)))
}

fn changed(input: &Digest) -> io::Error {
    io::Error::other(format!(
        "its input {} has changed since it was saved; put that back, or start again without --resume",
        input.path
    ))
}
