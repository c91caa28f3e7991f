//! The `dinosim` binary, used as a user would. These need only Rust, its C compiler and `sh`.

mod attackers;
mod bad_input;
mod check;
mod compatibility;
mod compression;
mod data_files;
mod determinism;
mod experiments;
mod file_systems;
mod manual;
mod methods;
mod moving;
mod oracles;
mod plugins;
mod problems;
mod report;
mod reproduce;
mod saved_files;
mod slurm;
mod starts_and_stops;
mod sweeps;
mod waiting;
mod why;
