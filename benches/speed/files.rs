//! Loading a table: against pandas, NumPy, pyarrow and h5py, on more ranks, and from a larger file.

use crate::Contender::{Baseline, SelfTimed};
use crate::harness::{Job, row, scratch};
use crate::{python, race, ratio, subject};
use std::path::Path;

pub fn files() {
    let [large, small] = [("table", 515_000), ("tenth", 51_500)].map(|(name, rows)| {
        python("make").with_arg(&scratch(name)).and(&rows.to_string()).stdout();
        ["csv", "npy"].map(|extension| scratch(name).with_extension(extension))
    });
    let ours = |path: &Path| {
        subject("load --master-works --balance off --max-iters 1").with_file("--file", path)
    };
    // A virtual machine may have given free pages back to its host, and whoever runs first pays for them.
    let warmed = |job: Job| {
        let twice = ["sh", "-c", r#""$@" >/dev/null; "$@""#, "sh"].map(String::from);
        Job([twice.to_vec(), job.0].concat())
    };
    let alone = |path: &Path| SelfTimed(warmed(ours(path).on_ranks(1)));
    let peer_on = |reader: &str, path: &Path| Baseline(warmed(python(reader).with_arg(path)));
    let [csv, two, pandas, npy, numpy, tenth] = race([
        alone(&large[0]),
        SelfTimed(warmed(ours(&large[0]).on_two_ranks())),
        peer_on("read_csv", &large[0]),
        alone(&large[1]),
        peer_on("load", &large[1]),
        alone(&small[0]),
    ]);
    ratio("100 MB of CSV: time over pandas.read_csv's", &csv, &pandas, "<= 1");
    ratio("two ranks: speed over one's", &csv, &two, ">= 1.6");
    ratio("time over that of a tenth of it", &csv, &tenth, "<= 11");
    ratio("66 MB of .npy: time over numpy.load's", &npy, &numpy, "<= 1.5");
    let file = |extension: &str| scratch("table").with_extension(extension);
    for (what, extension, reader, peer, target) in [
        ("Parquet, 64 row groups", "parquet", "read_parquet", "pyarrow", "<= 1.2"),
        ("Parquet, one row group", "whole.parquet", "read_parquet", "pyarrow", "<= 1.2"),
        ("HDF5, 64 chunks", "h5", "read_hdf5", "h5py", "<= 1.5"),
        ("HDF5, contiguous", "whole.h5", "read_hdf5", "h5py", "<= 1.5"),
        ("HDF5, gzip", "gzip.h5", "read_hdf5", "h5py", "<= 1.5"),
    ] {
        let [bsf, theirs] = race([alone(&file(extension)), peer_on(reader, &file(extension))]);
        ratio(&format!("{what}: time over {peer}'s"), &bsf, &theirs, target);
    }
    for (extension, target) in
        [("csv", "<= 3"), ("npy", "<= 3"), ("parquet", "<= 1.3"), ("h5", "<= 1.3")]
    {
        let path = file(extension);
        let read = bytes_read(&ours(&path).on_ranks(16)) / path.metadata().unwrap().len() as f64;
        row(&format!("16 ranks: bytes read over the size of the .{extension}"), read, target, "");
    }
}

fn bytes_read(job: &Job) -> f64 {
    job.stdout().split_whitespace().last().unwrap().parse().unwrap()
}
