//! The sources of a virtual dataset. For one that it can't open, the library gives fill values.

use super::find::open_file;
use hdf5::Dataset;
use hdf5_sys::h5p::{H5Pget_virtual_count, H5Pget_virtual_dsetname, H5Pget_virtual_filename};
use std::ffi::CStr;
use std::path::{Path, PathBuf};

const LONGEST_NAME: usize = 4096;
/// A source may be virtual too, and may lead back.
const DEEPEST: usize = 8;
/// Other threads may have closed a few files since the library failed to open one.
const SPARE_DESCRIPTORS: usize = 8;

/// The file and the dataset of each, and none unless it is virtual. The binding's own list is empty
/// where a source has not been opened.
#[allow(unsafe_code)]
pub(super) fn sources(dataset: &Dataset) -> Vec<[String; 2]> {
    let Ok(made) = dataset.dcpl() else { return Vec::new() };
    hdf5::sync::sync(|| {
        let mut count = 0;
        // SAFETY: the list is open, and the library's lock is held. A failure leaves `count` alone.
        unsafe { H5Pget_virtual_count(made.id(), &mut count) };
        let names = |index| {
            [H5Pget_virtual_filename, H5Pget_virtual_dsetname].map(|get| {
                let mut name = [0_u8; LONGEST_NAME];
                // SAFETY: as above, and the library writes no more bytes than it is told that there are.
                unsafe { get(made.id(), index, name.as_mut_ptr().cast(), name.len()) };
                CStr::from_bytes_until_nul(&name).unwrap_or_default().to_string_lossy().into_owned()
            })
        };
        let mut all = Vec::from_iter((0..count).map(names));
        all.dedup();
        all
    })
}

/// Opens each source of a `dataset` in `file`, one at a time. Names with patterns, and those that a
/// variable redirects, are left to the library.
pub(super) fn try_sources(file: &Path, dataset: &Dataset, depth: usize) -> Result<(), String> {
    for [name, inner] in sources(dataset) {
        let fault = |cause: &str| format!("is virtual, and its source `{name}` {cause}");
        let path = match place_of(file, &name) {
            _ if name.contains('%') || inner.contains('%') => continue,
            _ if depth == DEEPEST => return Err(fault("leads through too many others")),
            None if std::env::var_os("HDF5_VDS_PREFIX").is_some() => continue,
            path => path.ok_or_else(|| fault("is not there"))?,
        };
        let opened = open_file(&path).map_err(|cause| fault(&format!("can't be read: {cause}")))?;
        let source =
            opened.dataset(&inner).map_err(|_| fault(&format!("has no dataset `{inner}`")))?;
        try_sources(&path, &source, depth + 1).map_err(|cause| fault(&cause))?;
    }
    Ok(())
}

/// Where the library finds a source of `file`. It also looks for an absolute name without its folders.
fn place_of(file: &Path, name: &str) -> Option<PathBuf> {
    let given = Path::new(name);
    let absolute = Some(given).filter(|given| given.is_absolute());
    let relative = absolute.and_then(Path::file_name).map_or(given, Path::new);
    let places = [
        (name == ".").then(|| file.to_owned()),
        absolute.map(Path::to_owned),
        Some(file.with_file_name(relative)),
        Some(relative.to_owned()),
        file.canonicalize().ok().map(|file| file.with_file_name(relative)),
    ];
    places.into_iter().flatten().find(|place| place.is_file())
}

/// A dataset keeps open every source that it has read. So if the process can still open more, such
/// as this `file`, `ulimit -n` has not made the library miss any.
pub(super) fn has_descriptors_to_spare(file: &Path) -> bool {
    [(); SPARE_DESCRIPTORS].map(|()| std::fs::File::open(file)).iter().all(Result::is_ok)
}
