//! `dinosim plugin new`.

use std::path::PathBuf;

use dinosim_plugins::host::scaffold::Scaffold;

use super::arguments::word;
use crate::terminal::output;
use dinosim_study::{Error, Result};

#[derive(clap::Args)]
pub struct Args {
    /// A new or empty folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[arg(long, default_value = "rust")]
    lang: Language,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Language {
    Rust,
    C,
    Python,
}

impl Args {
    pub fn execute(self) -> Result<()> {
        let folder = &self.folder;
        if folder.is_file()
            || std::fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some())
        {
            return Err(Error::input(format!(
                "{} exists, and is not an empty folder",
                folder.display()
            ))
            .fix("choose a new one"));
        }
        let name = std::path::absolute(folder)
            .unwrap_or_default()
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        let scaffold = match self.lang {
            Language::Rust => Scaffold::rust(&name),
            Language::C => Scaffold::c(&name),
            Language::Python => Scaffold::python(&name),
        };
        for (file, text) in &scaffold.files {
            let path = folder.join(file);
            let written = std::fs::create_dir_all(path.parent().unwrap_or(folder))
                .and_then(|()| std::fs::write(&path, text));
            written.map_err(|cause| Error::other(format!("{}: {cause}", path.display())))?;
        }
        let source = folder.join(&scaffold.files[0].0);
        let commands = scaffold.commands.join("\n  ");
        output(&format!(
            "Your functions go in {}. To build, check and run it:\n\n  cd {}\n  {commands}\n",
            source.display(),
            word(folder)
        ))
    }
}
