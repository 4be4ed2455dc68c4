//! The table `[queue]` of a machine profile: what a site demands of a job.

use super::toml_table::Field;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Queue {
    /// The longest job that the site allows.
    pub max_seconds: Option<f64>,
    /// The profile says that the site refuses `--mem`.
    refuses_memory: bool,
    directives: Vec<String>,
    setup: Vec<String>,
}

/// Each of a list of strings may hold several.
fn lines(field: Field) -> Result<Vec<String>, String> {
    let text = field.strings()?.join("\n");
    Ok(text.lines().filter(|line| !line.trim().is_empty()).map(String::from).collect())
}

impl Queue {
    pub(super) fn read(field: Field) -> Result<Self, String> {
        let table = field.table(&["max_seconds", "memory_flag", "directives", "setup"])?;
        Ok(Self {
            max_seconds: table.get("max_seconds").number()?,
            refuses_memory: table.get("memory_flag").boolean()? == Some(false),
            directives: lines(table.get("directives"))?,
            setup: lines(table.get("setup"))?,
        })
    }

    /// Options of `sbatch`, a line at a time, without any `#SBATCH` that was copied with them.
    pub fn directives(&self) -> impl Iterator<Item = &str> {
        self.directives.iter().map(|line| line.trim().trim_start_matches("#SBATCH").trim())
    }

    /// Slurm refuses `--mem` beside another option that sets memory.
    pub fn takes_memory_flag(&self) -> bool {
        !self.refuses_memory && !self.has_any(&["--mem", "--mem-per-cpu", "--mem-per-gpu"])
    }

    /// Whether a directive has one of these options.
    pub fn has_any(&self, options: &[&str]) -> bool {
        let mut words = self.directives().flat_map(shlex::split).flatten();
        words.any(|word| options.contains(&word.split('=').next().unwrap_or_default()))
    }

    /// Shell lines, which run before the program.
    pub fn setup(&self) -> impl Iterator<Item = &str> {
        self.setup.iter().map(String::as_str)
    }

    pub(super) fn validate(&self) -> Result<(), String> {
        let is_options = |line: &str| line.starts_with('-') && shlex::split(line).is_some();
        match self.directives().find(|line| !is_options(line)) {
            Some(line) => Err(format!(
                "`queue.directives` holds {line:?}, which is no option of sbatch, such as \
                 \"--account=abc\"; shell lines go in `queue.setup`"
            )),
            None => Ok(()),
        }
    }
}
