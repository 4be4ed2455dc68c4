//! What both benchmarks need: building the examples, running programs and printing verdicts.

use serde_json::Value;
use std::fmt::{self, Display, Formatter};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// A folder for files that the benchmarks make.
const SCRATCH: &str = env!("CARGO_TARGET_TMPDIR");
pub const FEATURES: &str = "mpi,ecosystem,parquet,hdf5";

/// Runs each section, or with `cargo bench -- NAME...` only those named.
pub fn run(sections: &[(&str, fn())]) {
    let named: Vec<String> =
        std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let known: Vec<&str> = sections.iter().map(|(name, _)| *name).collect();
    assert!(named.iter().all(|word| known.contains(&&**word)), "the sections are {known:?}");
    for (name, section) in sections {
        if named.is_empty() || named.iter().any(|word| word == name) {
            println!("{name}");
            section();
        }
    }
}

/// Whether [`Job::in_lab`] can work here. Says so if not.
pub fn has_lab() -> bool {
    let trial = Command::new("scripts/netlab").args(["2", "1", "100", "true"]).output();
    let works = trial.is_ok_and(|trial| trial.status.success());
    if !works {
        println!("  skipped: network namespaces can't be made here");
    }
    works
}

pub fn example(name: &str, arguments: &str) -> Job {
    built(&format!("--example {name}"), &format!("examples/{name}")).and(arguments)
}

/// `arguments` start with the name of one of the tests' algorithms.
pub fn fixture(arguments: &str) -> Job {
    built("--bin fixture", "fixture").and(arguments)
}

/// Builds a program as a user's would be, with `--release` and nothing else, when it is first wanted.
fn built(target: &str, path: &str) -> Job {
    let build = format!("build --quiet --release --features {FEATURES} {target}");
    assert!(Command::new(env!("CARGO")).args(build.split(' ')).status().unwrap().success());
    Job(Vec::new()).with_arg(&Path::new(SCRATCH).with_file_name("release").join(path))
}

pub fn scratch(name: &str) -> PathBuf {
    Path::new(SCRATCH).join(name)
}

/// A command line, to be run directly or under `mpirun`.
#[derive(Clone)]
pub struct Job(pub Vec<String>);

impl Job {
    pub fn new(program: &str, arguments: &str) -> Self {
        Self(vec![program.to_owned()]).and(arguments)
    }

    pub fn and(mut self, arguments: &str) -> Self {
        self.0.extend(arguments.split_whitespace().map(String::from));
        self
    }

    pub fn with_file(self, flag: &str, path: &Path) -> Self {
        self.and(flag).with_arg(path)
    }

    pub fn with_arg(mut self, path: &Path) -> Self {
        self.0.push(path.display().to_string());
        self
    }

    pub fn on_two_ranks(self) -> Self {
        self.on_ranks(2)
    }

    pub fn on_ranks(self, ranks: usize) -> Self {
        let options = format!("--oversubscribe --mca btl self,vader -n {ranks}");
        Self([Self::new("mpirun", &options).0, self.0].concat())
    }

    /// On hosts that are network namespaces, with links of 100 Mbit/s.
    pub fn in_lab(self, hosts: usize, ranks_a_host: usize, options: &str) -> Self {
        self.in_lab_at(100, hosts, ranks_a_host, options)
    }

    pub fn in_lab_at(
        self,
        megabits: usize,
        hosts: usize,
        ranks_a_host: usize,
        options: &str,
    ) -> Self {
        let launcher =
            Self::new("scripts/netlab", &format!("{hosts} {ranks_a_host} {megabits} {options}"));
        Self([launcher.0, self.0].concat())
    }

    /// Under GNU time, which writes the peak resident size to `file`.
    pub fn weighed(self, file: &Path) -> Self {
        Self([Self::new("time", "--quiet -f %M").with_file("-o", file).0, self.0].concat())
    }

    pub fn stdout(&self) -> String {
        let mut command = Command::new(&self.0[0]);
        command.args(&self.0[1..]).stdin(Stdio::null());
        command.envs([
            ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
            ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
            ("OPENBLAS_NUM_THREADS", "1"),
            ("OMP_NUM_THREADS", "1"),
            // Open MPI otherwise waits two seconds after each exit code of 3.
            ("OMPI_MCA_odls_base_sigkill_timeout", "0"),
        ]);
        let output = command.output().unwrap_or_else(|cause| panic!("{}: {cause}", self.0[0]));
        // 3 says that --max-iters ran out, which is how most of these runs end.
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(0 | 3)), "{:?}: {stderr}", self.0);
        String::from_utf8(output.stdout).unwrap()
    }

    /// For a program that prints a number first.
    pub fn number(&self) -> f64 {
        self.stdout().split_whitespace().next().unwrap().parse().unwrap()
    }

    pub fn json(self) -> Value {
        serde_json::from_str(&self.and("--format json").stdout()).unwrap()
    }

    /// Runs a bsf program, and gives the seconds of an iteration from its summary.
    pub fn iteration_seconds(&self) -> f64 {
        let path = scratch("summary.json");
        self.clone().with_file("--summary", &path).stdout();
        let summary: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        summary["loop_seconds"].as_f64().unwrap() / summary["iterations"].as_f64().unwrap()
    }
}

/// The command line without its folders.
impl Display for Job {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let words = self.0.iter().map(|word| word.rsplit('/').next().unwrap_or(word));
        out.write_str(&Vec::from_iter(words).join(" "))
    }
}

/// Reads what [`Job::weighed`] wrote.
pub fn peak_megabytes(file: &Path) -> f64 {
    std::fs::read_to_string(file).unwrap().trim().parse::<f64>().unwrap() * 1024.0 / 1e6
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Prints one row of results. `target` is `<= limit`, `>= limit`, or empty.
pub fn row(what: &str, value: f64, target: &str, detail: &str) {
    let met = target.split_once(' ').map(|(relation, limit)| {
        match (relation, limit.parse::<f64>().unwrap()) {
            ("<=", limit) => value <= limit,
            (_, limit) => value >= limit,
        }
    });
    let verdict = met.map_or("", |met| if met { "met" } else { "MISSED" });
    println!("  {what:<54} {value:>7.2}  {target:<8} {verdict:<6}  {detail}");
}
