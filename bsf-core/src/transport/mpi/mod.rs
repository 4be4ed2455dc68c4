//! Ranks as MPI processes. Only this module and its own call MPI.

mod roll_call;
mod watched;

use super::{Communicator, Envelope, Meanwhile, Note, Peers, SHORT_BYTES, Tag, Transport};
use crate::error::{Error, Result};
use crate::process::setup::Exchange;
use crate::process::{fatal, watch};
use bytemuck::pod_read_unaligned;
use mpi::datatype::PartitionMut;
use mpi::environment::Universe;
use mpi::point_to_point::Status;
use mpi::request::{self, Request, Scope};
use mpi::topology::{Color, Process, SimpleCommunicator};
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Equivalence, Source};
use roll_call::RollCall;
use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::thread::sleep;
use std::time::{Duration, Instant};
use watched::Watched;

/// MPI counts are `i32`, so longer messages go in chunks. `BSF_CHUNK_BYTES` lowers this for tests.
const CHUNK_BYTES: usize = 1 << 30;
/// In a tag: the message starts with a note.
const NOTED: i32 = 1 << 13;
/// In a tag: after any note, the message holds only the length of the chunks that follow it.
const CHUNKED: i32 = 1 << 14;
/// A message of up to so many bytes does not wait for its receiver, even in shared memory.
const EAGER_BYTES: usize = 256;
/// The tag of a rank that has failed.
const ALARM: i32 = 0;
const NAP: Duration = Duration::from_millis(2);
/// How long a failed rank listens for others that failed at the same moment.
const BALLOT: Duration = Duration::from_millis(400);
/// A failed rank tells all of this many ranks above it. A power of two.
const NEIGHBOURS: usize = 16;
/// How long a rank that lost the ballot waits for the winner to end the job.
const PATIENCE: Duration = Duration::from_secs(3);

pub(crate) struct Mpi {
    /// A duplicate, so that our messages never meet the caller's.
    messages: Rc<SimpleCommunicator>,
    alarms: SimpleCommunicator,
    roll_call: RefCell<RollCall>,
    rank: usize,
    hosts: Vec<String>,
    chunk_bytes: usize,
    probed: Cell<Option<Probed>>,
    /// Where a probe puts a short message.
    staging: RefCell<Box<[u8]>>,
    /// Present if we initialized MPI. Last, so that it finalizes after the others are freed.
    _universe: Option<Universe>,
}

#[derive(Clone, Copy)]
struct Probed {
    flags: i32,
    len: usize,
    /// Where the bytes start in `staging`, if they are there already.
    staged_at: Option<usize>,
}

impl Mpi {
    /// All ranks of the job, initializing MPI unless the program already has.
    pub fn world() -> Result<Self> {
        if mpi::environment::is_finalized() {
            return Err(Error::new(
                "MPI has been finalized, and can't be started twice in one process",
            ));
        }
        let universe = mpi::initialize_with_threading(mpi::Threading::Funneled).map(|(u, _)| u);
        Ok(Self { _universe: universe, ..Self::on(&SimpleCommunicator::world()) })
    }

    pub fn on(communicator: &impl mpi::traits::Communicator) -> Self {
        let chosen = std::env::var("BSF_CHUNK_BYTES").ok().and_then(|text| text.parse().ok());
        let mut ranks = Self {
            hosts: Vec::new(),
            messages: communicator.duplicate().into(),
            alarms: communicator.duplicate(),
            roll_call: RefCell::default(),
            rank: communicator.rank() as usize,
            chunk_bytes: chosen.unwrap_or(CHUNK_BYTES).clamp(1, CHUNK_BYTES),
            probed: Cell::new(None),
            staging: RefCell::new(vec![0; size_of::<Note>() + SHORT_BYTES].into()),
            _universe: None,
        };
        ranks.hosts =
            ranks.messages.exchange(&mpi::environment::processor_name().unwrap_or_default());
        ranks
    }

    pub fn library() -> String {
        let version = mpi::environment::library_version().unwrap_or_default();
        let name = version.split([',', '\n', '\0']).next().unwrap_or_default();
        name.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn peer(&self, rank: usize) -> Process<'_> {
        self.messages.process_at_rank(rank as i32)
    }

    /// No wait blocks, so that a rank that is waiting can say so.
    #[inline]
    fn keep_waiting(&self) {
        if watch::is_look_due() {
            self.attend(true);
        }
    }

    #[inline]
    fn wait<'a, S: Scope<'a>>(&self, mut request: Request<'a, [u8], S>) -> Status {
        loop {
            match request.test() {
                Ok(status) => return status,
                Err(pending) => request = pending,
            }
            self.keep_waiting();
        }
    }

    #[inline]
    fn receive_into(&self, from: usize, buffer: &mut [u8]) -> Status {
        request::scope(|scope| self.wait(self.peer(from).immediate_receive_into(scope, buffer)))
    }

    #[inline]
    fn send_one(&self, to: usize, bytes: &[u8], tag: i32) {
        match bytes.len() {
            ..=EAGER_BYTES => self.peer(to).send_with_tag(bytes, tag),
            _ => {
                _ = request::scope(|scope| {
                    self.wait(self.peer(to).immediate_send_with_tag(scope, bytes, tag))
                })
            }
        }
    }

    fn await_message(&self, from: usize) -> Status {
        loop {
            match self.peer(from).immediate_probe() {
                Some(status) => return status,
                None => self.keep_waiting(),
            }
        }
    }

    fn find(&self, from: usize, is_short: bool) -> Probed {
        let staging = &mut **self.staging.borrow_mut();
        let status =
            if is_short { self.receive_into(from, staging) } else { self.await_message(from) };
        let (flags, len) = (status.tag(), status.count(u8::equivalent_datatype()) as usize);
        let is_staged = is_short || flags & (NOTED | CHUNKED) != 0;
        if is_staged && !is_short {
            self.receive_into(from, staging);
        }
        let start = if flags & NOTED != 0 { size_of::<Note>() } else { 0 };
        let probed = match flags & CHUNKED {
            0 => Probed { flags, len: len - start, staged_at: is_staged.then_some(start) },
            _ => Probed {
                flags,
                len: pod_read_unaligned::<u64>(&staging[start..len]) as usize,
                staged_at: None,
            },
        };
        self.probed.set(Some(probed));
        probed
    }

    /// Starts all of `requests`, and waits for them once `meanwhile` is done.
    fn overlap<'a, S: Scope<'a>>(
        &self,
        requests: impl Iterator<Item = Request<'a, [u8], S>>,
        meanwhile: &mut dyn FnMut() -> Result<()>,
    ) {
        let requests = Vec::from_iter(requests);
        if let Err(error) = meanwhile() {
            self.abort(&error);
        }
        requests.into_iter().for_each(|request| _ = self.wait(request));
    }

    /// Decides whether this rank speaks: not if it hears from a lower one that has failed too. Each
    /// tells its neighbours, and then those at doubling distances, so about log K in all.
    /// Healthy ranks take no part, since they may be in a hook for hours.
    fn wins_ballot(&self) -> bool {
        let distances = (1..NEIGHBOURS).chain((0..).map(|power| NEIGHBOURS << power));
        for rank in distances.map(|far| self.rank + far).take_while(|rank| *rank < self.size()) {
            self.tell(rank, ALARM);
        }
        !self.listen(BALLOT, true)
    }

    /// Whether an alarm has come. Asking also keeps MPI sending ours.
    fn listen(&self, time: Duration, until_heard: bool) -> bool {
        let (deadline, mut has_heard) = (Instant::now() + time, false);
        while Instant::now() < deadline && !(has_heard && until_heard) {
            has_heard |= self.alarms.any_process().immediate_probe_with_tag(ALARM).is_some();
            sleep(NAP);
        }
        has_heard
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn is_remote(&self, rank: usize) -> bool {
        self.hosts[rank] != self.hosts[self.rank]
    }

    fn look(&self) {
        self.attend(false);
    }

    fn send(
        &self,
        to: usize,
        Envelope { tag, note }: Envelope,
        bytes: &[u8],
        meanwhile: Meanwhile,
    ) -> Result<()> {
        let (peer, mut tag) = (self.peer(to), i32::from(tag.0));
        if note.is_none() && meanwhile.is_none() && bytes.len() <= self.chunk_bytes {
            self.send_one(to, bytes, tag);
            return Ok(());
        }
        let len = (bytes.len() as u64).to_ne_bytes();
        let (mut first, mut chunked) = (bytes, &[][..]);
        // A note is joined to a copy of the bytes only if they are few.
        if bytes.len() > self.chunk_bytes || (note.is_some() && bytes.len() > SHORT_BYTES) {
            (first, chunked, tag) = (&len, bytes, tag | CHUNKED);
        }
        let noted = note.map(|note| [bytemuck::bytes_of(&note), first].concat());
        if let Some(noted) = &noted {
            (first, tag) = (noted, tag | NOTED);
        }
        let messages = [(first, tag)]
            .into_iter()
            .chain(chunked.chunks(self.chunk_bytes).map(|chunk| (chunk, 0)));
        match meanwhile {
            None => messages.for_each(|(bytes, tag)| self.send_one(to, bytes, tag)),
            Some(meanwhile) => request::scope(|scope| {
                let start = |(bytes, tag)| peer.immediate_send_with_tag(scope, bytes, tag);
                self.overlap(messages.map(start), meanwhile);
            }),
        }
        Ok(())
    }

    fn probe(&self, from: usize, is_short: bool) -> Result<(Envelope, usize)> {
        let Probed { flags, len, .. } =
            self.probed.get().unwrap_or_else(|| self.find(from, is_short));
        let note = || pod_read_unaligned(&self.staging.borrow()[..size_of::<Note>()]);
        let tag = Tag((flags & !(NOTED | CHUNKED)) as u16);
        Ok((Envelope { tag, note: (flags & NOTED != 0).then(note) }, len))
    }

    fn receive(&self, from: usize, buffer: &mut [u8], meanwhile: Meanwhile) -> Result<()> {
        if let Some(start) = self.probed.take().and_then(|probed| probed.staged_at) {
            buffer.copy_from_slice(&self.staging.borrow()[start..][..buffer.len()]);
            return meanwhile.map_or(Ok(()), |meanwhile| meanwhile());
        }
        let peer = self.peer(from);
        // An empty buffer has no chunks, but its message must still be taken.
        let empty = buffer.is_empty().then_some(&mut [][..]);
        let chunks = buffer.chunks_mut(self.chunk_bytes).chain(empty);
        match meanwhile {
            None => chunks.for_each(|chunk| _ = self.receive_into(from, chunk)),
            Some(meanwhile) => request::scope(|scope| {
                self.overlap(
                    chunks.map(|chunk| peer.immediate_receive_into(scope, chunk)),
                    meanwhile,
                );
            }),
        }
        Ok(())
    }
}

impl Communicator for Mpi {
    fn size(&self) -> usize {
        self.messages.size() as usize
    }

    fn everyone(&self) -> Rc<dyn Exchange> {
        self.messages.clone()
    }

    fn hosts(&self) -> &[String] {
        &self.hosts
    }

    fn renumbered(&self, key: usize) -> Box<dyn Communicator> {
        let all = self.messages.split_by_color_with_key(Color::with_value(0), key as i32);
        Box::new(Self::on(&all.expect("every rank has a colour")))
    }

    fn team_of_first(&self, count: usize) -> Option<Box<dyn Peers>> {
        let color = if self.rank < count { Color::with_value(0) } else { Color::undefined() };
        Some(Box::new(Watched::on(&self.messages.split_by_color(color)?)))
    }

    fn wait_for_all(&mut self) {
        let mut barrier = self.messages.immediate_barrier();
        while let Err(pending) = barrier.test() {
            barrier = pending;
            self.keep_waiting();
            sleep(NAP);
        }
    }

    fn abort(&self, error: &Error) -> ! {
        // The lowest of the ranks that have failed hears from nobody, so the cause is always printed.
        if fatal::claim() && self.wins_ballot() {
            fatal::print(error);
            // A launcher that is told to abort may drop output that it has not yet forwarded.
            sleep(BALLOT / 4);
        } else {
            self.listen(PATIENCE, false);
        }
        // On any other communicator MPICH writes to every rank, and may exit with a signal's code.
        SimpleCommunicator::world().abort(1)
    }
}

impl Exchange for SimpleCommunicator {
    fn rank(&self) -> usize {
        mpi::traits::Communicator::rank(self) as usize
    }

    fn exchange_bytes(&self, mine: &[u8]) -> Vec<Vec<u8>> {
        let mut lens = vec![0_u64; self.size() as usize];
        self.all_gather_into(&(mine.len() as u64), &mut lens[..]);
        let total = i32::try_from(lens.iter().sum::<u64>()).expect("MPI counts bytes in 32 bits");
        let lens = Vec::from_iter(lens.into_iter().map(|len| len as i32));
        let starts = lens.iter().scan(0, |next, len| Some(std::mem::replace(next, *next + len)));
        let starts: Vec<i32> = starts.collect();
        let mut all = vec![0_u8; total as usize];
        self.all_gather_varcount_into(
            mine,
            &mut PartitionMut::new(&mut all[..], &lens[..], &starts[..]),
        );
        let of_rank = |(&start, &len): (&i32, &i32)| all[start as usize..][..len as usize].to_vec();
        starts.iter().zip(&lens).map(of_rank).collect()
    }
}
