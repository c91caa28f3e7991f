//! A result over two swept keys, with its value written in each cell.

use plotters::style::{RGBColor, WHITE};

use super::axis::Axis;
use super::canvas::{Canvas, Drawing, INK, Type, ramp};
use super::chart::{MARGIN, WIDTH, style};
use crate::text::short;

#[derive(Debug, Clone)]
pub struct HeatCell {
    /// Not finite where there is no number to show.
    pub value: f64,
    /// What stands beneath the value, or in its place.
    pub lines: Vec<String>,
    /// The number of the algorithm that its first line names, whose colour it takes.
    pub winner: Option<usize>,
}

impl HeatCell {
    pub fn new(value: f64, remark: impl Into<String>) -> Self {
        let remark = Some(remark.into()).filter(|remark| !remark.is_empty());
        Self { value, lines: remark.into_iter().collect(), winner: None }
    }

    /// Its value and its lines in a column of this width, each with whether it is bold.
    fn wrapped(&self, column: f64) -> Vec<(String, bool)> {
        let most = if self.winner.is_some() { 6 } else { 2 };
        let wrap = |(place, line): (usize, &String)| {
            let bold = place == 0 && self.winner.is_some();
            Type { bold, ..LETTERS }
                .wrap(line, column - 2.0, most)
                .into_iter()
                .map(move |part| (part, bold))
        };
        let value = self.value.is_finite().then(|| (short(self.value), false));
        value.into_iter().chain(self.lines.iter().enumerate().flat_map(wrap)).collect()
    }
}

const LETTERS: Type = Type { size: 12.0, ..Type::CENTRED };
const LINE: f64 = 14.0;

/// A curve's colour, light enough to write on.
fn tint(curve: usize) -> RGBColor {
    let RGBColor(red, green, blue) = style(curve).0;
    let [red, green, blue] = [red, green, blue].map(|part| 170 + part / 3);
    RGBColor(red, green, blue)
}

#[derive(Debug, Clone, Default)]
pub struct HeatMap {
    pub title: String,
    pub note: String,
    /// The key and its values along the bottom, and up the side.
    pub across: (String, Vec<String>),
    pub up: (String, Vec<String>),
    /// By row, from the bottom.
    pub cells: Vec<Vec<HeatCell>>,
    /// All values that the colours must span, so that several maps can share them.
    pub range: Vec<f64>,
}

impl HeatMap {
    pub fn drawing(&self) -> Drawing {
        const ROW: f64 = 36.0;
        let mut canvas = Canvas::default();
        let fitted = |text: &str, width: f64| Type::BODY.wrap(text, width, 1).concat();
        let left = 38.0
            + self.up.1.iter().map(|value| Type::BODY.width(value)).fold(20.0, f64::max).min(130.0);
        let cells = || self.cells.iter().flatten();
        let column = ((WIDTH - MARGIN - left) / self.across.1.len().max(1) as f64).max(62.0);
        let width = left + column * self.across.1.len() as f64 + MARGIN;
        let top =
            canvas.paragraph((MARGIN, 10.0), width - 2.0 * MARGIN, &self.title, Type::TITLE) + 10.0;
        let row_height = cells()
            .filter(|cell| cell.winner.is_some())
            .map(|cell| LINE * (cell.wrapped(column).len() + 1) as f64)
            .fold(ROW.max(170.0 / self.cells.len().max(1) as f64), f64::max);
        let bottom = top + row_height * self.cells.len() as f64;
        let colours = Axis::around(self.range.iter().copied(), true, 0.0);
        for (row, (cells, name)) in self.cells.iter().zip(&self.up.1).enumerate() {
            let middle = bottom - (row as f64 + 0.5) * row_height;
            canvas.text((left - 6.0, middle), &fitted(name, 131.0), Type::RIGHT);
            for (place, cell) in cells.iter().enumerate() {
                let centre = left + (place as f64 + 0.5) * column;
                let share = cell
                    .value
                    .is_finite()
                    .then(|| colours.map_or(0.0, |axis| axis.share(cell.value)));
                let corner = |side: f64| {
                    (centre + side * (column / 2.0 - 1.0), middle + side * (row_height / 2.0 - 1.0))
                };
                canvas.rectangle(
                    corner(-1.0),
                    corner(1.0),
                    cell.winner.map(tint).or(share.map(ramp)).unwrap_or(RGBColor(0xdc, 0xdf, 0xe4)),
                );
                let style =
                    Type { colour: if share > Some(0.55) { WHITE } else { INK }, ..LETTERS };
                let lines = cell.wrapped(column);
                for (line, (text, bold)) in lines.iter().enumerate() {
                    canvas.text(
                        (centre, middle + LINE * (line as f64 - (lines.len() - 1) as f64 / 2.0)),
                        text,
                        Type { bold: *bold, ..style },
                    );
                }
            }
        }
        for (place, name) in self.across.1.iter().enumerate() {
            canvas.text(
                (left + (place as f64 + 0.5) * column, bottom + 13.0),
                &fitted(name, column - 4.0),
                Type::CENTRED,
            );
        }
        canvas.text(
            ((left + width) / 2.0, bottom + 33.0),
            &fitted(&self.across.0, width - left),
            Type::CENTRED,
        );
        canvas.text(
            (MARGIN + 4.0, (top + bottom) / 2.0),
            &fitted(&self.up.0, bottom - top + 40.0),
            Type::SIDEWAYS,
        );
        let end =
            canvas.paragraph((MARGIN, bottom + 50.0), width - 2.0 * MARGIN, &self.note, Type::NOTE);
        canvas.finish(width, end + 10.0)
    }
}
