//! Curves with bands, a legend beneath them, and marks wherever a curve cannot be drawn.

use plotters::style::RGBColor;

use super::axis::Axis;
use super::canvas::{At, Canvas, DASHES, Drawing, FAINT, MUTED, Type, ramp};
use crate::store::Outages;
use crate::text::short;

pub(super) const WIDTH: f64 = 560.0;
pub(super) const MARGIN: f64 = 14.0;
const PLOT_HEIGHT: f64 = 290.0;
const RIGHT: f64 = WIDTH - 26.0;
/// Okabe and Ito's colours without the yellow. With five dashes, 35 curves all differ.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0x00, 0x72, 0xb2),
    RGBColor(0xd5, 0x5e, 0x00),
    RGBColor(0x00, 0x9e, 0x73),
    RGBColor(0xcc, 0x79, 0xa7),
    RGBColor(0x00, 0x00, 0x00),
    RGBColor(0xe6, 0x9f, 0x00),
    RGBColor(0x56, 0xb4, 0xe9),
];

/// A value and its range over trials. NaN is a gap, and an infinite `y` is where the curve diverged.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Point {
    pub x: f64,
    pub y: f64,
    pub low: f64,
    pub high: f64,
}

impl Point {
    pub fn at(x: f64, y: f64) -> Self {
        Self { x, y, low: y, high: y }
    }
}

#[derive(Debug, Clone, Default)]
pub struct Curve {
    pub name: String,
    pub points: Vec<Point>,
    /// Its blow-up must not squeeze the other curves flat.
    pub diverged: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Scale {
    #[default]
    Linear,
    Log,
}

#[derive(Debug, Clone, Default)]
pub struct Chart {
    pub title: String,
    pub note: String,
    pub x_label: String,
    pub y_label: String,
    pub x_scale: Scale,
    pub y_scale: Scale,
    pub curves: Vec<Curve>,
    /// Values below this are not known, and are not drawn.
    pub floor: f64,
    /// A timeline to draw beneath the curves, whose x must then be time.
    pub outages: Option<Outages>,
}

struct Plot {
    left: f64,
    top: f64,
    x: Axis,
    y: Axis,
    /// The share of the height below which nothing is drawn.
    bottom: f64,
}

impl Plot {
    fn across(&self, share: f64) -> f64 {
        self.left + share.clamp(0.0, 1.0) * (RIGHT - self.left)
    }

    fn place(&self, (x, y): At) -> At {
        (self.across(x), self.top + (1.0 - y.clamp(self.bottom, 1.0)) * PLOT_HEIGHT)
    }
}

/// Which marks were used, and so need a line of explanation.
#[derive(Default)]
struct Marks {
    diverged: bool,
    sunk: bool,
}

/// Panels side by side, `columns` to a row.
pub fn grid(charts: &[&Chart], columns: usize) -> Drawing {
    let mut canvas = Canvas::default();
    let mut top = 0.0;
    for row in charts.chunks(columns) {
        let draw = |(column, chart): (usize, &&Chart)| {
            canvas.origin = (column as f64 * WIDTH, top);
            chart.draw(&mut canvas)
        };
        top += row.iter().enumerate().map(draw).fold(0.0, f64::max);
    }
    canvas.finish(WIDTH * columns as f64, top)
}

impl Curve {
    /// Its points' x, y, low and high.
    pub fn columns(&self) -> [Vec<f64>; 4] {
        let column = |pick: fn(&Point) -> f64| self.points.iter().map(pick).collect();
        [column(|at| at.x), column(|at| at.y), column(|at| at.low), column(|at| at.high)]
    }
}

pub(super) fn style(index: usize) -> (RGBColor, usize) {
    (COLOURS[index % COLOURS.len()], index % DASHES.len())
}

fn cross(canvas: &mut Canvas, (x, y): At, colour: RGBColor) {
    for side in [-5.0, 5.0] {
        canvas.line(&[(x - 5.0, y - side), (x + 5.0, y + side)], colour, 2.4, 0);
    }
}

impl Chart {
    pub fn drawing(&self) -> Drawing {
        grid(&[self], 1)
    }

    /// A log axis with nothing above 0 to show becomes a linear one.
    fn axes(&self) -> Option<(Axis, Axis)> {
        let points =
            || self.curves.iter().flat_map(|curve| &curve.points).filter(|point| !point.y.is_nan());
        let fit = |values: &[f64], scale, margin| {
            Axis::around(values.iter().copied(), scale == Scale::Log, margin)
                .or_else(|| Axis::around(values.iter().copied(), false, margin))
        };
        let x = fit(&points().map(|point| point.x).collect::<Vec<_>>(), self.x_scale, 0.0)?;
        let shown = |curve: &Curve| {
            let points = curve.points.iter().filter(|point| x.share(point.x) >= 0.0);
            points
                .flat_map(|point| [point.y, point.low, point.high])
                .filter(|y| y.is_finite())
                .collect::<Vec<_>>()
        };
        let sound = self.curves.iter().flat_map(|curve| {
            shown(curve).into_iter().take(if curve.diverged { 3 } else { usize::MAX })
        });
        let ceiling = sound
            .map(f64::abs)
            .reduce(f64::max)
            .filter(|&top| top > 0.0)
            .map_or(f64::MAX, |top| 30.0 * top);
        let floor = if self.floor > 0.0 { self.floor / 3.0 } else { f64::MIN };
        let values: Vec<f64> =
            self.curves.iter().flat_map(shown).map(|y| y.min(ceiling).max(floor)).collect();
        Some((x, fit(&values, self.y_scale, 0.04)?))
    }

    /// Returns the height.
    fn draw(&self, canvas: &mut Canvas) -> f64 {
        let top =
            canvas.paragraph((MARGIN, 10.0), WIDTH - 2.0 * MARGIN, &self.title, Type::TITLE) + 10.0;
        let mut marks = Marks::default();
        let mut notes = vec![self.note.trim().to_owned()];
        let mut bottom = top + PLOT_HEIGHT;
        if let Some((x, y)) = self.axes() {
            let ticks = y.ticks(7);
            let left =
                38.0 + ticks.iter().map(|tick| Type::BODY.width(&tick.1)).fold(28.0, f64::max);
            let plot = Plot {
                left,
                top,
                x,
                y,
                bottom: if self.floor > 0.0 { y.share(self.floor).clamp(0.0, 1.0) } else { 0.0 },
            };
            if plot.bottom > 0.0 {
                canvas.rectangle(plot.place((0.0, 0.0)), (RIGHT, bottom), FAINT);
            }
            for (share, label) in ticks {
                let level = top + (1.0 - share) * PLOT_HEIGHT;
                canvas.line(&[(left, level), (RIGHT, level)], FAINT, 0.8, 0);
                canvas.text((left - 6.0, level), &label, Type::RIGHT);
            }
            x.ticks(6).iter().for_each(|tick| {
                canvas.line(
                    &[(plot.across(tick.0), top), (plot.across(tick.0), bottom)],
                    FAINT,
                    0.8,
                    0,
                )
            });
            canvas.frame((left, top), (RIGHT, bottom));
            self.curves
                .iter()
                .enumerate()
                .for_each(|(index, curve)| draw_band(canvas, &plot, curve, style(index).0));
            self.curves.iter().enumerate().for_each(|(index, curve)| {
                draw_curve(canvas, &plot, curve, style(index), &mut marks)
            });
            if let Some(outages) = &self.outages {
                bottom = draw_outages(canvas, &plot, outages);
                notes.push("Strip: the share of each agent's links that failures held down, from none (white) to all (dark).".into());
            }
            x.ticks(6).iter().for_each(|tick| {
                canvas.text((plot.across(tick.0), bottom + 13.0), &tick.1, Type::CENTRED)
            });
            canvas.text(
                ((left + RIGHT) / 2.0, bottom + 33.0),
                &Type::BODY.wrap(&self.x_label, RIGHT - left, 1).concat(),
                Type::CENTRED,
            );
            canvas.text(
                (MARGIN + 4.0, top + PLOT_HEIGHT / 2.0),
                &Type::BODY.wrap(&self.y_label, PLOT_HEIGHT, 1).concat(),
                Type::SIDEWAYS,
            );
            notes.extend(marks.diverged.then(|| "× marks where a curve diverged.".into()));
            notes.extend(marks.sunk.then(|| match plot.bottom > 0.0 {
                true => format!(
                    "▽ marks values below {}, the accuracy of the optimum (grey).",
                    short(self.floor)
                ),
                false => "▽ marks values of 0 or less, which a log axis cannot show.".into(),
            }));
        } else {
            canvas.frame((MARGIN, top), (RIGHT, bottom));
            canvas.text(
                (WIDTH / 2.0, top + PLOT_HEIGHT / 2.0),
                &format!("No finite value of {} to draw", self.y_label),
                Type::CENTRED,
            );
        }
        let end = self.draw_legend(canvas, bottom + 50.0);
        canvas.paragraph(
            (MARGIN, end + 4.0),
            WIDTH - 2.0 * MARGIN,
            notes.join(" ").trim(),
            Type::NOTE,
        ) + 10.0
    }

    fn draw_legend(&self, canvas: &mut Canvas, top: f64) -> f64 {
        const KEY: f64 = 42.0;
        let widest =
            self.curves.iter().map(|curve| Type::BODY.width(&curve.name)).fold(0.0, f64::max);
        let columns = (((WIDTH - MARGIN) / (KEY + widest + 10.0)) as usize).clamp(1, 3);
        let width = (WIDTH - MARGIN) / columns as f64;
        let rows = self.curves.len().div_ceil(columns).max(1);
        let mut end = top;
        for (column, curves) in self.curves.chunks(rows).enumerate() {
            let left = MARGIN + column as f64 * width;
            let mut level = top;
            for (row, curve) in curves.iter().enumerate() {
                let (colour, dash) = style(column * rows + row);
                canvas.line(
                    &[(left, level + 9.0), (left + KEY - 7.0, level + 9.0)],
                    colour,
                    1.8,
                    dash,
                );
                level = canvas
                    .paragraph((left + KEY, level), width - KEY - 8.0, &curve.name, Type::BODY)
                    .max(level + 17.5);
            }
            end = end.max(level);
        }
        end
    }
}

/// The runs of a curve's points that have no gap and a place on the x axis.
fn stretches<'a>(plot: &Plot, curve: &'a Curve) -> impl Iterator<Item = &'a [Point]> {
    let x = plot.x;
    curve
        .points
        .split(move |point| point.y.is_nan() || !point.x.is_finite() || x.share(point.x) < -1e-9)
        .filter(|run| !run.is_empty())
}

fn draw_band(canvas: &mut Canvas, plot: &Plot, curve: &Curve, colour: RGBColor) {
    for run in stretches(plot, curve).filter(|run| run.iter().any(|point| point.low < point.high)) {
        let run = &run[..run.iter().position(|point| point.y.is_infinite()).unwrap_or(run.len())];
        let edge = |point: &Point, y: f64| plot.place((plot.x.share(point.x), plot.y.share(y)));
        let outline = run
            .iter()
            .map(|point| edge(point, point.low))
            .chain(run.iter().rev().map(|point| edge(point, point.high)));
        canvas.area(&outline.collect::<Vec<_>>(), colour, 0.16);
    }
}

/// Draws what lies within the plot, and marks where the curve leaves it.
fn draw_curve(
    canvas: &mut Canvas,
    plot: &Plot,
    curve: &Curve,
    (colour, dash): (RGBColor, usize),
    marks: &mut Marks,
) {
    let side = |y: f64| i8::from(y > 1.0) - i8::from(y < plot.bottom);
    let mut last_seen = None;
    let mut last_sunk = f64::MIN;
    for run in stretches(plot, curve) {
        let finite =
            &run[..run.iter().position(|point| point.y.is_infinite()).unwrap_or(run.len())];
        let shares: Vec<At> =
            finite.iter().map(|point| (plot.x.share(point.x), plot.y.share(point.y))).collect();
        let mut line: Vec<At> = Vec::new();
        for (index, &(x, y)) in shares.iter().enumerate() {
            let (x0, y0) = shares[index.saturating_sub(1)];
            let crossing = |edge: i8| {
                let level = if edge > 0 { 1.0 } else { plot.bottom };
                plot.place((
                    if y.abs() < 1e3 && y0.abs() < 1e3 {
                        x0 + (x - x0) * (level - y0) / (y - y0)
                    } else {
                        x
                    },
                    level,
                ))
            };
            line.extend((side(y0) != 0 && side(y0) != side(y)).then(|| crossing(side(y0))));
            if side(y) == 0 {
                line.push(plot.place((x, y)));
            } else if side(y0) != side(y) {
                line.push(crossing(side(y)));
            }
            last_seen = line.last().copied().or(last_seen);
            let (across, level) = plot.place((x, y));
            if side(y) < 0 && across > last_sunk + 40.0 {
                canvas.line(
                    &[
                        (across - 4.0, level - 4.0),
                        (across + 4.0, level - 4.0),
                        (across, level + 3.0),
                        (across - 4.0, level - 4.0),
                    ],
                    colour,
                    1.2,
                    0,
                );
                last_sunk = across;
                marks.sunk = true;
            }
            if side(y) != 0 || index + 1 == shares.len() {
                match std::mem::take(&mut line)[..] {
                    [] => {}
                    [alone] => canvas.disc(alone, 2.5, colour),
                    ref points => canvas.line(points, colour, 1.8, dash),
                }
            }
        }
        if let Some(end) = run.get(finite.len()) {
            cross(
                canvas,
                last_seen.unwrap_or_else(|| plot.place((plot.x.share(end.x), 1.0))),
                colour,
            );
            marks.diverged = true;
            return;
        }
    }
}

/// Returns where the strip ends.
fn draw_outages(canvas: &mut Canvas, plot: &Plot, outages: &Outages) -> f64 {
    let top = plot.top + PLOT_HEIGHT + 10.0;
    let rows = outages.rows.len();
    let height = (110.0 / rows.max(1) as f64).min(14.0);
    for (row, shares) in outages.rows.iter().enumerate() {
        let level = top + row as f64 * height;
        let mut bin = 0;
        for run in shares.chunk_by(|a, b| a == b) {
            let [from, to] = [bin, bin + run.len()]
                .map(|bin| plot.across(plot.x.share(bin as f64 * outages.span)));
            if run[0] > 0 {
                canvas.rectangle(
                    (from, level),
                    (to, level + height),
                    ramp(f64::from(run[0]) / 100.0),
                );
            }
            bin += run.len();
        }
        if row.is_multiple_of((12.0 / height).ceil() as usize) {
            canvas.text(
                (plot.left - 6.0, level + height / 2.0),
                &(row * outages.agents_per_row).to_string(),
                Type { size: 11.0, colour: MUTED, ..Type::RIGHT },
            );
        }
    }
    let bottom = top + rows as f64 * height;
    canvas.text((MARGIN + 4.0, (top + bottom) / 2.0), "agent", Type::SIDEWAYS);
    canvas.frame((plot.left, top), (RIGHT, bottom));
    bottom
}
