//! Long vectors across hosts: over real TCP between namespaces, and in SimGrid.

use crate::c;
use crate::harness::{Job, fixture, has_lab, median, row, scratch};

const LAB_WORDS: usize = 65_536;
const LAB_ROUNDS: usize = 3;
const RING: &str = "--mca coll_tuned_use_dynamic_rules 1 --mca coll_tuned_allreduce_algorithm 4";

pub fn lab() {
    if !has_lab() {
        return;
    }
    // The master's link carries the vector in and then out.
    let floor = 2.0 * (64 * LAB_WORDS) as f64 / 100e6;
    let in_c = c("allreduce", "", &format!("{LAB_WORDS} 8"));
    for (hosts, ranks, mapping) in
        [(8, 1, ""), (12, 1, ""), (16, 1, ""), (4, 4, ""), (4, 4, "--map-by node")]
    {
        let ours = |name| {
            fixture(&format!("{name} --n {LAB_WORDS} --len {} --max-iters 9", hosts * ranks - 1))
        };
        let jobs = [
            (ours("farmed"), ""),
            (ours("replicated"), ""),
            (in_c.clone(), ""),
            (in_c.clone(), RING),
        ];
        let jobs =
            jobs.map(|(job, options)| job.in_lab(hosts, ranks, &format!("{mapping} {options}")));
        let rounds = [(); LAB_ROUNDS].map(|()| jobs.each_ref().map(Job::number));
        let [farmed, replicated, default, ring] =
            std::array::from_fn(|job| median(rounds.map(|round| round[job])));
        println!("  {hosts} x {ranks} {mapping}");
        compare("time over the floor", farmed, floor, "<= 1.5");
        compare("time over MPI_Allreduce's", farmed, default, "<= 1.05");
        compare(
            "replicated: over the better of that and the ring",
            replicated,
            default.min(ring),
            "<= 1.15",
        );
    }
}

pub fn simgrid() {
    let in_c = scratch("allreduce-smpi");
    Job::new("smpicc", "-O2 benches/speed/c/allreduce.c").with_file("-o", &in_c).stdout();
    for nodes in [64, 512] {
        for words in [1, 2048, 131_072] {
            let simulated = |name: &str| {
                let sizes = format!("--n {words} --len {nodes} --at {}", nodes - 1);
                let cost = fixture(name)
                    .and(&sizes)
                    .and("--master-works --machine infiniband-100g --simulate");
                cost.json()["simulated"]["curve"][0]["seconds"].as_f64().unwrap()
            };
            let [tree, auto, replicated] =
                ["farmed cost --schedule tree", "farmed cost", "replicated cost"].map(simulated);
            let program = Job::new(&in_c.display().to_string(), &format!("{words} 2"));
            let by_hand = Job([on_simulated_infiniband(nodes).0, program.0].concat()).number();
            println!("  {nodes} nodes, {} B", 8 * words);
            compare(
                "auto: time over the tree's",
                auto,
                tree,
                if words > 2048 { "<= 0.5" } else { "<= 1" },
            );
            compare("replicated: time over MPI_Allreduce's", replicated, by_hand, "<= 1.1");
            if words == 1 {
                compare(
                    "replicated: time over one pass of the tree",
                    replicated,
                    tree / 2.0,
                    "<= 1.01",
                );
            }
        }
    }
}

/// The network that `cost --simulate` builds for `infiniband-100g`, with Open MPI's selector.
pub fn on_simulated_infiniband(nodes: usize) -> Job {
    let platform = format!(
        r#"<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <cluster id="farm" prefix="node" suffix="" radical="1-{nodes}" speed="1Gf" bw="12.5GBps" lat="0.75us"/>
</platform>"#
    );
    let (cluster, hosts) = (scratch("cluster.xml"), scratch("hosts"));
    std::fs::write(&cluster, platform).unwrap();
    std::fs::write(&hosts, String::from_iter((1..=nodes).map(|node| format!("node{node}\n"))))
        .unwrap();
    let settings = "smpi/coll-selector:ompi smpi/simulate-computation:no smpi/bw-factor:0:1 \
        smpi/lat-factor:0:1 network/TCP-gamma:0 network/crosstraffic:0 smpi/wtime:0 \
        smpi/async-small-thresh:4096 smpi/send-is-detached-thresh:4096 surf/precision:1e-12";
    let launcher = Job::new("smpirun", &format!("-np {nodes}"))
        .with_file("-platform", &cluster)
        .with_file("-hostfile", &hosts);
    settings.split_whitespace().fold(launcher, |job, setting| job.and(&format!("--cfg={setting}")))
}

pub fn compare(what: &str, above: f64, below: f64, target: &str) {
    row(what, above / below, target, &format!("{:.1} / {:.1} µs", 1e6 * above, 1e6 * below));
}
