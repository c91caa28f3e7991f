//! `dinosim reproduce`: the paper's four panels and its theorem, from ordinary scenarios.

mod claims;
mod figures;
mod panel;

use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use dinosim_reports::plot::grid;
use dinosim_reports::present::{Figure, Page, Section, Table};
use dinosim_reports::store::{Record, write_atomically, write_text};
use dinosim_reports::study::groups;

use self::panel::Panel;
use super::arguments::{set_words, word};
use crate::shipped;
use crate::terminal::Terminal;
use crate::terminal::{note, output};
use dinosim_study::plan::Plan;
use dinosim_study::runner::Trials;
use dinosim_study::scenario::{Override, Registry, Source, Study};
use dinosim_study::{Error, Result};

const PANELS: [&str; 6] =
    ["fig1a", "fig1b", "fig1c", "fig1d", "theorem-smooth", "theorem-nonsmooth"];
/// Marks a folder whose contents this command may replace.
const MARKER: &str = ".reproduce";
const PAPER: &str = "Chen, Hashemi, Vikalo: Decentralized Optimization on Time-Varying Directed Graphs under Communication Constraints";

#[derive(clap::Args)]
pub struct Args {
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "reproduce")]
    out: PathBuf,
    /// A folder with the four MNIST files, raw or .gz [default: the embedded subset]
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// How many threads to use [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Load the two objectives from their libraries in this folder
    #[arg(long, value_name = "DIR")]
    plugins: Option<PathBuf>,
    /// Change a key in every panel, such as trials=10
    #[arg(long = "set", value_name = "KEY=VALUE")]
    overrides: Vec<Override>,
    /// Write among files that are not dinosim's
    #[arg(long)]
    force: bool,
}

impl Args {
    fn study(&self, name: &str, registry: &Registry) -> Result<Study> {
        let quoted = |path: &Path| toml::Value::from(path.to_string_lossy().into_owned());
        let mut text = shipped::find(name).unwrap_or_default().to_owned();
        let mut overrides = self.overrides.clone();
        if let Some(data) = self.data.as_deref().filter(|_| text.contains("mnist-logistic")) {
            overrides.push(Override {
                key: "objective.data".into(),
                value: quoted(data),
                text: format!("objective.data={}", data.display()),
            });
        }
        for (folder, objective) in self.plugins.iter().flat_map(|folder| {
            ["linear-regression", "mnist-logistic"].map(|objective| (folder, objective))
        }) {
            let library = folder
                .join(format!("{DLL_PREFIX}dinosim_{}{DLL_SUFFIX}", objective.replace('-', "_")));
            text = text.replace(
                &format!("name = \"{objective}\""),
                &format!("plugin = {}", quoted(&library)),
            );
        }
        Study::load(Source::new(format!("{name}.toml").into(), &text), &overrides, registry)
    }

    pub fn execute(self, registry: &Registry) -> Result<()> {
        let studies: Vec<Study> =
            PANELS.iter().map(|name| self.study(name, registry)).collect::<Result<_>>()?;
        // A fault in the MNIST files should show now, and not after the first two panels.
        Trials::default().get(&studies[2], &studies[2].cases[0], 0, None)?;
        let occupied = self.out.is_file()
            || std::fs::read_dir(&self.out).is_ok_and(|mut entries| entries.next().is_some());
        if occupied && !self.force && !self.out.join(MARKER).exists() {
            let problem =
                format!("{} holds files that `reproduce` did not write", self.out.display());
            return Err(Error::input(problem)
                .fix("choose another --out, or add --force to write among them"));
        }
        write_text(&self.out.join(MARKER), "")?;
        let data =
            self.data.as_ref().map_or(String::new(), |data| format!(" --data {}", word(data)));
        let command = format!(
            "dinosim reproduce --out {}{data}{}",
            word(&self.out),
            set_words(&self.overrides)
        );
        let mut results: Vec<(String, Vec<Record>)> = Vec::new();
        for (name, study) in PANELS.iter().zip(&studies) {
            let plan = Plan {
                out: Some(self.out.join(name)),
                command: command.clone(),
                threads: self.threads,
                force: true,
                ..Plan::default()
            };
            results.push((study.title(), plan.run(study, &Terminal::new())?.records));
        }
        self.present(
            &results
                .iter()
                .map(|(title, records)| Panel { title, groups: groups(records) })
                .collect::<Vec<_>>(),
            command,
        )
    }

    fn present(&self, panels: &[Panel<'_>], command: String) -> Result<()> {
        let charts = panels[..4].iter().map(figures::panel).collect::<Vec<_>>();
        let theorem = figures::theorem(&panels[4..]);
        let drawn = PANELS[..4].iter().zip(&charts).chain([(&"theorem", &theorem)]);
        let figures: Vec<Figure> =
            drawn.map(|(name, chart)| Figure::new(name, &chart.title, &chart.drawing())).collect();
        let together = grid(&charts.iter().collect::<Vec<_>>(), 2);
        let together = Figure::new("figure1", "The paper's Figure 1, reproduced", &together);
        for (name, bytes) in figures.iter().chain([&together]).flat_map(|figure| &figure.files) {
            write_atomically(&self.out.join(name), |file| file.write_all(bytes))?;
        }

        let claims = claims::claims(panels);
        let row = |claim: &claims::Claim| {
            [claim.text.into(), claim.measured.clone(), claim.test.into(), claim.verdict.into()]
                .map(|text: String| text.into())
                .into()
        };
        let data = &panels[2].groups[0].first().summary.data;
        let table = Table {
            header: ["claim", "measured", "test", "verdict"].map(String::from).into(),
            rows: claims.iter().map(row).collect(),
            note: format!("Each figure is the median over the trials. MNIST: {data}."),
        };
        write_text(
            &self.out.join("claims.md"),
            &format!("# The paper's claims, as measured\n\n{PAPER}.\n\n{}", table.markdown()),
        )?;

        let sentence = |claim: &claims::Claim| {
            format!(
                "{}: {}. Measured: {} The test: {}.",
                claim.text,
                claim.verdict.to_uppercase(),
                claim.measured,
                claim.test
            )
        };
        let mut sections = vec![
            Section { figures, ..Section::new("Figures") },
            Section {
                items: claims.iter().map(sentence).collect(),
                paragraphs: vec![table.note],
                ..Section::new("Claims")
            },
        ];
        sections.extend(panels.iter().map(|panel| Section {
            table: Some(Table::comparison(&panel.groups, &[])),
            ..Section::new(panel.title)
        }));
        let paragraphs = vec![
            "Each panel's folder holds its scenario, its data and a report of its own.".into(),
        ];
        sections.push(Section {
            paragraphs,
            code: vec![command],
            ..Section::new("To make this again")
        });
        let page = Page {
            title: "The paper, reproduced".into(),
            lead: format!("{PAPER}. Made by dinosim {}.", env!("CARGO_PKG_VERSION")),
            sections,
        };
        write_text(&self.out.join("report.html"), &page.html())?;
        output(
            &claims
                .iter()
                .map(|claim| format!("{:10}{}\n", claim.verdict, claim.text))
                .collect::<String>(),
        )?;
        note(format_args!("wrote {}", self.out.join("report.html").display()));
        Ok(())
    }
}
