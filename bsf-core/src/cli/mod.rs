//! The generated program's command line.

mod arguments;
mod calibrating;
mod entries;
mod form;
mod grammar;
mod launch;
mod measuring;
mod pricing;
mod running;
mod sweeping;
mod values;

use crate::algorithm::flags::FlagValues;
use crate::algorithm::{Algorithm, Facts, Method};
use crate::error::{Error, Result};
use crate::farm::Backend;
use crate::process::setup::SetupContext;
use crate::process::{console, fatal, signals, stacks, watch};
use crate::{check, units};
use arguments::GeneralFlags;
use grammar::{Action, Arguments};
use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::OnceLock;
use std::time::Instant;

/// The whole generated program: the attribute's `fn main` is a call of this.
///
/// With `main = false`, call it yourself, for instance to put several algorithms in one
/// executable. `args` start with the program's name, as those of [`std::env::args_os`] do.
///
/// It acts as the owner of the process: it handles signals, starts MPI under a launcher unless
/// that is done already, and may exit without returning if a hook fails. [`Run`](crate::Run)
/// does none of that.
///
/// This program holds two algorithms, and an environment variable chooses between them:
///
/// ```no_run
/// use bsf_core::{bsf_algorithm, command_line, fold};
/// use std::env;
/// use std::process::ExitCode;
///
/// /// Adds the first n square roots.
/// #[bsf_algorithm(
///     main = false, indices, state = f64, partial = f64,
///     len = |this| this.n, init = |_| 0.0,
///     map = |_, _, &i| (i as f64).sqrt(), fold = fold::sum,
///     compute = |_, _, sum| sum, stop = |_, _, _| true,
///     output = |_, sum| println!("{sum}"),
/// )]
/// struct Roots {
///     n: usize,
/// }
///
/// /// Finds the greatest of the first n sines.
/// #[bsf_algorithm(
///     main = false, indices, state = f64, partial = f64,
///     len = |this| this.n, init = |_| 0.0,
///     map = |_, _, &i| (i as f64).sin(), fold = fold::max,
///     compute = |_, _, greatest| greatest, stop = |_, _, _| true,
///     output = |_, greatest| println!("{greatest}"),
/// )]
/// struct Sines {
///     n: usize,
/// }
///
/// fn main() -> ExitCode {
///     match env::var("METHOD").as_deref() {
///         Ok("sines") => command_line::<Sines>(env::args_os()),
///         _ => command_line::<Roots>(env::args_os()),
///     }
/// }
/// ```
///
/// The commands and job scripts that `cost` prints start with the first of `args`. If you remove
/// an argument of your own from `args`, put it back into those commands before you run them.
pub fn command_line<A: Algorithm>(args: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
    let from_flags: FromFlags = |flags| Ok(Box::new(A::__from_flags(flags)?));
    with_enough_stack(
        Facts::of::<A>(),
        from_flags,
        &Vec::from_iter(args.into_iter().map(Into::into)),
    )
}

/// Makes the user's struct.
type FromFlags = fn(&FlagValues) -> Result<Box<dyn Method>>;

fn with_enough_stack(facts: &'static Facts, from_flags: FromFlags, words: &[OsString]) -> ExitCode {
    let carry_out = || carry_out(facts, from_flags, words);
    // MPI is called only by the thread that started it.
    if !stacks::main_thread_is_too_small() || launch::has_mpi_started() {
        return carry_out();
    }
    let code = OnceLock::new();
    let finish = |_| _ = code.set(carry_out());
    stacks::side_by_side(0..1, &finish, &mut |refusal| refusal.into_iter().for_each(|_| finish(0)));
    code.into_inner().unwrap_or(ExitCode::FAILURE)
}

fn carry_out(facts: &'static Facts, from_flags: FromFlags, words: &[OsString]) -> ExitCode {
    let began = Instant::now();
    fatal::own_process();
    let arguments = grammar::parse(facts, words);

    let words = Vec::from_iter(words.iter().map(|word| word.to_string_lossy().into_owned()));
    let flags = words.get(1..).unwrap_or_default().join(" ");
    let description = format!("{} {flags}", facts.identity());
    let backend = arguments.as_ref().ok().and_then(|arguments| arguments.general.backend);
    // Before MPI starts, which can take long enough for a signal to arrive.
    let ready = match arguments {
        Ok(Arguments { action: Action::Run(_), .. }) => signals::install(),
        _ => Ok(()),
    };
    let needs_mpi = match &arguments {
        Ok(Arguments { action: Action::Cost(_) | Action::Check, .. }) => false,
        Ok(Arguments { action: Action::Calibrate(flags), .. }) => flags.from.is_none(),
        Ok(_) => true,
        // One rank's mistake must not leave the others waiting for it.
        Err(help_or_mistake) => help_or_mistake.use_stderr(),
    };
    let code = launch::with_backend(backend, needs_mpi, &description, &mut |backend| {
        ready.clone()?;
        match &arguments {
            Ok(Arguments { general, fields, action }) => {
                Invocation { facts, from_flags, general, fields, words: &words, began }
                    .dispatch(action, backend)
            }
            Err(_) if backend.rank() > 0 => Ok(0),
            Err(help_or_mistake) => {
                // A closed pipe is no reason to fail.
                let _ = help_or_mistake.print();
                if help_or_mistake.kind() == clap::error::ErrorKind::ArgumentConflict {
                    console::note("A subcommand goes first, and its flags after it.");
                }
                Ok(help_or_mistake.exit_code() as u8)
            }
        }
    });
    watch::end();
    code
}

struct Invocation<'a> {
    facts: &'static Facts,
    from_flags: FromFlags,
    general: &'a GeneralFlags,
    /// The struct's own flags, as they were typed.
    fields: &'a FlagValues,
    /// All that was typed, from the program's name on.
    words: &'a [String],
    began: Instant,
}

impl Invocation<'_> {
    /// Gives the exit code. Only rank 0's is ever other than 0.
    fn dispatch(&self, action: &Action, backend: &mut Backend) -> Result<u8> {
        if let Action::Calibrate(flags) = action {
            return self.calibrate(flags, backend).map(|()| 0);
        }
        let mut method = match (self.from_flags)(self.fields) {
            Ok(method) => method,
            // Every rank has the same flags, so all stop here and none needs aborting.
            Err(_) if backend.rank() > 0 => return Ok(0),
            Err(error) => {
                fatal::print(&error);
                return Ok(fatal::exit_code(&error));
            }
        };
        match action {
            Action::Run(flags) => return self.run(&mut *method, flags, backend),
            Action::Sweep(flags) => self.sweep(&mut *method, flags, backend)?,
            Action::Cost(flags) if backend.rank() == 0 => self.cost(&mut *method, flags)?,
            Action::Check if backend.rank() == 0 => self.check(&mut *method)?,
            _ => {}
        }
        Ok(0)
    }

    /// For a `setup` that only rank 0 runs.
    fn alone(&self) -> SetupContext {
        SetupContext { ranks: None, announces: !self.general.quiet }
    }

    fn say(&self, line: impl std::fmt::Display) {
        if !self.general.quiet {
            console::note(line);
        }
    }

    fn warn_if_debug_build(&self, backend: &Backend) {
        if backend.rank() == 0 && cfg!(debug_assertions) {
            self.say("note: this is a debug build, so its timings mean little; use --release");
        }
    }

    fn check(&self, method: &mut dyn Method) -> Result<()> {
        method.setup(self.alone())?;
        let findings = if self.facts.is_program {
            check::check_program(method)?
        } else {
            let needs_twin = self.facts.replicated || self.facts.movable;
            let mut twin = needs_twin.then(|| (self.from_flags)(self.fields)).transpose()?;
            twin.as_mut().map_or(Ok(()), |twin| twin.setup(SetupContext::default()))?;
            check::check(method, twin.as_deref())?
        };
        console::print(&findings.to_string())?;
        match findings.faults() {
            0 => Ok(()),
            faults => Err(Error::new(format!("check found {}", units::count(faults, "fault")))),
        }
    }
}
