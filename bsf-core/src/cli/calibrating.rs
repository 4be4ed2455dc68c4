//! The `calibrate` command.

use super::Invocation;
use super::arguments::CalibrateFlags;
use crate::error::{Error, Result};
use crate::estimate::calibrate;
use crate::farm::Backend;
use crate::process::atomic_file::{check_writable, write_atomically};
use crate::process::console;
use crate::units::seconds;

impl Invocation<'_> {
    pub(super) fn calibrate(&self, flags: &CalibrateFlags, backend: &mut Backend) -> Result<()> {
        if matches!(backend, Backend::Threads) && self.general.backend.is_none() {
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
        self.warn_if_debug_build(backend);
        let Some(profile) = calibrate::calibrate(backend)? else {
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
        let latency = seconds(profile.machine().one_way(0.0));
        self.say(format!("wrote {}: {}; latency {latency}", path.display(), profile.description));
        if profile.nodes.cores.is_some() && profile.nodes.memory_bandwidth.is_none() {
            self.say("note: rank 0 was bound to a part of its node, so memory bandwidth was not measured; add `--bind-to none`");
        }
        if profile.single_host {
            self.say(
                "note: all ranks were on one host, and shared memory flatters a network; for a \
                 cluster, use two nodes",
            );
        }
        Ok(())
    }
}
