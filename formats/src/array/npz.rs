//! NumPy's `.npz`, a zip archive of arrays, and the sparse matrix that SciPy spreads over one.

use super::npy;
use super::value::{Array, Named, compressed, index};
use crate::file::Archive;
use crate::{Budget, Matrix};

/// The arrays that `scipy.sparse.save_npz` writes.
const SPARSE_PARTS: [&str; 10] = [
    "format",
    "shape",
    "data",
    "indices",
    "indptr",
    "row",
    "col",
    "coords",
    "offsets",
    "_is_array",
];

pub(super) fn read(bytes: &[u8], budget: &Budget) -> Result<Vec<Named>, String> {
    let mut archive = Archive::new(bytes)?;
    let mut arrays = Vec::new();
    for (place, file) in archive.members.clone() {
        let name = file.trim_end_matches(".npy").to_owned();
        let member = archive.read(place, bytes.len(), budget)?;
        let array = npy::read(&member, budget).map_err(|problem| format!("`{name}`: {problem}"))?;
        arrays.push(Named { name, array });
    }
    if let Some(array) = sparse(&arrays, budget)? {
        arrays.retain(|part| !SPARSE_PARTS.contains(&part.name.as_str()));
        arrays.insert(0, Named { name: "data".into(), array });
    }
    Ok(arrays)
}

fn sparse(arrays: &[Named], budget: &Budget) -> Result<Option<Array>, String> {
    let part = |name: &str| arrays.iter().find(|part| part.name == name).map(|part| &part.array);
    let numbers = |name: &str| match part(name) {
        Some(Array::Numbers(matrix)) => Ok(matrix.values()),
        _ => Err(format!("its sparse matrix lacks real numbers in `{name}`; save it again")),
    };
    let (Some(Array::Words(format)), Ok(&[rows, columns])) = (part("format"), numbers("shape"))
    else {
        return Ok(None);
    };
    let shape = [rows as usize, columns as usize];
    let matrix = match format.concat().as_str() {
        format @ ("csr" | "csc") => {
            let parts = [numbers("indptr")?, numbers("indices")?, numbers("data")?];
            compressed(shape, parts, format == "csc", budget)?
        }
        "coo" => {
            let values = numbers("data")?;
            let (down, across) = match numbers("coords") {
                Ok(both) => both.split_at(both.len() / 2),
                Err(_) => (numbers("row")?, numbers("col")?),
            };
            if down.len() != values.len() || across.len() != values.len() {
                return Err("the parts of its sparse matrix differ in length; save it again".into());
            }
            let mut entries = budget.vector(values.len())?;
            entries
                .extend((0..values.len()).map(|k| (index(down[k]), index(across[k]), values[k])));
            Matrix::from_entries(shape[0], shape[1], entries, budget)?
        }
        "dia" => diagonals(shape, numbers("offsets")?, numbers("data")?, budget)?,
        "bsr" => {
            blocks(shape, [numbers("indptr")?, numbers("indices")?, numbers("data")?], budget)?
        }
        _ => return Err("its sparse matrix is of an unknown kind; save its .tocsr()".into()),
    };
    Ok(Some(Array::Numbers(matrix)))
}

/// `values` has a row for each diagonal, in which an entry stands at its column.
fn diagonals(
    [rows, columns]: [usize; 2],
    offsets: &[f64],
    values: &[f64],
    budget: &Budget,
) -> Result<Matrix, String> {
    let length = values.len().checked_div(offsets.len()).unwrap_or(0).max(1);
    let mut entries = budget.vector(values.len())?;
    for (offset, diagonal) in offsets.iter().zip(values.chunks(length)) {
        for (column, &value) in diagonal.iter().enumerate().take(columns) {
            let row = index(column as f64 - offset);
            entries.extend(((row as usize) < rows && value != 0.0).then_some((
                row,
                column as u32,
                value,
            )));
        }
    }
    Matrix::from_entries(rows, columns, entries, budget)
}

/// Compressed rows of dense blocks, which are all of one size.
fn blocks(
    [rows, columns]: [usize; 2],
    [starts, indices, values]: [&[f64]; 3],
    budget: &Budget,
) -> Result<Matrix, String> {
    let block_rows = starts.len().saturating_sub(1).max(1);
    let height = (rows / block_rows).max(1);
    let size = values.len().checked_div(indices.len()).unwrap_or(0).max(height);
    let width = size / height;
    let numbers: Vec<f64> = (0..indices.len()).map(|block| block as f64).collect();
    let layout =
        compressed([block_rows, columns / width], [starts, indices, &numbers], false, budget)?;
    if layout.values().len() != indices.len() || indices.len() * size != values.len() {
        return Err("the blocks of its sparse matrix do not fit together; save its .tocsr()".into());
    }
    let mut entries = budget.vector(values.len())?;
    for (down, across, block) in layout.entries() {
        let cells = values[block as usize * size..][..size].iter().enumerate();
        let entry = |(k, &value): (usize, &f64)| {
            ((down * height + k / width) as u32, (across * width + k % width) as u32, value)
        };
        entries.extend(cells.map(entry).filter(|entry| entry.2 != 0.0));
    }
    Matrix::from_entries(rows, columns, entries, budget)
}
