//! The ranks of a team, over MPI. No wait blocks, so that each can answer for its [`Trail`].
//!
//! A message starts with the trail's stamp. Then come its bytes, or if they are many their number,
//! and they follow in chunks.

use super::{CHUNKED, Mpi};
use crate::error::{Error, Result, Site};
use crate::process::watch;
use crate::transport::trail::{Awaited, Trail};
use crate::transport::{Communicator, Envelope, Meanwhile, Peers, SHORT_BYTES, Tag, Transport};
use crate::wire;
use arrayvec::ArrayVec;
use bytemuck::pod_read_unaligned;
use mpi::collective::SystemOperation;
use mpi::point_to_point::Status;
use mpi::request::{self, Request, Scope, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Equivalence, Source};
use std::cell::{Cell, RefCell};
use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

const STAMP_BYTES: usize = 4;
/// A rank that has waited so long sends a query.
const PATIENCE: Duration = Duration::from_secs(1);
/// How often a rank that is not kept waiting looks for queries.
const LOOK_EVERY: Duration = Duration::from_millis(20);
/// A wait reads the clock once in so many tries.
const TRIES_A_LOOK: u32 = 32;
/// Likewise a rank that makes calls. The clock takes a tenth of the quickest.
const CALLS_A_LOOK: u64 = 3;
/// For a rank that has parted to come out of its pass, and say where it is.
const TIME_TO_ANSWER: Duration = Duration::from_secs(3);

pub(super) struct Watched {
    /// A larger program may finalize MPI before it drops its team, and then nothing can be freed.
    communicators: ManuallyDrop<(Mpi, SimpleCommunicator)>,
    trail: RefCell<Trail>,
    /// The latest message to be probed, as it came.
    head: RefCell<Box<[u8]>>,
    probed: Cell<Option<Probed>>,
    next_look: Cell<Instant>,
    queries_under_way: RefCell<Vec<Request<'static, [u8]>>>,
    /// Those sent, less those taken.
    query_balance: Cell<i64>,
    has_parted: Cell<bool>,
}

#[derive(Clone, Copy)]
struct Probed {
    tag: i32,
    len: usize,
}

impl Watched {
    /// All the ranks of `communicator` call this at once.
    pub fn on(communicator: &impl mpi::traits::Communicator) -> Self {
        let ranks = Mpi::on(communicator);
        Self {
            trail: Trail::new(ranks.rank(), ranks.size()).into(),
            communicators: ManuallyDrop::new((ranks, communicator.duplicate())),
            head: RefCell::new(vec![0; STAMP_BYTES + SHORT_BYTES].into()),
            probed: Cell::new(None),
            next_look: Cell::new(Instant::now()),
            queries_under_way: RefCell::default(),
            query_balance: Cell::new(0),
            has_parted: Cell::new(false),
        }
    }

    fn ranks(&self) -> &Mpi {
        &self.communicators.0
    }

    fn queries(&self) -> &SimpleCommunicator {
        &self.communicators.1
    }

    #[inline]
    fn wait<'a, S: Scope<'a>>(
        &self,
        mut request: Request<'a, [u8], S>,
        peer: usize,
        awaited: Awaited,
    ) -> Status {
        let (mut since, mut has_asked) = (None, false);
        loop {
            for _ in 0..TRIES_A_LOOK {
                match request.test() {
                    Ok(status) => return status,
                    Err(pending) => request = pending,
                }
            }
            self.ranks().keep_waiting();
            let now = self.look_if_due();
            if !has_asked && now - *since.get_or_insert(now) >= PATIENCE {
                self.ask(peer, awaited);
                has_asked = true;
            }
        }
    }

    /// Gives the time.
    #[inline]
    fn look_if_due(&self) -> Instant {
        let now = Instant::now();
        if now >= self.next_look.get() {
            self.next_look.set(now + LOOK_EVERY);
            self.judge_queries();
        }
        now
    }

    #[cold]
    fn judge_queries(&self) {
        while let Some(bytes) = self.take_query() {
            let verdict =
                wire::unpack(&bytes).and_then(|query| self.trail.borrow_mut().judge(query));
            verdict.unwrap_or_else(|error| self.ranks().abort(&error));
        }
        let mut under_way = self.queries_under_way.borrow_mut();
        *under_way = under_way.drain(..).filter_map(|query| query.test().err()).collect();
    }

    fn take_query(&self) -> Option<Vec<u8>> {
        // Open MPI's probe looks before it makes progress, and so misses what has only just come.
        let probe = || self.queries().any_process().immediate_matched_probe();
        let (query, status) = probe().or_else(probe)?;
        let mut bytes = vec![0; status.count(u8::equivalent_datatype()) as usize];
        query.matched_receive_into(&mut bytes[..]);
        self.query_balance.update(|balance| balance - 1);
        Some(bytes)
    }

    #[cold]
    fn ask(&self, peer: usize, awaited: Awaited) {
        let query =
            wire::pack(&self.trail.borrow().query(peer, awaited)).expect("it is plain data");
        // It may outlive the wait. That costs a few hundred bytes, at most once a second.
        let query: &[u8] = query.leak();
        let sent = self.queries().process_at_rank(peer as i32).immediate_send(StaticScope, query);
        self.queries_under_way.borrow_mut().push(sent);
        self.query_balance.update(|balance| balance + 1);
    }

    /// Only `peer` knows its own lines, so it is asked to end the job.
    #[cold]
    fn has_parted_from(&self, peer: usize) -> ! {
        self.ask(peer, Awaited::Abort);
        let deadline = Instant::now() + TIME_TO_ANSWER;
        while self.look_if_due() < deadline {
            std::thread::sleep(LOOK_EVERY / 10);
        }
        let error = self.trail.borrow().parted_from(peer, "is busy at another line");
        self.ranks().abort(&error)
    }

    /// Waits for all of `requests`, once they have been started and `meanwhile` is done.
    #[inline]
    fn overlap<'a, S: Scope<'a>>(
        &self,
        peer: usize,
        requests: &mut impl Iterator<Item = Request<'a, [u8], S>>,
        meanwhile: Meanwhile,
    ) {
        // The first two need no allocation, and only a message of gigabytes has more.
        let (first, rest) = ([requests.next(), requests.next()], Vec::from_iter(requests));
        if let Some(Err(error)) = meanwhile.map(|meanwhile| meanwhile()) {
            self.ranks().abort(&error);
        }
        for request in first.into_iter().flatten().chain(rest) {
            self.wait(request, peer, Awaited::Transfer);
        }
    }
}

impl Transport for Watched {
    fn rank(&self) -> usize {
        self.ranks().rank()
    }

    fn send(
        &self,
        to: usize,
        envelope: Envelope,
        bytes: &[u8],
        meanwhile: Meanwhile,
    ) -> Result<()> {
        debug_assert!(envelope.note.is_none(), "the stamp takes the place of a note");
        let mut head = ArrayVec::<u8, { STAMP_BYTES + SHORT_BYTES }>::new();
        let chunk_bytes = self.ranks().chunk_bytes;
        let len = (bytes.len() as u64).to_ne_bytes();
        let (start, chunked, tag) = match bytes.len() <= SHORT_BYTES.min(chunk_bytes) {
            true => (bytes, &[][..], i32::from(envelope.tag.0)),
            false => (&len[..], bytes, i32::from(envelope.tag.0) | CHUNKED),
        };
        self.trail.borrow_mut().sent[to] += 1;
        for part in [&self.trail.borrow().stamp()[..], start] {
            head.try_extend_from_slice(part).expect("it is short");
        }
        let peer = self.ranks().peer(to);
        request::scope(|scope| {
            let messages = [&head[..]].into_iter().chain(chunked.chunks(chunk_bytes));
            let mut sends = messages.map(|bytes| peer.immediate_send_with_tag(scope, bytes, tag));
            self.overlap(to, &mut sends, meanwhile);
        });
        Ok(())
    }

    fn probe(&self, from: usize, _: bool) -> Result<(Envelope, usize)> {
        let Probed { tag, len } = self.probed.get().unwrap_or_else(|| {
            let head = &mut **self.head.borrow_mut();
            let status = request::scope(|scope| {
                let receive = self.ranks().peer(from).immediate_receive_into(scope, &mut *head);
                self.wait(receive, from, Awaited::Message)
            });
            if head[..STAMP_BYTES] != self.trail.borrow().stamp() {
                self.has_parted_from(from);
            }
            self.trail.borrow_mut().heard[from] += 1;
            let len = match status.tag() & CHUNKED {
                0 => status.count(u8::equivalent_datatype()) as usize - STAMP_BYTES,
                _ => pod_read_unaligned::<u64>(&head[STAMP_BYTES..][..8]) as usize,
            };
            Probed { tag: status.tag(), len }
        });
        self.probed.set(Some(Probed { tag, len }));
        Ok((Envelope { tag: Tag((tag & !CHUNKED) as u16), note: None }, len))
    }

    fn receive(&self, from: usize, buffer: &mut [u8], meanwhile: Meanwhile) -> Result<()> {
        if self.probed.take().is_some_and(|probed| probed.tag & CHUNKED == 0) {
            buffer.copy_from_slice(&self.head.borrow()[STAMP_BYTES..][..buffer.len()]);
            return meanwhile.map_or(Ok(()), |meanwhile| meanwhile());
        }
        let peer = self.ranks().peer(from);
        request::scope(|scope| {
            let chunks = buffer.chunks_mut(self.ranks().chunk_bytes);
            let mut receives = chunks.map(|chunk| peer.immediate_receive_into(scope, chunk));
            self.overlap(from, &mut receives, meanwhile);
        });
        Ok(())
    }
}

impl Peers for Watched {
    fn hosts(&self) -> &[String] {
        self.ranks().hosts()
    }

    fn begin(&self, call: Option<Site>, details: u64) {
        let verdict = self.trail.borrow_mut().begin(call, details);
        verdict.unwrap_or_else(|error| self.ranks().abort(&error));
        if self.trail.borrow().calls.is_multiple_of(CALLS_A_LOOK) {
            self.look_if_due();
        }
        if watch::is_look_due() {
            self.ranks().look();
        }
    }

    fn abort(&self, error: &Error) {
        self.ranks().abort(error)
    }

    fn is_awaited(&self) -> bool {
        !self.has_parted.get() && !mpi::environment::is_finalized()
    }

    /// Takes the queries that are still on their way, which a later communicator could be given.
    fn part(&self) {
        let mut outstanding = 1;
        while outstanding > 0 {
            while self.take_query().is_some() {}
            let balance = self.query_balance.get();
            self.queries().all_reduce_into(&balance, &mut outstanding, SystemOperation::sum());
        }
        self.queries_under_way.take().into_iter().for_each(Request::wait_without_status);
        self.has_parted.set(true);
    }
}

impl Drop for Watched {
    #[allow(unsafe_code)]
    fn drop(&mut self) {
        std::mem::forget(self.queries_under_way.take());
        if !mpi::environment::is_finalized() {
            // SAFETY: nothing uses them after this.
            unsafe { ManuallyDrop::drop(&mut self.communicators) };
        }
    }
}
