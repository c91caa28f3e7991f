//! Rows of features, each with a target: from a table, a LIBSVM file or arrays.

mod arrays;
mod columns;
mod delimited;
mod header;
mod libsvm;
mod options;
mod records;
mod stored;
mod totals;

pub use options::{Column, Columns, Format, Missing, Options, Task};
pub use records::{Records, Targets};

use crate::array::{Array, Bundle, Named, market};
use crate::text::Text;
use crate::values::Values;
use crate::{Budget, File, Result};

pub fn read(file: File, options: &Options, task: Task, budget: &Budget) -> Result<Records> {
    let path = file.path.clone();
    if let Some(frame) = Values::read_table(&file, budget)? {
        return stored::read(frame, options, task, budget)?.finish(&path, options, budget);
    }
    let records = match Bundle::read(&file, budget)? {
        Some(bundle) => arrays::read(&path, bundle, options, task, budget)?,
        None => from_text(&Text::decode(file, budget)?, options, task, budget)?,
    };
    records.finish(&path, options, budget)
}

fn from_text(text: &Text, options: &Options, task: Task, budget: &Budget) -> Result<Records> {
    match options.format {
        Format::Auto if market::recognises(text) => {
            let array = Array::Numbers(market::read(text, budget)?.matrix);
            let arrays = vec![Named { name: "array".into(), array }];
            let bundle = Bundle { arrays, reading: text.reading("Matrix Market") };
            arrays::read(&text.path, bundle, options, task, budget)
        }
        Format::Auto if libsvm::recognises(text) => libsvm::read(text, options, task, budget),
        Format::Libsvm => libsvm::read(text, options, task, budget),
        Format::Auto | Format::Csv => delimited::read(text, options, task, budget),
    }
}
