//! Writes the embedded MNIST subset to standard output; `cargo xtask mnist-subset` runs this.

use std::io::Write;
use std::path::Path;

use dinosim_objectives::data::mnist::SUBSET;
use flate2::Compression;
use flate2::write::GzEncoder;

/// The `mnist` crate reads these names alone, and panics on a file of another size.
const FILES: [(&str, u64); 4] = [
    ("train-images-idx3-ubyte", 47_040_016),
    ("train-labels-idx1-ubyte", 60_008),
    ("t10k-images-idx3-ubyte", 7_840_016),
    ("t10k-labels-idx1-ubyte", 10_008),
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args().nth(1).ok_or("give the folder with the four MNIST files")?;
    for (name, size) in FILES {
        let path = Path::new(&folder).join(name);
        if !path.metadata().is_ok_and(|file| file.len() == size) {
            let path = path.display();
            return Err(format!("{path} must be MNIST's uncompressed file, of {size} bytes").into());
        }
    }
    let subset = mnist::MnistBuilder::new()
        .base_path(&folder)
        .training_set_length(SUBSET[0] as u32)
        .validation_set_length(0)
        .test_set_length(SUBSET[1] as u32)
        .finalize();
    let mut file = GzEncoder::new(std::io::stdout(), Compression::best());
    for part in [subset.trn_img, subset.trn_lbl, subset.tst_img, subset.tst_lbl] {
        file.write_all(&part)?;
    }
    Ok(file.finish()?.flush()?)
}
