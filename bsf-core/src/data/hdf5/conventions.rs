//! What MATLAB, netCDF and R say in attributes about the meaning of a dataset's numbers.

use super::attributes::{has, numbers, text};
use hdf5::types::TypeDescriptor;
use hdf5::{Dataset, File};
use serde::{Deserialize, Serialize};

/// What netCDF leaves in a float that was never written.
const UNWRITTEN_FLOAT: f64 = 9.969_209_968_386_869e36;
const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// They apply in this order.
#[derive(Serialize, Deserialize)]
pub(super) struct Conventions {
    /// MATLAB stores an array by columns, so HDF5 sees it transposed.
    pub is_transposed: bool,
    /// Under `_Unsigned`: the least value of the type that is meant, and how many values it has.
    wrapping: Option<[f64; 2]>,
    /// These stand for a missing value, and so does any outside the range.
    missing: Vec<f64>,
    valid: [f64; 2],
    /// A packed value is multiplied by the first, and then the second is added.
    packing: Option<[f64; 2]>,
    valid_unpacked: [f64; 2],
}

impl Conventions {
    /// Or else what is wrong with the dataset.
    pub fn of(dataset: &Dataset, file: &File) -> Result<Self, String> {
        let datatype = dataset.dtype().map_err(|_| "is corrupt")?;
        let (kind, count) = (datatype.to_descriptor().ok(), (8.0 * datatype.size() as f64).exp2());
        let is_signed = matches!(kind, Some(TypeDescriptor::Integer(_)));
        let is_whole = is_signed || matches!(kind, Some(TypeDescriptor::Unsigned(_)));
        let wrapping = match text(dataset, "_Unsigned").map(|word| word.to_lowercase()).as_deref() {
            Some("true") if is_signed => Some([0.0, count]),
            Some("false") if is_whole && !is_signed => Some([-count / 2.0, count]),
            _ => None,
        };
        // An attribute may have more digits than the values that it stands for.
        let as_stored = |number: f64| match datatype.size() {
            4 if !is_whole => f64::from(number as f32),
            _ => wrapped(number, wrapping),
        };

        let mut missing = numbers(dataset, "_FillValue")?;
        let is_netcdf = has(file, "_NCProperties")
            || has(dataset, "_Netcdf4Coordinates")
            || has(dataset, "_Netcdf4Dimid");
        missing.extend(match (datatype.size(), is_whole) {
            _ if !missing.is_empty() => None,
            (_, false) => (is_netcdf || has(dataset, "DIMENSION_LIST")).then_some(UNWRITTEN_FLOAT),
            // Any byte is a likely value, so bytes have no default.
            (size, true) => (is_netcdf && size > 1).then_some(if is_signed {
                1.0 - count / 2.0
            } else {
                count - 1.0
            }),
        });
        missing.extend(numbers(dataset, "missing_value")?);
        missing.extend(numbers(dataset, "missing-value-placeholder")?);
        missing.extend((is_signed && has(dataset, "rhdf5-NA.OK")).then_some(-count / 2.0));

        let [scale, offset] = ["scale_factor", "add_offset"].map(|name| single(dataset, name));
        let (scale, offset) = (scale?, offset?);
        let packing = scale.or(offset).map(|_| [scale.unwrap_or(1.0), offset.unwrap_or(0.0)]);
        let (range, is_of_floats) = valid_range(dataset)?;
        // Bounds that are floats can't be of the packed type.
        let (valid, valid_unpacked) = match is_whole && is_of_floats && packing.is_some() {
            true => (ANY, range),
            false => (range.map(as_stored), ANY),
        };
        let is_transposed = dataset.ndim() == 2 && has(dataset, "MATLAB_class");
        let missing = missing.into_iter().map(as_stored).collect();
        Ok(Self { is_transposed, wrapping, missing, valid, packing, valid_unpacked })
    }

    pub fn decode(&self, values: &mut [f64]) {
        if self.wrapping.is_some() {
            values.iter_mut().for_each(|value| *value = wrapped(*value, self.wrapping));
        }
        for missing in &self.missing {
            values.iter_mut().filter(|value| *value == missing).for_each(|value| *value = f64::NAN);
        }
        keep_within(self.valid, values);
        if let Some([scale, offset]) = self.packing {
            values.iter_mut().for_each(|value| *value = *value * scale + offset);
        }
        keep_within(self.valid_unpacked, values);
    }

    /// The table's rows and columns from the dataset's first and second dimension, or the reverse.
    pub fn turned<T>(&self, [one, other]: [T; 2]) -> [T; 2] {
        if self.is_transposed { [other, one] } else { [one, other] }
    }
}

fn single(dataset: &Dataset, name: &str) -> Result<Option<f64>, String> {
    match numbers(dataset, name)?[..] {
        [] => Ok(None),
        [number] => Ok(Some(number)),
        _ => Err(format!("has several numbers in its `{name}`")),
    }
}

/// And whether it is given in floats.
fn valid_range(dataset: &Dataset) -> Result<([f64; 2], bool), String> {
    let range = match numbers(dataset, "valid_range")?[..] {
        [] => [
            single(dataset, "valid_min")?.unwrap_or(ANY[0]),
            single(dataset, "valid_max")?.unwrap_or(ANY[1]),
        ],
        [least, most] => [least, most],
        _ => return Err("has a `valid_range` that is not two numbers".into()),
    };
    let is_float = |name: &&str| {
        let kind = dataset.attr(name).and_then(|found| found.dtype()?.to_descriptor());
        matches!(kind, Ok(TypeDescriptor::Float(_)))
    };
    Ok((range, ["valid_range", "valid_min", "valid_max"].iter().any(is_float)))
}

fn wrapped(value: f64, wrapping: Option<[f64; 2]>) -> f64 {
    match wrapping {
        Some([least, count]) if value < least => value + count,
        Some([least, count]) if value >= least + count => value - count,
        _ => value,
    }
}

fn keep_within(range @ [least, most]: [f64; 2], values: &mut [f64]) {
    if range != ANY {
        values
            .iter_mut()
            .filter(|value| !(least..=most).contains(*value))
            .for_each(|value| *value = f64::NAN);
    }
}
