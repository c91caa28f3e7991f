//! What an axis shows: a column, a swept key, or a formula of those.

use dinosim_support::formula::Formula;

use crate::store::Record;
use crate::text::{distinct, first_few};
use crate::{Error, Result};

/// The columns that count what a run has spent.
const SPENT: [&str; 6] = ["round", "time", "bits", "gradients", "epochs", "messages_sent"];

/// What a formula can use beside the columns and the swept keys.
const SIZES: [&str; 3] = ["agents", "links", "dim"];

/// A swept key's value, or one of the sizes.
fn constant(run: &Record, name: &str) -> Option<f64> {
    match name {
        "agents" => run.network_size.map(|[agents, _]| agents as f64),
        "links" => run.network_size.map(|[_, links]| links as f64),
        "dim" => Some(run.dim as f64),
        key => run.summary.sweep.get(key)?.as_f64(),
    }
}

pub(super) struct Quantity {
    pub text: String,
    formula: Formula,
    /// The formula's variables: the columns, the sizes, and then the swept keys.
    names: Vec<String>,
    columns: usize,
}

impl Quantity {
    pub fn new<'r>(text: &str, runs: impl Iterator<Item = &'r Record> + Clone) -> Result<Self> {
        let mut names = distinct(runs.clone().flat_map(|run| &run.columns).cloned());
        let columns = names.len();
        names.extend(SIZES.map(String::from));
        names.extend(distinct(runs.clone().flat_map(|run| run.summary.sweep.keys()).cloned()));
        let is_word = !text.contains(['+', '-', '*', '/', '^', '(']);
        let formula = match names.iter().position(|name| name == text) {
            Some(place) => Formula::Variable(place),
            None if is_word => {
                let choices = first_few(&names, 30);
                let problem =
                    format!("these results have no column `{text}`; choose from: {choices}");
                return Err(Error::Refused(problem));
            }
            None => Formula::parse(text, &Vec::from_iter(names.iter().map(String::as_str)))
                .map_err(|[problem, fix]| Error::Refused(format!("{problem}; {fix}")))?,
        };
        let quantity = Self { text: text.into(), formula, names, columns };
        let is_unknown = |size: &&str| runs.clone().any(|run| constant(run, size).is_none());
        if let Some(size) = quantity.used(columns..columns + SIZES.len()).find(is_unknown) {
            let problem = format!(
                "these results are too old to hold `{size}`; write the number in its place"
            );
            return Err(Error::Refused(problem));
        }
        for key in quantity.swept_keys() {
            let mut values = runs.clone().filter_map(|run| run.summary.sweep.get(key));
            if let Some(value) = values.find(|value| !value.is_number()) {
                let problem = format!("`{key}` is swept over {value}, and an axis needs numbers");
                return Err(Error::Refused(problem));
            }
        }
        Ok(quantity)
    }

    fn used(&self, places: std::ops::Range<usize>) -> impl Iterator<Item = &str> {
        places.filter(|&place| self.formula.uses(place)).map(|place| self.names[place].as_str())
    }

    pub fn swept_keys(&self) -> impl Iterator<Item = &str> {
        self.used(self.columns + SIZES.len()..self.names.len())
    }

    /// Whether it has one value for a whole run, since it is made of swept keys alone.
    pub fn is_swept(&self) -> bool {
        self.used(0..self.columns).next().is_none() && self.swept_keys().next().is_some()
    }

    /// Whether all its columns count what a run has spent.
    pub fn is_cost(&self) -> bool {
        self.used(0..self.columns).all(|column| SPENT.contains(&column))
    }

    /// Its value in each row. A formula has none where a column lies below what is known.
    fn values(&self, run: &Record) -> Vec<Option<f64>> {
        let variable = |(place, name): (usize, &String)| -> Vec<f64> {
            if place >= self.columns {
                return vec![constant(run, name).unwrap_or(f64::NAN); run.rows.len()];
            }
            let floor = run.floor(name);
            let known = |value: f64| if floor > 0.0 && value < floor { f64::NAN } else { value };
            run.column(name).map(known).collect()
        };
        let variables: Vec<Vec<f64>> = self.names.iter().enumerate().map(variable).collect();
        let at =
            |row: usize| self.formula.at(&Vec::from_iter(variables.iter().map(|own| own[row])));
        (0..run.rows.len()).map(|row| Some(at(row)).filter(|value| value.is_finite())).collect()
    }
}

/// Copies of the runs, with a further column for each of these that is none yet, under its text.
/// `None` if there is no such.
pub(super) fn with_columns<'r>(
    runs: impl Iterator<Item = &'r Record> + Clone,
    quantities: &[Quantity],
) -> Option<Vec<Record>> {
    let is_new =
        |quantity: &&Quantity| runs.clone().all(|run| !run.columns.contains(&quantity.text));
    let added: Vec<&Quantity> = quantities.iter().filter(is_new).collect();
    let extended = |run: &Record| {
        let mut copy = run.clone();
        for quantity in &added {
            copy.rows.iter_mut().zip(quantity.values(run)).for_each(|(row, value)| row.push(value));
            copy.columns.push(quantity.text.clone());
        }
        copy
    };
    (!added.is_empty()).then(|| runs.clone().map(extended).collect())
}
