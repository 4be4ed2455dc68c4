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

/// Name, size variable and rank variable. A launcher inside a Slurm job inherits Slurm's
/// variables, so its own come first. A batch script has `SLURM_PROCID` but no step size.
const LAUNCHERS: [(&str, &str, &str); 5] = [
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("a PMI launcher (MPICH's or Intel's mpirun, or srun)", "PMI_SIZE", "PMI_RANK"),
    ("MVAPICH's mpirun_rsh", "MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("Flux", "FLUX_JOB_SIZE", "FLUX_TASK_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
];
/// Those that tell a process its rank and no more.
const WITHOUT_SIZE: [(&str, &str); 4] = [
    ("HPE Cray's PALS", "PALS_RANKID"),
    ("a PMIx launcher", "PMIX_RANK"),
    ("a PMI launcher", "PMI_RANK"),
    ("a PMI launcher", "PMI_ID"),
];

impl Launch {
    pub fn detect() -> Option<Self> {
        Self::from_variables(&|name| std::env::var(name).ok()?.parse().ok())
    }

    fn from_variables(number: &dyn Fn(&str) -> Option<usize>) -> Option<Self> {
        let sized = LAUNCHERS.iter().find_map(|&(name, size, rank)| {
            Some(Self { size: Some(number(size)?), rank: number(rank).unwrap_or(0), name })
        });
        let rank_only = WITHOUT_SIZE
            .iter()
            .find_map(|&(name, rank)| Some(Self { size: None, rank: number(rank)?, name }));
        // A step of one task is usually an interactive shell, and no MPI launch.
        let is_lone_task =
            [number("SLURM_STEP_NUM_TASKS"), number("FLUX_JOB_SIZE")].contains(&Some(1));
        match sized {
            Some(Self { size: Some(1), .. }) if is_lone_task => {
                rank_only.filter(|launch| launch.rank > 0)
            }
            sized => sized.or(rank_only),
        }
    }

    /// Whether this is the first process that can know that the launch is wrong.
    pub fn speaks_first(&self) -> bool {
        self.rank <= usize::from(self.size.is_none())
    }

    /// Whether the variables come from an MPI program that started this one, and not from a launcher.
    pub fn is_inherited() -> bool {
        let is_rank = |process: String| {
            let variables = read(&process, "environ");
            let number = |name: &str| {
                variables
                    .split('\0')
                    .find_map(|entry| entry.strip_prefix(name)?.strip_prefix('=')?.parse().ok())
            };
            Self::from_variables(&number).is_some_and(|theirs| Some(theirs) == Self::detect())
                && read(&process, "maps").contains("/libmpi")
        };
        // A shell or two may stand between them.
        std::iter::successors(parent("self"), |process| parent(process)).take(3).any(is_rank)
    }

    /// Whether `mpirun` or one of its daemons started this very process, and so waits for it.
    pub fn is_from_mpirun() -> bool {
        is_child_of(&["mpirun", "mpiexec", "orte", "prte", "hydra_pmi"])
    }

    /// Whether a launcher started this very process, and so the program's other ranks too.
    pub fn is_direct() -> bool {
        Self::is_from_mpirun() || is_child_of(&["slurmstepd"])
    }

    /// Under another MPI's launcher every process believes that it is alone.
    #[cfg_attr(not(feature = "mpi"), allow(dead_code))]
    pub fn check(&self, world_size: usize, library: &str) -> Result<()> {
        let Self { size, name, rank } = self;
        let started = match size {
            _ if world_size > 1 => return Ok(()),
            Some(size @ 2..) => format!("started {size} processes"),
            _ if *rank > 0 => format!("started this process as rank {rank}"),
            _ => return Ok(()),
        };
        Err(Error::new(format!(
            "{name} {started}, but MPI sees only 1: the launcher does not belong to the MPI library \
             that this program was built with ({library}). Use that library's mpirun, or the `srun \
             --mpi=...` that suits it, or rebuild with MPICC set to the launcher's mpicc. If the \
             launcher's variables are only inherited, pass --backend threads"
        )))
    }
}

fn read(process: &str, file: &str) -> String {
    String::from_utf8_lossy(&std::fs::read(format!("/proc/{process}/{file}")).unwrap_or_default())
        .into_owned()
}

fn is_child_of(programs: &[&str]) -> bool {
    let name = parent("self").map(|process| read(&process, "comm")).unwrap_or_default();
    programs.iter().any(|program| name.starts_with(program))
}

fn parent(process: &str) -> Option<String> {
    Some(
        read(process, "status")
            .lines()
            .find_map(|line| line.strip_prefix("PPid:"))?
            .trim()
            .to_owned(),
    )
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
