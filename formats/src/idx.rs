//! Sets of images in IDX files: MNIST, Fashion-MNIST, KMNIST, EMNIST and their like.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::names::listed;
use crate::{Budget, Error, File, Result};

/// The usual names of the four files, in the order in which a set holds them.
const FILES: [&str; 4] = [
    "train-images-idx3-ubyte",
    "train-labels-idx1-ubyte",
    "t10k-images-idx3-ubyte",
    "t10k-labels-idx1-ubyte",
];
/// torchvision keeps EMNIST in `EMNIST/raw/gzip`.
const MAX_DEPTH: usize = 3;

/// Labelled images of one size, with a byte for each pixel.
#[derive(Debug, Default)]
pub struct Images {
    pub height: usize,
    pub width: usize,
    pub pixels: Vec<u8>,
    pub labels: Vec<u8>,
}

/// The files of one set.
#[derive(Debug, Clone)]
pub struct Set {
    /// Its folder below the one that was searched, and what its files' names start with.
    pub name: String,
    folder: PathBuf,
    files: [Option<PathBuf>; 4],
}

/// What a file's name starts with, and which of the four it is.
fn role(path: &Path) -> Option<(String, usize)> {
    let name = path.file_name()?.to_str()?.to_lowercase().replace(['.', '_'], "-");
    let decompressed =
        ["-gz", "-bz2", "-xz", "-zst", "-zip"].iter().find_map(|end| name.strip_suffix(end));
    let name = decompressed.unwrap_or(&name);
    FILES.iter().enumerate().find_map(|(place, file)| {
        let prefix = name.strip_suffix(file).or(name.strip_suffix(&file.replace("t10k", "test")))?;
        Some((prefix.trim_end_matches('-').to_owned(), place))
    })
}

fn search(root: &Path, folder: &Path, depth: usize, sets: &mut BTreeMap<String, Set>) {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    // Sorted, a file comes before its compressed copy.
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    for path in &paths {
        let Some((prefix, place)) = role(path).filter(|(prefix, _)| !prefix.starts_with('-'))
        else {
            continue;
        };
        // Some archives extract each file into a folder of its own name.
        let inner = path.join(path.file_name().unwrap_or_default());
        let file = [path, &inner].into_iter().find(|file| file.is_file());
        let below = folder.strip_prefix(root).unwrap_or(folder).iter();
        let parts = below.map(|part| part.to_string_lossy().into_owned()).chain([prefix]);
        let parts: Vec<String> =
            parts.filter(|part| !["", "raw", "gzip"].contains(&&**part)).collect();
        let name = parts.join("/");
        let set = Set { name: name.clone(), folder: folder.to_owned(), files: Default::default() };
        let known = &mut sets.entry(name).or_insert(set).files[place];
        *known = known.take().or(file.cloned());
    }
    // The folder that was named is the one that is meant, if it holds a set itself.
    if depth < MAX_DEPTH && (depth > 0 || sets.is_empty()) {
        let folders = paths.iter().filter(|path| path.is_dir() && role(path).is_none());
        folders.for_each(|below| search(root, below, depth + 1, sets));
    }
}

/// Every set in `folder`, or else below it.
pub fn sets(folder: &Path) -> Vec<Set> {
    let mut sets = BTreeMap::new();
    search(folder, folder, 0, &mut sets);
    sets.into_values().collect()
}

/// The set called `wanted`, or the only one.
pub fn choose(folder: &Path, wanted: Option<&str>) -> Result<Set> {
    let mut sets = sets(folder);
    let names = listed(sets.iter().map(|set| format!("`{}`", set.name)), 12);
    if sets.is_empty() {
        return Ok(Set {
            name: String::new(),
            folder: folder.to_owned(),
            files: Default::default(),
        });
    }
    if let Some(wanted) = wanted {
        let last = |set: &Set| set.name.rsplit('/').next().unwrap_or_default().to_owned();
        sets.retain(|set| {
            [&set.name, &last(set)].iter().any(|name| name.eq_ignore_ascii_case(wanted))
        });
    }
    let problem = match (sets.len(), wanted) {
        (1, _) => return Ok(sets.remove(0)),
        (0, Some(wanted)) => format!("it holds no set `{wanted}`, but {names}"),
        _ => format!("it holds several sets of images: {names}"),
    };
    let fix = "choose one with dataset = \"...\", or name its own folder";
    Err(Error::in_file(folder, format!("{problem}; {fix}")))
}

impl Set {
    /// The files that were found.
    pub fn files(&self) -> Vec<PathBuf> {
        self.files.iter().flatten().cloned().collect()
    }

    /// The training images, and the test images.
    pub fn read(&self, budget: &Budget) -> Result<[Images; 2]> {
        let path = |place: usize| {
            self.files[place].as_deref().ok_or_else(|| Error {
                message: format!(
                    "{} is missing; put the four MNIST files (raw or compressed) in that folder, or leave out the data folder to use the embedded subset",
                    self.folder.join(FILES[place]).display()
                ),
                key: None,
            })
        };
        let [a, b, c, d] = [path(0)?, path(1)?, path(2)?, path(3)?];
        let train = Images::decode(File::open(a, budget)?, File::open(b, budget)?)?;
        let test = Images::decode(File::open(c, budget)?, File::open(d, budget)?)?;
        if [train.height, train.width] != [test.height, test.width] {
            let problem =
                "its images differ in size from the training images; use files of one set";
            return Err(Error::in_file(c, problem));
        }
        Ok([train, test])
    }
}

/// The lengths of the `N` axes, and the bytes after the header.
fn body<const N: usize>(mut file: File, what: &str) -> Result<([usize; N], Vec<u8>)> {
    let fail =
        |problem: String| Err(file.error(format!("{problem}; replace it with a complete copy")));
    let start = 4 + 4 * N;
    if file.bytes.len() < start || file.bytes[..4] != [0, 0, 8, N as u8] {
        return fail(format!("its header is not that of an IDX file of {what}, a byte each"));
    }
    let words = file.bytes[4..start].as_chunks().0;
    let shape: [usize; N] = std::array::from_fn(|axis| u32::from_be_bytes(words[axis]) as usize);
    let cells = shape.iter().fold(1, |cells: usize, &length| cells.saturating_mul(length));
    let expected = cells.saturating_add(start);
    let found = file.bytes.len();
    if cells == 0 {
        return fail(format!("it holds no {what}"));
    } else if found != expected {
        let fault = if found < expected { "truncated" } else { "too long" };
        return fail(format!("the file is {fault}: {found} bytes where {expected} are expected"));
    }
    file.bytes.drain(..start);
    Ok((shape, file.bytes))
}

impl Images {
    pub fn decode(images: File, labels: File) -> Result<Self> {
        let labels_path = labels.path.clone();
        let ([count, height, width], pixels) = body(images, "pixels")?;
        let ([labelled], labels) = body(labels, "labels")?;
        if labelled != count {
            let problem =
                format!("it holds {labelled} labels for {count} images; use files of one set");
            return Err(Error::in_file(&labels_path, problem));
        }
        Ok(Self { height, width, pixels, labels })
    }
}
