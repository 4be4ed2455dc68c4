//! The values of a column while its elements change hands.

use crate::value::Values;
use std::ops::Range;

/// Stretches of values in list order, each with its first index. They stay in the memory that they
/// have, as far as they are taken in the same stretches.
#[derive(Default)]
pub(crate) struct Loose(Vec<(usize, Box<dyn Values>)>);

impl Loose {
    pub fn put(&mut self, start: usize, values: Box<dyn Values>) {
        self.0.insert(self.0.partition_point(|(other, _)| *other < start), (start, values));
    }

    /// `None` if it has none of them.
    pub fn take(&mut self, span: Range<usize>) -> Option<Box<dyn Values>> {
        self.split_at(span.end);
        self.split_at(span.start);
        let stretches = self.0.extract_if(.., |(start, _)| span.contains(start));
        stretches.map(|(_, values)| values).reduce(|mut all, mut next| {
            all.append(&mut *next);
            all
        })
    }

    fn split_at(&mut self, index: usize) {
        if let Some((start, values)) = self.0.iter_mut().rfind(|(start, _)| *start < index)
            && index < *start + values.len()
        {
            let rest = values.split_off(index - *start);
            self.put(index, rest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_are_taken_once_and_by_their_indices() {
        let mut loose = Loose::default();
        loose.put(25, Box::new(Vec::from_iter(25..30)));
        loose.put(20, Box::new(Vec::from_iter(20..25)));
        let mut take = |span| loose.take(span).map(<dyn Values>::into_vec::<i32>);
        assert_eq!(take(24..28), Some(vec![24, 25, 26, 27]));
        assert_eq!(take(24..28), None);
        assert_eq!(take(28..30), Some(vec![28, 29]));
        assert_eq!(take(20..24), Some(vec![20, 21, 22, 23]));
    }

    #[test]
    fn a_stretch_that_is_kept_whole_stays_in_its_memory() {
        let (values, mut loose) = (vec![0_u8; 9], Loose::default());
        let address = values.as_ptr();
        loose.put(3, Box::new(values));
        assert_eq!(loose.take(3..12).unwrap().as_slice::<u8>().as_ptr(), address);
    }
}
