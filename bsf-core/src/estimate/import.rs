//! `calibrate --from`: finds the table of `osu_latency` or of Intel's PingPong in a job's log or
//! on a web page.

use super::{Profile, Queue, Spread, small_file};
use crate::cost::{Network, Nodes, Rates};
use crate::error::{Error, Result};
use crate::sort;
use crate::units::{self, count};
use std::io::ErrorKind;
use std::path::Path;

const LOOKED_FOR: &str = "it has no table of message sizes and one-way times. Looked for \
    osu_latency's (`# OSU MPI Latency Test`, then `# Size  Latency (us)`) and for that of the Intel \
    MPI Benchmarks (`# Benchmarking PingPong`, then `#bytes #repetitions t[usec]`)";

/// No network between nodes delivers a message sooner, and shared memory does.
const QUICKEST_NETWORK: f64 = 0.7e-6;
/// The time of a shorter message is mostly latency.
const SHORTEST_FOR_BANDWIDTH: f64 = 65536.0;
/// Runs disagree on a size if its upper quartile is so many times its lower one.
const DISAGREEMENT: f64 = 1.5;

#[derive(Clone, Copy, PartialEq)]
enum Benchmark {
    Osu,
    Intel,
    /// Such as `osu_allreduce` or PingPing, whose tables look the same.
    Other,
}

/// Microseconds for each size in bytes.
struct Table {
    benchmark: Benchmark,
    /// Words that a launcher or a logger put before each line.
    prefix: usize,
    time_column: usize,
    rows: Vec<(u64, f64)>,
}

pub(crate) fn import(path: &Path) -> Result<Profile> {
    let bad = |cause: String| Error::file("make a profile from", path, cause);
    let bytes = small_file::read(path, 64).map_err(|cause| match cause.kind() {
        ErrorKind::FileTooLarge => bad(format!("{cause}; cut the table out of it")),
        _ => bad(cause.to_string()),
    })?;
    let log = Log::read(&bytes).map_err(bad)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok(Profile {
        description: format!(
            "messages from {} in {name}; nominal operations, 2e9 a second",
            log.source
        ),
        name: name.into_owned(),
        rates: Rates::NOMINAL,
        network: Network { between_hosts: log.medians(), ..Network::default() },
        nodes: Nodes::default(),
        single_host: log.latency() < QUICKEST_NETWORK,
        oversubscribed: false,
        warnings: log.warnings(),
        queue: Queue::default(),
    })
}

/// What a log says of messages.
struct Log {
    /// Which benchmark, and how many runs of it.
    source: String,
    /// Bytes and one-way seconds, by rising size. There are at least two.
    times: Vec<(f64, Spread)>,
    /// Intel's PingPong times ranks 0 and 1, which in a larger launch usually share a node.
    had_idle_ranks: bool,
}

impl Log {
    fn read(bytes: &[u8]) -> std::result::Result<Self, String> {
        let text = plain_text(bytes);
        let mut tables = tables(&text)?;
        tables.retain(|table| table.rows.len() > 1);
        let benchmark = tables.first().ok_or(LOOKED_FOR)?.benchmark;
        tables.retain(|table| table.benchmark == benchmark);
        let mut rows = Vec::new();
        tables.iter().for_each(|table| rows.extend_from_slice(&table.rows));
        sort::by_key(&mut rows, |(size, _)| *size as usize);
        let name = if benchmark == Benchmark::Osu { "osu_latency" } else { "Intel's PingPong" };
        let times = rows.chunk_by(|one, next| one.0 == next.0).map(|rows| {
            let seconds = rows.iter().map(|(_, microseconds)| microseconds / 1e6);
            (rows[0].0 as f64, Spread::of(seconds.collect()))
        });
        Ok(Self {
            source: format!("{} of {name}", count(tables.len(), "run")),
            times: times.collect(),
            had_idle_ranks: benchmark == Benchmark::Intel
                && text.contains("waiting in mpi_barrier"),
        })
    }

    fn medians(&self) -> Vec<(f64, f64)> {
        self.times.iter().map(|(size, seconds)| (*size, seconds.median)).collect()
    }

    fn latency(&self) -> f64 {
        self.times.iter().map(|(_, seconds)| seconds.median).fold(f64::INFINITY, f64::min)
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let remedy = "Run the benchmark with two ranks, one on each of two nodes.";
        if self.latency() < QUICKEST_NETWORK {
            warnings.push(format!(
                "A message took {}, which no network achieves, so both ranks were on one node. \
                 {remedy}",
                units::seconds(self.latency())
            ));
        } else if self.had_idle_ranks {
            warnings.push(format!(
                "PingPong had more than two ranks, so the two that it timed were probably on one \
                 node. {remedy}"
            ));
        }
        let (longest, _) = self.times[self.times.len() - 1];
        if longest < SHORTEST_FOR_BANDWIDTH {
            warnings.push(format!(
                "The log's longest message has {}, which says nothing of bandwidth, so the times \
                 of long messages are a guess. Run the benchmark with sizes up to 4 MiB.",
                units::bytes(longest)
            ));
        }
        let gaps = self.times.iter().map(|(_, seconds)| seconds.high / seconds.low);
        let gaps = Vec::from_iter(gaps.filter(|gap| *gap > DISAGREEMENT));
        if 4 * gaps.len() >= self.times.len() {
            warnings.push(format!(
                "The log's runs disagree, by a factor of {:.1} on {} of its {} sizes, and their \
                 median may describe none of them. Keep only the runs between two nodes of the \
                 cluster that you will use.",
                Spread::of(gaps.clone()).median,
                gaps.len(),
                self.times.len()
            ));
        }
        warnings
    }
}

/// All that matters is ASCII, so dropping every other byte decodes UTF-16 too. Markup becomes
/// the blanks and line breaks that it stands for.
fn plain_text(bytes: &[u8]) -> String {
    let kept = bytes.iter().filter(|byte| **byte != 0);
    let text =
        String::from_iter(kept.map(|&byte| {
            if byte.is_ascii() { char::from(byte.to_ascii_lowercase()) } else { ' ' }
        }));
    let text = text
        .replace("\r\n", "\n")
        .replace('\r', "\n")
        .replace("&nbsp;", " ")
        .replace("&#160;", " ")
        .replace("&#35;", "#");
    // Open MPI's `--tag-output` leaves no blank after its label.
    let text = String::from_iter(
        text.split_inclusive('\n')
            .map(|line| line.split_once("<stdout>:").map_or(line, |(_, rest)| rest)),
    );
    let mut pieces = text.split('<');
    let (mut plain, mut in_row) = (pieces.next().unwrap_or_default().to_owned(), false);
    for piece in pieces {
        let (tag, after) =
            piece.split_once('>').filter(|(tag, _)| !tag.contains('\n')).unwrap_or(("", piece));
        let name = tag.split([' ', '/']).find(|word| !word.is_empty()).unwrap_or_default();
        in_row = if name == "tr" { !tag.starts_with('/') } else { in_row };
        let breaks = name == "tr" || (!in_row && ["br", "p", "div", "pre", "li"].contains(&name));
        plain.push(if breaks { '\n' } else { ' ' });
        plain += &if in_row { after.replace('\n', " ") } else { after.to_owned() };
    }
    plain
}

fn cells(line: &str) -> Vec<&str> {
    let split = |separators: &[char]| {
        let cells = line.split(separators).map(|cell| cell.trim_matches(['"', ',']));
        Vec::from_iter(cells.filter(|cell| !cell.is_empty()))
    };
    // Between blanks a comma is a decimal mark, and where there are none it separates.
    Some(split(&[' ', '\t', ';', '|']))
        .filter(|cells| cells.len() > 1)
        .unwrap_or_else(|| split(&[' ', ',']))
}

fn tables(text: &str) -> std::result::Result<Vec<Table>, String> {
    let (mut tables, mut title, mut is_open) = (Vec::<Table>::new(), None, false);
    for (number, line) in (1..).zip(text.split_inclusive('\n')) {
        let cells = cells(line.trim());
        let words = cells.join(" ");
        if let Some(benchmark) = benchmark_of(&words) {
            (title, is_open) = (Some(benchmark), false);
        } else if let Some(table) = Table::under_header(&words, title) {
            is_open = table.benchmark != Benchmark::Other;
            tables.extend(is_open.then_some(table));
        } else if let Some(table) = tables.last_mut().filter(|_| is_open) {
            let is_last = !line.ends_with('\n');
            table.add_row(&cells, is_last).map_err(|cause| format!("line {number}: {cause}"))?;
        }
    }
    Ok(tables)
}

fn benchmark_of(line: &str) -> Option<Benchmark> {
    let after = |word| {
        line.split_once(word).map(|(_, rest)| Vec::from_iter(rest.split([' ', ',']).take(3)))
    };
    match (after("osu mpi").filter(|_| line.contains("test")), after("benchmarking ")) {
        // The first word names an accelerator, if there is one.
        (Some(words), _) if !words[0].starts_with('_') && words[1..] == ["latency", "test"] => {
            Some(Benchmark::Osu)
        }
        (_, Some(words)) if words[0] == "pingpong" => Some(Benchmark::Intel),
        (Some(_), _) => Some(Benchmark::Other),
        (_, Some(_)) => line.contains('#').then_some(Benchmark::Other),
        (None, None) => None,
    }
}

impl Table {
    fn under_header(line: &str, title: Option<Benchmark>) -> Option<Self> {
        let words = Vec::from_iter(line.split([' ', ',', '#']).filter(|word| !word.is_empty()));
        let prefix = words.iter().position(|word| ["size", "bytes"].contains(word))?;
        let (benchmark, time_column) = match (title, &words[prefix + 1..].concat()[..]) {
            // No other table has just this header.
            (None, "latency(us)") => (Benchmark::Osu, 1),
            (Some(Benchmark::Osu), rest)
                if rest.trim_start_matches("avg").starts_with("latency(us)") =>
            {
                (Benchmark::Osu, 1)
            }
            (Some(Benchmark::Intel), rest) if rest.starts_with("repetitionst[usec]") => {
                (Benchmark::Intel, 2)
            }
            (_, rest) if rest.contains("(us)") || rest.contains("b/s") => (Benchmark::Other, 0),
            _ => return None,
        };
        Some(Self { benchmark, prefix, time_column, rows: Vec::new() })
    }

    /// A log has other lines among the rows, and its last may have been cut off.
    fn add_row(&mut self, cells: &[&str], is_last: bool) -> std::result::Result<(), String> {
        let cells = cells.get(self.prefix..).unwrap_or_default();
        let (Some(size), Some(time)) = (cells.first(), cells.get(self.time_column)) else {
            return Ok(());
        };
        let time = time.replace(',', if time.contains('.') { "" } else { "." });
        let (Ok(size), Ok(microseconds)) =
            (size.replace([',', '.'], "").parse::<u64>(), time.parse::<f64>())
        else {
            return Ok(());
        };
        let (last_size, last_time) =
            self.rows.last().map_or((None, 0.0), |(size, time)| (Some(*size), *time));
        let is_cut_off = is_last && !time.contains('.') && microseconds < last_time;
        let is_a_time = microseconds.is_finite() && microseconds > 0.0;
        if !(is_a_time || is_cut_off) {
            return Err(format!(
                "{size} bytes take {time} µs, and a time must be a positive number"
            ));
        }
        self.rows.extend((Some(size) > last_size && !is_cut_off).then_some((size, microseconds)));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::Index;

    const OSU: &str = "# OSU MPI Latency Test v7.4\n# Datatype: MPI_CHAR.\n# Size       Avg Latency(us)\n\
                       8     2.50\n1024     4.00\n65536     20.25\n";
    const TIMES: [(f64, f64); 3] = [(8.0, 2.5e-6), (1024.0, 4e-6), (65536.0, 20.25e-6)];

    fn one_way_times(bytes: &[u8]) -> std::result::Result<Vec<(f64, f64)>, String> {
        Log::read(bytes).map(|log| log.medians())
    }

    #[test]
    fn a_log_that_misleads_gets_one_warning_that_says_why() {
        let slower = OSU.replace("2.50", "5.00").replace("4.00", "9.00");
        let crowded = "# Benchmarking PingPong\n# ( 2 additional processes waiting in MPI_Barrier)\n\
                       #bytes #repetitions t[usec]\n8 9 1.5\n65536 9 9.0\n";
        for (log, cause) in [
            (OSU.replace("2.50", "0.25"), Some("on one node")),
            (crowded.to_owned(), Some("probably on one node")),
            (OSU.replace("65536", "2048"), Some("nothing of bandwidth")),
            (format!("{OSU}{slower}"), Some("disagree")),
            (format!("{}{slower}", OSU.repeat(4)), None),
            (OSU.to_owned(), None),
        ] {
            let warnings = Log::read(log.as_bytes()).unwrap().warnings();
            assert_eq!(warnings.len(), usize::from(cause.is_some()), "{log}: {warnings:?}");
            assert!(cause.is_none_or(|cause| warnings[0].contains(cause)), "{warnings:?}");
        }
    }

    #[test]
    fn a_table_is_found_however_it_was_logged_or_published() {
        let prefixed =
            |prefix: &str| String::from_iter(OSU.lines().map(|line| format!("{prefix}{line}\n")));
        let allreduce = OSU.replace("MPI Lat", "MPI Allreduce Lat").replace("2.50", "9.00");
        let intel = "# Benchmarking PingPing\n#bytes #repetitions t[usec] Mbytes/sec\n8 9 7.0 1\n16 9 7.0 1\n\
                     # Benchmarking PingPong \n# #processes = 2\n#bytes #repetitions t[usec] Mbytes/sec\n\
                     8 1000 2.50 3.2\n1024 1000 4.00 256\n65536 640 20.25 3236\n";
        let page = "<h2>Size of our cluster</h2><table>\n<tr>\n<th>Size</th>\n<th>Latency (us)</th></tr>\
                    <tr><td>8</td>\n<td>2.5</td></tr><tr><td>1,024<td>4</tr><tr><td>65,536<td>20.25</tr></table>";
        let texts = [
            OSU.to_owned(),
            format!("{allreduce}{OSU}real 2.49\n2 4.5\n{allreduce}"),
            format!("{OSU}{}{}", OSU.replace("2.50", "1.00"), OSU.replace("2.50", "80.00")),
            format!("{OSU}131072     3"),
            OSU.replace("1024", "[node7] warning: 3 ports are down\n1024"),
            OSU.replace('\n', "\r"),
            OSU.replace("     ", ";").replace('.', ","),
            OSU.replace("     ", ","),
            format!(
                "<pre><code>{}</code></pre>",
                OSU.replace(' ', "&nbsp;").replace('\n', "<br/>")
            ),
            prefixed("0: "),
            prefixed("[1,0]<stdout>:"),
            prefixed("2026-05-04 10:00:01 "),
            prefixed("> "),
            intel.to_owned(),
            page.to_owned(),
        ];
        let utf16 = format!("\u{feff}{OSU}").encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in texts.map(String::into_bytes).into_iter().chain([utf16]) {
            let found = one_way_times(&bytes);
            assert_eq!(found, Ok(TIMES.into()), "{}", String::from_utf8_lossy(&bytes));
        }
    }

    #[test]
    fn the_tables_of_other_benchmarks_are_not_taken() {
        for title in ["MPI Allreduce", "MPI Multi", "MPI_Put", "MPI Multi-threaded"] {
            let other =
                OSU.replace("MPI Lat", &format!("{title} Lat")).replace("Avg Latency", "Latency ");
            assert_eq!(one_way_times(other.as_bytes()), Err(LOOKED_FOR.into()), "{title}");
        }
        assert!(
            one_way_times(OSU.replace("4.00", "-4").as_bytes()).unwrap_err().contains("line 5")
        );
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn mangled_bytes_are_refused_or_give_a_usable_table(
            edits in prop::collection::vec(any::<(Index, u8)>(), 1..4),
        ) {
            let mut bytes = OSU.as_bytes().to_vec();
            edits.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte % 140);
            if let Ok(times) = one_way_times(&bytes) {
                prop_assert!(times.len() > 1 && times.iter().all(|(_, time)| time.is_normal() && *time > 0.0));
            }
        }
    }
}
