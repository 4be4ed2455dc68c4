//! Names temporary files, and removes those that killed processes left behind.

use super::locks::Unpoisoned;
use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::{LazyLock, Mutex};
use std::time::Duration;
use std::{fs, process};

const ENDING: &str = ".bsf-partial";
/// Whether another host's process is alive can't be asked, but a live one writes sooner than this.
const ABANDONED: Duration = Duration::from_secs(6 * 3600);

/// Process ids mean the same to all that share this.
static HOST: LazyLock<Option<u32>> = LazyLock::new(|| {
    let (boot, namespace) = (
        fs::read("/proc/sys/kernel/random/boot_id").ok()?,
        fs::read_link("/proc/self/ns/pid").ok()?,
    );
    Some(crc32fast::hash(&[&boot, namespace.as_os_str().as_encoded_bytes()].concat()))
});

/// `HOST-PROCESS-RANDOM.bsf-partial`.
pub(super) fn fresh_ending() -> String {
    let random = RandomState::new().hash_one(()) >> 16;
    format!("{:x}-{}-{random:x}{ENDING}", HOST.unwrap_or(0), process::id())
}

/// Listing a folder can be slow on a shared file system, so a process does it once.
pub(super) fn sweep_once_beside(path: &Path) {
    static SWEPT: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    let (folder, mut swept) = (path.with_file_name(""), SWEPT.lock().unpoisoned());
    if !swept.contains(&folder) {
        swept.push(folder);
        sweep_beside(path, |_| false);
    }
}

/// `is_unowned` knows of further files, by the name of what they were to replace.
pub(super) fn sweep_beside(path: &Path, is_unowned: impl Fn(&str) -> bool) {
    for entry in fs::read_dir(path.with_file_name("")).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        let Some((target, owner)) =
            name.strip_prefix('.').and_then(|name| name.strip_suffix(ENDING)?.rsplit_once('.'))
        else {
            continue;
        };
        let process =
            HOST.and_then(|host| owner.strip_prefix(&format!("{host:x}-"))?.split('-').next());
        let is_dead = match process {
            Some(process) => !Path::new("/proc").join(process).exists(),
            None => entry
                .metadata()
                .and_then(|found| found.modified())
                .is_ok_and(|time| time.elapsed().is_ok_and(|age| age > ABANDONED)),
        };
        if is_dead || is_unowned(target) {
            _ = fs::remove_file(entry.path());
        }
    }
}
