//! As much of the list as a budget allows, taken from along its whole length.

mod footprint;
mod growth;
mod load_price;
mod rim;

pub(crate) use footprint::footprint;

use crate::algorithm::{AnyJob, Elements, Method, Seat, Stock, Total};
use crate::cost::Loading;
use crate::engine::column::AnyColumn;
use crate::engine::pass::Runs;
use crate::error::Result;
use crate::process::{huge_pages, resident_bytes};
use crate::value::{Partial, Ref, Value};
use load_price::LoadPrice;
use rim::{Published, Rim};
use std::ops::Range;
use std::time::{Duration, Instant};

const MOST_WINDOWS: usize = 16;
/// Each round loads at most this many times the last, so a wrong guess stays affordable.
const GROWTH: f64 = 16.0;

pub(crate) struct SampleLimits {
    pub bytes: usize,
    /// For loading the sample once.
    pub load: Duration,
    /// For mapping it once.
    pub pass: Duration,
    /// Windows are made fewer so as to hold at least this many elements each.
    pub window: usize,
}

/// The local values of a sample, under `local`.
pub(crate) type Locals = Option<Box<dyn AnyColumn>>;

pub(crate) struct Sample<'a> {
    pub method: &'a dyn Method,
    pub jobs: Vec<Box<dyn AnyJob + 'a>>,
    pub elements: Elements,
    /// As the state that was last reached left them. Every trial works on a copy.
    locals: Locals,
    rim: Option<Rim>,
    published: Option<Published>,
    /// The ranges of the list that `elements` come from, one after the other.
    pub windows: Vec<Range<usize>>,
    pub len: usize,
    load_price: LoadPrice,
}

impl<'a> Sample<'a> {
    /// In the same kind of pages as a share.
    pub fn take(method: &'a dyn Method, state: Ref, limits: &SampleLimits) -> Result<Self> {
        huge_pages::backing(|| Self::grow(method, state, limits))
    }

    /// An element's size and cost are unknown, so this loads more and more, and watches both.
    fn grow(method: &'a dyn Method, state: Ref, limits: &SampleLimits) -> Result<Self> {
        let (len, baseline) = (method.list_len()?, resident_bytes());
        // Loading the rim may cost so much that the sample stays too small to show the price.
        let probed =
            method.facts().publishes.then(|| LoadPrice::probe(method, limits)).transpose()?;
        let (mut count, mut windows, mut call_seconds) = (1, 1, None);
        loop {
            let started = Instant::now();
            let mut sample = Self::load(method, len, count, windows)?;
            let loading = started.elapsed().as_secs_f64();
            let (per_call, calls) = (*call_seconds.get_or_insert(loading), sample.windows.len());
            let price = probed.filter(|probed| probed.width > count / calls);
            sample.load_price =
                price.unwrap_or(LoadPrice::of(per_call, calls, count / calls, loading));
            sample.rim = probed.map(|_| sample.load_rim()).transpose()?;
            let (loading, held) = (started.elapsed().as_secs_f64(), sample.bytes_since(baseline));
            // The kernel gets a copy of elements that it takes in tiles.
            let bytes = if method.facts().tiles_elements { 2 * held } else { held };
            if sample.is_whole() {
                return Ok(sample);
            }
            let started = Instant::now();
            sample.total(state)?;
            let mapping = started.elapsed().as_secs_f64();

            let per_elements = loading - per_call * calls as f64;
            let room = [
                limits.bytes as f64 / bytes as f64,
                limits.load.as_secs_f64() / per_elements.max(0.0),
                limits.pass.as_secs_f64() / mapping,
            ];
            let growth = room.into_iter().fold(GROWTH, f64::min);
            // The first element also pays for whatever is set up once, so it is never the last word.
            let growth = if count == 1 && room[0] >= 2.0 { growth.max(2.0) } else { growth };
            let wanted = (count as f64 * growth) as usize;
            let affordable = (limits.load.as_secs_f64() / per_call / 4.0) as usize;
            windows = affordable.clamp(2, MOST_WINDOWS).min(wanted / limits.window).max(1);
            count = match wanted - wanted % windows {
                _ if wanted >= len => len,
                next if next > count + count / 4 => next,
                _ => return Ok(sample),
            };
        }
    }

    /// `count` elements: a window from the middle of each of so many equal stretches.
    fn load(method: &'a dyn Method, len: usize, count: usize, windows: usize) -> Result<Self> {
        let windows = if count == len { 1 } else { windows };
        let (width, bound) =
            (count / windows, |window| (len as u128 * window as u128 / windows as u128) as usize);
        let start = |window: usize| bound(window) + (bound(window + 1) - bound(window) - width) / 2;
        let windows: Vec<_> =
            (0..windows).map(|window| start(window)..start(window) + width).collect();
        let mut elements = method.load(windows[0].clone())?;
        for window in &windows[1..] {
            elements.append(method.load(window.clone())?);
        }
        let locals = method.init_locals(&elements, windows.len() * width);
        Ok(Self {
            method,
            jobs: method.jobs(),
            elements,
            locals,
            rim: None,
            published: None,
            windows,
            len,
            load_price: LoadPrice::default(),
        })
    }

    /// What it takes in memory, if the process had `baseline` bytes before it.
    fn bytes_since(&self, baseline: usize) -> usize {
        resident_bytes()
            .saturating_sub(baseline)
            .max(self.count() * self.method.facts().element.bytes)
    }

    /// What `load` takes for a call, and for each element beyond the first.
    pub fn loading(&self) -> Loading {
        if self.method.facts().is_indices && !self.method.facts().has_local() {
            return Loading { an_element: Some(0.0), ..Loading::default() };
        }
        let LoadPrice { a_call, an_element, .. } = self.load_price;
        Loading { setup: 0.0, a_call, an_element: Some(an_element) }
    }

    /// How many elements it has.
    pub fn count(&self) -> usize {
        self.windows.len() * self.windows[0].len()
    }

    pub fn is_whole(&self) -> bool {
        self.count() == self.len
    }

    /// These of the sample's elements, numbered from 0, with a copy of their local values as `map`
    /// finds them.
    pub fn stock(&self, run: Range<usize>) -> Stock {
        self.stock_with(self.published.as_ref().map_or(&self.locals, |after| &after.locals), run)
    }

    /// The same, with the local values as `publish` finds them.
    pub fn stock_at_start(&self, run: Range<usize>) -> Stock {
        self.stock_with(&self.locals, run)
    }

    fn stock_with(&self, locals: &Locals, run: Range<usize>) -> Stock {
        Stock {
            range: 0..run.len(),
            elements: self.elements.skipping(run.start),
            locals: locals
                .as_ref()
                .and_then(|all| self.method.locals_column(all.copy(run.clone()))),
            seat: self.board().map(|board| Seat { board: board.clone(), first: run.start }),
        }
    }

    /// `stock`, laid out for the kernel to take in runs of `run_len`.
    pub fn tiled(&self, stock: Stock, run_len: usize) -> Stock {
        Stock { elements: self.method.tiled(stock.elements, stock.range.len(), run_len), ..stock }
    }

    /// By the real kernel.
    pub fn partial(&self, job: usize, input: Ref, run: Range<usize>) -> Option<Partial> {
        if run.is_empty() {
            return None;
        }
        let stock = self.tiled(self.stock(run.clone()), run.len());
        self.jobs[job].fold_runs(input, &stock, Runs::one(stock.range.clone()))
    }

    /// Of one iteration, as if the sample were the list. It also gives the local values after it.
    pub fn total(&self, state: Ref) -> Result<(Total, Locals)> {
        let (job, sent) = (self.method.pick_job(state), self.method.to_broadcast(state));
        let (input, all) = (self.method.prepare(sent.view())?, 0..self.count());
        let stock = self.tiled(self.after_publish(input.view()), all.len());
        let partial = self.jobs[job].fold_runs(input.view(), &stock, Runs::one(all));
        Ok((Total { job, partial }, stock.locals))
    }

    /// The state after `state`, which leaves the sample as it is.
    pub fn try_step(&self, state: Ref) -> Result<Value> {
        let (Total { job, partial }, _) = self.total(state)?;
        self.jobs[job].compute(state, partial)
    }

    /// Makes them the sample's, and gives those that it had.
    pub fn adopt(&mut self, locals: Locals) -> Locals {
        self.published = None;
        std::mem::replace(&mut self.locals, locals)
    }
}
