//! Recognises `mpirun` and `srun` by the environment that they give each process.

use crate::error::{Error, Result};

/// What a launcher told this process.
#[derive(Debug, PartialEq)]
pub(crate) struct Launch {
    pub rank: usize,
    /// `None` if the launcher does not say.
    size: Option<usize>,
    name: &'static str,
}

/// Name, size variable and rank variable. An `mpirun` inside a Slurm job inherits Slurm's
/// variables, so its own come first. A batch script has `SLURM_PROCID` but no step size.
const LAUNCHERS: [(&str, &str, &str); 3] = [
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("a PMI launcher (MPICH's or Intel's mpirun, or srun)", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
];

impl Launch {
    pub fn detect() -> Option<Self> {
        Self::from_variables(&|name| std::env::var(name).ok()?.parse().ok())
    }

    fn from_variables(number: &dyn Fn(&str) -> Option<usize>) -> Option<Self> {
        let sized = LAUNCHERS.iter().find_map(|&(name, size, rank)| {
            Some(Self { size: Some(number(size)?), rank: number(rank).unwrap_or(0), name })
        });
        let Some(launch) = sized else {
            return Some(Self { rank: number("PMIX_RANK")?, size: None, name: "a PMIx launcher" });
        };
        // A step of one task is usually an interactive shell, and no MPI launch.
        let lone_task = launch.size == Some(1) && number("SLURM_STEP_NUM_TASKS") == Some(1);
        (!lone_task).then_some(launch)
    }

    /// Under another MPI's launcher every process believes that it is alone.
    #[cfg_attr(not(feature = "mpi"), allow(dead_code))]
    pub fn check(&self, world_size: usize, library: &str) -> Result<()> {
        let Self { size, name, .. } = self;
        match size {
            Some(size) if *size > 1 && world_size == 1 => Err(Error::new(format!(
                "{name} started {size} processes, but MPI sees only 1: the launcher does not \
                 belong to the MPI library that this program was built with ({library}). Use \
                 that library's mpirun, or the `srun --mpi=...` that suits it, or rebuild with \
                 MPICC set to the launcher's mpicc"
            ))),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn size_seen(variables: &[(&str, usize)]) -> Option<Option<usize>> {
        let number = |name: &str| variables.iter().find(|(key, _)| *key == name).map(|pair| pair.1);
        Launch::from_variables(&number).map(|launch| launch.size)
    }

    #[test]
    fn a_batch_script_or_an_interactive_shell_is_no_launch() {
        assert_eq!(size_seen(&[("SLURM_NTASKS", 8), ("SLURM_PROCID", 0)]), None);
        assert_eq!(size_seen(&[("SLURM_STEP_NUM_TASKS", 1), ("PMI_SIZE", 1)]), None);
    }

    #[test]
    fn mpirun_inside_a_job_outranks_the_step_of_its_daemons() {
        let inside = [("SLURM_STEP_NUM_TASKS", 1), ("OMPI_COMM_WORLD_SIZE", 8)];
        assert_eq!(size_seen(&inside), Some(Some(8)));
        assert_eq!(size_seen(&[("SLURM_STEP_NUM_TASKS", 4), ("PMIX_RANK", 2)]), Some(Some(4)));
        assert_eq!(size_seen(&[("PMIX_RANK", 2)]), Some(None));
    }
}
