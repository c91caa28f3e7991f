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
    // With a shorter training set, the crate would take the test set from the training images.
    let all = mnist::MnistBuilder::new().base_path(&folder).finalize();
    let [train, test] = SUBSET;
    let mut file = GzEncoder::new(Vec::new(), Compression::best());
    for (pixels, labels, count) in
        [(all.trn_img, all.trn_lbl, train), (all.tst_img, all.tst_lbl, test)]
    {
        file.write_all(&pixels[..count * 28 * 28])?;
        file.write_all(&labels[..count])?;
    }
    Ok(std::io::stdout().write_all(&file.finish()?)?)
}
