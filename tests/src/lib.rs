//! What the end-to-end tests share: a scratch folder in which to run the real binary.

use std::collections::BTreeMap;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// A small scenario, to be varied with `--set`.
pub const SMALL: &str = r#"format = 1
rounds = 50
init = "normal"

[objective]
name = "linear-regression"
samples = 8
dim = 5

[network]
agents = 4
topology = { kind = "ring" }

[[algorithm]]
name = "sparse-surplus"
step = { kind = "constant", scale = 0.02 }
compressor = { kind = "rand-k", fraction = 0.4 }
"#;

/// The repository.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The folder with the binary, the plugins and the examples. `cargo test` builds none of them.
pub fn built() -> &'static Path {
    static FOLDER: OnceLock<PathBuf> = OnceLock::new();
    FOLDER.get_or_init(|| {
        let folder = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned();
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .current_dir(root())
            .args([
                "build",
                "--quiet",
                "--workspace",
                "--bins",
                "--lib",
                "--examples",
                "--target-dir",
            ])
            .arg(folder.parent().unwrap());
        assert!(
            cargo
                .args(folder.ends_with("release").then_some("--release"))
                .status()
                .unwrap()
                .success()
        );
        folder
    })
}

/// A library of the workspace, as an absolute path.
pub fn library(name: &str) -> String {
    built().join(format!("{DLL_PREFIX}{name}{DLL_SUFFIX}")).display().to_string()
}

/// How a command ended.
#[derive(Debug)]
pub struct Ended {
    /// `None` if a signal ended it.
    pub status: Option<i32>,
    /// Its standard output.
    pub out: String,
    /// Its standard error.
    pub err: String,
}

impl Ended {
    /// Asserts success.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, Some(0), "{}{}", self.out, self.err);
        self
    }

    /// Asserts that the input was blamed, in all of these words.
    #[track_caller]
    pub fn refused(self, words: &[&str]) -> Self {
        assert!(self.status == Some(2) && !self.err.contains("panicked"), "{words:?}: {self:?}");
        self.says(words)
    }

    /// Asserts that standard output holds all of these words.
    #[track_caller]
    pub fn prints(self, words: &[&str]) -> Self {
        assert!(words.iter().all(|word| self.out.contains(word)), "{words:?} in:\n{}", self.out);
        self
    }

    /// The same for standard error.
    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        assert!(words.iter().all(|word| self.err.contains(word)), "{words:?} in:\n{}", self.err);
        self
    }
}

/// An empty folder outside the repository.
pub struct Lab(tempfile::TempDir);

impl Default for Lab {
    fn default() -> Self {
        Self(tempfile::tempdir().unwrap())
    }
}

impl Lab {
    /// A folder whose `s.toml` is this scenario.
    pub fn with(scenario: &str) -> Self {
        let lab = Self::default();
        lab.write("s.toml", scenario);
        lab
    }

    /// A folder with a copy of one in the repository.
    pub fn copy_of(folder: &str) -> Self {
        let lab = Self::default();
        lab.sh(&format!("cp -R '{}'/. .", root().join(folder).display())).ok();
        lab
    }

    /// The absolute path of a file in it.
    pub fn path(&self, file: &str) -> PathBuf {
        self.0.path().join(file)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, file: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(file).parent().unwrap()).unwrap();
        fs::write(self.path(file), content).unwrap();
    }

    /// Reads a text file.
    #[track_caller]
    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap_or_else(|cause| panic!("{file}: {cause}"))
    }

    /// A shell in the folder, with `dinosim` on its path and the repository in `$ROOT`.
    pub fn shell(&self, script: &str) -> Command {
        let path = format!("{}:{}", built().display(), std::env::var("PATH").unwrap());
        let mut command = Command::new("sh");
        command
            .args(["-ec", script])
            .current_dir(&self.0)
            .env("PATH", path)
            .env("ROOT", root())
            .env_remove("CARGO_TARGET_DIR");
        command
    }

    /// Runs shell commands, stopping at the first that fails.
    pub fn sh(&self, script: &str) -> Ended {
        let output = self.shell(script).output().unwrap();
        Ended {
            status: output.status.code(),
            out: String::from_utf8_lossy(&output.stdout).into(),
            err: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    /// Runs `s.toml` afresh into `out`, with more arguments.
    pub fn run(&self, out: &str, arguments: &str) -> Ended {
        self.sh(&format!("dinosim run s.toml --force --out {out} {arguments}"))
    }

    /// The two CSV files of a results folder.
    #[track_caller]
    pub fn bytes(&self, out: &str) -> String {
        self.read(&format!("{out}/metrics.csv")) + &self.read(&format!("{out}/states.csv"))
    }

    /// The runs of a folder's `summary.json`.
    #[track_caller]
    pub fn runs(&self, out: &str) -> Vec<serde_json::Value> {
        serde_json::from_str::<serde_json::Value>(&self.read(&format!("{out}/summary.json")))
            .unwrap()["runs"]
            .as_array()
            .unwrap()
            .clone()
    }

    /// The rows of a CSV file.
    #[track_caller]
    pub fn rows(&self, file: &str) -> Vec<BTreeMap<String, String>> {
        csv::Reader::from_reader(self.read(file).as_bytes())
            .deserialize()
            .map(Result::unwrap)
            .collect()
    }

    /// Runs the folder's `scenario.toml`, and asserts that it ends at `expected_states.csv`.
    #[track_caller]
    pub fn assert_expected_states(&self) {
        self.sh("dinosim run scenario.toml --out out --force --no-report").ok();
        let found = self.rows("out/states.csv");
        let expected = self.rows("expected_states.csv");
        assert!(!found.is_empty() && found.len() == expected.len());
        for (found, expected) in found.iter().zip(&expected) {
            assert!(found.keys().eq(expected.keys()));
            for (column, cell) in expected {
                let near = || {
                    (found[column].parse::<f64>().unwrap() - cell.parse::<f64>().unwrap()).abs()
                        < 1e-10
                };
                assert!(
                    found[column] == *cell || (column.starts_with('x') && near()),
                    "{column}: {found:?} against {expected:?}"
                );
            }
        }
    }
}

/// A sweep of 200 short runs, of which some diverge and some stop at their target.
pub fn sweep() -> String {
    let network = SMALL
        .replace("rounds = 50", "rounds = 3000\ntrials = 5")
        .replace("ring\" }", "complete\" }\nloss = { kind = \"bernoulli\", p = 0 }");
    format!(
        "{network}\n[[algorithm]]\nname = 'sparse-tracking'\nstep = {{ kind = 'constant', scale = 0.02 }}\n[stop]\nresidual = 1e-8\n\
         [sweep]\n'algorithm.step.scale' = [0.001, 0.01, 0.03, 0.1, 2.0]\n'network.loss.p' = [0.0, 0.1, 0.3, 0.5]\n"
    )
}

/// Text that means something to a shell, a spreadsheet, HTML or LaTeX.
pub const HOSTILE: &str = "=1+1 <script>&amp; \"α\" 'Ω' 5%j $(touch hacked) `touch hacked` _{x}";
