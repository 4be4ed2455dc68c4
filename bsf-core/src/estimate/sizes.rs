//! `cost --sizes`: makes a measurement of a large problem out of those of smaller ones.

use super::growth_law::Points;
use super::measure::{MeasuredPass, Measurement};
use crate::cost::{Crossings, Footprint, Loading, MOST_WORKERS, PassCost};

/// What is doubted of the work for each doubling of it beyond the largest size.
const DOUBT_A_DOUBLING: f64 = 0.05;

pub(crate) struct AtSize {
    pub size: f64,
    pub measurement: Measurement,
    /// What `cost(len = ...)` says there.
    pub declared_len: Option<f64>,
}

/// `runs` go by rising size. `declared_len` is at the `target`.
pub(crate) fn extrapolate(
    field: &str,
    runs: &[AtSize],
    target: f64,
    declared_len: Option<f64>,
) -> Measurement {
    let points = |of: fn(&Measurement) -> f64| {
        Points::new(runs.iter().map(|run| (run.size, of(&run.measurement))))
    };
    let largest = &runs[runs.len() - 1].measurement;
    let laws = Laws { runs, target, declared_len, memory: points(|measured| measured.memory.kept) };
    let passes = Vec::from_iter((0..largest.passes.len()).map(|number| laws.pass(number)));
    let len = passes.iter().map(|pass| pass.cost.len()).fold(1, usize::max);

    let growth = laws.memory.growth_to(target).unwrap_or(1.0);
    let a_rank = points(|measured| measured.memory.a_rank).growth_to(target).unwrap_or(1.0);
    let timed = |of| points(of).timed_growth_to(target, &[&laws.memory]).unwrap_or(1.0);
    let of_elements =
        timed(|measured| measured.loading.an_element.unwrap_or(0.0) * measured.len as f64);
    let mut measurement = Measurement {
        passes,
        len,
        memory: Footprint {
            a_rank: largest.memory.a_rank * a_rank,
            ..largest.memory.times(growth)
        },
        swelling: largest.swelling * growth,
        loading: Loading {
            a_call: largest.loading.scaled(timed(|measured| measured.loading.a_call)).a_call,
            an_element: largest
                .loading
                .an_element
                .map(|seconds| seconds * of_elements * largest.len as f64 / len as f64),
            ..largest.loading
        },
        waited: runs.iter().map(|run| run.measurement.waited).fold(0.0, f64::max),
        sizes: Some((field.to_owned(), runs.iter().map(|run| run.size).collect())),
        ..largest.clone()
    };
    let doublings = (measurement.work().mean / largest.work().mean).log2().abs();
    measurement.sampling_error +=
        if doublings.is_finite() { DOUBT_A_DOUBLING * doublings } else { 0.0 };
    measurement
}

struct Laws<'a> {
    runs: &'a [AtSize],
    target: f64,
    declared_len: Option<f64>,
    memory: Points,
}

impl Laws<'_> {
    /// That of this `number` in the largest run.
    fn pass(&self, number: usize) -> MeasuredPass {
        let (all, target) = (&self.runs[self.runs.len() - 1].measurement.passes, self.target);
        let mut pass = all[number].clone();
        let has_its_name = |other: &&MeasuredPass| other.cost.name == all[number].cost.name;
        let namesakes_before = all[..number].iter().filter(has_its_name).count();
        let at_sizes = Vec::from_iter(self.runs.iter().filter_map(|run| {
            Some((run, run.measurement.passes.iter().filter(has_its_name).nth(namesakes_before)?))
        }));
        let points = |of: fn(&MeasuredPass) -> f64| {
            Points::new(at_sizes.iter().map(|(run, pass)| (run.size, of(pass))))
        };
        let counted = |of| points(of).growth_to(target).unwrap_or(1.0);

        let (lens, old_len) = (points(|pass| pass.cost.len() as f64), pass.cost.len() as f64);
        let is_declared =
            at_sizes.iter().all(|(run, pass)| run.declared_len == Some(pass.cost.len() as f64));
        let by_law = old_len * lens.growth_to(target).unwrap_or(1.0);
        let len = self.declared_len.filter(|_| is_declared).unwrap_or(by_law).round().max(1.0);
        let replies = points(|pass| pass.cost.total_bytes());
        let states = points(|pass| pass.cost.send_bytes);
        let timed = |of, others: &[&Points]| points(of).timed_growth_to(target, others);
        let work =
            timed(|pass| pass.work.mean, &[&self.memory, &lens]).or(self.memory.growth_to(target));
        let compute = timed(|pass| pass.compute.mean, &[&states, &replies]).unwrap_or(1.0);
        let reply = replies.growth_to(target).unwrap_or(1.0);

        let grown = |table: &[(f64, f64)], factor: f64| {
            table.iter().map(|(count, value)| (count * len / old_len, value * factor)).collect()
        };
        let (cost, work) = (&all[number].cost, work.unwrap_or(1.0));
        let halos =
            Vec::from_iter(at_sizes.iter().filter_map(|(run, pass)| {
                Some((run.size, pass.cost.halo.as_ref()?, pass.cost.len()))
            }));
        pass.cost = PassCost {
            visits: cost.visits * timed(|pass| pass.cost.visits, &[]).unwrap_or(1.0),
            weights: cost.weights.stretched(len as usize),
            density: cost.density.stretched(len as usize),
            run: [vec![(0.0, 0.0)], grown(&cost.run, work)].concat(),
            merge: grown(&cost.merge, reply),
            reply_bytes: grown(&cost.reply_bytes, reply),
            send_bytes: cost.send_bytes * counted(|pass| pass.cost.send_bytes),
            halo: cost.halo.as_ref().map(|_| halo(&halos, target, len)),
            compute: cost.compute * compute,
            ..cost.clone()
        };
        (pass.work, pass.merge, pass.compute) =
            (pass.work.scaled(work), pass.merge.scaled(reply), pass.compute.scaled(compute));
        pass
    }
}

/// For a list of `len` at the `target`, from the size, the halo and the list's length in each run.
/// Each number of workers has a law of its own: few cut a grid into slabs, and many into lines.
fn halo(runs: &[(f64, &Crossings, usize)], target: f64, len: f64) -> Crossings {
    let (_, largest, old_len) = runs[runs.len() - 1];
    let (mut by_workers, mut growth) = (Vec::<(f64, f64)>::new(), 1.0);
    for &(workers, bytes) in &largest.by_workers {
        if workers > old_len as f64 && !by_workers.is_empty() {
            break;
        }
        let in_each = runs.iter().map(|(size, halo, _)| (*size, halo.bytes(workers as usize)));
        // A short list has shares of one element or two, which follow no law.
        if workers <= runs[0].2 as f64 && (workers as usize).is_power_of_two()
            || by_workers.is_empty()
        {
            growth = Points::new(in_each).growth_to(target).unwrap_or(growth);
        }
        // Beyond a few workers, a shorter share reads no more.
        let before = by_workers
            .iter()
            .rfind(|(count, _)| *count >= 8.0 && (*count as usize).is_power_of_two());
        by_workers
            .push((workers, before.map_or(f64::INFINITY, |(_, bytes)| *bytes).min(bytes * growth)));
    }
    // On more workers than the largest run had elements, it falls as it did over the last eightfold.
    let (most, bytes) = by_workers[by_workers.len() - 1];
    let earlier = by_workers.iter().filter(|(workers, _)| *workers >= (most / 8.0).max(4.0));
    let falling = Points::new(earlier.copied()).slope().unwrap_or(0.0).min(0.0);
    let further = (1..=MOST_WORKERS.ilog2() + 1).map(|power| f64::from(power).exp2());
    let further = further.filter(|workers| *workers > most && *workers <= len);
    by_workers.extend(further.map(|workers| (workers, bytes * (workers / most).powf(falling))));
    let offsets = largest.offsets.iter().map(|offset| offset * len / old_len as f64).collect();
    Crossings { by_workers, offsets, ..largest.clone() }
}
