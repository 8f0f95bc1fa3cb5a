//! A line chart with intervals, drawn as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use upom_core::{Error, Result};

use super::short;

const SIZE: (u32, u32) = (560, 400);
const LEGEND_HEIGHT: u32 = 52;
const LEGEND_COLUMNS: usize = 4;
const FONT: &str = "sans-serif";
/// Okabe and Ito's palette, which colour-blind readers can tell apart. Lines also differ in their dashes.
const STYLES: [(RGBColor, Option<(u32, u32)>); 7] = [
    (RGBColor(0, 114, 178), None),
    (RGBColor(213, 94, 0), Some((10, 4))),
    (RGBColor(0, 158, 115), Some((3, 4))),
    (RGBColor(204, 121, 167), Some((16, 6))),
    (RGBColor(0, 0, 0), Some((6, 6))),
    (RGBColor(230, 159, 0), None),
    (RGBColor(86, 180, 233), Some((2, 2))),
];

type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(super) struct Series {
    pub name: String,
    /// Chooses the colour and dashes, so that a method looks the same in every chart.
    pub style: usize,
    pub points: Vec<(f64, f64)>,
    /// The interval at each point, or nothing.
    pub band: Vec<[f64; 2]>,
}

pub(super) struct Chart {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub series: Vec<Series>,
}

impl Chart {
    pub fn svg(&self) -> Result<String> {
        let mut text = String::new();
        self.draw(&SVGBackend::with_string(&mut text, SIZE).into_drawing_area()).map_err(Error::invalid)?;
        Ok(text)
    }

    fn draw(&self, root: &DrawingArea<SVGBackend, Shift>) -> Drawn {
        root.fill(&WHITE)?;
        let with_legend = self.series.len() > 1;
        let longest = self.series.iter().map(|series| series.name.chars().count()).max().unwrap_or(0);
        let columns = (512 / (48 + 8 * longest)).clamp(1, LEGEND_COLUMNS);
        let height = (8 + 22 * self.series.len().div_ceil(columns) as u32).clamp(LEGEND_HEIGHT, SIZE.1 / 2);
        let (plot, legend) = root.split_vertically(SIZE.1 - if with_legend { height } else { 0 });
        let points = || self.series.iter().flat_map(|series| &series.points);
        let bounds = self.series.iter().flat_map(|series| series.band.iter().flatten().copied());
        let (xs, ys) = (
            span(points().map(|point| point.0), 0.0),
            span(points().map(|point| point.1).chain(bounds), 0.04),
        );
        let counts = points().all(|point| point.0.fract() == 0.0);
        let ticks = if counts { ((xs.end - xs.start) as usize + 1).clamp(2, 7) } else { 7 };
        let mut chart = ChartBuilder::on(&plot)
            .caption(&self.title, (FONT, 21))
            .margin(10)
            .margin_right(28)
            .x_label_area_size(46)
            .y_label_area_size(78)
            .build_cartesian_2d(xs, ys)?;
        chart
            .configure_mesh()
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .label_style((FONT, 16))
            .axis_desc_style((FONT, 17))
            .x_labels(ticks)
            .y_labels(7)
            .x_label_formatter(&|&value| short(value))
            .y_label_formatter(&|&value| short(value))
            .max_light_lines(0)
            .bold_line_style(RGBColor(230, 230, 230))
            .draw()?;
        for (index, series) in self.series.iter().enumerate() {
            let (colour, dashes) = STYLES[series.style % STYLES.len()];
            let edge = |side: usize| {
                series.points.iter().zip(&series.band).map(move |(point, band)| (point.0, band[side]))
            };
            let outline: Vec<_> = edge(0).chain(edge(1).rev()).collect();
            chart.draw_series([Polygon::new(outline, colour.mix(0.15))])?;
            let (points, stroke) = (series.points.iter().copied(), colour.stroke_width(2));
            match dashes {
                Some((dash, gap)) => chart.draw_series(DashedLineSeries::new(points, dash, gap, stroke))?,
                None => chart.draw_series(LineSeries::new(points, stroke))?,
            };
            if series.points.len() <= 20 {
                chart
                    .draw_series(series.points.iter().map(|&point| Circle::new(point, 3, colour.filled())))?;
            }
            if with_legend {
                let (x, y) =
                    (40 + (512 / columns * (index % columns)) as i32, 12 + 22 * (index / columns) as i32);
                let (dash, gap) = dashes.unwrap_or((40, 1));
                legend.draw(&plotters::element::DashedPathElement::new(
                    [(x, y), (x + 38, y)],
                    dash,
                    gap,
                    stroke,
                ))?;
                legend.draw(&Text::new(series.name.clone(), (x + 44, y - 6), (FONT, 17)))?;
            }
        }
        root.present()
    }
}

/// A range that holds `values`, widened by `margin` of its length, and never empty.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> std::ops::Range<f64> {
    let (low, high) =
        values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
    let (low, high) = if low > high { (0.0, 1.0) } else { (low.max(-1e300), high.min(1e300)) };
    let flat = high - low <= 1e-9 * high.abs().max(1e-100);
    let (low, high) = match flat {
        // A share or a gap that stays at 0 must not get an axis with negative values.
        true if high == 0.0 => (0.0, 1.0),
        true => {
            let room = (0.1 * high.abs()).max(if high.fract() == 0.0 { 1.0 } else { 1e-100 });
            (low - room, high + room)
        }
        false => (low, high),
    };
    let pad = margin * (high - low);
    low - pad..high + pad
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flat_line_gets_an_axis_of_its_own_scale() {
        let around = |value: f64| span([value, value].into_iter(), 0.0);
        assert_eq!(around(0.0), 0.0..1.0);
        assert_eq!(around(1.0), 0.0..2.0);
        assert_eq!(around(-200.0), -220.0..-180.0);
        assert!(around(1e-6).start > 0.0);
    }
}
