//! The verdict on a `scales_to(...)` claim, worded at compile time.

use super::{Cost, Key, Machine};

/// Why the build must fail, if it must.
pub const fn scales_to(
    cost: &Cost,
    machine: &Machine,
    fields: &[(&str, f64)],
    workers: u64,
) -> Option<Text> {
    let text = Text { bytes: [0; Text::CAPACITY], len: 0 };
    match cost.k_bsf(machine, fields) {
        Some(k_bsf) if k_bsf >= workers as f64 => None,
        Some(k_bsf) => {
            // Rounded down, so that it never reads as the number that was asked for.
            let hundredths = (k_bsf * 100.0) as u64;
            let text = text.and("K_BSF is ").number(hundredths / 100).and(".");
            let text = text.number(hundredths / 10 % 10).number(hundredths % 10);
            let text = text.and(" on ").and(machine.name).and(" at these values, below the ");
            Some(text.number(workers).and(" workers that `scales_to` asks for"))
        }
        None => {
            let mut keys = Key::ALL.as_slice();
            while let [key, rest @ ..] = keys {
                if !matches!(key, Key::Compute) && cost.count(*key, fields).is_none() {
                    let text = text.and("`scales_to` needs `cost(").and(key.name());
                    return Some(
                        text.and(" = ...)`, with a value that is finite and not negative"),
                    );
                }
                keys = rest;
            }
            None
        }
    }
}

/// A string built in a `const fn`, where `format!` is not available.
pub struct Text {
    bytes: [u8; Self::CAPACITY],
    len: usize,
}

impl Text {
    const CAPACITY: usize = 256;

    pub const fn as_str(&self) -> &str {
        match std::str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => panic!("only whole strings are appended"),
        }
    }

    const fn and(mut self, text: &str) -> Self {
        let (_, free) = self.bytes.split_at_mut(self.len);
        free.split_at_mut(text.len()).0.copy_from_slice(text.as_bytes());
        self.len += text.len();
        self
    }

    const fn number(mut self, number: u64) -> Self {
        if number >= 10 {
            self = self.number(number / 10);
        }
        self.bytes[self.len] = b'0' + (number % 10) as u8;
        self.len += 1;
        self
    }
}
