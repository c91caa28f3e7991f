//! `metrics.csv`, `states.csv` and `summary.json`, from the stored runs.

use std::fmt::Write as _;
use std::io::{self, Read, Write};

use serde_json::{Value, json};

use super::files::{write_atomically, write_json};
use super::folder::Folder;
use super::record::{FORMAT, LEADING, Record, cell_text};
use crate::Result;
use crate::text::spreadsheet;

fn is_whole(value: f64) -> bool {
    value.fract() == 0.0 && (0.0..9e15).contains(&value) && value.is_sign_positive()
}

/// A CSV file whose rows start with a run's label and trial, and end with its swept values.
struct Sheet<'a> {
    csv: csv::Writer<&'a mut dyn Write>,
    keys: &'a [String],
    digits: String,
}

impl<'a> Sheet<'a> {
    fn new(
        file: &'a mut dyn Write,
        columns: impl Iterator<Item = String>,
        keys: &'a [String],
    ) -> io::Result<Self> {
        let mut csv = csv::Writer::from_writer(file);
        let names =
            ["label".into(), "trial".into()].into_iter().chain(columns).chain(keys.iter().cloned());
        csv.write_record(names.map(|name| spreadsheet(&name)))?;
        Ok(Self { csv, keys, digits: String::new() })
    }

    /// Numbers get the fewest digits that read back exactly.
    fn row(
        &mut self,
        record: &Record,
        values: impl Iterator<Item = Option<f64>>,
    ) -> io::Result<()> {
        self.csv.write_field(spreadsheet(&record.summary.label))?;
        for value in [Some(record.summary.trial as f64)].into_iter().chain(values) {
            self.digits.clear();
            // Writing to a string cannot fail.
            let _ = match value.filter(|value| value.is_finite()) {
                Some(value) if is_whole(value) => write!(self.digits, "{}", value as u64),
                Some(value) => write!(self.digits, "{value:?}"),
                None => Ok(()),
            };
            self.csv.write_field(&self.digits)?;
        }
        let swept = |key| {
            record
                .summary
                .sweep
                .get(key)
                .map_or(String::new(), |value| spreadsheet(&cell_text(value)))
        };
        Ok(self.csv.write_record(self.keys.iter().map(swept))?)
    }
}

impl Folder {
    pub fn export(&self, records: &[Record]) -> Result<()> {
        self.confirm_ownership()?;
        let path = &self.stored.path;
        let keys = &self.stored.manifest.sweep;
        let mut columns: Vec<String> = LEADING.map(String::from).into();
        for column in records.iter().flat_map(|record| &record.columns) {
            if !columns.contains(column) {
                columns.push(column.clone());
            }
        }
        write_atomically(&path.join("metrics.csv"), |file| {
            let mut sheet = Sheet::new(file, columns.iter().cloned(), keys)?;
            for record in records {
                let places: Vec<_> = columns
                    .iter()
                    .map(|column| record.columns.iter().position(|own| own == column))
                    .collect();
                for row in &record.rows {
                    sheet.row(record, places.iter().map(|&place| *row.get(place?)?))?;
                }
            }
            sheet.csv.flush()
        })?;
        write_atomically(&path.join("states.csv"), |file| self.write_states(file, records))?;
        let runs: Vec<Value> = records.iter().map(summary).collect();
        let complete = runs.len() == self.stored.manifest.runs;
        write_atomically(&path.join("summary.json"), |file| {
            write_json(file, &json!({"format": FORMAT, "complete": complete, "runs": runs}))
        })
    }

    fn write_states(&self, file: &mut dyn Write, records: &[Record]) -> io::Result<()> {
        let widest = records.iter().map(|record| record.dim).max().unwrap_or(0);
        let columns = ["agent".into()].into_iter().chain((0..widest).map(|m| format!("x{m}")));
        let mut sheet = Sheet::new(file, columns, &self.stored.manifest.sweep)?;
        for record in records {
            let (_, mut states) =
                self.stored.open_run(record.summary.run).ok_or(io::ErrorKind::NotFound)?;
            let mut bytes = vec![0; 8 * record.dim];
            for agent in 0..record.agents {
                states.read_exact(&mut bytes)?;
                let values =
                    bytes.as_chunks().0.iter().map(|&value| Some(f64::from_le_bytes(value)));
                sheet.row(
                    record,
                    [Some(agent as f64)]
                        .into_iter()
                        .chain(values)
                        .chain((record.dim..widest).map(|_| None)),
                )?;
            }
        }
        sheet.csv.flush()
    }
}

/// The run's summary, with its final metrics after its label, trial and status.
pub fn summary(record: &Record) -> Value {
    let mut fields = json!(record.summary).as_object().cloned().unwrap_or_default();
    let rest = fields.clone().into_iter().skip(3);
    fields.retain(|key, _| ["label", "trial", "status"].contains(&key.as_str()));
    for column in &record.columns {
        let value = record.last(column);
        let counted = ["round", "bits", "messages_sent", "messages_lost", "messages_resent"];
        let counts = counted.contains(&column.as_str()) && is_whole(value);
        fields.insert(column.clone(), if counts { json!(value as u64) } else { json!(value) });
    }
    fields.extend(rest);
    Value::Object(fields)
}

/// Rows of text as a CSV file.
pub fn csv_text(rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut csv = csv::Writer::from_writer(Vec::new());
    // Writing to memory cannot fail.
    rows.for_each(|row| drop(csv.write_record(row)));
    String::from_utf8_lossy(&csv.into_inner().unwrap_or_default()).into_owned()
}
