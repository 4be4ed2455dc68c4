//! Sorting for code that runs once or a few times.
//!
//! The standard sort is compiled anew for each type and closure, some 2000 lines of it each time.
//! Here all callers share one copy, which sorts their keys.

/// Keeps equal items in their order.
pub(crate) fn by_key<T, K: Key>(items: &mut [T], key: impl Fn(&T) -> K) {
    let mut keys = Vec::with_capacity(items.len());
    for item in &*items {
        keys.push((key(item).rank(), keys.len()));
    }
    arrange(keys, &mut |one, other| items.swap(one, other));
}

/// Also drops repeats.
pub(crate) fn distinct<K: Key + Copy + PartialEq>(mut keys: Vec<K>) -> Vec<K> {
    by_key(&mut keys, |key| *key);
    keys.dedup();
    keys
}

fn arrange(mut keys: Vec<(u128, usize)>, swap: &mut dyn FnMut(usize, usize)) {
    keys.sort_unstable();
    // Follows each cycle of the permutation, and marks a place as done by pointing it at itself.
    for start in 0..keys.len() {
        let mut place = start;
        while let source = std::mem::replace(&mut keys[place].1, place)
            && source != start
            && source != place
        {
            swap(place, source);
            place = source;
        }
    }
}

pub(crate) trait Key {
    /// It has the order of the key. That of a single number takes 64 bits.
    fn rank(self) -> u128;
}

impl Key for usize {
    fn rank(self) -> u128 {
        self as u128
    }
}

impl Key for bool {
    fn rank(self) -> u128 {
        self.into()
    }
}

/// As [`f64::total_cmp`] orders them.
impl Key for f64 {
    fn rank(self) -> u128 {
        let bits = self.to_bits();
        (if self.is_sign_negative() { !bits } else { bits | 1 << 63 }).into()
    }
}

/// Of two single numbers.
impl<A: Key, B: Key> Key for (A, B) {
    fn rank(self) -> u128 {
        self.0.rank() << 64 | self.1.rank()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn it_agrees_with_the_standard_stable_sort(
            items in prop::collection::vec((0..4_usize, prop_oneof![any::<f64>(), Just(-0.0), Just(0.0)], any::<u8>()), 0..40),
        ) {
            let (mut ours, mut standard) = (items.clone(), items);
            super::by_key(&mut ours, |(first, second, _)| (*first, *second));
            standard.sort_by(|one, other| one.0.cmp(&other.0).then(one.1.total_cmp(&other.1)));
            prop_assert_eq!(ours, standard);
        }
    }
}
