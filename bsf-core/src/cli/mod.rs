//! The generated program's command line.

mod arguments;
mod calibrating;
mod grammar;
mod launch;
mod pricing;
mod running;
mod sweeping;

use crate::algorithm::flags::FlagValues;
use crate::algorithm::{Algorithm, hooks};
use crate::error::{Error, Result};
use crate::farm::Backend;
use crate::process::setup::SetupContext;
use crate::process::{console, fatal, signals, stacks};
use crate::{check, units};
use arguments::GeneralFlags;
use grammar::{Action, Arguments};
use std::ffi::OsString;
use std::process::ExitCode;
use std::thread;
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
    let words: Vec<OsString> = args.into_iter().map(Into::into).collect();
    // MPI is called only by the thread that started it.
    if !stacks::main_thread_is_too_small() || launch::has_mpi_started() {
        return carry_out::<A>(&words);
    }
    thread::scope(|scope| {
        let roomy = thread::Builder::new()
            .stack_size(stacks::bytes())
            .spawn_scoped(scope, || carry_out::<A>(&words));
        roomy.map_or_else(
            |_| carry_out::<A>(&words),
            |thread| thread.join().unwrap_or(ExitCode::FAILURE),
        )
    })
}

fn carry_out<A: Algorithm>(words: &[OsString]) -> ExitCode {
    let began = Instant::now();
    fatal::own_process();
    let arguments = grammar::parse::<A>(words);

    let words = Vec::from_iter(words.iter().map(|word| word.to_string_lossy().into_owned()));
    let flags = words.get(1..).unwrap_or_default().join(" ");
    let description = format!("{} {flags}", crate::algorithm::identity::<A>());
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
    launch::with_backend(backend, needs_mpi, &description, &mut |backend| {
        ready.clone()?;
        match &arguments {
            Ok(Arguments { general, fields, action }) => {
                Invocation { general, fields, words: &words, began }.dispatch::<A>(action, backend)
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
    })
}

struct Invocation<'a> {
    general: &'a GeneralFlags,
    /// The struct's own flags, as they were typed.
    fields: &'a FlagValues,
    /// All that was typed, from the program's name on.
    words: &'a [String],
    began: Instant,
}

impl Invocation<'_> {
    /// Gives the exit code. Only rank 0's is ever other than 0.
    fn dispatch<A: Algorithm>(&self, action: &Action, backend: &mut Backend) -> Result<u8> {
        if let Action::Calibrate(flags) = action {
            return self.calibrate(flags, backend).map(|()| 0);
        }
        let algorithm = match A::__from_flags(self.fields) {
            Ok(algorithm) => algorithm,
            // Every rank has the same flags, so all stop here and none needs aborting.
            Err(_) if backend.rank() > 0 => return Ok(0),
            Err(error) => {
                fatal::print(&error);
                return Ok(fatal::exit_code(&error));
            }
        };
        match action {
            Action::Run(flags) => return self.run(algorithm, flags, backend),
            Action::Sweep(flags) => self.sweep(algorithm, flags, backend)?,
            Action::Cost(flags) if backend.rank() == 0 => self.cost(algorithm, flags)?,
            Action::Check if backend.rank() == 0 => {
                check_laws(algorithm, self.fields, self.alone())?
            }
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
}

fn check_laws<A: Algorithm>(
    mut algorithm: A,
    fields: &FlagValues,
    context: SetupContext,
) -> Result<()> {
    hooks::setup(&mut algorithm, context)?;
    let mut twin =
        (A::__REPLICATED || A::__MOVABLE).then(|| A::__from_flags(fields)).transpose()?;
    twin.as_mut().map_or(Ok(()), |twin| hooks::setup(twin, SetupContext::default()))?;
    let findings = check::check(&algorithm, twin.as_ref())?;
    console::print(&findings.to_string())?;
    match findings.faults() {
        0 => Ok(()),
        faults => Err(Error::new(format!("check found {}", units::count(faults, "fault")))),
    }
}
