//! Rows that are picked by number.

/// Some rows of a row-major matrix.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    pub matrix: &'a [f64],
    pub width: usize,
    pub picked: &'a [u32],
}

impl<'a> Rows<'a> {
    #[inline(always)]
    pub(super) fn row(self, place: usize) -> &'a [f64] {
        &self.matrix[self.picked[place] as usize * self.width..][..self.width]
    }
}
