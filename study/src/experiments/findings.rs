//! What an experiment found, as a table, a page and one file of its own.

use dinosim_reports::present::{Figure, Page, Section, Table};
use dinosim_reports::store::write_text;
use dinosim_reports::text::{counted, printable};

use super::lab::Lab;
use crate::error::Result;
use crate::scenario::Override;
use crate::store::Store;

#[derive(Debug)]
pub struct Findings {
    pub table: Table,
    pub sentences: Vec<String>,
    pub figures: Vec<Figure>,
    /// The name and the text of its own file.
    pub file: (&'static str, String),
    /// The changes to the scenario that it recommends.
    pub changes: Vec<Override>,
}

impl Findings {
    /// For the terminal.
    pub fn plain(&self) -> String {
        let sentences: String =
            self.sentences.iter().map(|sentence| format!("\n{}\n", printable(sentence))).collect();
        format!("{}\n{}\n{sentences}", self.table.plain(), self.table.note)
    }

    /// Writes the files, if there is a folder.
    pub(super) fn stored(self, lab: &Lab<'_>, store: &Store, runs: usize) -> Result<Self> {
        let Some(folder) = store.folder() else { return Ok(self) };
        let path = &folder.stored.path;
        folder.replace_figures(
            &self.figures.iter().flat_map(|figure| &figure.files).collect::<Vec<_>>(),
        )?;
        write_text(&path.join(self.file.0), &self.file.1)?;
        write_text(&path.join("table.md"), &self.table.markdown())?;
        write_text(&path.join("table.tex"), &self.table.latex())?;
        let page = Page {
            title: format!("{}: {}", lab.study.title(), lab.command),
            lead: format!(
                "{}, made by dinosim {}.",
                counted(runs, "run"),
                env!("CARGO_PKG_VERSION")
            ),
            sections: vec![
                Section { items: self.sentences.clone(), ..Section::new("Findings") },
                Section { table: Some(self.table.clone()), ..Section::new("Table") },
                Section { figures: self.figures.clone(), ..Section::new("Figures") },
                Section {
                    code: vec![lab.plan.command.clone(), folder.stored.scenario()],
                    ..Section::new("To make this again")
                },
            ],
        };
        write_text(&path.join("report.html"), &page.html())?;
        Ok(self)
    }
}

pub(super) fn table(
    header: &[&str],
    rows: impl IntoIterator<Item = Vec<String>>,
    note: impl Into<String>,
) -> Table {
    Table {
        header: header.iter().map(|&name| name.into()).collect(),
        rows: rows.into_iter().map(|row| row.into_iter().map(Into::into).collect()).collect(),
        note: note.into(),
    }
}
