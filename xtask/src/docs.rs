//! `cargo xtask docs`.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::workspace::{PRODUCT, Result, build, capture, program, refresh, root, target};

/// Everything in a page after this line is generated.
const MARK: &str = "<!-- The rest of this page is written by `cargo xtask docs`. -->\n";
/// The scenarios whose figures the manual shows, and which figure.
const FIGURES: &[(&str, &str)] = &[
    ("moving", "residual-round"),
    ("ferry", "residual-round"),
    ("silent-loss", "residual-round"),
    ("burst-loss", "residual-round"),
    ("burst-loss", "topology"),
    ("partition", "outages"),
    ("straggler", "residual-time"),
    ("dead-agent", "outages"),
    ("slow-link", "residual-time"),
    ("wait-or-press-on", "soonest"),
    ("wait-or-press-on", "time-0"),
    ("digraph-methods", "residual-round"),
    ("undirected-methods", "residual-round"),
    ("step-sweep", "heatmap-1"),
    ("gallery-lasso", "residual-round"),
    ("gallery-push-saga", "residual-epochs"),
    ("gallery-choco", "residual-bits"),
    ("gallery-beer", "residual-bits"),
    ("gallery-asy-sonata", "residual-round"),
    ("gallery-mudag", "residual-round"),
    ("gallery-one-peer", "residual-round"),
];

#[derive(clap::Args)]
pub struct Args {
    /// Change nothing, and fail if a table is stale
    #[arg(long)]
    pub check: bool,
    /// Also run the scenarios for the figures and the claims; their last digits differ between processors
    #[arg(long, conflicts_with = "check")]
    pub figures: bool,
}

impl Args {
    pub fn run(self) -> Result<()> {
        let dinosim = program(&build(&PRODUCT)?, "dinosim");
        for (page, command) in [("docs/algorithms.md", "list"), ("docs/reference.md", "schema")] {
            self.fill(
                page,
                &String::from_utf8(capture(Command::new(&dinosim).args([command, "--markdown"]))?)?,
            )?;
        }
        if self.figures { self.draw(&dinosim) } else { Ok(()) }
    }

    fn fill(&self, page: &str, generated: &str) -> Result<()> {
        let text = fs::read_to_string(root().join(page))?;
        let (written, _) =
            text.split_once(MARK).ok_or_else(|| format!("{page} lacks the line {MARK}"))?;
        refresh(page, format!("{written}{MARK}\n{generated}").as_bytes(), self.check)
    }

    fn draw(&self, dinosim: &Path) -> Result<()> {
        let out = target()?.join("docs");
        let figures = root().join("docs/figures");
        fs::create_dir_all(&figures)?;
        let perform = |words: &str, file: &Path, folder: &str| -> Result<PathBuf> {
            let folder = out.join(folder);
            let mut command = Command::new(dinosim);
            capture(
                command.args(words.split(' ')).arg(file).args(["--force", "--out"]).arg(&folder),
            )?;
            Ok(folder)
        };
        let draw = |command: &str, name: &str, figure: &str| -> Result<()> {
            let folder = perform(command, &scenario(name), &format!("{command}-{name}"))?;
            let copy = figures.join(format!("{name}-{figure}.svg"));
            fs::copy(folder.join(format!("{figure}.svg")), copy)?;
            Ok(())
        };
        for (name, figure) in FIGURES {
            draw("run", name, figure)?;
        }
        draw("why", "silent-loss", "why-0")?;

        let tuned = perform("tune", &scenario("every-method"), "tune")?;
        let stress = perform("stress --target 1e-2", &tuned.join("tuned.toml"), "stress")?;
        self.fill("docs/experiments.md", &fs::read_to_string(stress.join("table.md"))?)?;

        let paper = out.join("paper");
        capture(Command::new(dinosim).arg("reproduce").arg("--out").arg(&paper))?;
        for figure in ["fig1a.svg", "fig1b.svg", "fig1c.svg", "fig1d.svg", "theorem.svg"] {
            fs::copy(paper.join(figure), figures.join(figure))?;
        }
        let claims = fs::read_to_string(paper.join("claims.md"))?;
        self.fill("docs/paper.md", &claims[claims.find('|').unwrap_or(0)..])
    }
}

/// The file of a shipped scenario, or else of an example.
fn scenario(name: &str) -> PathBuf {
    let shipped = root().join(format!("scenarios/{name}.toml"));
    if shipped.exists() { shipped } else { root().join(format!("examples/{name}/{name}.toml")) }
}
