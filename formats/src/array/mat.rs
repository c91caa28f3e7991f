//! MATLAB's level 5 files, which versions 5 to 7 and `scipy.io.savemat` write.
//!
//! After a header of 128 bytes, the file is a run of tagged elements. The `matfile` crate passes
//! over sparse arrays and structs without a word, so they are read here.

use super::element::{Class, Element};
use super::value::{Array, COMPLEX, Named, cell_count, compressed};
use crate::Budget;
use crate::file::drain;

const DAMAGED: &str = "the MATLAB data is truncated or damaged; copy the file again";
/// How deep within structs an array may lie.
const MAX_DEPTH: usize = 8;

const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;

const STRUCT: u32 = 2;
const SPARSE: u32 = 5;
const NUMERIC: std::ops::RangeInclusive<u32> = 6..=15;
const IS_COMPLEX: u32 = 0x800;
const IS_LOGICAL: u32 = 0x200;

type Outcome<T> = Result<T, String>;

/// A run of elements.
struct Elements<'a> {
    rest: &'a [u8],
    big_endian: bool,
    budget: &'a Budget,
}

impl<'a> Elements<'a> {
    fn within<'b>(&'b self, bytes: &'b [u8]) -> Elements<'b> {
        Elements { rest: bytes, ..*self }
    }

    fn take(&mut self, length: usize) -> Outcome<&'a [u8]> {
        let (taken, rest) = self.rest.split_at_checked(length).ok_or(DAMAGED)?;
        self.rest = rest;
        Ok(taken)
    }

    fn word(&mut self) -> Outcome<u32> {
        let bytes = self.take(4)?.try_into().map_err(|_| DAMAGED)?;
        Ok(if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) })
    }

    /// The next element's type and contents.
    fn element(&mut self) -> Outcome<(u32, &'a [u8])> {
        let tag = self.word()?;
        // Up to four bytes share the eight of their tag.
        if tag >> 16 != 0 {
            return Ok((tag & 0xffff, self.take(4)?.get(..(tag >> 16) as usize).ok_or(DAMAGED)?));
        }
        let length = self.word()? as usize;
        let contents = self.take(length)?;
        if tag != COMPRESSED {
            self.take((length.next_multiple_of(8) - length).min(self.rest.len()))?;
        }
        Ok((tag, contents))
    }

    fn numbers(&mut self) -> Outcome<Vec<f64>> {
        let (tag, contents) = self.element()?;
        let (class, size) = match tag {
            1 | 3 | 5 => (Class::Signed, 1 << (tag / 2)),
            2 | 4 | 6 => (Class::Unsigned, 1 << (tag / 2 - 1)),
            7 => (Class::Float, 4),
            9 => (Class::Float, 8),
            12 => (Class::Signed, 8),
            13 => (Class::Unsigned, 8),
            _ => return Err(DAMAGED.into()),
        };
        Element::new(class, size, self.big_endian).ok_or(DAMAGED)?.values(contents, self.budget)
    }

    /// Reads the parts of one array. A struct's fields are called `path.field`.
    fn array(mut self, path: &[&str], found: &mut Vec<Named>) -> Outcome<()> {
        if self.rest.is_empty() {
            return Ok(());
        }
        let flags = *self.numbers()?.first().ok_or(DAMAGED)? as u32;
        let class = flags & 0xff;
        // Tables, strings and other objects have no shape before their name.
        let shape = if class > 16 { Vec::new() } else { self.numbers()? };
        let shape: Vec<usize> = shape.iter().map(|&length| length as usize).collect();
        let own = String::from_utf8_lossy(self.element()?.1);
        let path = if path.is_empty() { &[&*own] } else { path };
        let array = match class {
            _ if flags & IS_COMPLEX != 0 => COMPLEX,
            STRUCT if cell_count(&shape) == 1 => return self.fields(path, found),
            SPARSE => self.sparse(&shape, flags & IS_LOGICAL != 0)?,
            _ if NUMERIC.contains(&class) => {
                let values = self.numbers()?;
                if values.len() != cell_count(&shape) {
                    return Err(DAMAGED.into());
                }
                Array::dense(&shape, values, true, self.budget)?
            }
            _ => Array::Unreadable(
                "text, a cell array or an object; save it as numbers, with cell2mat, table2array or grp2idx",
            ),
        };
        // MATLAB keeps the insides of objects in a last array without a name.
        if !path[0].is_empty() {
            found.push(Named { name: path.join("."), array });
        }
        Ok(())
    }

    fn sparse(&mut self, shape: &[usize], logical: bool) -> Outcome<Array> {
        let shape = shape.try_into().map_err(|_| DAMAGED)?;
        let rows = self.numbers()?;
        let starts = self.numbers()?;
        let values = if logical { self.truths(rows.len())? } else { self.numbers()? };
        compressed(shape, [&starts, &rows, &values], true, self.budget).map(Array::Numbers)
    }

    /// MATLAB tags the bytes of a logical matrix as doubles, and stores only true ones. SciPy may
    /// store false ones too.
    fn truths(&mut self, count: usize) -> Outcome<Vec<f64>> {
        let bytes = self.element()?.1;
        let mut values = self.budget.filled(1.0, count)?;
        if bytes.len() <= count {
            for (value, &byte) in values.iter_mut().zip(bytes) {
                *value = f64::from(byte != 0);
            }
        }
        Ok(values)
    }

    fn fields(&mut self, path: &[&str], found: &mut Vec<Named>) -> Outcome<()> {
        if path.len() > MAX_DEPTH {
            return Err(format!(
                "its structs are nested more than {MAX_DEPTH} deep; save the arrays on their own"
            ));
        }
        let width = *self.numbers()?.first().ok_or(DAMAGED)? as usize;
        for padded in self.element()?.1.chunks(width.max(1)) {
            let field = String::from_utf8_lossy(padded);
            let path = [path, &[field.split('\0').next().unwrap_or_default()]].concat();
            let contents = self.element()?.1;
            self.within(contents).array(&path, found)?;
        }
        Ok(())
    }
}

pub(super) fn read(bytes: &[u8], budget: &Budget) -> Outcome<Vec<Named>> {
    let mut file = Elements { rest: &bytes[128..], big_endian: bytes[126] == b'M', budget };
    let mut found = Vec::new();
    while !file.rest.is_empty() {
        let decompressed;
        let mut element = file.element()?;
        if element.0 == COMPRESSED {
            let mut decoder = flate2::bufread::ZlibDecoder::new(element.1);
            decompressed = drain(&mut decoder, "MATLAB", bytes.len(), budget)?;
            element = Elements { rest: &decompressed, ..file }.element()?;
        }
        if element.0 != MATRIX {
            return Err(DAMAGED.into());
        }
        file.within(element.1).array(&[], &mut found)?;
    }
    Ok(found)
}
