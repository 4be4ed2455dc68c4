//! Signals that ask the run to finish its iteration, save and stop.
//!
//! The handler takes one argument. MPICH replaces that of SIGUSR1 by `signal()`, and then calls
//! ours in that way, so one of three arguments would find rubbish in the other two.

#![allow(unsafe_code)]

use crate::error::{Error, Result};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static INTERRUPTED: AtomicBool = AtomicBool::new(false);
static HAD_SIGTERM: AtomicBool = AtomicBool::new(false);

/// Only a generated command line calls this: a larger program keeps its own handlers.
pub(crate) fn install() -> Result<()> {
    static INSTALLED: OnceLock<Result<()>> = OnceLock::new();
    let explained = |cause| Error::new(format!("can't handle signals: {cause}"));
    INSTALLED.get_or_init(|| system::install().map_err(explained)).clone()
}

#[inline]
pub(crate) fn interrupted() -> bool {
    INTERRUPTED.load(Relaxed)
}

/// Another rank has had a signal.
#[cfg(feature = "mpi")]
pub(crate) fn interrupt() {
    INTERRUPTED.store(true, Relaxed);
}

pub(super) fn is_terminating() -> bool {
    HAD_SIGTERM.load(Relaxed)
}

#[cfg(not(unix))]
mod system {
    /// Here a handler runs only once, so a second Ctrl-C ends the process.
    pub fn install() -> std::io::Result<()> {
        extern "C" fn handle(_: libc::c_int) {
            super::INTERRUPTED.store(true, super::Relaxed);
        }
        let handler = handle as extern "C" fn(libc::c_int) as libc::sighandler_t;
        // SAFETY: `handle` neither locks nor allocates.
        unsafe { libc::signal(libc::SIGINT, handler) };
        Ok(())
    }
}

#[cfg(unix)]
mod system {
    use super::*;
    use libc::{
        SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ, c_int, c_void, sigaction, siginfo_t,
    };
    use std::{io, mem, ptr};

    /// Schedulers send the third to the fifth as warnings, some time before they kill a job. The last
    /// is handled only so that a write beyond `ulimit -f` fails as any other does.
    const SIGNALS: [c_int; 6] = [SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ];
    /// What a shell reports for a process that SIGINT killed.
    const KILLED_BY_SIGINT: c_int = 130;

    static HAD_SIGINT: AtomicBool = AtomicBool::new(false);
    /// The handlers that ours replaced, which it still calls.
    static EARLIER: [OnceLock<sigaction>; SIGNALS.len()] = [const { OnceLock::new() }; _];

    pub fn install() -> io::Result<()> {
        for (signal, slot) in SIGNALS.into_iter().zip(&EARLIER) {
            // SAFETY: this is a C struct, for which zeros are the default action and an empty mask.
            let [mut ours, mut earlier]: [sigaction; 2] = unsafe { mem::zeroed() };
            ours.sa_sigaction = handle as extern "C" fn(c_int) as libc::sighandler_t;
            ours.sa_flags = libc::SA_RESTART;
            // SAFETY: both structs outlive the call, and `handle` neither locks nor allocates.
            if unsafe { libc::sigaction(signal, &ours, &mut earlier) } != 0 {
                return Err(io::Error::last_os_error());
            }
            slot.get_or_init(|| earlier);
        }
        Ok(())
    }

    extern "C" fn handle(signal: c_int) {
        if signal == SIGINT && HAD_SIGINT.swap(true, Relaxed) {
            // SAFETY: a handler may call `_exit`.
            unsafe { libc::_exit(KILLED_BY_SIGINT) }
        }
        HAD_SIGTERM.fetch_or(signal == SIGTERM, Relaxed);
        INTERRUPTED.fetch_or(signal != SIGXFSZ, Relaxed);
        let place = SIGNALS.iter().position(|handled| *handled == signal);
        if let Some(earlier) = place.and_then(|place| EARLIER[place].get()) {
            pass_on(signal, earlier);
        }
    }

    fn pass_on(signal: c_int, earlier: &sigaction) {
        type Detailed = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);
        let handler = earlier.sa_sigaction;
        if [libc::SIG_DFL, libc::SIG_IGN].contains(&handler) {
            return;
        }
        // SAFETY: any other value is a function, whose type the flags tell. Zeros are valid details.
        unsafe {
            if earlier.sa_flags & libc::SA_SIGINFO == 0 {
                return mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal);
            }
            let mut details: siginfo_t = mem::zeroed();
            details.si_signo = signal;
            mem::transmute::<usize, Detailed>(handler)(signal, &mut details, ptr::null_mut());
        }
    }
}
