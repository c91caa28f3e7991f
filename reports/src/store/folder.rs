//! Owning a results folder: whose it is, and its runs.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use super::files::{PARTIAL, write_atomically, write_json, write_text};
use super::lock::{LOCK, Lock, Opener};
use super::record::{FORMAT, Input, Manifest, Record};
use crate::text::first_few;
use crate::{Error, Result};

const MANIFEST: &str = "manifest.json";
pub(super) const SCENARIO: &str = "scenario.toml";
/// The subfolder for inputs that came from memory.
pub const INPUTS: &str = "inputs";
/// Lists the figures that dinosim drew, so that it never removes another.
const FIGURES: &str = ".figures";
const DERIVED: [&str; 9] = [
    "why.json",
    "tuned.toml",
    "stress.csv",
    "metrics.csv",
    "states.csv",
    "summary.json",
    "table.md",
    "table.tex",
    "report.html",
];
/// The subfolders whose files are named by a number, and how those names end.
pub(super) const NUMBERED: [(&str, &str); 4] =
    [("runs", ".run"), ("events", ".jsonl"), ("links", "-edges.csv"), ("links", "-history.csv")];

/// A folder of results, for reading.
#[derive(Debug)]
pub struct Stored {
    pub path: PathBuf,
    pub manifest: Manifest,
}

/// A folder of results for this process to write to; alone, where the file system has locks.
#[derive(Debug)]
pub struct Folder {
    pub stored: Stored,
    lock: Lock,
}

/// What a folder is wanted for.
pub struct Claim<'a> {
    pub manifest: Manifest,
    pub scenario: &'a str,
    /// Discard what is there.
    pub force: bool,
    /// Whether runs of the same identity may be kept.
    pub resume: bool,
    /// Files that the study reads, which must not be lost.
    pub protected: &'a [PathBuf],
}

fn names_in(folder: &Path) -> Vec<String> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut names: Vec<String> =
        entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    names
}

fn remove(path: &Path) -> Result<()> {
    fs::remove_file(path).or_else(|cause| {
        if cause.kind() == std::io::ErrorKind::NotFound {
            Ok(())
        } else {
            Err(Error::at(path)(cause))
        }
    })
}

/// The files in `folder` whose names are a number and `ending`.
pub(super) fn numbered(folder: &Path, (below, ending): (&str, &str)) -> Vec<(usize, PathBuf)> {
    let folder = folder.join(below);
    let parse = |name: String| Some((name.strip_suffix(ending)?.parse().ok()?, folder.join(&name)));
    names_in(&folder).into_iter().filter_map(parse).collect()
}

fn figures(folder: &Path) -> Vec<PathBuf> {
    let listed = fs::read_to_string(folder.join(FIGURES)).unwrap_or_default();
    listed
        .lines()
        .filter(|name| name.ends_with(".svg") || name.ends_with(".pdf"))
        .filter(|name| !name.contains(['/', '\\']))
        .map(|name| folder.join(name))
        .collect()
}

/// Every file that dinosim would write over or remove, the manifest aside.
fn ours(folder: &Path) -> Vec<PathBuf> {
    let numbered = NUMBERED.iter().flat_map(|&kind| numbered(folder, kind)).map(|(_, path)| path);
    DERIVED.iter().map(|name| folder.join(name)).chain(figures(folder)).chain(numbered).collect()
}

impl Stored {
    pub fn open(path: &Path) -> Result<Self> {
        let file = path.join(MANIFEST);
        let refuse = |problem: String| Error::Refused(format!("{}: {problem}", file.display()));
        let bytes = fs::read(&file).map_err(|cause| {
            refuse(format!("cannot be read ({cause}); give a folder that `dinosim run` wrote"))
        })?;
        let foreign = |cause: serde_json::Error| {
            refuse(format!(
                "this is not dinosim's manifest ({cause}); give a folder that `dinosim run` wrote"
            ))
        };
        let value: serde_json::Value = serde_json::from_slice(&bytes).map_err(foreign)?;
        if let Some(format) = value["format"].as_u64().filter(|&format| format > u64::from(FORMAT))
        {
            return Err(refuse(format!(
                "these results have format {format}, and this dinosim reads up to {FORMAT}; install a newer one"
            )));
        }
        Ok(Self {
            path: path.to_owned(),
            manifest: serde_json::from_value(value).map_err(foreign)?,
        })
    }

    /// The path of file number `number` of one of the [`NUMBERED`] kinds.
    pub(super) fn numbered_path(&self, (below, ending): (&str, &str), number: usize) -> PathBuf {
        self.path.join(below).join(format!("{number:06}{ending}"))
    }

    pub fn events_path(&self, run: usize) -> PathBuf {
        self.numbered_path(NUMBERED[1], run)
    }

    /// The edge list and the history of the network that a run met.
    pub fn link_paths(&self, run: usize) -> [PathBuf; 2] {
        [NUMBERED[2], NUMBERED[3]].map(|kind| self.numbered_path(kind, run))
    }

    pub fn scenario(&self) -> String {
        fs::read_to_string(self.path.join(SCENARIO)).unwrap_or_default()
    }

    /// A run's record, and its file at the start of the states. `None` if it is missing, cut short,
    /// or another study's, all of which mean that it is yet to be run.
    pub(super) fn open_run(&self, run: usize) -> Option<(Record, impl Read + use<>)> {
        let mut file = BufReader::new(File::open(self.numbered_path(NUMBERED[0], run)).ok()?);
        let mut line = Vec::new();
        file.read_until(b'\n', &mut line).ok()?;
        let record: Record = serde_json::from_slice(&line).ok()?;
        let states = file.get_ref().metadata().ok()?.len() - file.stream_position().ok()?;
        let whole = record.agents.checked_mul(record.dim).and_then(|count| count.checked_mul(8))
            == usize::try_from(states).ok();
        (whole
            && record.dim > 0
            && record.identity == self.manifest.identity
            && record.summary.run == run)
            .then_some((record, file))
    }

    pub fn record(&self, run: usize) -> Option<Record> {
        Some(self.open_run(run)?.0)
    }

    /// A run's final states, one agent after another.
    pub fn states(&self, run: usize) -> Option<Vec<f64>> {
        let mut bytes = Vec::new();
        self.open_run(run)?.1.read_to_end(&mut bytes).ok()?;
        Some(bytes.as_chunks().0.iter().map(|&value| f64::from_le_bytes(value)).collect())
    }

    /// Refuses a folder whose runs are an experiment's.
    pub fn of_a_study(self) -> Result<Self> {
        let Some(command) = &self.manifest.experiment else { return Ok(self) };
        Err(Error::Refused(format!(
            "{}: `dinosim {command}` wrote this folder; its findings are in report.html, which the same command draws again",
            self.path.display()
        )))
    }

    /// The finished runs, in order.
    pub fn records(&self) -> impl Iterator<Item = Record> {
        let mut runs: Vec<usize> =
            numbered(&self.path, NUMBERED[0]).into_iter().map(|(run, _)| run).collect();
        runs.sort_unstable();
        runs.dedup();
        runs.into_iter().filter_map(|run| self.record(run))
    }

    /// Waits until no other process writes here.
    pub fn lock(self, opener: &dyn Opener) -> Result<Folder> {
        Ok(Folder { lock: Lock::take(&self.path, opener)?, stored: self })
    }
}

fn is_among(file: &Path, inputs: &[PathBuf]) -> bool {
    file.canonicalize().is_ok_and(|file| {
        inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == file))
    })
}

fn subfolders(folder: &Path) -> [PathBuf; NUMBERED.len()] {
    NUMBERED.map(|(below, _)| folder.join(below))
}

/// Removes what killed processes left half written.
fn sweep_partials(folder: &Path, lock: &Lock) -> Result<()> {
    for folder in subfolders(folder).iter().map(PathBuf::as_path).chain([folder]) {
        names_in(folder)
            .iter()
            .filter(|name| name.starts_with(PARTIAL))
            .map(|name| folder.join(name))
            .filter(|partial| lock.is_abandoned(partial))
            .try_for_each(|partial| remove(&partial))?;
    }
    Ok(())
}

/// Removes dinosim's files from a results folder, except the `protected`, and then the folder if
/// that leaves it empty. Any other folder stays as it is.
pub fn discard(path: &Path, protected: &[PathBuf], opener: &dyn Opener) -> Result<()> {
    if !path.join(LOCK).exists() && Stored::open(path).is_err() {
        return Ok(());
    }
    let lock = Lock::take(path, opener)?;
    sweep_partials(path, &lock)?;
    let rest = [FIGURES, SCENARIO, MANIFEST, LOCK].map(|name| path.join(name));
    for file in ours(path).iter().chain(&rest).filter(|file| !is_among(file, protected)) {
        remove(file)?;
    }
    // NFS keeps a file in its folder for as long as it is open.
    drop(lock);
    for folder in subfolders(path).iter().map(PathBuf::as_path).chain([path]) {
        let _ = fs::remove_dir(folder);
    }
    Ok(())
}

impl Claim<'_> {
    fn protects(&self, file: &Path) -> bool {
        is_among(file, self.protected)
    }

    /// Whether the folder holds this study already; an error if it holds anything else.
    fn examine(&self, path: &Path) -> Result<bool> {
        let refuse =
            |problem: String| Err(Error::Refused(format!("{}: {problem}", path.display())));
        let stored = Stored::open(path).ok();
        let resumes = !self.force
            && stored
                .as_ref()
                .is_some_and(|stored| stored.manifest.identity == self.manifest.identity);
        let mut at_risk = ours(path).into_iter().chain([path.join(SCENARIO)]).filter(|_| !resumes);
        if let Some(file) = at_risk.find(|file| self.protects(file)) {
            return refuse(format!(
                "results would replace {}, which this scenario reads; choose another --out",
                file.display()
            ));
        }
        let others: Vec<String> = names_in(path)
            .into_iter()
            .filter(|name| name != LOCK && !name.starts_with(PARTIAL))
            .filter(|name| {
                name != INPUTS
                    || !names_in(&path.join(INPUTS))
                        .iter()
                        .any(|file| self.protects(&path.join(INPUTS).join(file)))
            })
            .collect();
        match stored {
            _ if resumes || self.force => Ok(resumes),
            Some(stored) => {
                let differs = |input: &&Input| {
                    stored
                        .manifest
                        .inputs
                        .iter()
                        .any(|old| old.path == input.path && old.sha256 != input.sha256)
                };
                let changed = self
                    .manifest
                    .inputs
                    .iter()
                    .find(differs)
                    .map(|input| format!(" ({} has changed)", input.path));
                let command = self.manifest.experiment.as_ref();
                let searched = command
                    .filter(|_| stored.manifest.experiment.as_ref() == command)
                    .map(|command| {
                        format!(
                            ", or those of `{command}` with other options or in another release"
                        )
                    });
                let changed = changed.or(searched).unwrap_or_default();
                refuse(format!(
                    "it holds another scenario's results{changed}; choose another --out, or add --force to replace them"
                ))
            }
            None if others.is_empty() => Ok(false),
            None => refuse(format!(
                "it holds files that are not dinosim's results ({}); choose another --out, or add --force to write among them",
                first_few(others, 3)
            )),
        }
    }
}

impl Folder {
    /// Opens a folder to start or resume a study in.
    pub fn claim(path: &Path, mut claim: Claim<'_>, opener: &dyn Opener) -> Result<Self> {
        // Once before the lock, so that a stranger's folder is left untouched. A folder that has
        // a lock may be in the middle of another process's claim.
        if !path.join(LOCK).exists()
            && let Err(refusal) = claim.examine(path)
            && !path.join(LOCK).exists()
        {
            return Err(refusal);
        }
        let lock = Lock::take(path, opener)?;
        if claim.examine(path)? && claim.resume {
            claim.manifest.credit(&Stored::open(path)?.manifest);
        } else {
            ours(path).iter().try_for_each(|file| remove(file))?;
        }
        sweep_partials(path, &lock)?;
        write_atomically(&path.join(MANIFEST), |file| write_json(file, &claim.manifest))?;
        if !claim.protects(&path.join(SCENARIO)) {
            write_text(&path.join(SCENARIO), claim.scenario)?;
        }
        Ok(Self { stored: Stored { path: path.to_owned(), manifest: claim.manifest }, lock })
    }

    /// Without a lock, `--force` in another process can give the folder to another study, whose
    /// files must not be mixed with this one's.
    pub(super) fn confirm_ownership(&self) -> Result<()> {
        let Stored { path, manifest } = &self.stored;
        let is_foreign = |found: Stored| found.manifest.identity != manifest.identity;
        if !self.lock.is_held() && Stored::open(path).is_ok_and(is_foreign) {
            return Err(Error::Refused(format!(
                "{}: another process has put other results here; run this study again with another --out",
                path.display()
            )));
        }
        Ok(())
    }

    /// Removes the runs, and all that was made from them.
    pub fn discard_runs(&self) -> Result<()> {
        ours(&self.stored.path).iter().try_for_each(|file| remove(file))
    }

    /// Copies the files of `source` among its inputs. Those that its runs were made from stay.
    pub fn keep_inputs(&self, source: &Path) -> Result<()> {
        let has_runs = !numbered(&self.stored.path, NUMBERED[0]).is_empty();
        for name in names_in(source) {
            let copy = self.stored.path.join(INPUTS).join(&name);
            if !(has_runs && copy.exists()) {
                write_atomically(&copy, |file| {
                    std::io::copy(&mut File::open(source.join(&name))?, file)
                })?;
            }
        }
        Ok(())
    }

    pub fn save(&self, record: &Record, states: &[f64]) -> Result<()> {
        self.confirm_ownership()?;
        write_atomically(&self.stored.numbered_path(NUMBERED[0], record.summary.run), |file| {
            serde_json::to_writer(&mut *file, record)?;
            file.write_all(b"\n")?;
            states.iter().try_for_each(|value| file.write_all(&value.to_le_bytes()))
        })
    }

    /// Writes these figures, and removes those of an earlier report.
    pub fn replace_figures(&self, drawn: &[&(String, Vec<u8>)]) -> Result<()> {
        let folder = &self.stored.path;
        figures(folder).iter().try_for_each(|file| remove(file))?;
        write_text(
            &folder.join(FIGURES),
            &drawn.iter().map(|(name, _)| format!("{name}\n")).collect::<String>(),
        )?;
        drawn.iter().try_for_each(|(name, bytes)| {
            write_atomically(&folder.join(name), |file| file.write_all(bytes))
        })
    }
}
