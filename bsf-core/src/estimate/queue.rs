//! The table `[queue]` of a machine profile: what a site demands of a job.

use serde::Deserialize;

#[derive(Clone, Debug, Default, Deserialize, PartialEq)]
#[serde(deny_unknown_fields)]
pub(crate) struct Queue {
    /// The longest job that the site allows.
    pub max_seconds: Option<f64>,
    #[serde(default)]
    directives: Lines,
    #[serde(default)]
    setup: Lines,
}

/// A list of lines, or one string that holds them all.
#[derive(Clone, Debug, Deserialize, PartialEq)]
#[serde(untagged, expecting = "expected a list of strings, or one string")]
enum Lines {
    Listed(Vec<String>),
    Joined(String),
}

impl Default for Lines {
    fn default() -> Self {
        Self::Listed(Vec::new())
    }
}

impl Lines {
    fn iter(&self) -> impl Iterator<Item = &str> {
        let texts = match self {
            Self::Listed(texts) => texts.as_slice(),
            Self::Joined(text) => std::slice::from_ref(text),
        };
        texts.iter().flat_map(|text| text.lines()).filter(|line| !line.trim().is_empty())
    }
}

impl Queue {
    /// Options of `sbatch`, a line at a time, without any `#SBATCH` that was copied with them.
    pub fn directives(&self) -> impl Iterator<Item = &str> {
        self.directives.iter().map(|line| line.trim().trim_start_matches("#SBATCH").trim())
    }

    /// Shell lines, which run before the program.
    pub fn setup(&self) -> impl Iterator<Item = &str> {
        self.setup.iter()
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
