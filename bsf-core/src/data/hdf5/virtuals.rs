//! The files that a virtual dataset is made of. For one that is gone, the library gives fill values.

use hdf5::plist::DatasetCreate;
use hdf5_sys::h5p::{H5Pget_virtual_count, H5Pget_virtual_filename};
use std::ffi::CStr;
use std::path::{Path, PathBuf};

const LONGEST_NAME: usize = 4096;

/// None for any other dataset. The binding's own list is empty where a source has not been opened.
#[allow(unsafe_code)]
pub(super) fn sources(made: &DatasetCreate) -> Vec<String> {
    hdf5::sync::sync(|| {
        let mut count = 0;
        // SAFETY: the list is open, and the library's lock is held. A failure leaves `count` alone.
        unsafe { H5Pget_virtual_count(made.id(), &mut count) };
        let name = |index| {
            let mut name = [0_u8; LONGEST_NAME];
            // SAFETY: as above, and the library writes no more bytes than it is told that there are.
            unsafe {
                H5Pget_virtual_filename(made.id(), index, name.as_mut_ptr().cast(), name.len())
            };
            Some(CStr::from_bytes_until_nul(&name).ok()?.to_str().ok()?.to_owned())
        };
        (0..count).filter_map(name).collect()
    })
}

/// Whether the library will not find this source of `file`. Names with patterns, and those that a
/// variable redirects, are left to it.
pub(super) fn is_lost(file: &Path, name: &str) -> bool {
    if name == "." || name.contains('%') || std::env::var_os("HDF5_VDS_PREFIX").is_some() {
        return false;
    }
    // It also looks for an absolute name without its folders.
    let given = Path::new(name);
    let relative = given.file_name().filter(|_| given.is_absolute()).map_or(given, Path::new);
    let is_beside = |file: PathBuf| file.with_file_name(relative).exists();
    let is_near = is_beside(file.into()) || file.canonicalize().is_ok_and(is_beside);
    !(given.exists() || relative.exists() || is_near)
}
