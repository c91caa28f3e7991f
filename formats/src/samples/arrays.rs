//! Samples from arrays: one of features and one of targets, or one whose columns hold both.

use std::path::Path;

use dinosim_support::spelling::nearest;

use super::columns::place_among;
use super::options::{Column, MISSING_FIX, Options, Task};
use super::records::{Records, Targets, charge_rows};
use crate::array::{Array, Bundle};
use crate::{Budget, Error, Matrix, Result};

type Outcome<T> = std::result::Result<T, String>;

/// The array called `name`, taken out of the bundle.
fn take(bundle: &mut Bundle, name: &str) -> Outcome<Array> {
    let Some(place) = bundle.arrays.iter().position(|named| named.name == name) else {
        let near = nearest(name, bundle.arrays.iter().map(|named| named.name.as_str()));
        let fix = near.map_or("name one of those".into(), |near| format!("did you mean `{near}`?"));
        return Err(format!("there is no array `{name}`, but {}; {fix}", bundle.contents()));
    };
    match bundle.arrays.remove(place).array {
        Array::Unreadable(what) => Err(format!("`{name}` is {what}")),
        array => Ok(array),
    }
}

/// The length of an array that has one axis, or one longer than 1.
fn length(array: &Array) -> Option<usize> {
    match array {
        Array::Numbers(matrix) => {
            (matrix.rows.min(matrix.columns) == 1).then_some(matrix.rows.max(matrix.columns))
        }
        Array::Words(words) => Some(words.len()),
        Array::Unreadable(_) => None,
    }
}

/// The name of the only array that fits.
fn only(bundle: &Bundle, key: &str, fits: impl Fn(&Array) -> bool) -> Outcome<String> {
    match bundle.arrays.iter().filter(|named| fits(&named.array)).collect::<Vec<_>>()[..] {
        [named] => Ok(named.name.clone()),
        [] if bundle.arrays.is_empty() => {
            Err("no array is left for the target; set target = -1 for the last column".into())
        }
        _ => Err(format!("it holds {}; name the array with {key} = \"...\"", bundle.contents())),
    }
}

/// Takes the array that `key` names, or that `fits` alone.
fn chosen(
    bundle: &mut Bundle,
    key: &str,
    name: Option<&str>,
    fits: impl Fn(&Array) -> bool,
) -> Outcome<(String, Array)> {
    let name = match name {
        Some(name) => name.to_owned(),
        None if bundle.arrays.len() == 1 && key == "features" => bundle.arrays[0].name.clone(),
        None => only(bundle, key, fits)?,
    };
    take(bundle, &name).map(|array| (name, array))
}

fn column_of(matrix: &Matrix, column: usize) -> Array {
    let values = (0..matrix.rows).map(|row| matrix.get(row, column).unwrap_or(0.0));
    Array::Numbers(Matrix::dense(matrix.rows, 1, values.collect()))
}

/// A vector's values; or as text, in which a missing one is empty.
fn targets(array: Array, task: Task, budget: &Budget) -> Outcome<Targets> {
    match (array, task) {
        (Array::Words(words), Task::Classification) => Ok(Targets::Labels(words)),
        (Array::Numbers(matrix), _) => {
            let numbers = matrix.into_dense(budget)?.values().to_vec();
            if numbers.iter().any(|number| number.is_infinite()) {
                return Err("a target is infinite; correct it".into());
            }
            let label =
                |number: &f64| if number.is_nan() { String::new() } else { number.to_string() };
            Ok(match task {
                Task::Regression => Targets::Numbers(numbers),
                Task::Classification => Targets::Labels(numbers.iter().map(label).collect()),
            })
        }
        _ => {
            Err("the target holds text; name an array of numbers, or use logistic-regression"
                .into())
        }
    }
}

pub(super) fn read(
    path: &Path,
    mut bundle: Bundle,
    options: &Options,
    task: Task,
    budget: &Budget,
) -> Result<Records> {
    let fail = |problem: String| Error::in_file(path, problem);
    let at = |key: &'static str| move |problem: String| fail(problem).at_key(key);
    if let Some(key) = options.any_of(&["categorical", "delimiter"]) {
        return Err(at(key)(format!("`{key}` applies to tables of text; remove it")));
    }
    let name = match options.features.as_ref().map(|features| features.list()).as_deref() {
        None => None,
        Some([Column::Name(name)]) => Some(name.clone()),
        Some(_) => {
            return Err(at("features")(
                "`features` must name one array; to leave out columns, use ignore = [0]".into(),
            ));
        }
    };
    let is_table = |array: &Array| matches!(array, Array::Numbers(matrix) if matrix.rows.min(matrix.columns) > 1);
    let (name, Array::Numbers(mut features)) =
        chosen(&mut bundle, "features", name.as_deref(), is_table).map_err(at("features"))?
    else {
        return Err(at("features")("the features are text; name an array of numbers".into()));
    };

    let sides = [features.rows, features.columns];
    charge_rows(features.rows, task, budget).map_err(fail)?;
    let mut unused = Vec::new();
    let mut vector = |column: Option<&Column>, key: &'static str| -> Result<(String, Array)> {
        let fits = |array: &Array| length(array).is_some_and(|length| sides.contains(&length));
        let (found, array) = match column {
            Some(Column::Place(place)) => {
                let column = place_among(*place, features.columns).map_err(at(key))?;
                unused.push(column);
                (format!("column {column}"), column_of(&features, column))
            }
            Some(Column::Name(name)) => {
                chosen(&mut bundle, key, Some(name), fits).map_err(at(key))?
            }
            None => chosen(&mut bundle, key, None, fits).map_err(at(key))?,
        };
        if !fits(&array) {
            let problem = format!(
                "`{found}` is no vector with one value for each row of `{name}`, which is {}×{}",
                sides[0], sides[1]
            );
            return Err(at(key)(format!(
                "{problem}; name another array, and for one-hot labels save their argmax"
            )));
        }
        Ok((found, array))
    };
    let owners = options
        .agent_column
        .as_ref()
        .map(|column| vector(Some(column), "agent_column"))
        .transpose()?;
    let (target_name, target) = vector(options.target.as_ref(), "target")?;
    let mut reading = bundle.reading;
    let count = length(&target).unwrap_or(0);
    if count != features.rows && unused.is_empty() {
        charge_rows(count, task, budget).map_err(fail)?;
        features = features.transposed(budget).map_err(fail)?;
        reading.state("a sample in each column");
    }
    if count != features.rows
        || owners.as_ref().is_some_and(|(_, owners)| length(owners) != Some(count))
    {
        return Err(fail(
            "its arrays differ in their number of samples; name arrays that belong together".into(),
        ));
    }
    for column in &options.ignore {
        let Column::Place(place) = column else {
            return Err(at("ignore")(
                "the columns of an array have no names; give their places, from 0".into(),
            ));
        };
        unused.push(place_among(*place, features.columns).map_err(at("ignore"))?);
    }
    features = without_columns(features, unused, budget).map_err(fail)?;

    let is_fault =
        |value: f64| value.is_infinite() || (value.is_nan() && !options.tolerates_missing());
    if let Some((row, column, value)) = features.entries().find(|entry| is_fault(entry.2)) {
        let fix = if value.is_nan() { MISSING_FIX } else { "correct it" };
        return Err(fail(format!(
            "`{name}` is {value} at [{row}, {column}], counting from 0; {fix}"
        )));
    }
    let target = targets(target, task, budget).map_err(at("target"))?;
    let gap = match &target {
        Targets::Numbers(numbers) => numbers.iter().position(|number| number.is_nan()),
        Targets::Labels(labels) => labels.iter().position(String::is_empty),
    };
    if let Some(row) = gap.filter(|_| !options.tolerates_missing()) {
        return Err(fail(format!(
            "`{target_name}` is missing at [{row}], counting from 0; {MISSING_FIX}"
        )));
    }
    let owners = match owners
        .map(|(_, owners)| targets(owners, Task::Classification, budget))
        .transpose()
        .map_err(at("agent_column"))?
    {
        Some(Targets::Labels(owners)) => owners,
        _ => Vec::new(),
    };
    reading.skip_some(bundle.arrays.len(), "other array", "");
    let relation = Some(format!("{target_name} from {name}"));
    Ok(Records { owners, relation, ..Records::new(features, target, reading) })
}

pub(super) fn without_columns(
    matrix: Matrix,
    mut columns: Vec<usize>,
    budget: &Budget,
) -> Outcome<Matrix> {
    if columns.is_empty() {
        return Ok(matrix);
    }
    columns.sort_unstable();
    columns.dedup();
    let place =
        |row: usize, column: usize| Some((row, column - columns.binary_search(&column).err()?));
    matrix.rearranged(matrix.rows, matrix.columns - columns.len(), place, budget)
}
