//! Keeps a second job off a path that one is using. The system frees it if the job is killed.

use super::atomic_file::{hidden_beside, replaced_file};
use super::{console, strays};
use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

/// A lock on `.NAME.lock`, since the file itself is replaced at each write.
pub(crate) struct Claim {
    path: PathBuf,
    _lock: File,
}

impl Claim {
    /// `None` if the path is a device, or the file system has no locks.
    pub fn on(path: &Path) -> io::Result<Option<Self>> {
        let Some(target) = replaced_file(path)? else { return Ok(None) };
        let path = hidden_beside(&target, "lock")?;
        loop {
            let lock = File::options().create(true).truncate(false).write(true).open(&path)?;
            match lock.try_lock() {
                Err(TryLockError::WouldBlock) => {
                    return Err(io::Error::other(format!(
                        "another job is using it, and holds the lock on {}; give each job a path of \
                         its own. On NFS a lock can outlive a node that crashed: if no job is \
                         running, delete that file",
                        path.display()
                    )));
                }
                Err(TryLockError::Error(cause)) => {
                    console::warn(format!(
                        "{} can't be locked ({cause}), so a second job on it would not be refused; \
                         the file would still always be whole",
                        target.display()
                    ));
                    _ = fs::remove_file(&path);
                    return Ok(None);
                }
                // The job before may have removed it between our opening and our locking.
                Ok(()) if !is_at(&lock, &path) => {}
                Ok(()) => {
                    strays::sweep_beside(&target, |name| target.file_name() == Some(name.as_ref()));
                    return Ok(Some(Self { path, _lock: lock }));
                }
            }
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.path);
    }
}

#[cfg(unix)]
fn is_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.metadata()), (Ok(held), Ok(named)) if held.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_at(_: &File, path: &Path) -> bool {
    path.exists()
}
