//! The `calibrate` command.

use std::io;

use super::Invocation;
use super::arguments::CalibrateFlags;
use crate::error::{Error, Result};
use crate::estimate::{calibrate, import};
use crate::farm::Backend;
use crate::process::atomic_file::{check_writable, is_same_file, write_atomically};
use crate::process::console;
use crate::units::seconds;

impl Invocation<'_> {
    pub(super) fn calibrate(&self, flags: &CalibrateFlags, backend: &mut Backend) -> Result<()> {
        if flags.from.is_none()
            && matches!(backend, Backend::Threads)
            && self.general.backend.is_none()
        {
            return Err(Error::new(
                "calibrate times MPI messages, so start it with `mpirun -n 2`, with a rank on \
                 each of two nodes. To price in-process workers, pass --backend threads",
            ));
        }
        let path = &flags.save;
        let unwritable = |cause| Error::file("write the machine profile", path, cause);
        if backend.rank() == 0 {
            check_writable(path).map_err(unwritable)?;
        }
        let profile = match &flags.from {
            Some(log) if is_same_file(log, path) => {
                return Err(unwritable(io::Error::other("it is the log itself")));
            }
            Some(log) => (backend.rank() == 0).then(|| import(log)).transpose()?,
            None => {
                self.warn_if_debug_build(backend);
                calibrate::calibrate(backend)?
            }
        };
        let Some(profile) = profile else {
            return Ok(());
        };
        write_atomically(path, |file| file.write_all(profile.to_toml().as_bytes()))
            .map_err(unwritable)?;
        if profile.oversubscribed {
            console::warn(
                "the ranks were oversubscribed: there were more than cores, so these times are \
                 unreliable",
            );
        }
        profile.warnings.iter().for_each(console::warn);
        let latency = seconds(profile.machine().one_way(0.0));
        self.say(format!("wrote {}: {}; latency {latency}", path.display(), profile.description));
        if flags.from.is_some() {
            self.say("note: a log says nothing of the nodes; fill in [nodes], or give `cost` --cores-per-node, --numa-domains, --memory-per-node and --memory-bandwidth");
        }
        if profile.nodes.cores.is_some() && profile.nodes.memory_bandwidth.is_none() {
            self.say("note: rank 0 was bound to a part of its node, so memory bandwidth was not measured; add `--bind-to none`");
        }
        if profile.single_host && flags.from.is_none() {
            self.say(
                "note: all ranks were on one host, and shared memory flatters a network; for a \
                 cluster, use two nodes",
            );
        }
        Ok(())
    }
}
