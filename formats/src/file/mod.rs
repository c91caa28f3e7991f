//! A file's bytes, decompressed, and what kind of thing they are.

mod decompress;
mod foreign;

use std::fmt::Display;
use std::io::Read;
use std::path::{Path, PathBuf};

pub(crate) use decompress::{Archive, drain};

use crate::{Budget, Error, Reading, Result};

/// The most layers of compression around a file.
const MAX_LAYERS: usize = 3;
/// Where a zip archive has the name of its first member.
const FIRST_NAME: usize = 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Text,
    Npy,
    Npz,
    Mat,
    Idx,
    /// An archive of [values](crate::values) from memory.
    Values,
}

#[derive(Debug)]
pub struct File {
    /// What messages call it.
    pub path: PathBuf,
    pub(crate) bytes: Vec<u8>,
    pub(crate) kind: Kind,
    /// In lower case, and without those of its compression.
    pub(crate) extension: String,
    /// The layers that were taken off, from the outside in.
    compression: Vec<&'static str>,
}

impl File {
    pub fn open(path: &Path, budget: &Budget) -> Result<Self> {
        let fail = |problem: String| Error::in_file(path, problem);
        if path.is_dir() {
            return Err(fail("this is a folder; give the path of a file".into()));
        }
        let unreadable = |cause| fail(format!("cannot be read ({cause}); check the path"));
        let file = std::fs::File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        let mut bytes = budget.vector(size as usize).map_err(fail)?;
        // A pipe or a device has no size, and might have no end.
        let most = if size == 0 { 1 << 26 } else { size };
        file.take(most).read_to_end(&mut bytes).map_err(unreadable)?;
        if size == 0 && bytes.len() as u64 == most {
            return Err(fail("this is not a regular file; save its contents as one".into()));
        }
        Self::from_bytes(path, bytes, budget)
    }

    /// Packing is told by the contents, whatever the file is called.
    pub fn from_bytes(path: &Path, mut bytes: Vec<u8>, budget: &Budget) -> Result<Self> {
        let fail = |problem: String| Error::in_file(path, problem);
        let size = bytes.len();
        let mut name = path.to_string_lossy().into_owned();
        let mut compression = Vec::new();
        while let Some(layer) = decompress::layer(&bytes, size, budget).map_err(fail)? {
            if compression.len() == MAX_LAYERS {
                return Err(fail(format!(
                    "it is compressed more than {MAX_LAYERS} times; decompress it"
                )));
            }
            compression.push(layer.compression);
            name = layer.name.unwrap_or(name);
            bytes = layer.bytes;
        }
        let extension = extension(&name);
        let kind = match bytes[..] {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Kind::Npy,
            [b'P', b'K', 3, 4, ..]
                if bytes.get(FIRST_NAME..).is_some_and(|name| name.starts_with(b"dinosim.npy")) =>
            {
                Kind::Values
            }
            [b'P', b'K', 3, 4, ..] => Kind::Npz,
            [0, 0, 8 | 9 | 11..=14, 1..=4, ..] => Kind::Idx,
            _ if matches!(bytes.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI")) => Kind::Mat,
            _ => Kind::Text,
        };
        if let Some(problem) = foreign::problem(&bytes, &extension).filter(|_| kind == Kind::Text) {
            return Err(fail(problem));
        }
        let path = if kind == Kind::Values { stored_key(path) } else { path.to_owned() };
        Ok(Self { path, bytes, kind, extension, compression })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    pub(crate) fn error(&self, problem: impl Display) -> Error {
        Error::in_file(&self.path, problem)
    }

    /// A reading that starts with this format and the compression.
    pub(crate) fn reading(&self, format: impl Display) -> Reading {
        let mut reading = Reading::new(&self.path, format);
        if !self.compression.is_empty() {
            reading.state(format_args!("compressed with {}", self.compression.join(" and ")));
        }
        reading
    }
}

/// Stored values go by the key that they were given for. Their file is called that and a hash.
fn stored_key(path: &Path) -> PathBuf {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    name.rsplit_once('-').map_or(&*name, |(key, _)| key).into()
}

fn extension(name: &str) -> String {
    let name = name.to_lowercase();
    let compressed = |part: &&str| ["gz", "bz2", "xz", "zst", "zip"].contains(part);
    name.rsplit('.').find(|part| !compressed(part)).unwrap_or_default().to_owned()
}
