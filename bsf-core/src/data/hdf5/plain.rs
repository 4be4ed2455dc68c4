//! Tells a plain array of numbers from what only looks like one. Each reason follows a name.

use super::attributes::{has, text};
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, Group};

const MATLAB_NUMBERS: [&str; 11] = [
    "double", "single", "logical", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32",
    "uint64",
];

/// Why none of a group's datasets means anything by itself.
pub(super) fn refusal_of_group(group: &Group) -> Option<&'static str> {
    let encoding = text(group, "encoding-type").unwrap_or_default();
    let is_sparse = ["MATLAB_sparse", "h5sparse_format"].iter().any(|name| has(group, name))
        || ["data", "indices", "indptr"].iter().all(|name| group.link_exists(name));
    if is_sparse {
        Some(
            "is a sparse matrix, which is not read from HDF5; save it as Matrix Market, with `scipy.io.mmwrite`",
        )
    } else if has(group, "pandas_type") {
        Some(
            "is a table that pandas has cut into blocks; read it with `pandas.read_hdf`, and save it with `to_parquet`",
        )
    } else if encoding == "categorical" || encoding.starts_with("nullable") {
        Some("is a column that is stored as codes or with a mask; save it as a plain array")
    } else {
        None
    }
}

/// netCDF keeps a dataset of zeros for each dimension that has no variable.
pub(super) fn is_bare_dimension(dataset: &Dataset) -> bool {
    text(dataset, "NAME").is_some_and(|name| name.starts_with("This is a netCDF dimension but not"))
}

/// Or else why it holds no numbers either.
pub(super) fn holds_booleans(dataset: &Dataset) -> Result<bool, &'static str> {
    match text(dataset, "MATLAB_class").as_deref() {
        _ if is_bare_dimension(dataset) => {
            return Err("is a bare netCDF dimension, which has no values");
        }
        _ if has(dataset, "MATLAB_empty") => return Err("is an empty MATLAB array"),
        Some("char") => return Err("is MATLAB's text"),
        Some(class) if !MATLAB_NUMBERS.contains(&class) || has(dataset, "MATLAB_object_decode") => {
            return Err(
                "is a MATLAB object, and no array; save a matrix of numbers, such as `table2array` gives",
            );
        }
        _ => {}
    }
    let datatype = dataset.dtype().map_err(|_| "is corrupt")?;
    match datatype.to_descriptor() {
        Ok(TypeDescriptor::Boolean) => Ok(true),
        Ok(TypeDescriptor::Integer(_) | TypeDescriptor::Unsigned(_) | TypeDescriptor::Float(_)) => {
            Ok(false)
        }
        // The binding has no name for some widths, which the library converts all the same.
        Err(_) if datatype.size() <= 16 && datatype.conv_to::<f64>().is_some() => Ok(false),
        Ok(TypeDescriptor::Compound(_)) => {
            Err("is of a compound type, which is not read; save it as a plain \
            array, made by `numpy.lib.recfunctions.structured_to_unstructured`, or as Parquet")
        }
        _ => Err("holds neither numbers nor booleans"),
    }
}
