//! Finished runs, in the pieces from which `dinosim/_results.py` makes its frames.

use std::path::PathBuf;

use dinosim_reports::plot::{Chart, Scale};
use dinosim_reports::present::{Choice, Figure, Table, chosen_chart};
use dinosim_reports::store::summary;
use dinosim_reports::study::groups;
use dinosim_study::Results;
use pyo3::exceptions::{PyIndexError, PyValueError};
use pyo3::prelude::*;

use crate::arrays::{append, shaped, vector};
use crate::failure::to_python;

/// A figure's SVG and PDF.
pub type Drawn = (String, Vec<u8>);

pub fn drawn(figure: &Figure) -> Drawn {
    let [(_, svg), (_, pdf)] = &figure.files;
    (String::from_utf8_lossy(svg).into_owned(), pdf.clone())
}

#[pyclass(frozen)]
pub struct Stored(pub Results);

fn scale(name: Option<&str>) -> PyResult<Option<Scale>> {
    match name {
        None => Ok(None),
        Some("linear") => Ok(Some(Scale::Linear)),
        Some("log") => Ok(Some(Scale::Log)),
        Some(other) => Err(PyValueError::new_err(format!(
            "there is no scale {other:?}; give \"linear\" or \"log\""
        ))),
    }
}

#[pymethods]
impl Stored {
    #[new]
    fn load(py: Python<'_>, folder: PathBuf) -> PyResult<Self> {
        py.detach(|| Results::load(folder)).map(Self).map_err(|error| to_python(py, &error))
    }

    /// What `restored` takes: the runs as JSON, and their final states.
    fn parts<'py>(&self, py: Python<'py>) -> PyResult<(String, Vec<Bound<'py, PyAny>>)> {
        let states = self.0.all_states().map_err(|error| to_python(py, &error))?;
        let runs = serde_json::json!([self.0.manifest, self.0.records]).to_string();
        Ok((runs, states.iter().map(|states| vector(py, states)).collect()))
    }

    #[staticmethod]
    fn restored(runs: &str, states: Vec<Bound<'_, PyAny>>) -> PyResult<Self> {
        let (manifest, records) =
            serde_json::from_str(runs).map_err(|cause| PyValueError::new_err(cause.to_string()))?;
        let entries = |array: &Bound<'_, PyAny>| {
            let mut entries = Vec::new();
            append(array, "a run's states", &mut entries).map(|_| entries)
        };
        Ok(Self(Results::in_memory(
            manifest,
            records,
            states.iter().map(entries).collect::<PyResult<_>>()?,
        )))
    }

    fn planned(&self) -> usize {
        self.0.manifest.runs
    }

    fn summaries(&self) -> String {
        self.0.records.iter().map(summary).collect::<serde_json::Value>().to_string()
    }

    fn series<'py>(&self, py: Python<'py>) -> PyResult<Vec<(Vec<String>, Bound<'py, PyAny>)>> {
        let mut all = Vec::new();
        for record in &self.0.records {
            let cells: Vec<f64> =
                record.rows.iter().flatten().map(|cell| cell.unwrap_or(f64::NAN)).collect();
            all.push((
                record.columns.clone(),
                shaped(py, &cells, &[record.rows.len(), record.columns.len()])?,
            ));
        }
        Ok(all)
    }

    fn states<'py>(&self, py: Python<'py>, index: usize) -> PyResult<Bound<'py, PyAny>> {
        let run = self
            .0
            .runs()
            .nth(index)
            .ok_or_else(|| PyIndexError::new_err("there is no such run"))?;
        let states = run.states().map_err(|error| to_python(py, &error))?;
        shaped(py, &states.concat(), &[states.len(), self.0.records[index].dim])
    }

    fn model(&self, index: usize) -> Option<&str> {
        self.0.records.get(index)?.model.as_deref()
    }

    fn table(&self) -> (String, Vec<Vec<String>>) {
        let table = Table::comparison(&groups(&self.0.records), &self.0.manifest.sweep);
        (table.plain(), table.cells())
    }

    fn chart(
        &self,
        py: Python<'_>,
        columns: [Option<String>; 2],
        labels: Vec<String>,
        values: Vec<(String, String)>,
        scales: [Option<String>; 2],
    ) -> PyResult<ChosenChart> {
        let [axes, metrics] = columns.map(Vec::from_iter);
        let choice = Choice {
            axes,
            metrics,
            labels,
            values,
            x_scale: scale(scales[0].as_deref())?,
            y_scale: scale(scales[1].as_deref())?,
        };
        let chart = chosen_chart(&self.0.records, &choice);
        chart.map(ChosenChart).map_err(|error| to_python(py, &error.into()))
    }
}

#[pyclass(frozen, name = "Chart")]
pub struct ChosenChart(Chart);

#[pymethods]
impl ChosenChart {
    fn drawn(&self) -> Drawn {
        drawn(&Figure::new("chart", &self.0.title, &self.0.drawing()))
    }

    /// For x and for y: the label, and whether the scale is logarithmic.
    fn axes(&self) -> [(&str, bool); 2] {
        let Chart { x_label, y_label, x_scale, y_scale, .. } = &self.0;
        [(x_label, *x_scale == Scale::Log), (y_label, *y_scale == Scale::Log)]
    }

    fn curves(&self) -> Vec<(&str, [Vec<f64>; 4])> {
        self.0.curves.iter().map(|curve| (curve.name.as_str(), curve.columns())).collect()
    }

    fn floor(&self) -> f64 {
        self.0.floor
    }
}
