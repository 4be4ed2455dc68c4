//! A temporary folder, for the input of another program.

use super::strays;
use std::fs::{self, DirBuilder};
use std::io;
use std::path::{Path, PathBuf};

/// It is removed with all that it holds when this is dropped.
pub(crate) struct ScratchFolder(PathBuf);

impl ScratchFolder {
    pub fn new() -> io::Result<Self> {
        let path = std::env::temp_dir().join(strays::fresh_ending());
        let mut builder = DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
        builder.create(&path).map(|()| Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for ScratchFolder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}
