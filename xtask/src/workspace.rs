//! Where things are, and running other programs.

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The binary and its two plugins.
pub const PRODUCT: [&str; 3] = ["dinosim", "dinosim-linear-regression", "dinosim-mnist-logistic"];

/// A program that failed, whose exit status xtask passes on.
#[derive(Debug)]
pub struct Failed {
    program: String,
    pub status: u8,
}

impl std::fmt::Display for Failed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} ended with status {}", self.program, self.status)
    }
}

impl std::error::Error for Failed {}

pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap_or(Path::new("."))
}

/// Cargo's target folder, wherever that has been put: xtask itself lies two levels within it.
pub fn target() -> Result<PathBuf> {
    Ok(std::env::current_exe()?
        .ancestors()
        .nth(2)
        .ok_or("run this through `cargo xtask`")?
        .to_owned())
}

pub fn cargo(arguments: &str) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root()).args(arguments.split_whitespace());
    command
}

/// Builds packages for release, and returns the folder that holds them.
pub fn build(packages: &[&str]) -> Result<PathBuf> {
    let mut command = cargo("build --release");
    command.args(packages.iter().flat_map(|package| ["--package", package]));
    run(&mut command)?;
    Ok(target()?.join("release"))
}

pub fn program(folder: &Path, name: &str) -> PathBuf {
    folder.join(format!("{name}{EXE_SUFFIX}"))
}

pub fn run(command: &mut Command) -> Result<()> {
    capture(command.stdout(Stdio::inherit())).map(drop)
}

/// Runs a program, and returns its standard output.
pub fn capture(command: &mut Command) -> Result<Vec<u8>> {
    let program = Path::new(command.get_program())
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    let output = command
        .stderr(Stdio::inherit())
        .output()
        .map_err(|cause| format!("cannot run {program}: {cause}"))?;
    match output.status.code() {
        Some(0) => Ok(output.stdout),
        code => Err(Failed { program, status: code.map_or(1, |code| code as u8) }.into()),
    }
}

/// Writes a generated file; or with `check`, fails if it is stale.
pub fn refresh(file: &str, content: &[u8], check: bool) -> Result<()> {
    let path = root().join(file);
    match std::fs::read(&path).is_ok_and(|old| old == content) {
        true => Ok(()),
        false if check => Err(format!("{file} is stale; run this task without --check").into()),
        false => Ok(std::fs::write(path, content)?),
    }
}
