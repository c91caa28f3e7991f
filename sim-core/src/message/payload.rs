//! The words of one message: a header, its values, and its coordinates.

/// The serial number; the sender and its degree; the two lengths; the label and the sender's round.
pub(super) const HEADER: usize = 4;

/// The bit of a label that marks a message as having missed its round's barrier.
const LATE: u64 = 1 << 3;

/// Which of a message's last values are shares of the sum that the ledger follows.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Carried {
    pub vector: bool,
    /// Whether the vector is on the message's coordinates only.
    pub masked: bool,
    /// Push-sum's weight, after the vector.
    pub weight: bool,
}

/// How many coordinates and values a message has.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shape {
    pub coordinates: usize,
    pub values: usize,
}

impl Shape {
    /// The words that such a payload takes.
    pub fn words(self) -> usize {
        HEADER + self.values + self.coordinates.div_ceil(2)
    }
}

/// What a message says of itself. It costs no bits.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Header {
    pub sender: usize,
    pub degree: usize,
    /// From [`Header::label`].
    pub label: u32,
    pub round: u64,
    pub shape: Shape,
}

impl Header {
    /// `channel` tells the messages of an iteration's several rounds apart, and is below 2²⁸.
    pub fn label(channel: u32, carried: Carried) -> u32 {
        channel << 4
            | u32::from(carried.vector)
            | u32::from(carried.masked) << 1
            | u32::from(carried.weight) << 2
    }

    /// Starts a payload in `words`.
    #[inline]
    pub fn write(self, words: &mut [u64], serial: u64) -> Body<'_> {
        let pair = |high: usize, low: usize| (high as u64) << 32 | low as u64;
        let (header, body) = words.split_at_mut(HEADER);
        header[0] = serial;
        header[1] = pair(self.sender, self.degree);
        header[2] = pair(self.shape.coordinates, self.shape.values);
        header[3] = pair(self.round as u32 as usize, self.label as usize);
        let (values, tail) = body.split_at_mut(self.shape.values);
        Body {
            coordinates: &mut bytemuck::cast_slice_mut(tail)[..self.shape.coordinates],
            values: bytemuck::cast_slice_mut(values),
        }
    }
}

/// A new payload's contents, to be filled in.
pub(crate) struct Body<'a> {
    pub coordinates: &'a mut [u32],
    pub values: &'a mut [f64],
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Payload<'a>(pub &'a [u64]);

impl<'a> Payload<'a> {
    /// Larger for each later payload of one sender.
    #[inline]
    pub fn serial(self) -> u64 {
        self.0[0]
    }

    #[inline]
    pub fn sender(self) -> usize {
        (self.0[1] >> 32) as usize
    }

    #[inline]
    pub fn degree(self) -> usize {
        self.0[1] as u32 as usize
    }

    #[inline]
    pub fn channel(self) -> u32 {
        self.0[3] as u32 >> 4
    }

    #[inline]
    pub fn is_late(self) -> bool {
        self.0[3] & LATE != 0
    }

    pub(super) fn mark_late(words: &mut [u64]) {
        words[3] |= LATE;
    }

    pub fn round(self) -> u32 {
        (self.0[3] >> 32) as u32
    }

    #[inline]
    pub fn values(self) -> &'a [f64] {
        bytemuck::cast_slice(&self.0[HEADER..][..self.0[2] as u32 as usize])
    }

    #[inline]
    pub fn coordinates(self) -> &'a [u32] {
        let tail: &[u32] = bytemuck::cast_slice(&self.0[HEADER + self.0[2] as u32 as usize..]);
        &tail[..(self.0[2] >> 32) as usize]
    }

    /// Its coordinates and values, for a reader that knows how many they are.
    #[inline]
    pub fn contents(self, shape: Shape) -> (&'a [u32], &'a [f64]) {
        let (values, tail) = self.0[HEADER..shape.words()].split_at(shape.values);
        (&bytemuck::cast_slice(tail)[..shape.coordinates], bytemuck::cast_slice(values))
    }

    /// Adds `factor` times its shares to `sum`, whose last entry is push-sum's weight.
    pub fn add_carried(self, factor: f64, sum: &mut [f64]) {
        let flag = |bit: u32| self.0[3] >> bit & 1 == 1;
        let dim = sum.len() - 1;
        let mut values = self.values();
        if let (true, Some((weight, rest))) = (flag(2), values.split_last()) {
            sum[dim] += factor * weight;
            values = rest;
        }
        if flag(1) {
            let mask = self.coordinates();
            let shares = &values[values.len() - mask.len()..];
            mask.iter().zip(shares).for_each(|(&m, share)| sum[m as usize] += factor * share);
        } else if flag(0) {
            dinosim_support::vector::add_scaled(sum, factor, &values[values.len() - dim..]);
        }
    }
}
