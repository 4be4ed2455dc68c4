//! Finds the ranks that a stalled job is waiting for, and passes on the signals of idle ones.
//!
//! A rank answers the roll whenever it waits, so those that stay silent are at work, or stopped.
//! The lowest waiting rank calls it: each leaves those below it some time to be first.

use super::Mpi;
use crate::process::watch::{self, Silence};
use crate::process::{console, signals};
use crate::transport::Communicator as _;
use mpi::request::StaticScope;
use mpi::traits::{Communicator as _, Destination, Source};
use std::time::{Duration, Instant};

/// Tags beside that of an alarm.
const CALL: i32 = 1;
const ANSWER: i32 = 2;
const SIGNAL: i32 = 3;
const TIME_TO_ANSWER: Duration = Duration::from_secs(1);
/// For each doubling of a rank's number.
const HEAD_START: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct RollCall {
    /// When this rank last called the roll, or heard it.
    told: Option<Silence>,
    /// When the call under way began, and who has yet to answer it.
    open: Option<(Instant, Vec<bool>)>,
    has_passed_signal_on: bool,
}

impl Mpi {
    /// A rank that `is_waiting` may call the roll, and any answers it.
    #[cold]
    pub(super) fn attend(&self, is_waiting: bool) {
        let (roll, silence) = (&mut *self.roll_call.borrow_mut(), watch::look());
        self.take(CALL, &mut |caller| {
            self.tell(caller, ANSWER);
            roll.told = silence;
        });
        self.take(ANSWER, &mut |rank| {
            roll.open.iter_mut().for_each(|(_, silent)| silent[rank] = false)
        });
        self.take(SIGNAL, &mut |_| signals::interrupt());
        let Some(silence) = silence else {
            let is_news =
                signals::interrupted() && !std::mem::replace(&mut roll.has_passed_signal_on, true);
            if is_news && self.rank > 0 {
                self.tell(0, SIGNAL);
            }
            return;
        };
        let delay = HEAD_START * (self.rank + 1).ilog2();
        if let Some((_, silent)) = roll.open.take_if(|(began, _)| began.elapsed() >= TIME_TO_ANSWER)
        {
            let silent = Vec::from_iter((0..silent.len()).filter(|rank| silent[*rank]));
            match silence.blame(&silent) {
                _ if silent.is_empty() || !roll.told.is_some_and(|told| told.is_still(silence)) => {
                }
                stall if silence.is_fatal => self.abort(&stall),
                stall => console::warn(stall),
            }
        } else if is_waiting && roll.open.is_none() && silence.is_overdue(roll.told, delay) {
            let others = Vec::from_iter((0..self.size()).map(|rank| rank != self.rank));
            (0..self.size()).filter(|rank| others[*rank]).for_each(|rank| self.tell(rank, CALL));
            (roll.told, roll.open) = (Some(silence), Some((Instant::now(), others)));
        }
    }

    /// It may never be received.
    pub(super) fn tell(&self, rank: usize, tag: i32) {
        let peer = self.alarms.process_at_rank(rank as i32);
        std::mem::forget(peer.immediate_send_with_tag(StaticScope, &0_u8, tag));
    }

    /// Gives `heard` the sender of each message with this tag.
    fn take(&self, tag: i32, heard: &mut dyn FnMut(usize)) {
        while let Some((message, status)) =
            self.alarms.any_process().immediate_matched_probe_with_tag(tag)
        {
            message.matched_receive::<u8>();
            heard(status.source_rank() as usize);
        }
    }
}
