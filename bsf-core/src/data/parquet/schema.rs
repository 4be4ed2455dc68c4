//! The columns of a table in Parquet: a file's own, then those that its folders name. The items of
//! lists come after all of these, so that no list changes the number of another column.

use super::arrow_schema;
use parquet::file::metadata::ParquetMetaData;
use parquet::schema::types::ColumnDescriptor;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::ops::Range;

/// As Hive names the folder of the rows whose key is null.
const NULL_KEY: &str = "__HIVE_DEFAULT_PARTITION__";

#[derive(Serialize, Deserialize)]
pub(super) struct Schema {
    /// The file's own.
    pub leaves: Vec<Leaf>,
    /// The name and the value of each folder like `year=2024`.
    keys: Vec<(String, String)>,
    #[serde(skip)]
    pub names: [Vec<String>; 1],
    /// For each leaf, the columns of its items.
    #[serde(skip)]
    pub items: Vec<Range<usize>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Leaf {
    name: String,
    pub is_index: bool,
    /// What it holds, if Parquet takes that for plain integers.
    pub disguised: Option<String>,
    /// The items of each list, going by the table's first row. 0 if it has no lists.
    pub list_len: usize,
}

/// Where a column's values come from.
#[derive(Clone, Copy)]
pub(super) enum Origin<'a> {
    /// With the place of an item in each list, or 0.
    Leaf(usize, usize),
    /// It is empty for a null.
    Key(&'a str),
}

impl Schema {
    pub fn of(metadata: &ParquetMetaData, mut keys: Vec<(String, String)>) -> Self {
        let columns = metadata.file_metadata().schema_descr().columns();
        let note = |key: &str| {
            let mut pairs = metadata.file_metadata().key_value_metadata()?.iter();
            pairs.find(|pair| pair.key == key)?.value.as_deref()
        };
        let pandas: Value =
            note("pandas").and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
        let listed = |key: &str| pandas[key].as_array().into_iter().flatten();
        let is_timedelta = |column: &&Value| {
            column["numpy_type"].as_str().is_some_and(|kind| kind.starts_with("timedelta"))
        };
        let durations = Vec::from_iter(
            listed("columns").filter(is_timedelta).map(|column| &column["field_name"]),
        );
        let by_arrow = note("ARROW:schema")
            .and_then(|note| arrow_schema::other_than_numbers(note, columns.len()));
        let leaf = |at: usize| {
            let name = name_of(&columns[at]);
            let by_pandas =
                durations.iter().any(|duration| **duration == name).then_some("durations");
            Leaf {
                is_index: name.starts_with("__index_level_")
                    || name == "__null_dask_index__"
                    || listed("index_columns").any(|index| *index == name),
                disguised: by_arrow
                    .as_ref()
                    .and_then(|all| all[at])
                    .or(by_pandas)
                    .map(String::from),
                list_len: 0,
                name,
            }
        };
        let leaves = Vec::from_iter((0..columns.len()).map(leaf));
        // Some writers keep a key in the file too.
        keys.retain(|(name, _)| leaves.iter().all(|leaf| leaf.name != *name));
        Self { leaves, keys, names: Default::default(), items: Vec::new() }
    }

    /// Gives the parts of a table the same columns, as far as they differ only in ways that don't matter.
    pub fn align(mut parts: Vec<&mut Self>) {
        let fewest = parts.iter().map(|part| part.leaves.len()).min().unwrap_or(0);
        let lens = Vec::from_iter(
            parts.first().iter().flat_map(|first| &first.leaves).map(|leaf| leaf.list_len),
        );
        for part in &mut parts {
            // pandas writes an index, last, only where it is more than a count.
            while part.leaves.len() > fewest && part.leaves.pop_if(|leaf| leaf.is_index).is_some() {
            }
            part.leaves.iter_mut().zip(&lens).for_each(|(leaf, len)| leaf.list_len = *len);
            part.name_columns();
        }
    }

    fn name_columns(&mut self) {
        let [names] = &mut self.names;
        names.extend(self.leaves.iter().map(|leaf| leaf.name.clone()));
        names.extend(self.keys.iter().map(|(name, _)| name.clone()));
        for Leaf { name, list_len, .. } in &self.leaves {
            self.items.push(names.len()..names.len() + list_len);
            names.extend((0..*list_len).map(|item| format!("{name}[{item}]")));
        }
    }

    pub fn width(&self) -> usize {
        self.leaves.len() + self.keys.len()
    }

    pub fn origin(&self, column: usize) -> Origin<'_> {
        match column.checked_sub(self.leaves.len()).map(|key| self.keys.get(key)) {
            None => Origin::Leaf(column, 0),
            Some(Some((_, value))) => Origin::Key(if value == NULL_KEY { "" } else { value }),
            Some(None) => {
                let leaf = self.items.partition_point(|items| items.end <= column);
                Origin::Leaf(leaf, column - self.items[leaf].start)
            }
        }
    }
}

/// Without the levels that only say that it is a list.
fn name_of(column: &ColumnDescriptor) -> String {
    let name = column.path().string();
    let of_list = [".list.element", ".list.item", ".array", ".bag.array_element"]
        .iter()
        .find_map(|end| name.strip_suffix(end));
    of_list.filter(|_| column.max_rep_level() > 0).unwrap_or(&name).to_owned()
}
