//! Files that are replaced whole or not at all.

use super::strays;

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

const BUFFER_BYTES: usize = 256 << 10;

/// Writes a file so that a crash leaves the old contents or the new, never a mixture. Of several
/// writers at once, the last to finish wins.
///
/// `write` fills a temporary file beside `path`, which is synced and then renamed over it.
/// A symbolic link is followed, and a device or pipe, such as `/dev/stdout`, is written directly.
///
/// ```no_run
/// bsf_core::write_atomically("result.txt", |file| writeln!(file, "{}", 42))?;
/// # Ok::<(), std::io::Error>(())
/// ```
///
/// # Errors
///
/// Whatever `write` or the file system reports. The earlier file is then untouched.
pub fn write_atomically(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    write_file_atomically(path.as_ref(), |file| write(file))
}

/// The same for a writer that must seek, or that writes a few bytes at a time.
pub(crate) fn write_file_atomically(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<()> {
    let fill = |file| {
        let mut writer = BufWriter::with_capacity(BUFFER_BYTES, file);
        write(&mut writer)?;
        writer.into_inner().map_err(io::IntoInnerError::into_error)
    };
    let Some(target) = Target::of(path)? else {
        return fill(File::options().append(true).open(path)?).map(drop);
    };
    target.create().and_then(fill).and_then(|file| target.replace_with(&file))
}

/// Finds out now whether [`write_atomically`] could write here later.
pub(crate) fn check_writable(path: &Path) -> io::Result<()> {
    match Target::of(path)? {
        Some(target) => target.create().map(drop),
        None => Ok(()),
    }
}

/// Whether it is a device or a pipe, or names an open stream.
pub(super) fn is_stream(path: &Path) -> bool {
    matches!(Target::of(path), Ok(None))
}

/// Neither need exist yet. A device or a pipe is no file.
pub(crate) fn is_same_file(one: &Path, other: &Path) -> bool {
    let resolved = |path| {
        let path = replaced_file(path).ok()??;
        Some(fs::canonicalize(path.parent()?).ok()?.join(path.file_name()?))
    };
    resolved(one).is_some_and(|one| Some(one) == resolved(other))
}

/// `.NAME.ending`, in the folder of `path`.
pub(super) fn hidden_beside(path: &Path, ending: &str) -> io::Result<PathBuf> {
    let mut name = OsString::from(".");
    name.extend([
        path.file_name().ok_or(ErrorKind::InvalidFilename)?,
        ".".as_ref(),
        ending.as_ref(),
    ]);
    Ok(path.with_file_name(name))
}

/// The file that writing to `path` would replace, if it is no device or pipe.
pub(super) fn replaced_file(path: &Path) -> io::Result<Option<PathBuf>> {
    Ok(Target::of(path)?.map(|target| target.path.clone()))
}

struct Target {
    path: PathBuf,
    /// No other writer has this name, on any host.
    temporary: PathBuf,
}

impl Target {
    /// `None` for what can't be replaced by a rename.
    fn of(path: &Path) -> io::Result<Option<Self>> {
        let path = match fs::metadata(path) {
            Ok(found) if found.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            // These name an open stream, even when the shell has pointed it at a file.
            Ok(_)
                if ["/dev/stdout", "/dev/stderr", "/dev/fd"]
                    .iter()
                    .any(|s| path.starts_with(s)) =>
            {
                return Ok(None);
            }
            Ok(found) if found.is_file() => fs::canonicalize(path)?,
            Ok(_) => return Ok(None),
            // A link to a file that does not exist yet. A loop of links is another error.
            Err(error) if path.is_symlink() => match error.kind() {
                ErrorKind::NotFound => return Self::of(&path.with_file_name(fs::read_link(path)?)),
                _ => return Err(error),
            },
            Err(_) => std::path::absolute(path)?,
        };
        let temporary = hidden_beside(&path, &strays::fresh_ending())?;
        Ok(Some(Self { temporary, path }))
    }

    fn create(&self) -> io::Result<File> {
        strays::sweep_once_beside(&self.path);
        File::create_new(&self.temporary)
    }

    fn replace_with(&self, file: &File) -> io::Result<()> {
        if let Ok(earlier) = fs::metadata(&self.path) {
            file.set_permissions(earlier.permissions())?;
        }
        file.sync_all()?;
        fs::rename(&self.temporary, &self.path)?;
        // Makes the rename durable where a directory can be synced at all.
        if let Some(Ok(directory)) = self.path.parent().map(File::open) {
            let _ = directory.sync_all();
        }
        Ok(())
    }
}

impl Drop for Target {
    /// After an error or a panic. After the rename there is nothing to remove.
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.temporary);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_keeps_the_earlier_file_and_leaves_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        write_atomically(&path, |file| file.write_all(b"earlier")).unwrap();
        let failed = write_atomically(&path, |file| {
            file.write_all(&[0; 100_000])?;
            Err(ErrorKind::StorageFull.into())
        });
        assert_eq!(failed.unwrap_err().kind(), ErrorKind::StorageFull);
        assert_eq!(fs::read(&path).unwrap(), b"earlier");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn writers_that_race_never_expose_a_part() {
        let folder = tempfile::tempdir().unwrap();
        let path = &folder.path().join("result");
        std::thread::scope(|scope| {
            for byte in [1, 2, 3] {
                scope.spawn(move || {
                    for _ in 0..30 {
                        write_atomically(path, |file| {
                            (0..20).try_for_each(|_| file.write_all(&[byte; 10_000]))
                        })
                        .unwrap();
                        let seen = fs::read(path).unwrap();
                        assert!(seen.len() == 200_000 && seen.iter().all(|byte| *byte == seen[0]));
                    }
                });
            }
        });
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn a_link_is_followed_and_kept() {
        let folder = tempfile::tempdir().unwrap();
        let (file, link) = (folder.path().join("file"), folder.path().join("link"));
        std::os::unix::fs::symlink("file", &link).unwrap();
        write_atomically(&link, |file| file.write_all(b"earlier")).unwrap();
        write_atomically(&link, |file| file.write_all(b"later")).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read(&file).unwrap(), b"later");
    }
}
