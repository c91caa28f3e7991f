//! MNIST, and the sets of images that share its files.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use dinosim_formats::idx::{self, Images};
use dinosim_formats::{Budget, Matrix, Reading};

use super::cache::shared;
use super::dataset::{Dataset, Samples};
use crate::{Error, Result};

const SIDE: usize = 28;
const PIXELS: usize = SIDE * SIDE;
/// The features of an image of 28×28 whose central 24×24 pixels are averaged in blocks of 3×3.
pub(crate) const REDUCED: usize = 64;
/// The training and test images in the embedded subset.
pub const SUBSET: [usize; 2] = [2400, 2000];
/// The pixels and then the labels of each part of [`SUBSET`], gzipped by `cargo xtask mnist-subset`.
static EMBEDDED: &[u8] = include_bytes!("../../data/mnist-subset.gz");

fn read_embedded() -> Result<[Images; 2]> {
    let mut decompressed = flate2::read::GzDecoder::new(EMBEDDED);
    let mut parts = SUBSET.map(|count| Images {
        height: SIDE,
        width: SIDE,
        pixels: vec![0; count * PIXELS],
        labels: vec![0; count],
    });
    for body in parts.iter_mut().flat_map(|part| [&mut part.pixels, &mut part.labels]) {
        decompressed
            .read_exact(body)
            .map_err(|_| "the embedded MNIST subset is damaged; build dinosim again")?;
    }
    Ok(parts)
}

/// Which images to take, and in what form.
#[derive(Debug)]
pub(crate) struct Selection<'a> {
    /// With `None`, the embedded subset.
    pub folder: Option<&'a Path>,
    /// One of several sets in the folder.
    pub set: Option<&'a str>,
    /// The first so many training images; all with `None`.
    pub train: Option<usize>,
    pub test: Option<usize>,
    /// With `None`, one for each pixel.
    pub features: Option<usize>,
    pub bias: bool,
    pub memory_gb: f64,
}

impl Selection<'_> {
    pub fn load(&self) -> Result<Arc<Dataset>> {
        let at_data = |error| Error::from(error).at_key("data");
        let set =
            self.folder.map(|folder| idx::choose(folder, self.set)).transpose().map_err(at_data)?;
        let files = set.as_ref().map(idx::Set::files).unwrap_or_default();
        shared(format!("{self:?}"), &files, || {
            let budget = Budget::of_gigabytes(self.memory_gb);
            let (Some(folder), Some(set)) = (self.folder, &set) else {
                return self.prepare(&read_embedded()?, "embedded MNIST subset", &budget);
            };
            let parts = set.read(&budget).map_err(at_data)?;
            let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
            let place = Path::new(folder.file_name().unwrap_or_default()).join(&set.name);
            let origin =
                format!("full IDX files in {}", place.display().to_string().trim_end_matches('/'));
            let mut dataset = self.prepare(&parts, &origin, &budget)?;
            let mut reading = Reading::new(
                &folder,
                format_args!("IDX files {}", set.name).to_string().trim_end(),
            );
            reading.state(format_args!(
                "{} training and {} test images",
                parts[0].labels.len(),
                parts[1].labels.len()
            ));
            reading.state(format_args!("{}×{} pixels", parts[0].height, parts[0].width));
            reading.state(format_args!("{} classes", dataset.classes.len()));
            reading.skip_some(parts[0].labels.len() - dataset.train.len(), "training image", "");
            reading.skip_some(parts[1].labels.len() - dataset.test.len(), "test image", "");
            dataset.readings.push(reading);
            Ok(dataset)
        })
    }

    fn prepare(
        &self,
        [train, test]: &[Images; 2],
        origin: &str,
        budget: &Budget,
    ) -> Result<Dataset> {
        let pixels = train.height * train.width;
        let width = self.features.unwrap_or(pixels);
        if width != pixels && (width != REDUCED || [train.height, train.width] != [SIDE, SIDE]) {
            let reduced = if pixels == PIXELS { "64 or " } else { "" };
            let problem = format!(
                "`features` is {width}, and the images are {}×{}; set it to {reduced}{pixels}",
                train.height, train.width
            );
            return Err(Error::new(problem).at_key("features"));
        }
        let classes: BTreeSet<u8> = train.labels.iter().chain(&test.labels).copied().collect();
        let classes: Vec<u8> = classes.into_iter().collect();
        if classes.len() < 2 {
            return Err(Error::new(format!(
                "the {origin} have one class; give files with two or more"
            ))
            .at_key("data"));
        }
        let take = |images: &Images, wanted: Option<usize>, key: &str| {
            let held = images.labels.len();
            let count = wanted.unwrap_or(held);
            if !(1..=held).contains(&count) {
                let other = if self.folder.is_none() {
                    ", or give the full files with data = \"folder\""
                } else {
                    ""
                };
                let problem = format!(
                    "{count} images are asked for, and there are 1 to {held} to be had from the {origin}; ask for fewer{other}"
                );
                return Err(Error::new(problem).at_key(key));
            }
            let features = self
                .features_of(images, count, width, budget)
                .map_err(|problem| Error::new(format!("{origin}: {problem}")).at_key(key))?;
            let class = |label: &u8| classes.partition_point(|other| other < label) as f64;
            Ok(Samples::new(features, images.labels[..count].iter().map(class).collect()))
        };
        let train = take(train, self.train, "samples")?;
        let test = take(test, self.test, "test_samples")?;
        let description = format!(
            "{origin}: {} training and {} test images, {} features",
            train.len(),
            test.len(),
            train.width
        );
        let classes = classes.iter().map(u8::to_string).collect();
        Ok(Dataset { train, test, classes, description, ..Dataset::default() })
    }

    fn features_of(
        &self,
        images: &Images,
        count: usize,
        width: usize,
        budget: &Budget,
    ) -> std::result::Result<Matrix, String> {
        let columns = width + usize::from(self.bias);
        // The spare room lets the rows be moved to a cache line in place.
        let mut features = budget.vector(columns * count + 8)?;
        for image in images.pixels.chunks(images.height * images.width).take(count) {
            if width == image.len() {
                features.extend(image.iter().map(|&pixel| f64::from(pixel) / 255.0));
            } else {
                features.extend((0..REDUCED).map(|block| block_mean(image, block)));
            }
            features.extend(self.bias.then_some(1.0));
        }
        Ok(Matrix::dense(count, columns, features))
    }
}

fn block_mean(image: &[u8], block: usize) -> f64 {
    let corner = (2 + block / 8 * 3) * SIDE + 2 + block % 8 * 3;
    (0..9).map(|k| f64::from(image[corner + k / 3 * SIDE + k % 3])).sum::<f64>() / (9.0 * 255.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_embedded_subset_starts_as_mnist_does() {
        let [train, test] = read_embedded().unwrap();
        assert_eq!(train.labels[..10], [5, 0, 4, 1, 9, 2, 1, 3, 1, 4]);
        assert_eq!(test.labels[..10], [7, 2, 1, 0, 4, 1, 4, 9, 5, 9]);
    }

    #[test]
    fn reducing_crops_the_border_and_averages_blocks() {
        let mut image = [0; PIXELS];
        image[0] = 255;
        image[5 * SIDE + 25] = 255;
        let mut expected = [0.0; REDUCED];
        expected[15] = 1.0 / 9.0;
        assert_eq!(std::array::from_fn(|block| block_mean(&image, block)), expected);
    }
}
