//! Tests against real sled and real files, with a model of what they should hold.

mod access;
mod crashes;
mod damage;
mod model;
mod round_trip;
