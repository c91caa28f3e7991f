//! A study's report.

use super::choice::Choice;
use super::figures::{self, Figure};
use super::findings::{findings, warnings};
use super::page::{Page, Section};
use super::replay::replay;
use super::table::Table;
use crate::Result;
use crate::store::{Folder, Record, write_text};
use crate::study::{Group, groups};
use crate::text::{counted, distinct, first_few};

const STORED_SCENARIO: &str = "The command, and its scenario as scenario.toml holds it. A key that is not \
    shown has its default: an algorithm's label and init, for one, are shown only if they were given.";

const REPLAY: &str = "Trial 0. Each agent has the colour of its distance from x*, on the scale beside the curve, and is hollow \
    while it is down. A link is the half of a line that is nearest its receiver. One that is down is dotted, or in a crowded or moving network left out. It needs JavaScript.";

/// Tells of the characters that the page shows and the PDF files cannot.
fn lacking_note(figures: &[Figure]) -> Option<String> {
    let lacking = distinct(figures.iter().flat_map(|figure| &figure.lacking));
    (!lacking.is_empty()).then(|| {
        format!(
            "The PDF figures cannot show {}, and give the Unicode number of each instead. For a paper, choose labels without them.",
            first_few(lacking, 8)
        )
    })
}

/// Writes the figures, the tables and `report.html` of the chosen curves.
pub fn write_report(folder: &Folder, records: &[Record], choice: &Choice) -> Result<()> {
    let path = &folder.stored.path;
    let manifest = &folder.stored.manifest;
    let groups: Vec<Group<'_>> = choice.select(groups(records))?;
    let figures = figures::all(&groups, manifest, choice)?;
    folder.replace_figures(&figures.iter().flat_map(|figure| &figure.files).collect::<Vec<_>>())?;
    let table = Table::comparison(&groups, &manifest.sweep);
    write_text(&path.join("table.md"), &table.markdown())?;
    write_text(&path.join("table.tex"), &table.latex())?;

    let seed = if manifest.sweep.iter().any(|key| key == "seed") {
        String::new()
    } else {
        format!(" with seed {}", manifest.seed)
    };
    let mut lead = vec![format!(
        "{}, made by dinosim {}{seed}.",
        counted(manifest.runs, "run"),
        manifest.version
    )];
    let data =
        distinct(records.iter().map(|record| &record.summary.data).filter(|data| !data.is_empty()));
    lead.extend(data.iter().take(3).map(|data| format!("Data: {data}.")));
    let mut findings = findings(&groups, &manifest.sweep);
    if records.len() < manifest.runs {
        findings.insert(
            0,
            format!(
                "Only {} of the {} runs are finished, so all that follows is provisional.",
                records.len(),
                manifest.runs
            ),
        );
    }
    let inputs = manifest
        .inputs
        .iter()
        .map(|input| format!("{} has the SHA-256 {}", input.path, input.sha256))
        .collect();
    let replay = replay(&groups);
    let sections = vec![
        Section { items: findings, ..Section::new("Findings") },
        Section { items: warnings(&groups), alert: true, ..Section::new("Warnings") },
        Section {
            items: distinct(records.iter().flat_map(|record| record.summary.files_read.clone())),
            ..Section::new("How the files were read")
        },
        Section { table: Some(table), ..Section::new("Comparison") },
        Section {
            paragraphs: lacking_note(&figures).into_iter().collect(),
            figures: figures.into_iter().filter(|figure| figure.on_page).collect(),
            ..Section::new("Figures")
        },
        Section {
            paragraphs: replay.iter().map(|_| REPLAY.into()).collect(),
            replay,
            ..Section::new("Replay")
        },
        Section {
            paragraphs: vec![STORED_SCENARIO.into()],
            code: vec![manifest.command.clone(), folder.stored.scenario()],
            items: inputs,
            ..Section::new("To make this again")
        },
    ];
    write_text(
        &path.join("report.html"),
        &Page { title: manifest.title.clone(), lead: lead.join(" "), sections }.html(),
    )
}
