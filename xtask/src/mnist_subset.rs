//! `cargo xtask mnist-subset`.

use std::path::PathBuf;

use crate::workspace::{Result, capture, cargo, refresh};

#[derive(clap::Args)]
pub struct Args {
    /// A folder with the four MNIST files, uncompressed
    #[arg(value_name = "DIR")]
    data: PathBuf,
    /// Change nothing, and fail if the embedded file differs
    #[arg(long)]
    check: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let mut writer = cargo(
            "run --release --package dinosim-objectives --features builtin --example mnist_subset --",
        );
        refresh(
            "objectives/data/mnist-subset.gz",
            &capture(writer.arg(std::path::absolute(self.data)?))?,
            self.check,
        )
    }
}
