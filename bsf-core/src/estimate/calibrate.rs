//! `calibrate`: measures this machine's messages and arithmetic.

use super::{Profile, Spread};
use crate::cost::Rates;
use crate::error::{Error, Result};
use crate::farm::Backend;
use crate::process;
use crate::transport::{Communicator, Envelope, Tag, Transport, threads};
use std::hint::black_box;
use std::time::{Duration, SystemTime};

const SIZES: [usize; 11] =
    [0, 64, 512, 2 << 10, 4 << 10, 16 << 10, 64 << 10, 256 << 10, 1 << 20, 4 << 20, 16 << 20];
const TIME_FOR_EACH: Duration = Duration::from_millis(60);

/// Gives the profile on rank 0.
pub(crate) fn calibrate(backend: &mut Backend) -> Result<Option<Profile>> {
    let communicator = match backend {
        Backend::Mpi(communicator) => communicator,
        Backend::Threads => {
            let plan = threads::ThreadPlan::new(2, process::cores(), false);
            let one_way =
                threads::run(plan, &|transport| echo(transport), |transport| ping(transport, 1))?;
            return profile("two threads of one process", one_way, true, process::cores() < 2)
                .map(Some);
        }
    };
    if communicator.size() < 2 {
        return Err(Error::new(
            "timing messages needs at least two ranks: use `mpirun -n 2`, with one rank on each \
             of two nodes",
        ));
    }
    let hosts = communicator.hosts().to_vec();
    let remote = hosts.iter().position(|host| *host != hosts[0]);
    let partner = remote.unwrap_or(1);
    let oversubscribed = ranks_with_cores(*communicator, 1) < communicator.size();
    let one_way = match communicator.rank() {
        0 => Some(ping(*communicator, partner)?),
        rank if rank == partner => echo(*communicator).map(|()| None)?,
        _ => None,
    };
    let between = match remote {
        Some(_) => format!("MPI ranks on {} and {}", hosts[0], hosts[partner]),
        None => format!("two MPI ranks on one host, {}", hosts[0]),
    };
    let profile =
        one_way.map(|one_way| profile(&between, one_way, remote.is_none(), oversubscribed));
    communicator.wait_for_all();
    profile.transpose()
}

fn profile(
    between: &str,
    one_way: Vec<(f64, f64)>,
    single_host: bool,
    oversubscribed: bool,
) -> Result<Profile> {
    let now = humantime::format_rfc3339_seconds(SystemTime::now()).to_string();
    let build = if cfg!(debug_assertions) { ", by a debug build" } else { "" };
    let description = format!("measured between {between}, on {}{build}", &now[..10]);
    Ok(Profile {
        name: "this machine".into(),
        description,
        rates: rates()?,
        one_way,
        single_host,
        oversubscribed,
    })
}

/// How many ranks, from rank 0 up, can run before some set of CPUs has more ranks than CPUs.
pub(crate) fn ranks_with_cores(communicator: &mut dyn Communicator, threads: usize) -> usize {
    let hosts = communicator.hosts().to_vec();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let allowed =
        status.lines().find(|line| line.starts_with("Cpus_allowed_list")).unwrap_or_default();
    let bindings = communicator.exchange(&format!("{} {allowed}", process::cores()));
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

/// Half of a round trip, for each size.
fn ping(transport: &dyn Transport, partner: usize) -> Result<Vec<(f64, f64)>> {
    let mut table = Vec::new();
    for size in SIZES {
        let mut buffer = vec![1; size];
        let mut round_trip = || {
            transport.send(partner, Envelope::default(), &buffer, None)?;
            transport.probe(partner, false)?;
            transport.receive(partner, &mut buffer, None)
        };
        // The first message of a size may open a connection or register memory.
        round_trip()?;
        table.push((size as f64, Spread::timing(TIME_FOR_EACH, round_trip)?.median / 2.0));
    }
    transport.send(partner, Envelope { tag: Tag::NOTHING, note: None }, &[], None)?;
    Ok(table)
}

fn echo(transport: &dyn Transport) -> Result<()> {
    let mut buffer = Vec::new();
    loop {
        let (envelope, len) = transport.probe(0, false)?;
        buffer.resize(len, 0);
        transport.receive(0, &mut buffer, None)?;
        if envelope.tag.has(Tag::NOTHING) {
            return Ok(());
        }
        transport.send(0, envelope, &buffer, None)?;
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
