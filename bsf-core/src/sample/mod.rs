//! As much of the list as a budget allows, taken from along its whole length.

mod driven;
mod footprint;
mod growth;
mod load_price;
mod rim;

pub(crate) use footprint::footprint;

use crate::algorithm::{Hooks, Job, hooks};
use crate::cost::Loading;
use crate::error::Result;
use crate::farm::{Elements, Errand, JobRunner, Share, runners};
use crate::process::{huge_pages, resident_bytes};
use crate::schedule::Grouping;
use load_price::LoadPrice;
use rim::{Published, Rim};
use std::ops::Range;
use std::sync::Mutex;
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

pub(crate) struct Sample<A: Hooks> {
    pub elements: Vec<A::Element>,
    /// As the state that was last reached left them. Every trial works on a copy.
    locals: Mutex<Vec<A::Local>>,
    rim: Option<Rim<A>>,
    published: Option<Published<A>>,
    /// The ranges of the list that `elements` come from, one after the other.
    pub windows: Vec<Range<usize>>,
    pub len: usize,
    load_price: LoadPrice,
}

impl<A: Hooks> Sample<A> {
    /// In the same kind of pages as a share.
    pub fn take(algorithm: &A, state: &A::State, limits: &SampleLimits) -> Result<Self> {
        huge_pages::backing(|| Self::grow(algorithm, state, limits))
    }

    /// An element's size and cost are unknown, so this loads more and more, and watches both.
    fn grow(algorithm: &A, state: &A::State, limits: &SampleLimits) -> Result<Self> {
        let (len, baseline) = (hooks::len(algorithm)?, resident_bytes());
        // Loading the rim may cost so much that the sample stays too small to show the price.
        let probed = A::__PUBLISHES.then(|| LoadPrice::probe(algorithm, limits)).transpose()?;
        let (mut count, mut windows, mut call_seconds) = (1, 1, None);
        loop {
            let started = Instant::now();
            let mut sample = Self::load(algorithm, len, count, windows)?;
            let loading = started.elapsed().as_secs_f64();
            let (per_call, calls) = (*call_seconds.get_or_insert(loading), sample.windows.len());
            let price = probed.filter(|probed| probed.width > count / calls);
            sample.load_price =
                price.unwrap_or(LoadPrice::of(per_call, calls, count / calls, loading));
            sample.rim = probed.map(|_| sample.load_rim(algorithm)).transpose()?;
            let (loading, held) = (started.elapsed().as_secs_f64(), sample.bytes_since(baseline));
            // The kernel gets a copy of elements that it takes in tiles.
            let bytes = if A::__ELEMENT_TILING.is_some() { 2 * held } else { held };
            if sample.is_whole() {
                return Ok(sample);
            }
            let started = Instant::now();
            sample.mapped(algorithm, state)?;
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
    fn load(algorithm: &A, len: usize, count: usize, windows: usize) -> Result<Self> {
        let windows = if count == len { 1 } else { windows };
        let (width, bound) =
            (count / windows, |window| (len as u128 * window as u128 / windows as u128) as usize);
        let start = |window: usize| bound(window) + (bound(window + 1) - bound(window) - width) / 2;
        let windows: Vec<_> =
            (0..windows).map(|window| start(window)..start(window) + width).collect();
        let mut elements = hooks::load(algorithm, windows[0].clone())?;
        elements.reserve_exact(count - width);
        for window in &windows[1..] {
            elements.append(&mut hooks::load(algorithm, window.clone())?);
        }
        let locals = hooks::init_locals(algorithm, &elements).into();
        Ok(Self {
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
        resident_bytes().saturating_sub(baseline).max(size_of_val(&self.elements[..]))
    }

    /// What `load` takes for a call, and for each element beyond the first.
    pub fn loading(&self) -> Loading {
        if A::__FROM_INDEX.is_some() && !A::__HAS_LOCAL {
            return Loading { an_element: Some(0.0), ..Loading::default() };
        }
        let LoadPrice { a_call, an_element, .. } = self.load_price;
        Loading { setup: 0.0, a_call, an_element: Some(an_element) }
    }

    pub fn is_whole(&self) -> bool {
        self.elements.len() == self.len
    }

    /// A copy of the local values of these of the sample's elements, as `map` finds them.
    pub fn locals(&self, run: Range<usize>) -> Vec<A::Local> {
        copy(self.published.as_ref().map_or(&self.locals, |published| &published.locals), run)
    }

    /// The same before `publish`.
    pub fn locals_at_start(&self, run: Range<usize>) -> Vec<A::Local> {
        copy(&self.locals, run)
    }

    /// By the real kernel.
    pub fn partial<const J: usize>(
        &self,
        algorithm: &A,
        input: &A::Input,
        run: Range<usize>,
    ) -> Option<A::Partial>
    where
        A: Job<J>,
    {
        let elements = Elements::<A>::lent(&self.elements[run.clone()], run.len());
        let locals = &mut self.locals(run.clone());
        self.with_neighborhoods(run.clone(), |neighborhoods| {
            elements.fold_run::<J>(algorithm, input, 0..run.len(), neighborhoods, locals)
        })
    }

    /// One iteration, as if the sample were the list. It also gives the local values after it.
    pub fn try_step(&self, algorithm: &A, state: &A::State) -> Result<(A::State, Vec<A::Local>)> {
        let (mut runner, locals) = self.mapped(algorithm, state)?;
        Ok((runner.compute(algorithm, state)?, locals))
    }

    /// Makes them the sample's, and gives those that it had.
    pub fn adopt(&mut self, locals: Vec<A::Local>) -> Vec<A::Local> {
        self.published = None;
        std::mem::replace(&mut self.locals, locals.into()).into_inner().unwrap_or_default()
    }

    pub fn advance(&mut self, algorithm: &A, state: &A::State) -> Result<A::State> {
        let (next, locals) = self.try_step(algorithm, state)?;
        self.adopt(locals);
        Ok(next)
    }

    /// The job that `state` calls for, holding the sample's partial.
    fn mapped(&self, algorithm: &A, state: &A::State) -> Result<Mapped<A>> {
        let mut runner = runners(Grouping::Free).swap_remove(hooks::pick_job(algorithm, state));
        hooks::with_input(algorithm, state, |input| {
            let (locals, board) = match self.published_with(algorithm, input) {
                Some(Published { locals, board }) => {
                    (locals.into_inner().unwrap_or_default(), Some(board))
                }
                None => (self.locals_at_start(0..self.elements.len()), None),
            };
            let mut share = Share::lent(&self.elements, locals, Grouping::Free);
            board.iter().for_each(|board| share.seat(board, 0));
            runner.map(algorithm, input, &share, Errand::default())?;
            Ok((runner, share.into_locals()))
        })
    }
}

fn copy<L: Clone>(locals: &Mutex<Vec<L>>, run: Range<usize>) -> Vec<L> {
    locals.lock().expect("a clone that panics ends the command")[run].to_vec()
}

type Mapped<A> = (Box<dyn JobRunner<A>>, Vec<<A as Hooks>::Local>);
