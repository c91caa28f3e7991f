//! Linear models, made of three parts: data, a loss on each row's scores, and a penalty.

mod curvature;
mod hinge;
mod least_squares;
mod linear_model;
mod loss;
mod newton;
mod penalty;
mod slopes;
mod sum;

pub(crate) use linear_model::{LinearModel, Model};
pub(crate) use loss::Loss;
pub(crate) use penalty::{Constraint, Penalty};
