//! Under a real Slurm of one node, which `scripts/slurmlab` starts.

use crate::process::{Folder, Program, fixture, other_jacobi, program, sample};

fn slurm(command: &str) -> Program {
    program(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/slurmlab")).args(command)
}

#[test]
#[ignore = "needs network namespaces and BSF_OTHER_BUILDS"]
fn srun_starts_one_job_with_the_protocol_that_suits_the_mpi_and_is_refused_with_another() {
    let for_mpich = other_jacobi("mpich").args("--n 20");
    for (protocol, build) in [("pmix", fixture("faulty")), ("pmi2", for_mpich.clone())] {
        slurm("srun --mpi").arg(protocol).launching(3, build).exits(0).says("on 2 workers (mpi)");
    }
    for protocol in ["pmix", "cray_shasta", "none"] {
        let run = slurm("srun --kill-on-bad-exit --mpi").arg(protocol);
        let ended = run.launching(3, for_mpich.clone()).start().wait();
        assert_eq!(ended.says("started 3 processes, but MPI sees only 1").stdout, "");
    }
}

#[test]
#[ignore = "needs network namespaces"]
fn the_shell_of_a_step_runs_what_needs_no_mpi() {
    for (tasks, args, printed) in [
        (8, "unwritten cost", "K_BSF"),
        (8, "affine check", "ok "),
        (8, "faulty --backend threads", "(threads)"),
        (1, "faulty", "(threads)"),
    ] {
        // `script` provides the terminal.
        let step = format!(r#"srun -n {tasks} --pty sh -c '"$FIXTURE" {args}; exit $?'"#);
        let run = slurm("script /dev/null --quiet --return --command").arg(step);
        run.env("FIXTURE", env!("CARGO_BIN_EXE_fixture")).exits(0).prints(printed);
    }
}

#[test]
#[ignore = "needs network namespaces"]
fn a_plain_run_inside_a_batch_script_is_on_threads() {
    let folder = Folder::new();
    let script = folder.write("job", "#!/bin/sh\n\"$@\"\n");
    let batch = slurm("sbatch --wait --ntasks 8 --output /dev/null").arg(script);
    assert_eq!(batch.running(fixture("faulty")).summary(0)["backend"], "threads");
}

/// A folder to work in, with a profile whose `[queue]` has the lines `queue`.
fn site(queue: &str) -> Folder {
    let (folder, profile) = (Folder::new(), sample("format-2-machine.toml"));
    folder.write("machine.toml", std::fs::read_to_string(profile).unwrap() + "[queue]\n" + queue);
    folder
}

fn booking(site: &Folder, build: Program, flags: &str) -> Program {
    build
        .args("cost --t-map 0.01 --t-a 0 --t-p 0 --t-c 0 --nodes 1 --ranks-per-node 3 --threads 1")
        .file("--machine", site.path("machine.toml"))
        .args(flags)
}

/// Runs shell `commands` there, waits until the queue is empty, and gives each job's output.
fn jobs(site: &Folder, commands: &str) -> Vec<String> {
    // A requeued job would wait for two minutes. Within the second of its end, a node refuses it.
    let hurry = "for job in $(squeue -h -t PD -o %i); do \
                 sleep 2; scontrol update JobId=$job StartTime=now; done";
    let script = format!(
        r#"cd "$0" && {{ {commands}; }} && while [ -n "$(squeue -h)" ]; do {hurry}; sleep 0.2; done"#
    );
    slurm("sh -c").env("SLURMLAB_RULES", "JobRequeue=0").arg(script).arg(site.path("")).exits(0);
    let outputs = (1..).map(|job| format!("slurm-{job}.out"));
    outputs.map_while(|name| site.path(&name).exists().then(|| site.read(&name))).collect()
}

/// Submits the script that `cost` prints for `build`. `meanwhile` is a shell command that runs once
/// the first job has been submitted.
fn chain(build: Program, protocol: &str, flags: &str, meanwhile: &str) -> Vec<String> {
    let site = site(&format!("setup = ['export SLURM_MPI_TYPE={protocol}']"));
    site.write("job.sh", booking(&site, build, flags).args("--format sbatch").exits(0).stdout);
    jobs(&site, &format!("sbatch job.sh && {meanwhile}"))
}

/// The fixture's `paced`, as a program of its own.
fn paced(folder: &Folder) -> Program {
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_fixture"), folder.path("paced")).unwrap();
    program(folder.path("paced"))
}

#[test]
#[ignore = "needs network namespaces"]
fn the_script_takes_a_job_through_several_legs_to_the_answer_of_an_unbroken_run() {
    let folder = Folder::new();
    let outputs = chain(paced(&folder), "pmix", "--steps 5 --pause-ms 600 --max-time 2s", "true");
    let answer = fixture("paced --steps 5 --workers 1").exits(0).stdout;
    assert!(outputs.len() >= 3 && outputs[outputs.len() - 1].contains(&answer), "{outputs:#?}");
    assert!(outputs.iter().all(|output| output.contains("on 2 workers (mpi)")), "{outputs:#?}");
}

#[test]
#[ignore = "needs network namespaces and BSF_OTHER_BUILDS"]
fn a_panic_a_killed_rank_or_scancel_ends_the_chain() {
    let folder = Folder::new();
    let flags = "--steps 99 --pause-ms 1100 --panic-at 2 --max-time 2s";
    let outputs = chain(paced(&folder), "pmix", flags, "true");
    assert!(outputs.len() == 2 && outputs[1].contains("planted fault"), "{outputs:#?}");

    let endless = "--n 700 --eps 1e-300 --max-time 10m";
    // The lab has processes of its own, so these are the job's.
    let running = "until [ $(pgrep -cx jacobi) = 3 ]; do sleep 0.1; done; sleep 1";
    for ending in ["kill -KILL $(pgrep -nx jacobi)", "scancel 1"] {
        let outputs =
            chain(other_jacobi("mpich"), "pmi2", endless, &format!("{running}; {ending}"));
        assert!(outputs.len() == 1 && !outputs[0].contains("finished"), "{outputs:#?}");
    }
}

#[test]
#[ignore = "needs network namespaces"]
fn every_line_runs_at_a_site_that_needs_its_setup_and_has_its_own_rules() {
    let site = site(
        "directives = ['--mem-per-cpu=500M', '--export=none']
         setup = ['# srun needs this', 'export SLURM_MPI_TYPE=pmix']",
    );
    let cost = booking(&site, paced(&site), "--steps 3 --max-time 20m");
    site.write("job.sh", cost.clone().args("--format sbatch").exits(0).stdout);
    let report = cost.json();
    let [pilot, line] =
        [&report["next"][0], &report["booking"]["sbatch"]].map(|line| line.as_str().unwrap());
    let calibrate = "srun --mpi=pmix -n 2 ./paced calibrate --save measured.toml";
    let outputs = jobs(&site, &format!("{pilot} && {line} && sbatch job.sh && {calibrate}"));
    assert!(site.read("pilot.json").contains("loop_seconds"), "{outputs:#?}");
    let has_run = |output: &String| output.contains("on 2 workers (mpi)");
    assert!(outputs.len() == 3 && outputs[1..].iter().all(has_run), "{outputs:#?}");
    // The lab's RealMemory is 16 000 MiB, whatever the host has.
    assert!(site.read("measured.toml").contains("memory_bytes = 1.6777e10"));
}

#[test]
#[ignore = "needs network namespaces"]
fn a_chain_requeues_itself_where_sbatch_is_refused_and_ends_at_its_cap() {
    let site = site("setup = ['export SLURM_MPI_TYPE=pmix', 'sbatch() { return 1; }']");
    let cost = booking(&site, paced(&site), "--steps 999 --pause-ms 600 --max-time 2s");
    let script = cost.args("--format sbatch").exits(0).prints("most_jobs=20").stdout;
    site.write("job.sh", script.replace("most_jobs=20", "most_jobs=2"));
    let outputs = jobs(&site, "sbatch job.sh && sbatch job.sh typo.ckpt");
    assert_eq!(outputs[0].matches("on 2 workers (mpi)").count(), 2, "{outputs:#?}");
    assert!(outputs[0].contains("not done after 2 jobs"), "{outputs:#?}");
    assert!(outputs[1].contains("no checkpoint typo.ckpt") && !site.path("typo.ckpt").exists());
}
