//! `dinosim plugin check`. The program runs itself again to make the calls, so a crash is a report.

use std::ffi::OsString;
use std::io::{BufRead, BufReader};
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;
use dinosim_objectives::Objective;
use dinosim_objectives::builtin::Context;
use dinosim_plugins::abi;
use dinosim_plugins::host::Library;
use dinosim_plugins::host::check::{Subject, TESTS};
use dinosim_reports::text::printable;

use super::arguments::program;
use crate::terminal::output;
use dinosim_study::scenario::{Maker, Override, Registry, Source, Study, is_python, no_host};
use dinosim_study::{Error, Result};

/// Starts each of the child's own lines, among whatever the plugin prints.
const MARK: &str = "\u{1}dinosim ";
const DONE: &str = "done";

#[derive(clap::Args)]
#[command(after_help = "Examples:
  dinosim plugin check target/release/mine --set dim=20
  dinosim plugin check libmine.so --scenario scenario.toml")]
pub struct Args {
    /// The plugin's Python file or shared library; a library's prefix and suffix, such as lib and .so, may be left out
    library: PathBuf,
    /// Take the parameters and the number of agents from this scenario
    #[arg(long, value_name = "FILE", conflicts_with_all = ["parameters", "agents"])]
    scenario: Option<PathBuf>,
    /// One of the plugin's parameters
    #[arg(long = "set", value_name = "KEY=VALUE")]
    parameters: Vec<Override>,
    /// The number of agents
    #[arg(long, default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    agents: u32,
    /// The seconds after which one test counts as hanging
    #[arg(long, value_name = "SECONDS", default_value_t = 30)]
    timeout: u32,
    #[arg(long, hide = true)]
    as_child: bool,
}

struct Setup {
    /// A JSON object.
    parameters: String,
    agents: usize,
    /// The folder of relative paths.
    directory: PathBuf,
}

/// Tells the supervisor of one step and its outcome.
fn step<T>(
    name: &str,
    work: impl FnOnce() -> dinosim_objectives::Result<(T, String)>,
) -> Option<T> {
    println!("{MARK}begin {name}");
    let (value, line) = work().map_or_else(
        |error| (None, format!("fail {error}")),
        |(value, text)| (Some(value), format!("pass {text}")),
    );
    println!("{MARK}{}", printable(&line));
    value
}

fn create_two<T>(
    create: impl Fn() -> dinosim_objectives::Result<T>,
    dim: fn(&T) -> usize,
    agents: usize,
) -> Option<[T; 2]> {
    step("create", || {
        let both = [create()?, create()?];
        let text = format!("dimension {}, for {agents} agents", dim(&both[0]));
        Ok((both, text))
    })
}

fn run_tests(subject: &Subject<'_>) {
    // The later tests trust the first, that the plugin stays within its buffers.
    for (index, (name, test)) in TESTS.into_iter().enumerate() {
        if step(name, || test(subject).map(|text| ((), text))).is_none() && index == 0 {
            break;
        }
    }
}

impl Args {
    pub fn execute(self, registry: &Registry, words: &[OsString]) -> Result<()> {
        if is_python(&self.library) && registry.host.is_none() {
            let invalid = no_host(&self.library);
            return Err(Error::input(invalid.problem).fix(invalid.fix));
        }
        let setup = self.setup(registry)?;
        if self.as_child { self.test(setup, registry) } else { self.supervise(registry, words) }
    }

    fn setup(&self, registry: &Registry) -> Result<Setup> {
        let Some(file) = &self.scenario else {
            let keys = self.parameters.iter().map(|change| {
                (
                    change.key.trim_start_matches("objective.").to_owned(),
                    serde_json::json!(change.value),
                )
            });
            return Ok(Setup {
                parameters: serde_json::Value::Object(keys.collect()).to_string(),
                agents: self.agents as usize,
                directory: ".".into(),
            });
        };
        let study = Study::load(Source::read(file)?, &[], registry)?;
        let case = &study.cases[0];
        match &case.maker {
            Maker::Plugin { parameters, .. } => Ok(Setup {
                parameters: parameters.clone(),
                agents: case.scenario.network.agents,
                directory: study.source.directory.clone(),
            }),
            Maker::BuiltIn(_) => {
                Err(Error::input(format!("{}: its objective is no plugin", file.display()))
                    .fix("set plugin = \"...\" under [objective]"))
            }
        }
    }

    fn test(&self, setup: Setup, registry: &Registry) -> Result<()> {
        let Setup { parameters, agents, directory } = setup;
        if let Some(host) = registry.host.filter(|_| is_python(&self.library)) {
            let create =
                || host.objective(&self.library, &parameters, Context::new(agents, 1, &directory));
            if let Some([objective, second]) = create_two(create, |first| first.dim(), agents) {
                run_tests(&Subject {
                    native: None,
                    objective: &*objective,
                    second: &*second,
                    agents,
                });
            }
        } else if let Some(library) = step("load", || {
            Ok((Library::open(&self.library)?, format!("ABI version {}", abi::VERSION)))
        }) {
            let create = || library.create(&parameters, agents, 1, &directory);
            if let Some([objective, second]) = create_two(create, Objective::dim, agents) {
                run_tests(&Subject {
                    native: Some((&library, &objective)),
                    objective: &objective,
                    second: &second,
                    agents,
                });
                step("destroy", || Ok((drop([objective, second]), "both instances".into())));
            }
        }
        output(&format!("{MARK}{DONE}\n"))
    }

    fn supervise(&self, registry: &Registry, words: &[OsString]) -> Result<()> {
        let unstarted = |cause| Error::other(format!("cannot start the checking process: {cause}"));
        let program = program(registry).map_err(unstarted)?;
        let mut command = Command::new(&program[0]);
        command.args(&program[1..]).args(["plugin", "check", "--as-child"]).args(&words[3..]);
        let mut child =
            command.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().map_err(unstarted)?;
        let (sender, lines) = crossbeam_channel::bounded(16);
        let pipe = child.stdout.take();
        std::thread::spawn(move || {
            let lines = pipe
                .into_iter()
                .flat_map(|pipe| BufReader::new(pipe).split(b'\n').map_while(|line| line.ok()));
            lines
                .filter_map(|line| {
                    Some(String::from_utf8_lossy(&line).split_once(MARK)?.1.to_owned())
                })
                .try_for_each(|line| sender.send(line))
        });
        let mut test = "start".to_owned();
        let mut faults = Vec::new();
        let ending = loop {
            let line = match lines.recv_timeout(Duration::from_secs(self.timeout.into())) {
                Ok(line) if line == DONE => break None,
                Ok(line) => line,
                Err(RecvTimeoutError::Timeout) => {
                    break Some(format!(
                        "it hangs: no answer in {} s (--timeout allows more)",
                        self.timeout
                    ));
                }
                Err(RecvTimeoutError::Disconnected) => {
                    break Some(format!(
                        "it crashed the process ({})",
                        child.wait().map_err(unstarted)?
                    ));
                }
            };
            match line.split_once(' ').unwrap_or_default() {
                ("begin", name) => test = name.into(),
                ("pass", text) => output(&format!("ok    {test:20}{text}\n"))?,
                (_, text) => faults.push(failed(&test, text)?),
            }
        };
        // It has ended already, unless it hangs.
        let _ = child.kill().and_then(|()| child.wait());
        faults.extend(ending.map(|text| failed(&test, &text)).transpose()?);
        if faults.is_empty() {
            Ok(())
        } else {
            Err(Error::input(format!(
                "{} fails the check: {}",
                self.library.display(),
                faults.join("; ")
            )))
        }
    }
}

fn failed(test: &str, text: &str) -> Result<String> {
    output(&format!("FAIL  {test:20}{text}\n")).map(|()| format!("{test}: {text}"))
}
