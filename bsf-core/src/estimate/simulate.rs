//! `cost --simulate`: has SimGrid replay each pass's messages on a cluster like the profile's.

use crate::cost::{Coding, EAGER_BYTES, PassCost, Price, PricedPass, Way, Workload};
use crate::error::{Error, Result};
use crate::process::scratch::ScratchFolder;
use crate::schedule::{Cargo, Message, Round, Step, Who};
use crate::sort;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};
use std::{fs, io};

pub(crate) const MOST_SIMULATED: usize = 1024;
/// Times are multiplied so that a pass takes about this many simulated seconds, because
/// SimGrid prints only microseconds.
const STRETCHED_SECONDS: f64 = 100.0;
const FLOPS: f64 = 1e9;
/// What SMPI adds to every message.
const ENVELOPE_BYTES: f64 = 16.0;
/// A trace counts in `int`s of bytes.
const LARGEST_MESSAGE: f64 = i32::MAX as f64;

/// Seconds for one iteration on `workers`.
pub(crate) fn simulate(workload: &Workload, workers: usize) -> Result<f64> {
    let of_pass = |pass: &PassCost| Ok(pass.visits * simulate_visit(workload, pass, workers)?);
    workload.visited().map(of_pass).sum()
}

fn simulate_visit(workload: &Workload, pass: &PassCost, workers: usize) -> Result<f64> {
    let priced = workload.priced(pass, workers);
    let stretch = STRETCHED_SECONDS / workload.visit(pass, workers).total().max(1e-12);
    let traces = vec![String::new(); priced.ranks()];
    let mut replay = Replay { priced: &priced, stretch, traces, longest: 0.0 };
    replay.trace();
    if replay.longest > LARGEST_MESSAGE {
        return Err(Error::new("SimGrid's replay can't carry a message of 2 GiB or more"));
    }
    let unwritable =
        |cause| Error::new(format!("can't write SimGrid's input to a temporary folder: {cause}"));
    let folder = ScratchFolder::new().map_err(unwritable)?;
    replay.write_cluster(folder.path()).map_err(unwritable)?;
    Ok(replay.run(folder.path())? / stretch)
}

struct Replay<'a> {
    priced: &'a PricedPass<'a>,
    stretch: f64,
    /// What each rank does, a line an action.
    traces: Vec<String>,
    /// The most bytes in any message of the traces.
    longest: f64,
}

impl Replay<'_> {
    fn trace(&mut self) {
        let priced = self.priced;
        (0..priced.ranks()).for_each(|rank| self.act(rank, "init"));
        self.work(0, priced.encoding());
        for step in priced.steps() {
            match step {
                Step::Exchange(shipment) | Step::Return(shipment) => {
                    shipment.rounds().for_each(|round| self.round(shipment.cargo, round))
                }
                Step::Map => {
                    for (rank, share) in priced.topology.holdings() {
                        self.work(rank, priced.decoding(rank) + priced.mapping(share));
                    }
                }
                Step::Compute(who) => {
                    let computing = if who == Who::EveryRank { priced.ranks() } else { 1 };
                    (0..computing).for_each(|rank| self.work(rank, priced.pass.compute));
                }
                Step::Publish | Step::Compare(_) | Step::Halt(_) => {}
            }
        }
        if let Some((shipment, times)) = priced.further_folds() {
            let rounds = (0..times.round() as usize).flat_map(|_| shipment.rounds());
            rounds.for_each(|round| self.round(shipment.cargo, round));
        }
        (0..priced.ranks()).for_each(|rank| self.act(rank, "finalize"));
    }

    fn round(&mut self, cargo: Cargo, round: Round) {
        const MPI_BYTE: u8 = 6;
        let (mut receives, mut waiting) = (Vec::new(), Vec::new());
        let prices = Vec::from_iter(
            round.messages.map(|message| (self.priced.price(cargo, &message), message)),
        );
        PricedPass::preparing(&prices)
            .into_iter()
            .for_each(|(rank, seconds)| self.work(rank, seconds));
        // The replay tells a rank's requests apart by their tags.
        for (tag, (price, message @ Message { from, to, .. })) in prices.into_iter().enumerate() {
            let bytes = self.simulated_bytes(self.priced.way(cargo, &message), &price);
            self.longest = self.longest.max(bytes);

            self.act(from, &format!("isend {to} {tag} {bytes} {MPI_BYTE}"));
            receives.push((to, format!("irecv {from} {tag} {bytes} {MPI_BYTE}")));
            waiting.extend([from, to]);
        }
        receives.iter().for_each(|(rank, action)| self.act(*rank, action));
        for message in round.folds {
            let decoding = self.priced.price(cargo, &message).decode;
            self.work(message.to, decoding + self.priced.merging(&message));
        }
        sort::distinct(waiting).into_iter().for_each(|rank| self.act(rank, "waitall"));
    }

    fn work(&mut self, rank: usize, seconds: f64) {
        if seconds > 0.0 {
            self.act(rank, &format!("compute {:.0}", seconds * self.stretch * FLOPS));
        }
    }

    fn act(&mut self, rank: usize, action: &str) {
        self.traces[rank] += &format!("{rank} {action}\n");
    }

    /// The latency and the bandwidth of a simulated link, which takes the profile's time for the
    /// longest eager message.
    fn link(&self, way: Way) -> (f64, f64) {
        let way = if way == Way::InsideHost { way } else { Way::BetweenHosts };
        let price = self.priced.workload.network.price(way, EAGER_BYTES, Coding::default());
        let seconds = (price.on_link * self.stretch).max(1e-7 * STRETCHED_SECONDS);
        (price.latency * self.stretch, EAGER_BYTES / seconds)
    }

    /// A link has one bandwidth, so a message gets the size that takes the profile's time on it.
    fn simulated_bytes(&self, way: Way, price: &Price) -> f64 {
        let bytes = (price.on_link * self.stretch * self.link(way).1 - ENVELOPE_BYTES).round();
        if price.is_eager() { bytes.clamp(0.0, EAGER_BYTES - 1.0) } else { bytes.max(EAGER_BYTES) }
    }

    /// Only numbers go into these files, never the user's text.
    fn write_cluster(&self, folder: &Path) -> io::Result<()> {
        let ranks = 0..self.traces.len();
        let hosts = ranks.clone().map(|rank| self.priced.workload.placement.host(rank));
        let (last, cores) = (hosts.clone().max().unwrap_or(0), ranks.len());
        let ((latency, bandwidth), (inside_latency, inside_bandwidth)) =
            (self.link(Way::BetweenHosts), self.link(Way::InsideHost));
        // A message crosses two links, the sender's and the receiver's.
        let latency = latency / 2.0;
        let platform = format!(
            r#"<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="farm" prefix="node" suffix="" radical="0-{last}" speed="{FLOPS}f" core="{cores}"
           bw="{bandwidth}Bps" lat="{latency}s"
           loopback_bw="{inside_bandwidth}Bps" loopback_lat="{inside_latency}s"/>
</platform>
"#
        );
        fs::write(folder.join("cluster.xml"), platform)?;
        fs::write(
            folder.join("hosts"),
            String::from_iter(hosts.map(|host| format!("node{host}\n"))),
        )?;
        fs::write(
            folder.join("traces"),
            String::from_iter(ranks.map(|rank| format!("trace{rank}\n"))),
        )?;
        self.traces
            .iter()
            .enumerate()
            .try_for_each(|(rank, trace)| fs::write(folder.join(format!("trace{rank}")), trace))
    }

    fn run(&self, folder: &Path) -> Result<f64> {
        let settings = [
            "smpi/bw-factor:0:1".into(),
            format!("smpi/async-small-thresh:{EAGER_BYTES}"),
            format!("smpi/send-is-detached-thresh:{EAGER_BYTES}"),
            "smpi/lat-factor:0:1".into(),
            "network/TCP-gamma:0".into(),
            "network/crosstraffic:0".into(),
        ];
        // Each rank keeps its trace open, and 1024 open files is a common limit.
        let output = Command::new("sh")
            .args(["-c", r#"ulimit -n "$(ulimit -Hn)" 2>/dev/null; exec smpirun "$@""#, "sh"])
            .args(["-np", &self.traces.len().to_string()])
            .args(["-platform", "cluster.xml", "-hostfile", "hosts", "-replay", "traces"])
            .args(settings.map(|setting| format!("--cfg={setting}")))
            .current_dir(folder)
            .stdin(Stdio::null())
            .output();
        const COMMAND_NOT_FOUND: Option<i32> = Some(127);
        let missing = || {
            Error::new(
                "--simulate needs SimGrid's `smpirun` on the PATH; on Debian or Ubuntu, install \
                 libsimgrid-dev",
            )
        };
        let output = match output {
            Ok(output) if output.status.code() == COMMAND_NOT_FOUND => return Err(missing()),
            Err(cause) if cause.kind() == ErrorKind::NotFound => return Err(missing()),
            other => other.map_err(|cause| Error::new(format!("can't run smpirun: {cause}")))?,
        };
        let log = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        let seconds = log
            .split_once("Simulation time")
            .and_then(|(_, rest)| rest.split_whitespace().next()?.parse().ok());
        seconds.filter(|_| output.status.success()).ok_or_else(|| {
            let last_lines: Vec<&str> = log.lines().rev().take(8).collect();
            let last_lines: Vec<&str> = last_lines.into_iter().rev().collect();
            Error::new(format!("smpirun failed ({}):\n{}", output.status, last_lines.join("\n")))
        })
    }
}
