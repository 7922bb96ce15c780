//! A chart with two axes and a legend.

use super::axis::Axis;
use super::mark::{Colour, Mark, Point};
use maud::{Markup, Render, html};

/// The plotting area in the marks' own units. It is stretched to the page, and the labels are not.
const WIDTH: f64 = 600.0;
const HEIGHT: f64 = 270.0;
/// With more ticks across, a narrow page labels every second one.
const FEW_TICKS: usize = 4;

struct Series {
    name: String,
    colour: Colour,
    mark: Mark,
}

pub(crate) struct Chart {
    /// What it shows, for readers who cannot see it.
    description: &'static str,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
    verticals: Vec<(f64, String)>,
    horizontals: Vec<(f64, String)>,
}

impl Chart {
    pub(crate) fn new(description: &'static str, x: Axis, y: Axis) -> Chart {
        Chart { description, x, y, series: vec![], verticals: vec![], horizontals: vec![] }
    }

    /// A series with no name stays out of the legend, and one with no points out of the chart.
    pub(crate) fn add(&mut self, name: impl Into<String>, colour: Colour, mark: Mark) {
        if !mark.points().is_empty() {
            self.series.push(Series { name: name.into(), colour, mark });
        }
    }

    pub(crate) fn mark_x(&mut self, x: f64, label: impl Into<String>) {
        self.verticals.push((x, label.into()));
    }

    pub(crate) fn mark_y(&mut self, y: f64, label: impl Into<String>) {
        self.horizontals.push((y, label.into()));
    }

    fn points(&self) -> impl Iterator<Item = &Point> {
        self.series.iter().flat_map(|series| series.mark.points())
    }

    fn dot_size(&self) -> f64 {
        let is_dotted = |mark: &&Mark| matches!(mark, Mark::Dots(_) | Mark::Crosses(_));
        let dotted = self.series.iter().map(|series| &series.mark).filter(is_dotted);
        match dotted.map(|mark| mark.points().len()).max() {
            Some(400..) => 3.0,
            Some(60..) => 4.0,
            _ => 6.0,
        }
    }

    fn legend(&self) -> Markup {
        html! {
            ul.legend {
                @for Series { name, colour, mark } in self.series.iter().filter(|s| !s.name.is_empty()) {
                    li {
                        svg width="22" height="12" aria-hidden="true" {
                            (mark.sample().draw(*colour, 7.0, |point| point))
                        }
                        (name)
                    }
                }
            }
        }
    }
}

/// A position as a percentage of the plotting area.
fn at(share: f64) -> String {
    format!("{:.2}%", 100.0 * share)
}

impl Render for Chart {
    fn render(&self) -> Markup {
        let xs = self.points().map(|point| point.0).chain(self.verticals.iter().map(|v| v.0));
        let ys = self.points().map(|point| point.1).chain(self.horizontals.iter().map(|h| h.0));
        let (xs, ys) = (self.x.fit(xs), self.y.fit(ys));
        let place = |(x, y)| (WIDTH * xs.share(x), HEIGHT * (1.0 - ys.share(y)));
        let ticks = xs.ticks();
        let stride = ticks.len().div_ceil(FEW_TICKS).max(1);
        html! {
            (self.legend())
            div.plot { svg.chart role="img" aria-label=(self.description) {
                @for (value, label) in ys.ticks() {
                    @let y = at(1.0 - ys.share(value));
                    line.grid x1="0" x2="100%" y1=(y) y2=(y) {}
                    text x="-8" y=(y) dy="4" text-anchor="end" { (label) }
                }
                @for (index, (value, label)) in ticks.iter().enumerate() {
                    @let x = at(xs.share(*value));
                    line.axis x1=(x) x2=(x) y1="100%" y2="102%" {}
                    text.spare[index % stride != 0] x=(x) y="100%" dy="19" text-anchor="middle" { (label) }
                }
                line.axis x1="0" x2="100%" y1="100%" y2="100%" {}
                text.title x="50%" y="100%" dy="40" { (self.x.title) }
                text.title x=(-HEIGHT / 2.0) y="-58" transform="rotate(-90)" { (self.y.title) }
                svg.marks viewBox={ "0 0 " (WIDTH) " " (HEIGHT) } preserveAspectRatio="none" {
                    @for series in &self.series {
                        (series.mark.draw(series.colour, self.dot_size(), place))
                    }
                }
                @for (value, label) in &self.verticals {
                    @let (share, x) = (xs.share(*value), at(xs.share(*value)));
                    line.rule x1=(x) x2=(x) y1="-4" y2="100%" {}
                    text.note x=(x) y="-9" text-anchor=(if share > 0.85 { "end" } else { "middle" }) { (label) }
                }
                @for (value, label) in &self.horizontals {
                    @let y = at(1.0 - ys.share(*value));
                    line.rule x1="0" x2="100%" y1=(y) y2=(y) {}
                    text.note x="100%" y=(y) dy="-6" text-anchor="end" { (label) }
                }
            } }
        }
    }
}

#[test]
fn text_in_a_chart_is_escaped() {
    let axis = Axis::linear("", super::axis::Unit::Number);
    let mut chart = Chart::new("", axis, axis);
    chart.add("<b>", Colour::Blue, Mark::Dots(vec![(1.0, 2.0)]));
    chart.mark_x(1.0, "</text><script>");
    let svg = chart.render().into_string();
    assert!(svg.contains("&lt;/text&gt;&lt;script&gt;") && svg.contains("&lt;b&gt;"));
}
