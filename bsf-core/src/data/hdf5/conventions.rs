//! What MATLAB and netCDF say in attributes about the meaning of a dataset's numbers.

use hdf5::Dataset;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(super) struct Conventions {
    /// MATLAB stores an array by columns, so HDF5 sees it transposed.
    pub is_transposed: bool,
    /// These stand for a missing value.
    missing: Vec<f64>,
    /// A packed value is multiplied by the first, and then the second is added.
    packing: Option<[f64; 2]>,
}

impl Conventions {
    pub fn of(dataset: &Dataset) -> Self {
        let numbers = |name: &str| {
            dataset.attr(name).and_then(|found| found.read_raw::<f64>()).unwrap_or_default()
        };
        let [scale, offset] = ["scale_factor", "add_offset"].map(|name| numbers(name).pop());
        Self {
            is_transposed: dataset.ndim() == 2 && dataset.attr("MATLAB_class").is_ok(),
            missing: [numbers("_FillValue"), numbers("missing_value")].concat(),
            packing: scale.or(offset).map(|_| [scale.unwrap_or(1.0), offset.unwrap_or(0.0)]),
        }
    }

    pub fn decode(&self, values: &mut [f64]) {
        for missing in &self.missing {
            values.iter_mut().filter(|value| *value == missing).for_each(|value| *value = f64::NAN);
        }
        if let Some([scale, offset]) = self.packing {
            values.iter_mut().for_each(|value| *value = *value * scale + offset);
        }
    }

    /// The table's rows and columns from the dataset's first and second dimension, or the reverse.
    pub fn turned<T>(&self, [one, other]: [T; 2]) -> [T; 2] {
        if self.is_transposed { [other, one] } else { [one, other] }
    }
}
