//! What the operating system says of this host: its cores, its NUMA domains and its memory.

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

/// A Linux host, as `/sys` and `/proc` describe it. Elsewhere it has no answers.
pub(crate) struct Host {
    root: PathBuf,
}

impl Host {
    pub fn this() -> Self {
        Self { root: "/".into() }
    }

    /// All of them, whichever this process is bound to. A core's hardware threads count once.
    pub fn cores(&self) -> Option<NonZeroUsize> {
        self.count_distinct("sys/devices/system/cpu", "topology/thread_siblings_list")
    }

    /// Those that have CPUs. A GPU's memory, for one, is a domain without any.
    pub fn numa_domains(&self) -> Option<NonZeroUsize> {
        self.count_distinct("sys/devices/system/node", "cpulist")
    }

    pub fn memory_bytes(&self) -> Option<f64> {
        self.meminfo("MemTotal:")
    }

    /// How much more this host's processes may take, as far as the host and this process's
    /// control groups allow. A batch system's limit on a job is such a group.
    pub fn spare_bytes(&self) -> Option<f64> {
        let spare = self.groups().map(|(limit, in_use)| (limit - in_use).max(0.0));
        spare.chain(self.meminfo("MemAvailable:")).reduce(f64::min)
    }

    /// The most that they could ever take, swap included.
    pub fn most_bytes(&self) -> Option<f64> {
        let limits = self.groups().map(|(limit, _)| limit).chain(self.memory_bytes());
        Some(limits.reduce(f64::min)? + self.meminfo("SwapTotal:").unwrap_or(0.0))
    }

    /// This process's own limit, as `ulimit -v` sets it.
    pub fn address_space(&self) -> Option<f64> {
        let limits = self.read("proc/self/limits")?;
        let limit = limits.lines().find_map(|line| line.strip_prefix("Max address space"))?;
        limit.split_whitespace().next()?.parse().ok()
    }

    pub fn spare_address_space(&self) -> Option<f64> {
        Some((self.address_space()? - self.own_bytes("VmSize:")?).max(0.0))
    }

    /// One of this process's sizes, such as `VmHWM:`.
    pub fn own_bytes(&self, label: &str) -> Option<f64> {
        self.bytes_in("proc/self/status", label)
    }

    /// The limit of each control group of this process that has one, and what is in use there.
    fn groups(&self) -> impl Iterator<Item = (f64, f64)> {
        let groups = self.read("proc/self/cgroup").unwrap_or_default();
        Vec::from_iter(groups.lines().filter_map(|line| self.group_and_above(line)))
            .into_iter()
            .flatten()
    }

    /// `line` is from `/proc/self/cgroup`. A limit may be set on any group above this one.
    fn group_and_above(&self, line: &str) -> Option<Vec<(f64, f64)>> {
        let (controllers, group) = line.split_once(':')?.1.split_once(":/")?;
        let (mount, limit_file, in_use_key) = match controllers {
            "" => ("sys/fs/cgroup", "memory.max", "anon "),
            "memory" => ("sys/fs/cgroup/memory", "memory.limit_in_bytes", "total_rss "),
            _ => return None,
        };
        let limit_and_use = |group: &Path| {
            let folder = Path::new(mount).join(group);
            let limit: f64 = self.read(folder.join(limit_file))?.trim().parse().ok()?;
            // Cached files count against the limit too, but give way.
            let usage = self.read(folder.join("memory.stat")).unwrap_or_default();
            let in_use = usage.lines().find_map(|line| line.strip_prefix(in_use_key)?.parse().ok());
            Some((limit, in_use.unwrap_or(0.0)))
        };
        Some(Path::new(group).ancestors().filter_map(limit_and_use).collect())
    }

    fn meminfo(&self, label: &str) -> Option<f64> {
        self.bytes_in("proc/meminfo", label)
    }

    fn bytes_in(&self, file: &str, label: &str) -> Option<f64> {
        let text = self.read(file)?;
        let kibibytes =
            text.lines().find_map(|line| line.strip_prefix(label)?.strip_suffix("kB"))?;
        Some(1024.0 * kibibytes.trim().parse::<f64>().ok()?)
    }

    /// How many different lists of CPUs the entries of `folder` have in their `file`.
    fn count_distinct(&self, folder: &str, file: &str) -> Option<NonZeroUsize> {
        let entries = fs::read_dir(self.root.join(folder)).ok()?.flatten();
        let lists = entries.filter_map(|entry| self.read(entry.path().join(file)));
        let mut distinct = Vec::new();
        for list in lists {
            if !list.trim().is_empty() && !distinct.contains(&list) {
                distinct.push(list);
            }
        }
        NonZeroUsize::new(distinct.len())
    }

    fn read(&self, path: impl AsRef<Path>) -> Option<String> {
        fs::read_to_string(self.root.join(path)).ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_files(files: &[(String, String)], check: impl FnOnce(Host)) {
        let root = tempfile::tempdir().unwrap();
        for (path, text) in files {
            let path = root.path().join(path);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        check(Host { root: root.path().into() });
    }

    #[test]
    fn the_tightest_limit_above_a_process_decides_its_spare_memory() {
        let both_versions = "4:memory:/old/task\n0::/job/step\n";
        for (groups, spare) in [("", 8192.0), ("0::/job/step\n", 4000.0), (both_versions, 700.0)] {
            let files = [
                ("proc/meminfo", "MemTotal: 16 kB\nMemAvailable:   8 kB\n"),
                ("proc/self/cgroup", groups),
                ("sys/fs/cgroup/job/memory.max", "5000\n"),
                ("sys/fs/cgroup/job/memory.stat", "anon 1000\nfile 3000\n"),
                ("sys/fs/cgroup/job/step/memory.max", "max\n"),
                ("sys/fs/cgroup/memory/old/task/memory.limit_in_bytes", "700\n"),
            ];
            let files = files.map(|(path, text)| (path.to_owned(), text.to_owned()));
            with_files(&files, |host| assert_eq!(host.spare_bytes(), Some(spare)));
        }
    }

    #[test]
    fn hardware_threads_and_domains_without_cpus_are_not_counted() {
        let cpu = |cpu: usize| {
            let path = format!("sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list");
            (path, format!("{},{}\n", cpu % 6, cpu % 6 + 6))
        };
        let domain = |(number, cpus): (usize, &str)| {
            (format!("sys/devices/system/node/node{number}/cpulist"), format!("{cpus}\n"))
        };
        let domains = ["0-2,6-8", "3-5,9-11", "", ""].into_iter().enumerate().map(domain);
        with_files(&Vec::from_iter((0..12).map(cpu).chain(domains)), |host| {
            assert_eq!([host.cores(), host.numa_domains()], [6, 2].map(NonZeroUsize::new));
            assert_eq!(host.memory_bytes(), None);
        });
    }
}
