//! The files that a scenario names: finding them, and hashing them.

use std::io::Read;
use std::path::{Path, PathBuf};

use dinosim_formats::idx;
use sha2::{Digest, Sha256};

use super::host::is_python;

/// Whether this text under this key names a file or folder. A plugin's keys are unknown, so any of
/// them that names an existing file counts.
pub fn is_path(key: &str, text: &str, directory: &Path, plugin: bool) -> bool {
    match key.strip_prefix("objective.") {
        Some("plugin") => true,
        Some("data") if !plugin || directory.join(text).is_dir() => !text.is_empty(),
        Some("test_data") if !plugin => true,
        Some(_) => plugin && directory.join(text).is_file(),
        None if key.starts_with("algorithm.") && !key.contains(".set.network.") => {
            let is_name = key.ends_with(".name")
                || key.ends_with(".label")
                || key.ends_with(".kind")
                || key.ends_with(".init");
            key.ends_with(".plugin")
                || key.ends_with(".init.path")
                || (key.contains(".weights.") && key.ends_with(".path"))
                || (!is_name && directory.join(text).is_file())
        }
        None if key.contains("network.") => {
            key.ends_with(".path") || (key.ends_with(".attack") && is_python(Path::new(text)))
        }
        None => key == "init.path" || key == "observe",
    }
}

pub fn hex_digest(hasher: Sha256) -> String {
    hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn hash_file(path: &Path) -> std::io::Result<String> {
    if !path.metadata()?.is_file() {
        return Err(std::io::Error::other("it is not a regular file"));
    }
    let mut file = std::fs::File::open(path)?;
    let mut hasher = Sha256::new();
    let mut buffer = vec![0; 1 << 16];
    while let count @ 1.. = file.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    Ok(hex_digest(hasher))
}

/// The files that a path stands for: itself, the IDX files in it, or those directly in a folder.
pub fn files_at(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = std::fs::read_dir(path) else { return vec![path.to_owned()] };
    let mut files: Vec<PathBuf> = idx::sets(path).iter().flat_map(idx::Set::files).collect();
    if files.is_empty() {
        files.extend(entries.flatten().map(|entry| entry.path()).filter(|path| path.is_file()));
        files.sort();
    }
    files
}

/// Whether it is a file in which `python/dinosim/_stored.py` keeps an object from memory.
pub fn is_stored_object(path: &Path) -> bool {
    const HEADING: &[u8; 19] = b"# Stored by dinosim";
    let mut start = [0; HEADING.len()];
    path.is_file()
        && std::fs::File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == *HEADING
}
