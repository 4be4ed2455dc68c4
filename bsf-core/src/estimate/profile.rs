//! A machine profile: built in, or the TOML file that `calibrate` writes and people edit.

use crate::cost::{Machine, Rates};
use crate::error::{Error, Result};
use crate::units;
use serde::Deserialize;
use std::fmt::Write;
use std::io::Read;
use std::path::Path;

const FORMAT: i64 = 1;
/// A profile is a page of text. This stops a slip from reading a matrix, or `/dev/zero`.
const LARGEST_FILE: u64 = 1 << 20;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Profile {
    pub name: String,
    pub description: String,
    pub rates: Rates,
    pub one_way: Vec<(f64, f64)>,
    /// The ranks were on one host, so messages went through shared memory.
    pub single_host: bool,
    pub oversubscribed: bool,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct ProfileFile {
    #[serde(rename = "format")]
    _format: i64,
    #[serde(default)]
    description: String,
    #[serde(default)]
    single_host: bool,
    #[serde(default)]
    oversubscribed: bool,
    operations: Rates,
    network: Network,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Network {
    one_way: Vec<Timing>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Timing {
    bytes: f64,
    seconds: f64,
}

impl From<Machine<'_>> for Profile {
    fn from(Machine { name, description, rates, one_way }: Machine) -> Self {
        let (name, description, one_way) = (name.into(), description.into(), one_way.into());
        Self { name, description, rates, one_way, single_host: false, oversubscribed: false }
    }
}

impl Profile {
    pub fn find(name_or_path: &Path) -> Result<Self> {
        if let Some(machine) =
            Machine::BUILT_IN.into_iter().find(|machine| name_or_path == Path::new(machine.name))
        {
            return Ok(machine.into());
        }
        let bad = |cause: String| Error::file("read the machine profile", name_or_path, cause);
        let mut bytes = Vec::new();
        let read = std::fs::File::open(name_or_path)
            .and_then(|file| file.take(LARGEST_FILE).read_to_end(&mut bytes));
        let built_in = Machine::BUILT_IN.map(|machine| machine.name).join(", ");
        match read.map_err(|cause| bad(format!("{cause}; the built-in machines are {built_in}")))?
            as u64
        {
            LARGEST_FILE => Err(bad("it is too large to be one".into())),
            _ => Self::parse(&name_or_path.to_string_lossy(), &bytes).map_err(bad),
        }
    }

    pub fn machine(&self) -> Machine<'_> {
        Machine {
            name: &self.name,
            description: &self.description,
            rates: self.rates,
            one_way: &self.one_way,
        }
    }

    fn parse(name: &str, bytes: &[u8]) -> std::result::Result<Self, String> {
        let text =
            std::str::from_utf8(bytes).map_err(|_| "it is not UTF-8 text, as TOML must be")?;
        let text = text.trim_start_matches('\u{feff}');
        let explain = |error: toml::de::Error| error.to_string().trim_end().to_owned();
        // A later format may have other keys, so its number is read before they are.
        match toml::from_str::<toml::Table>(text)
            .map_err(explain)?
            .get("format")
            .map(toml::Value::as_integer)
        {
            Some(Some(FORMAT)) => {}
            Some(Some(other)) => {
                return Err(format!("`format` is {other}, and this program reads format {FORMAT}"));
            }
            _ => return Err(format!("it needs the line `format = {FORMAT}`, before any table")),
        }
        let ProfileFile {
            description,
            single_host,
            oversubscribed,
            operations: rates,
            network,
            ..
        } = toml::from_str(text).map_err(explain)?;
        let one_way = network.one_way.iter().map(|timing| (timing.bytes, timing.seconds)).collect();
        let profile =
            Self { name: name.into(), description, rates, one_way, single_host, oversubscribed };
        profile.validate().map(|()| profile)
    }

    fn validate(&self) -> std::result::Result<(), String> {
        let positive = |key: &str, value: f64| match value.is_finite() && value > 0.0 {
            true => Ok(()),
            false => Err(format!("`{key}` is {value}, and must be a positive number of seconds")),
        };
        positive("operations.map", self.rates.map)?;
        positive("operations.fold", self.rates.fold)?;
        positive("operations.compute", self.rates.compute)?;
        if self.one_way.len() < 2 {
            return Err("`network.one_way` needs at least two message sizes".into());
        }
        let mut previous = None;
        for (row, &(bytes, seconds)) in self.one_way.iter().enumerate() {
            positive(&format!("network.one_way[{row}].seconds"), seconds)?;
            if !bytes.is_finite() || bytes < 0.0 || previous.replace(bytes) >= Some(bytes) {
                return Err(format!(
                    "`network.one_way[{row}].bytes` is {bytes}; sizes must rise, from 0 or more"
                ));
            }
        }
        Ok(())
    }

    /// Written by hand, for the sake of the comments.
    pub fn to_toml(&self) -> String {
        let Self { single_host, oversubscribed, rates: Rates { map, fold, compute }, .. } = self;
        // A JSON string is a valid TOML string.
        let description = serde_json::Value::from(self.description.replace(char::is_control, " "));
        let mut rows = String::new();
        for (bytes, seconds) in &self.one_way {
            let _ = writeln!(
                rows,
                "    {{ bytes = {bytes}, seconds = {seconds:.3e} }},  # {}",
                units::seconds(*seconds)
            );
        }
        format!(
            "# A bsf machine profile, for `cost --machine FILE`. It may be edited by hand.
format = {FORMAT}
description = {description}

# The ranks were on one host: messages went through shared memory, which flatters a network.
single_host = {single_host}
# There were more ranks than cores, so the times are unreliable.
oversubscribed = {oversubscribed}

# Seconds for one operation of each cost(...) formula. `cost --measure` does not need these.
[operations]
map = {map:.3e}
fold = {fold:.3e}
compute = {compute:.3e}

# Seconds for a message to go one way. Other sizes lie on straight lines through these.
[network]
one_way = [
{rows}]
"
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::Index;

    fn tornado() -> Profile {
        Machine::TORNADO_SUSU.into()
    }

    #[test]
    fn what_is_written_is_read_with_or_without_a_bom_and_crlf() {
        let profile =
            Profile { description: "a \"quoted\" \\ host".into(), single_host: true, ..tornado() };
        let text = profile.to_toml();
        for text in [format!("\u{feff}{}", text.replace('\n', "\r\n")), text] {
            assert_eq!(Profile::parse("tornado-susu", text.as_bytes()).unwrap(), profile);
        }
    }

    #[test]
    fn each_mistake_names_its_key() {
        for (right, wrong, named) in [
            ("format = 1", "format = 2", "`format` is 2"),
            ("format = 1", "", "format = 1"),
            ("map = 3.400e-9", "map = -1", "operations.map"),
            ("map = 3.400e-9", "map = \"quick\"", "map = "),
            ("fold = 1.100e-9", "", "`fold`"),
            ("single_host", "singel_host", "singel_host"),
            ("seconds = 3.600e-5", "seconds = nan", "one_way[1].seconds"),
            ("bytes = 40000", "bytes = 12000", "one_way[2].bytes"),
        ] {
            let error = Profile::parse("", tornado().to_toml().replace(right, wrong).as_bytes())
                .unwrap_err();
            assert!(error.contains(named), "{wrong}: {error}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn mangled_bytes_are_refused_or_give_usable_times(
            edits in prop::collection::vec(any::<(Index, u8)>(), 1..4),
        ) {
            let mut bytes = tornado().to_toml().into_bytes();
            for (at, byte) in edits {
                *at.get_mut(&mut bytes) = if byte < 240 { byte % 128 } else { byte };
            }
            match Profile::parse("", &bytes) {
                Ok(profile) => for bytes in [0.0, 5e4, 1e9] {
                    prop_assert!(profile.machine().one_way(bytes) > 0.0);
                },
                Err(cause) => prop_assert!(!cause.is_empty()),
            }
        }
    }
}
