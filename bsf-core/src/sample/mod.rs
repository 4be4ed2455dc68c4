//! As much of the list as a budget allows, taken from along its whole length.

mod footprint;
mod growth;
mod load_price;
mod rim;

pub(crate) use footprint::{footprint, standard_error};
pub(crate) use load_price::LoadPrice;

use crate::algorithm::{AnyJob, Elements, Method, Seat, Stock, Total};
use crate::engine::column::AnyColumn;
use crate::engine::pass::Runs;
use crate::error::Result;
use crate::process::{clock::Clock, huge_pages, scale::Scale};
use crate::value::{Partial, Ref};
use rim::{Published, Rim};
use std::ops::Range;
use std::time::Duration;

const MOST_WINDOWS: usize = 16;
/// Each round loads at most this many times the last, so a wrong guess stays affordable.
const GROWTH: f64 = 16.0;

#[derive(Clone, Copy)]
pub(crate) struct SampleLimits {
    pub bytes: usize,
    /// For loading the sample once.
    pub load: Duration,
    /// For mapping it once.
    pub pass: Duration,
    /// Windows are made fewer so as to hold at least this many elements each.
    pub window: usize,
    /// The bytes that an element's local value is known to gain as the run goes on.
    pub swelling: f64,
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
    pub load_price: LoadPrice,
    /// What each element adds to a pass: a copy of its local value, and what it publishes.
    pub copy_bytes: f64,
}

impl<'a> Sample<'a> {
    /// In the same kind of pages as a share.
    pub fn take(
        method: &'a dyn Method,
        state: Ref,
        price: LoadPrice,
        limits: &SampleLimits,
    ) -> Result<Self> {
        huge_pages::backing(|| Self::grow(method, state, price, limits))
    }

    /// What a pass takes is unknown, and so is what the rim does, so this loads more and more.
    fn grow(
        method: &'a dyn Method,
        state: Ref,
        price: LoadPrice,
        limits: &SampleLimits,
    ) -> Result<Self> {
        let (len, facts, load_seconds) =
            (method.list_len()?, method.facts(), limits.load.as_secs_f64());
        // Each job keeps the local values that it is timed on, and a timing works on a copy.
        let copies = match facts.has_local() || facts.publishes {
            true => method.jobs().len() + 2 + usize::from(facts.publishes),
            false => 1,
        };
        let (mut count, mut windows, mut copy_bytes) = (1, 1, limits.swelling);
        loop {
            let (scale, mut clock) = (Scale::tared(), Clock::start());
            let mut sample =
                Self { load_price: price, copy_bytes, ..Self::load(method, len, count, windows)? };
            sample.rim = facts.publishes.then(|| sample.load_rim()).transpose()?;
            let loading = clock.seconds() - price.a_call * sample.windows.len() as f64;
            let held = scale.held().max((count * facts.element.bytes) as f64);
            if sample.is_whole() {
                return Ok(sample);
            }
            let mapping = sample.try_a_pass(state, limits.swelling)?;
            copy_bytes = sample.copy_bytes;
            // However scattered the rim is, it costs no more than the whole list does.
            let is_bounded = price.whole_seconds(len) <= load_seconds.max(2.0 * loading);
            let room = [
                limits.bytes as f64
                    / (held + price.passing_bytes(count).max((copies * count) as f64 * copy_bytes)),
                if is_bounded { f64::INFINITY } else { load_seconds / loading.max(0.0) },
                limits.pass.as_secs_f64() / mapping,
            ];
            // One element says too little of the others for a long stride.
            let may_stride = count > 1 && count * 256 <= price.width;
            let boldest = GROWTH * if may_stride { GROWTH } else { 1.0 };
            let growth = room.into_iter().fold(boldest, f64::min);
            // The first element also pays for whatever is set up once, so it is never the last word.
            let growth = if count == 1 && room[0] >= 2.0 { growth.max(2.0) } else { growth };
            let wanted = (count as f64 * growth) as usize;
            let affordable = (load_seconds / price.a_call / 4.0) as usize;
            windows = affordable.clamp(2, MOST_WINDOWS).min(wanted / limits.window).max(1);
            count = match wanted - wanted % windows {
                _ if wanted >= len => len,
                next if next > count + count / 4 => next,
                _ => return Ok(sample),
            };
        }
    }

    /// Gives its seconds, and learns `copy_bytes`.
    fn try_a_pass(&mut self, state: Ref, swelling: f64) -> Result<f64> {
        let (job, sent) = (self.method.pick_job(state), self.method.to_broadcast(state));
        let input = self.method.prepare(sent.view())?;
        let (scale, mut clock) = (Scale::tared(), Clock::start());
        let own = self.stock_at_start(0..self.count());
        let (partial, _stock) = self.pass(job, input.view(), own);
        let seconds = clock.seconds();
        let _growing = partial.filter(|_| self.jobs[job].facts().collects());
        self.copy_bytes = scale.held().max(0.0) / self.count() as f64 + swelling;
        Ok(seconds)
    }

    /// Over `own`, which is all of the sample as `publish` finds it.
    fn pass(&self, job: usize, input: Ref, own: Stock) -> (Option<Partial>, Stock) {
        let stock = self.tiled(self.after_publish(input, own), self.count());
        (self.jobs[job].fold_runs(input, &stock, Runs::one(0..self.count())), stock)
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
            copy_bytes: 0.0,
        })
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

    /// Of one iteration, as if the sample were the list. The local values move on.
    pub fn advance(&mut self, state: Ref) -> Result<Total> {
        let (job, sent) = (self.method.pick_job(state), self.method.to_broadcast(state));
        let (input, locals) = (self.method.prepare(sent.view())?, self.adopt(None));
        let own = Stock { locals, ..self.stock_at_start(0..self.count()) };
        let (partial, stock) = self.pass(job, input.view(), own);
        self.locals = stock.locals;
        Ok(Total { job, partial })
    }

    /// Makes them the sample's, and gives those that it had.
    pub fn adopt(&mut self, locals: Locals) -> Locals {
        self.published = None;
        std::mem::replace(&mut self.locals, locals)
    }
}
