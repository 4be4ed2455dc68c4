//! `calibrate`: measures this machine's messages and arithmetic.

use super::{Profile, Queue, Spread};
use crate::cost::{Network, Nodes, Rates};
use crate::error::{Error, Result};
use crate::farm::Backend;
use crate::process::{self, host::Host, stacks};
use crate::transport::{Communicator, Envelope, Tag, Transport, threads};
use std::hint::black_box;
use std::num::NonZeroUsize;
use std::process::{Command, Stdio};
use std::sync::Barrier;
use std::time::{Duration, SystemTime};

const SIZES: [usize; 11] =
    [0, 64, 512, 2 << 10, 4 << 10, 16 << 10, 64 << 10, 256 << 10, 1 << 20, 4 << 20, 16 << 20];
const TIME_FOR_EACH: Duration = Duration::from_millis(60);

/// A stream is so many messages of this size, as a pipeline's slices might be.
const STREAM: (usize, usize) = (64, 32 << 10);
/// More than a core's part of any cache.
const BYTES_READ_A_CORE: usize = 128 << 20;

/// Gives the profile on rank 0.
pub(crate) fn calibrate(backend: &mut Backend) -> Result<Option<Profile>> {
    let communicator = match backend {
        Backend::Mpi(communicator) => communicator,
        Backend::Threads => {
            let plan = threads::ThreadPlan::new(2, process::cores(), false);
            let mut network = Network::default();
            threads::run(plan, &echo, &mut |transport| {
                probe(transport, 1).map(|timed| network = timed)
            })?;
            return profile("two threads of one process", network, true, process::cores() < 2)
                .map(Some);
        }
    };
    let hosts = communicator.hosts().to_vec();
    let [remote, neighbour] =
        [false, true].map(|same| (1..hosts.len()).find(|rank| (hosts[*rank] == hosts[0]) == same));
    let Some(partner) = remote.or(neighbour) else {
        return Err(Error::new(
            "timing messages needs at least two ranks: use `mpirun -n 2`, with one rank on each \
             of two nodes, or better two on each",
        ));
    };
    let oversubscribed = ranks_with_cores(*communicator, 1) < communicator.size();
    let mut time_with = |other: usize| {
        let network = match communicator.rank() {
            0 => probe(*communicator, other),
            rank if rank == other => echo(*communicator).map(|()| Network::default()),
            _ => Ok(Network::default()),
        };
        network.inspect(|_| communicator.wait_for_all())
    };
    let mut network = time_with(partner)?;
    if let Some(neighbour) = neighbour.filter(|_| remote.is_some()) {
        network.inside_host = time_with(neighbour)?.between_hosts;
    }
    let between = match remote {
        Some(_) => format!("MPI ranks on {} and {}", hosts[0], hosts[partner]),
        None => format!("two MPI ranks on one host, {}", hosts[0]),
    };
    let profile = (communicator.rank() == 0)
        .then(|| profile(&between, network, remote.is_none(), oversubscribed));
    communicator.wait_for_all();
    profile.transpose()
}

fn profile(
    between: &str,
    network: Network,
    single_host: bool,
    oversubscribed: bool,
) -> Result<Profile> {
    let now = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
    let build = if cfg!(debug_assertions) { ", by a debug build" } else { "" };
    Ok(Profile {
        name: "this machine".into(),
        description: format!("measured between {between}, on {}{build}", &now[..10]),
        rates: rates()?,
        network,
        nodes: this_node()?,
        single_host,
        oversubscribed,
        warnings: Vec::new(),
        queue: Queue::default(),
    })
}

fn this_node() -> Result<Nodes> {
    let host = Host::this();
    let cores = host.cores().map_or_else(process::cores, usize::from);
    // A rank that is bound to some of the cores can't load the memory as all of them would.
    let can_use_all = process::cores() >= cores;
    Ok(Nodes {
        count: None,
        cores: NonZeroUsize::new(cores),
        numa_domains: host.numa_domains(),
        memory_bytes: memory_by_slurm().or(host.memory_bytes()),
        memory_bandwidth: can_use_all.then(|| memory_bandwidth(cores)).transpose()?,
    })
}

/// What Slurm grants of this node, which may be well below what it has.
fn memory_by_slurm() -> Option<f64> {
    let node = std::env::var("SLURMD_NODENAME").ok()?;
    let shown = Command::new("scontrol")
        .args(["show", "node", &node])
        .stdin(Stdio::null())
        .output()
        .ok()?;
    let shown = String::from_utf8_lossy(&shown.stdout);
    let mebibytes =
        |key| shown.split_whitespace().find_map(|word| word.strip_prefix(key)?.parse::<f64>().ok());
    // A site that does not account for memory leaves it at 1.
    let granted = mebibytes("RealMemory=").filter(|all| *all > 1.0)?
        - mebibytes("MemSpecLimit=").unwrap_or(0.0);
    Some(granted * f64::from(1 << 20))
}

fn memory_bandwidth(cores: usize) -> Result<f64> {
    let all_filled = Barrier::new(cores);
    let one_core = |_| {
        let words = vec![1_u64; BYTES_READ_A_CORE.min((4 << 30) / cores) / 8];
        all_filled.wait();
        let read = || Ok(black_box(&words).iter().fold(0, |bits, word| bits ^ word));
        Ok(size_of_val(&words[..]) as f64 / Spread::timing(5 * TIME_FOR_EACH, read)?.median)
    };
    Ok(stacks::made_side_by_side(cores, &one_core)?.into_iter().sum())
}

/// How many ranks, from rank 0 up, can run before some set of CPUs has more ranks than CPUs.
pub(crate) fn ranks_with_cores(communicator: &mut dyn Communicator, threads: usize) -> usize {
    let hosts = communicator.hosts().to_vec();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed =
        status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
    let bindings = communicator.everyone().exchange(&format!("{} {allowed}", process::cores()));
    let mut threads_by_binding = std::collections::HashMap::new();
    let fits = |&(host, binding): &(&String, &String)| {
        let taken = threads_by_binding.entry((host.clone(), binding.clone())).or_insert(0);
        *taken += threads;
        binding
            .split(' ')
            .next()
            .and_then(|cpus| cpus.parse().ok())
            .is_none_or(|cpus: usize| *taken <= cpus)
    };
    hosts.iter().zip(&bindings).take_while(fits).count()
}

/// Times half of a round trip for each size, and then a stream.
fn probe(transport: &dyn Transport, partner: usize) -> Result<Network> {
    let round_trip = |buffer: &mut [u8]| {
        transport.send(partner, Envelope::default(), buffer, None)?;
        transport.probe(partner, false)?;
        transport.receive(partner, buffer, None)
    };
    let mut network = Network::default();
    for size in SIZES {
        let mut buffer = vec![1; size];
        // The first message of a size may open a connection or register memory.
        round_trip(&mut buffer)?;
        let seconds = Spread::timing(TIME_FOR_EACH, || round_trip(&mut buffer))?.median / 2.0;
        network.between_hosts.push((size as f64, seconds));
    }
    let ((messages, size), unanswered) = (STREAM, Envelope { tag: Tag::TIMED, note: None });
    let slice = vec![1; size];
    let stream = Spread::timing(10 * TIME_FOR_EACH, || {
        (0..messages).try_for_each(|_| transport.send(partner, unanswered, &slice, None))?;
        round_trip(&mut [])
    })?;
    network.stream = Some((messages * size) as f64 / stream.median);
    transport.send(partner, Envelope { tag: Tag::NOTHING, note: None }, &[], None)?;
    Ok(network)
}

/// Sends back each message that has no flag.
fn echo(transport: &dyn Transport) -> Result<()> {
    let mut buffer = Vec::new();
    loop {
        let (envelope, len) = transport.probe(0, false)?;
        buffer.resize(len, 0);
        transport.receive(0, &mut buffer, None)?;
        if envelope.tag.has(Tag::NOTHING) {
            return Ok(());
        } else if envelope.tag == Tag::default() {
            transport.send(0, envelope, &buffer, None)?;
        }
    }
}

/// The paper's Jacobi operations: scaling columns from memory, adding vectors, and a norm.
fn rates() -> Result<Rates> {
    const COLUMN: usize = 4096;
    let matrix = vec![1.0_f64; 2048 * COLUMN];
    let (column, mut sum) = (&matrix[..COLUMN], vec![0.0; COLUMN]);
    let per_operation = |operations: usize, work: &mut dyn FnMut()| {
        let call = || {
            work();
            Ok(())
        };
        Spread::timing(3 * TIME_FOR_EACH, call).map(|spread| spread.median / operations as f64)
    };
    let map = per_operation(matrix.len(), &mut || {
        for column in black_box(&matrix).chunks(COLUMN) {
            black_box(&mut sum).iter_mut().zip(column).for_each(|(scaled, a)| *scaled = 0.5 * a);
        }
    })?;
    let fold = per_operation(COLUMN, &mut || {
        black_box(&mut sum).iter_mut().zip(column).for_each(|(sum, a)| *sum += a)
    })?;
    let compute = per_operation(3 * COLUMN, &mut || {
        black_box(black_box(&sum).iter().zip(column).map(|(a, b)| (a - b) * (a - b)).sum::<f64>());
    })?;
    Ok(Rates { map, fold, compute })
}
