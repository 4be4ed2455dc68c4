//! The key `program`, which takes the place of the list, the state and all their hooks.

use crate::errors::Errors;
use crate::hook::Hook;
use crate::key::{Group, Key, Switch};
use crate::keys::Keys;
use quote::quote;

/// Refuses the keys that a `program` rules out, and puts stand-ins in their place, which the runtime
/// never calls. So a program is an `Algorithm` like any other, to `command_line` and to `Run`.
pub fn with_stand_ins(keys: Keys, errors: &mut Errors) -> syn::Result<Keys> {
    if keys.token(Hook::Program).is_none() {
        return Ok(keys);
    }
    let others = Vec::from_iter(keys.all().filter(|(key, _)| !goes_with_program(*key)));
    if let [(_, first), rest @ ..] = &others[..] {
        let rest = String::from_iter(rest.iter().map(|(_, token)| format!(", `{token}`")));
        let rule = "a `program` makes its own lists and passes, and goes only with `setup`, `cost`, \
                    `scales_to`, `main` and `crate`";
        errors.at(first, format!("{rule}; remove `{first}`{rest}"));
    }
    let stand_ins = quote! {
        indices, state = (), partial = (), len = |_| 1, init = |_| (), map = |_, _, _| (),
        fold = |_, _| (), compute = |_, _, _| (), stop = |_, _, _| true, output = |_, _| (),
    };
    Ok(keys.merged(goes_with_program, Keys::parse(stand_ins, &Key::of_attribute(), errors)?))
}

fn goes_with_program(key: Key) -> bool {
    matches!(
        key,
        Key::Hook(Hook::Program | Hook::Setup)
            | Key::Group(Group::Cost | Group::ScalesTo)
            | Key::Switch(Switch::Main)
            | Key::Crate
    )
}
