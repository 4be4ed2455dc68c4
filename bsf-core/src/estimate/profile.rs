//! A machine profile: built in, or the TOML file that `calibrate` writes and people edit.

use super::toml_table::{self, Field, Table};
use super::{Queue, small_file};
use crate::cost::{Machine, Network, Nodes, Rates};
use crate::error::{Error, Result};
use crate::units;
use std::num::NonZeroUsize;
use std::path::Path;
use toml::de::DeTable;

/// Format 2 added `[nodes]`, `network.stream` and `network.inside_host`, format 3 `warnings`,
/// `nodes.numa_domains` and `[queue]`, and format 4 `queue.memory_flag`. All are optional.
const FORMAT: i64 = 4;
const KEYS: [&str; 9] = [
    "format",
    "description",
    "single_host",
    "oversubscribed",
    "warnings",
    "operations",
    "nodes",
    "network",
    "queue",
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Profile {
    pub name: String,
    pub description: String,
    pub rates: Rates,
    pub network: Network,
    pub nodes: Nodes,
    /// The ranks were on one host, so messages went through shared memory.
    pub single_host: bool,
    pub oversubscribed: bool,
    /// Reasons to doubt the log that it was made from, which every report repeats.
    pub warnings: Vec<String>,
    pub queue: Queue,
}

impl From<Machine<'_>> for Profile {
    fn from(Machine { name, description, rates, one_way, nodes }: Machine) -> Self {
        Self {
            name: name.into(),
            description: description.into(),
            rates,
            network: Network { between_hosts: one_way.into(), ..Network::default() },
            nodes,
            single_host: false,
            oversubscribed: false,
            warnings: Vec::new(),
            queue: Queue::default(),
        }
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
        let built_in = Machine::BUILT_IN.map(|machine| machine.name).join(", ");
        let bytes = small_file::read(name_or_path, 1)
            .map_err(|cause| bad(format!("{cause}; the built-in machines are {built_in}")))?;
        Self::parse(&name_or_path.to_string_lossy(), &bytes).map_err(bad)
    }

    pub fn machine(&self) -> Machine<'_> {
        Machine {
            name: &self.name,
            description: &self.description,
            rates: self.rates,
            one_way: &self.network.between_hosts,
            nodes: self.nodes,
        }
    }

    fn parse(name: &str, bytes: &[u8]) -> std::result::Result<Self, String> {
        let text =
            std::str::from_utf8(bytes).map_err(|_| "it is not UTF-8 text, as TOML must be")?;
        let text = text.trim_start_matches('\u{feff}');
        let entries =
            DeTable::parse(text).map_err(|error| error.to_string().trim_end().to_owned())?;
        let file = Table::root(text, entries.get_ref());
        // A later format may have other keys, so its number is read before they are.
        match file.get("format").integer() {
            Ok(Some(1..=FORMAT)) => {}
            Ok(Some(other)) => {
                return Err(format!(
                    "`format` is {other}, and this program reads formats 1 to {FORMAT}"
                ));
            }
            _ => return Err(format!("it needs the line `format = {FORMAT}`, before any table")),
        }
        file.with_only(&KEYS)?;
        let profile = Self {
            name: name.into(),
            description: file.get("description").string("a string")?,
            rates: read_rates(file.get("operations").required()?)?,
            network: read_network(file.get("network").required()?)?,
            nodes: read_nodes(file.get("nodes"))?,
            single_host: file.get("single_host").boolean()?.unwrap_or(false),
            oversubscribed: file.get("oversubscribed").boolean()?.unwrap_or(false),
            warnings: file.get("warnings").strings()?,
            queue: Queue::read(file.get("queue"))?,
        };
        profile.validate().map(|()| profile)
    }

    fn validate(&self) -> std::result::Result<(), String> {
        for (key, value) in [
            ("operations.map", Some(self.rates.map)),
            ("operations.fold", Some(self.rates.fold)),
            ("operations.compute", Some(self.rates.compute)),
            ("nodes.memory_bytes", self.nodes.memory_bytes),
            ("nodes.memory_bandwidth", self.nodes.memory_bandwidth),
            ("network.stream", self.network.stream),
            ("queue.max_seconds", self.queue.max_seconds),
        ] {
            value.map_or(Ok(()), |value| require_positive(key, value))?;
        }
        self.queue.validate()?;
        validate_table("network.one_way", &self.network.between_hosts)?;
        match &self.network.inside_host[..] {
            [] => Ok(()),
            table => validate_table("network.inside_host", table),
        }
    }

    /// Written by hand, for the sake of the comments. The queue is for its user to fill in.
    pub fn to_toml(&self) -> String {
        let Self {
            single_host,
            oversubscribed,
            rates: Rates { map, fold, compute },
            nodes,
            network,
            ..
        } = self;
        // A JSON string is a valid TOML string.
        let description = serde_json::Value::from(self.description.replace(char::is_control, " "));
        let warnings = serde_json::Value::from(self.warnings.clone());
        let whole = |key, count: Option<NonZeroUsize>| {
            optional_line(key, count.map(|count| count.to_string()))
        };
        let real =
            |key, value: Option<f64>| optional_line(key, value.map(|value| format!("{value:.4e}")));
        let (count, cores) = (whole("count", nodes.count), whole("cores", nodes.cores));
        let domains = whole("numa_domains", nodes.numa_domains);
        let memory = real("memory_bytes", nodes.memory_bytes);
        let bandwidth = real("memory_bandwidth", nodes.memory_bandwidth);
        let stream = real("stream", network.stream);
        let (one_way, inside) = (
            table_lines("one_way", &network.between_hosts),
            table_lines("inside_host", &network.inside_host),
        );
        format!(
            "# A bsf machine profile, for `cost --machine FILE`. It may be edited by hand.
# A size is a number of bytes, or has a unit and quotes, as in \"96GB\" or \"200GB/s\".
format = {FORMAT}
description = {description}
# The ranks were on one host: messages went through shared memory, which flatters a network.
single_host = {single_host}
# There were more ranks than cores, so the times are unreliable.
oversubscribed = {oversubscribed}
# Reasons to doubt these times, which every report repeats.
warnings = {warnings}

# Seconds for one operation of each cost(...) formula. `cost --measure` does not need these.
[operations]
map = {map:.3e}
fold = {fold:.3e}
compute = {compute:.3e}

[nodes]
# The most that a job may book.
{count}
# Of one node. The bandwidth is the bytes a second that all its cores together can read.
{cores}
{domains}
{memory}
{bandwidth}

[network]
# Bytes a second between two hosts, when messages follow each other.
{stream}
# Seconds for a message to go one way. Other sizes lie on straight lines through these.
{one_way}
# The same between two ranks of one host.
{inside}

# What the site demands of a job, for `cost --format sbatch`.
[queue]
# max_seconds = 86400
# memory_flag = false
# directives = [\"--account=abc\", \"--partition=standard\"]
# setup = [\"module load openmpi\"]
"
        )
    }
}

fn read_rates(field: Field) -> toml_table::Result<Rates> {
    let table = field.table(&["map", "fold", "compute"])?;
    let rate = |key| table.get(key).required()?.number().map(Option::unwrap_or_default);
    Ok(Rates { map: rate("map")?, fold: rate("fold")?, compute: rate("compute")? })
}

fn read_nodes(field: Field) -> toml_table::Result<Nodes> {
    let table =
        field.table(&["count", "cores", "numa_domains", "memory_bytes", "memory_bandwidth"])?;
    Ok(Nodes {
        count: table.get("count").count()?,
        cores: table.get("cores").count()?,
        numa_domains: table.get("numa_domains").count()?,
        memory_bytes: table.get("memory_bytes").bytes()?,
        memory_bandwidth: table.get("memory_bandwidth").bytes_a_second()?,
    })
}

fn read_network(field: Field) -> toml_table::Result<Network> {
    let table = field.table(&["one_way", "stream", "inside_host"])?;
    Ok(Network {
        between_hosts: read_timings(table.get("one_way").required()?)?,
        inside_host: read_timings(table.get("inside_host"))?,
        stream: table.get("stream").bytes_a_second()?,
    })
}

fn read_timings(field: Field) -> toml_table::Result<Vec<(f64, f64)>> {
    let mut timings = Vec::new();
    for row in field.items("a list of tables")? {
        let row = row.table(&["bytes", "seconds"])?;
        let bytes = row.get("bytes").required()?.bytes()?;
        timings.extend(bytes.zip(row.get("seconds").required()?.number()?));
    }
    Ok(timings)
}

fn require_positive(key: &str, value: f64) -> std::result::Result<(), String> {
    match value.is_finite() && value > 0.0 {
        true => Ok(()),
        false => Err(format!("`{key}` is {value}, and must be a positive number")),
    }
}

fn validate_table(key: &str, table: &[(f64, f64)]) -> std::result::Result<(), String> {
    if table.len() < 2 {
        return Err(format!("`{key}` needs at least two message sizes"));
    }
    let mut previous = None;
    for (row, &(bytes, seconds)) in table.iter().enumerate() {
        require_positive(&format!("{key}[{row}].seconds"), seconds)?;
        if !bytes.is_finite() || bytes < 0.0 || previous.replace(bytes) >= Some(bytes) {
            return Err(format!(
                "`{key}[{row}].bytes` is {bytes}; sizes must rise, from 0 or more"
            ));
        }
    }
    Ok(())
}

/// What is not known is left as a comment, for its user to fill in.
fn optional_line(key: &str, value: Option<String>) -> String {
    value.map_or(format!("# {key} = (not known)"), |value| format!("{key} = {value}"))
}

fn table_lines(key: &str, table: &[(f64, f64)]) -> String {
    let row = |(bytes, seconds): &(f64, f64)| {
        format!(
            "    {{ bytes = {bytes}, seconds = {seconds:.4e} }},  # {}\n",
            units::seconds(*seconds)
        )
    };
    optional_line(
        key,
        (!table.is_empty()).then(|| format!("[\n{}]", String::from_iter(table.iter().map(row)))),
    )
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
        let mut profile =
            Profile { description: "a \"quoted\" \\ host".into(), single_host: true, ..tornado() };
        (profile.network.inside_host, profile.network.stream) =
            (vec![(0.0, 1e-7), (9.0, 2e-7)], Some(1e9));
        profile.nodes.numa_domains = NonZeroUsize::new(2);
        profile.warnings = vec!["It is \"odd\".".into()];
        let text = profile.to_toml();
        for text in [format!("\u{feff}{}", text.replace('\n', "\r\n")), text] {
            assert_eq!(Profile::parse("tornado-susu", text.as_bytes()).unwrap(), profile);
        }
    }

    #[test]
    fn sizes_may_have_units() {
        let mut profile = tornado();
        profile.network.stream = Some(1_073_741_824.0);
        let mut text = profile.to_toml();
        for (plain, with_unit) in [
            ("memory_bytes = 2.4000e10", "memory_bytes = \"24GB\""),
            ("memory_bandwidth = 4.0000e10", "memory_bandwidth = \"40 GB/s\""),
            ("stream = 1.0737e9", "stream = \"1GiB\""),
            ("bytes = 40000", "bytes = \"40kB\""),
        ] {
            assert!(text.contains(plain), "{plain}");
            text = text.replace(plain, with_unit);
        }
        assert_eq!(Profile::parse("tornado-susu", text.as_bytes()).unwrap(), profile);
    }

    #[test]
    fn each_mistake_names_its_key() {
        for (right, wrong, named) in [
            ("format = 4", "format = 5", "`format` is 5"),
            ("# memory_flag = false", "memory_flag = \"no\"", "memory_flag"),
            ("# max_seconds = 86400", "max_seconds = 0", "queue.max_seconds"),
            ("# directives = [", "directives = [\"-A x\\nrm x\", ", "\"rm x\""),
            ("# setup = [", "setup = [7, ", "a list of strings"),
            ("cores = 12", "cores = 0", "cores = 0"),
            ("memory_bytes = 2.4000e10", "memory_bytes = -1", "nodes.memory_bytes"),
            ("memory_bytes = 2.4000e10", "memory_bytes = \"24\"", "such as \"96GB\""),
            ("memory_bytes = 2.4000e10", "memory_bytes = \"24GB/s\"", "such as \"96GB\""),
            ("memory_bytes = 2.4000e10", "memory_bytes = \"0GB\"", "nodes.memory_bytes"),
            ("# stream = (not known)", "stream = \"100Gb/s\"", "B for bytes"),
            ("format = 4", "", "format = 4"),
            ("map = 3.400e-9", "map = -1", "operations.map"),
            ("map = 3.400e-9", "map = \"quick\"", "map = "),
            ("fold = 1.100e-9", "", "`fold`"),
            ("single_host", "singel_host", "singel_host"),
            ("seconds = 3.6000e-5", "seconds = nan", "one_way[1].seconds"),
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
