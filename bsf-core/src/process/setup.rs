//! What the runtime lends to `data` for as long as a `setup` hook runs.

use std::cell::RefCell;
use std::rc::Rc;

/// What a rank says once its `setup` is over.
const DONE: &[u8] = b"done";

/// The processes that run `setup` together.
#[cfg_attr(not(feature = "data"), allow(dead_code))]
pub(crate) trait Exchange {
    fn rank(&self) -> usize;

    /// Gives every rank the bytes of every rank, so all but one rank's should be few.
    fn exchange_bytes(&self, bytes: &[u8]) -> Vec<Vec<u8>>;

    /// The same for text.
    fn exchange(&self, text: &str) -> Vec<String> {
        let all = self.exchange_bytes(text.as_bytes());
        all.iter().map(|bytes| String::from_utf8_lossy(bytes).into_owned()).collect()
    }
}

#[derive(Clone, Default)]
#[cfg_attr(not(feature = "data"), allow(dead_code))]
pub(crate) struct SetupContext {
    pub ranks: Option<Rc<dyn Exchange>>,
    /// Whether this process tells the user what was read.
    pub announces: bool,
}

thread_local! {
    static LENT: RefCell<SetupContext> = RefCell::default();
}

impl SetupContext {
    /// Outside `setup`, a process is alone and silent.
    #[cfg(feature = "data")]
    pub fn current() -> Self {
        LENT.with_borrow(Clone::clone)
    }

    /// `setup` must not panic. If it fails, the job is aborted without another exchange.
    pub fn lend<E>(self, setup: impl FnOnce() -> Result<(), E>) -> Result<(), E> {
        let earlier = LENT.replace(self);
        let outcome = setup();
        let ranks =
            LENT.replace(earlier).ranks.filter(|_| cfg!(feature = "data") && outcome.is_ok());
        // A rank that opens more files than the others must not wait for them for ever.
        while ranks
            .as_ref()
            .is_some_and(|ranks| ranks.exchange_bytes(DONE).iter().any(|bytes| bytes != DONE))
        {
        }
        outcome
    }
}
