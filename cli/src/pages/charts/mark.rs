//! What a chart can draw.

use maud::{Markup, html};
use std::fmt::Write;

/// So that three failures show beside thousands of finished runs.
const THINNEST_BAR: f64 = 3.0;

pub(crate) type Point = (f64, f64);

/// The colours of Okabe and Ito, which colour-blind readers can tell apart, as 0xRRGGBB.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Colour {
    Blue = 0x0072b2,
    Orange = 0xe69f00,
    Green = 0x009e73,
    Purple = 0xcc79a7,
    Sky = 0x56b4e9,
    Red = 0xd55e00,
    Grey = 0x7b8794,
}

/// Each is drawn as one path, so that a page stays small.
#[derive(Clone, Debug)]
pub(crate) enum Mark {
    Line(Vec<Point>),
    Dashed(Vec<Point>),
    Dots(Vec<Point>),
    /// Crosses, for values that are not measured in full.
    Crosses(Vec<Point>),
    /// Rectangles, each by two opposite corners.
    Bars(Vec<[Point; 2]>),
    /// Pale strokes, each by its two ends.
    Ranges(Vec<[Point; 2]>),
}

impl Mark {
    pub(super) fn points(&self) -> &[Point] {
        match self {
            Mark::Line(all) | Mark::Dashed(all) | Mark::Dots(all) | Mark::Crosses(all) => all,
            Mark::Bars(pairs) | Mark::Ranges(pairs) => pairs.as_flattened(),
        }
    }

    /// The same kind of mark, to fill a legend's box of 22 × 12.
    pub(super) fn sample(&self) -> Mark {
        let (across, middle) = (vec![(1.0, 6.0), (21.0, 6.0)], vec![(11.0, 6.0)]);
        match self {
            Mark::Line(_) => Mark::Line(across),
            Mark::Dashed(_) => Mark::Dashed(across),
            Mark::Dots(_) => Mark::Dots(middle),
            Mark::Crosses(_) => Mark::Crosses(middle),
            Mark::Bars(_) => Mark::Bars(vec![[(5.0, 0.0), (17.0, 12.0)]]),
            Mark::Ranges(_) => Mark::Ranges(vec![[(11.0, 0.0), (11.0, 12.0)]]),
        }
    }

    /// `size` is the width of a dot, and `place` gives a point's position in the picture.
    pub(super) fn draw(&self, colour: Colour, size: f64, place: impl Fn(Point) -> Point) -> Markup {
        let mut path = String::new();
        let arm = size / 2.0;
        for (index, (x, y)) in self.points().iter().map(|&point| place(point)).enumerate() {
            let starts_pair = index % 2 == 0;
            let _ = match self {
                Mark::Line(_) | Mark::Dashed(_) if index > 0 => write!(path, "L{x:.1} {y:.1}"),
                Mark::Dots(_) => write!(path, "M{x:.1} {y:.1}h0"),
                Mark::Crosses(_) => {
                    let (left, top) = (x - arm, y - arm);
                    write!(path, "M{left:.1} {top:.1}l{size} {size}m0 -{size}l-{size} {size}")
                }
                Mark::Bars(_) if !starts_pair => {
                    let base = place(self.points()[index - 1]).1;
                    let top = if y < base { y.min(base - THINNEST_BAR) } else { y };
                    write!(path, "V{top:.1}H{x:.1}V{base:.1}z")
                }
                Mark::Ranges(_) if !starts_pair => write!(path, "L{x:.1} {y:.1}"),
                _ => write!(path, "M{x:.1} {y:.1}"),
            };
        }
        let colour = format!("#{:06x}", colour as u32);
        html! {
            @match self {
                Mark::Line(_) => path.line d=(path) stroke=(colour) {},
                Mark::Dashed(_) => path.line.dashed d=(path) stroke=(colour) {},
                Mark::Dots(_) => path.dots d=(path) stroke=(colour) stroke-width=(size) {},
                Mark::Crosses(_) => path.crosses d=(path) stroke=(colour) {},
                Mark::Bars(_) => path.bars d=(path) fill=(colour) {},
                Mark::Ranges(_) => path.ranges d=(path) stroke=(colour) stroke-width=(size * 0.6) {},
            }
        }
    }
}
