//! Starts programs, with a timeout, and makes claims about how they ended.

use serde_json::Value;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::Once;
use std::time::{Duration, Instant};
use tempfile::TempDir;
use wait_timeout::ChildExt;

/// Only there to turn a hang into a failure.
const TIMEOUT: Duration = Duration::from_secs(180);
const FIXTURE: &str = env!("CARGO_BIN_EXE_fixture");

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Backend {
    Threads,
    Mpi,
}

/// The back ends that this build has.
pub const BACKENDS: &[Backend] =
    if cfg!(feature = "mpi") { &[Backend::Threads, Backend::Mpi] } else { &[Backend::Threads] };

/// A command line. Words are split at blanks, so paths go in through [`Program::arg`].
#[derive(Clone, Debug)]
pub struct Program {
    words: Vec<String>,
    env: Vec<(&'static str, String)>,
}

pub fn program(path: impl AsRef<Path>) -> Program {
    Program { words: Vec::new(), env: Vec::new() }.arg(path)
}

pub fn fixture(args: &str) -> Program {
    program(FIXTURE).args(args)
}

/// `args` start with the example's name.
pub fn example(args: &str) -> Program {
    // `cargo test --test ...` leaves the examples as they were last built. After `cargo test
    // --workspace` this would build them again, with other features in their dependencies.
    static BUILT: Once = Once::new();
    BUILT.call_once(|| {
        if std::env::var_os("BSF_EXAMPLES_ARE_BUILT").is_some() {
            return;
        }
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--examples"]);
        cargo.args(cfg!(feature = "mpi").then_some("--features=mpi"));
        cargo.args(cfg!(feature = "parquet").then_some("--features=parquet"));
        cargo.args(cfg!(feature = "hdf5").then_some("--features=hdf5"));
        cargo.args(cfg!(feature = "ecosystem").then_some("--features=ecosystem"));
        cargo.args((!cfg!(debug_assertions)).then_some("--release"));
        assert!(cargo.status().unwrap().success());
    });
    let (name, args) = args.split_once(' ').unwrap_or((args, ""));
    program(Path::new(FIXTURE).with_file_name("examples").join(name)).args(args)
}

/// The `jacobi` example as `scripts/test` builds it for `mpich`, or with `no-mpi`.
pub fn other_jacobi(build: &str) -> Program {
    program(Path::new(&std::env::var("BSF_OTHER_BUILDS").unwrap()).join(build).join("jacobi"))
}

pub fn mpirun() -> Program {
    // Looking for fast networks takes a quarter of a second, and the grace after a failure a whole one.
    let quickly = "--mca pml ob1 --mca btl self,vader --mca odls_base_sigkill_timeout 0";
    let launcher = program("mpirun").args("--oversubscribe").args(quickly);
    launcher.env("OMPI_ALLOW_RUN_AS_ROOT", "1").env("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")
}

/// The launcher for hosts that are network namespaces, with links too quick to wait for.
#[cfg(feature = "mpi")]
pub fn netlab(hosts: usize, ranks_a_host: usize) -> Program {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/netlab");
    let lab = program(script).args(&format!("{hosts} {ranks_a_host} 10000"));
    lab.env("NETLAB_SECONDS", "170").env("OMPI_MCA_odls_base_sigkill_timeout", "0")
}

impl Program {
    pub fn arg(mut self, word: impl AsRef<Path>) -> Self {
        self.words.push(word.as_ref().display().to_string());
        self
    }

    pub fn args(self, words: &str) -> Self {
        words.split_whitespace().fold(self, Self::arg)
    }

    pub fn file(self, flag: &str, path: impl AsRef<Path>) -> Self {
        self.arg(flag).arg(path)
    }

    pub fn env(mut self, name: &'static str, value: &str) -> Self {
        self.env.push((name, value.to_owned()));
        self
    }

    /// Has this launcher start `ranks` copies of `program`.
    pub fn launching(self, ranks: usize, program: Program) -> Self {
        self.args(&format!("-n {ranks}")).running(program)
    }

    /// Has this launcher start `program` on all the ranks that it has.
    pub fn running(mut self, program: Program) -> Self {
        self.words.extend(program.words);
        self.env.extend(program.env);
        self
    }

    /// Under this `ulimit`, such as `-f 8`.
    pub fn limited(self, limit: &str) -> Self {
        program("sh").arg("-c").arg(format!("ulimit {limit}; exec \"$@\"")).arg("sh").running(self)
    }

    pub fn on_ranks(self, ranks: usize) -> Self {
        mpirun().launching(ranks, self)
    }

    pub fn on(self, backend: Backend, workers: usize) -> Self {
        match backend {
            Backend::Threads => self.args(&format!("--workers {workers}")),
            Backend::Mpi => self.on_ranks(workers + 1),
        }
    }

    pub fn start(self) -> Running {
        self.start_with(|file| file.into())
    }

    /// `stdout` is given the file that would capture it.
    pub fn start_with(self, stdout: impl FnOnce(File) -> Stdio) -> Running {
        let folder = Folder::new();
        let [out, err] = ["stdout", "stderr"].map(|name| File::create(folder.path(name)).unwrap());
        let mut command = Command::new(&self.words[0]);
        command.args(&self.words[1..]).env("RUST_BACKTRACE", "0").envs(self.env.iter().cloned());
        // Launchers that start together race for their session folder if they share one.
        command.env("TMPDIR", folder.path("")).stdin(Stdio::null()).stdout(stdout(out)).stderr(err);
        Running {
            child: command.spawn().unwrap_or_else(|cause| panic!("{self:?}: {cause}")),
            program: self,
            folder,
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Ended {
        self.start().exits(code)
    }

    /// Runs to a clean end, and gives what `--summary` wrote.
    #[track_caller]
    pub fn summary(self, code: i32) -> Value {
        let folder = Folder::new();
        self.file("--summary", folder.path("summary")).exits(code);
        serde_json::from_str(&folder.read("summary")).unwrap()
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.args("--format json").exits(0).stdout).unwrap()
    }
}

pub struct Running {
    program: Program,
    child: Child,
    folder: Folder,
}

impl Running {
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn stderr(&self) -> String {
        self.folder.read("stderr")
    }

    /// Waits for a clean end, and gives the most memory that it was seen to have had.
    #[track_caller]
    pub fn peak_bytes(mut self) -> f64 {
        let (status, mut kibibytes) = (format!("/proc/{}/status", self.id()), 0.0);
        wait_until(|| {
            let status = fs::read_to_string(&status).unwrap_or_default();
            let peak =
                status.split("VmHWM:").nth(1).and_then(|rest| rest.split_whitespace().next());
            kibibytes = peak.map_or(kibibytes, |peak| peak.parse().unwrap());
            self.child.try_wait().unwrap().is_some()
        });
        self.exits(0);
        1024.0 * kibibytes
    }

    /// The ranks that a launcher has started, in the order of their ids.
    pub fn children(&self) -> Vec<u32> {
        let ids = program("pgrep").args(&format!("-P {}", self.id())).start().wait().stdout;
        ids.lines().map(|id| id.parse().unwrap()).collect()
    }

    #[track_caller]
    pub fn wait(mut self) -> Ended {
        let status = self.child.wait_timeout(TIMEOUT).unwrap();
        let status =
            status.unwrap_or_else(|| panic!("{:?} hangs:\n{}", self.program, self.stderr()));
        Ended {
            code: status.code(),
            stdout: self.folder.read("stdout"),
            stderr: self.stderr(),
            command: self.program.words.join(" "),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Ended {
        let ended = self.wait();
        assert_eq!(ended.code, Some(code), "{ended:#?}");
        ended
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if matches!(self.child.try_wait(), Ok(None)) {
            self.children().into_iter().chain([self.id()]).for_each(|id| signal("KILL", id));
        }
    }
}

pub fn signal(name: &str, id: u32) {
    program("kill").args(&format!("-{name} {id}")).start().wait();
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + TIMEOUT;
    while !condition() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(2));
    }
}

#[derive(Debug)]
pub struct Ended {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    command: String,
}

impl Ended {
    /// Standard error holds `text` exactly once.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert_eq!(
            self.stderr.matches(text).count(),
            1,
            "`{text}` from {}:\n{}",
            self.command,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert!(self.stdout.contains(text), "`{text}` from {}:\n{}", self.command, self.stdout);
        self
    }
}

pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap()).into_owned()
    }

    /// The lines of a result file that hold only numbers, without the examples' own readers.
    pub fn numbers(&self, name: &str) -> Vec<Vec<f64>> {
        let row = |line: &str| line.split(',').map(|cell| cell.parse().ok()).collect();
        self.read(name).lines().filter_map(row).collect()
    }
}

pub fn sample(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name)
}

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance,
            "at {at}: {found} is not within {tolerance} of {expected}"
        );
    }
}

#[track_caller]
pub fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer)
        .and_then(Value::as_f64)
        .unwrap_or_else(|| panic!("no {pointer} in {json:#}"))
}

/// One key of every point of a curve.
pub fn column(curve: &Value, key: &str) -> Vec<f64> {
    curve.as_array().unwrap().iter().map(|point| point[key].as_f64().unwrap()).collect()
}

/// Runs a solver, and gives its solution and its iteration count.
#[track_caller]
pub fn solve(solver: Program) -> (Vec<f64>, f64) {
    let folder = Folder::new();
    let summary = solver.file("--out", folder.path("x.mtx")).summary(0);
    (folder.numbers("x.mtx").concat(), number(&summary, "/iterations"))
}
