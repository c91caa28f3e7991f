//! What is asked of Slurm for each job.

use std::num::NonZeroUsize;

use dinosim_study::scenario::Override;

/// Options of sbatch that would undo the scripts, and what to do instead.
const RESERVED: [(&str, &str); 7] = [
    ("array", "use --tasks and --array-limit"),
    ("cpus-per-task", "use --threads"),
    ("mem", "use --mem, which also sets limits.memory_gb"),
    ("wait", "use --submit --wait"),
    ("wrap", "leave it out, since the jobs have their scripts"),
    ("quiet", "leave it out, since the merge job needs the array's number"),
    ("test-only", "leave it out, since the merge job needs the array's number"),
];

#[derive(clap::Args)]
#[command(next_help_heading = "Passed on to sbatch")]
pub struct Options {
    /// The partition, or several with commas
    #[arg(long, value_parser = plain)]
    partition: Option<String>,
    /// Each job's time limit, such as 2:00:00
    #[arg(long, value_parser = plain)]
    time: Option<String>,
    /// Each job's memory, such as 4G; it also sets limits.memory_gb
    #[arg(long, visible_alias = "memory", value_parser = Memory::parse)]
    mem: Option<Memory>,
    /// The account to charge, such as abc@cpu
    #[arg(long, value_parser = plain)]
    account: Option<String>,
    /// The quality of service
    #[arg(long, value_parser = plain)]
    qos: Option<String>,
    /// The features that a node needs, such as 'skylake|rome'
    #[arg(long, value_parser = plain)]
    constraint: Option<String>,
    /// The most tasks that run at once
    #[arg(long, value_name = "N")]
    array_limit: Option<NonZeroUsize>,
    /// Any other option for both jobs, such as --sbatch=--mail-type=FAIL; may be repeated
    #[arg(long = "sbatch", value_name = "OPTION", allow_hyphen_values = true, value_parser = long_option)]
    pub others: Vec<String>,
}

impl Options {
    /// Each option that was given: its name, its value, and the variables that sbatch would prefer to it.
    fn given(&self) -> impl Iterator<Item = (&str, &String, &str)> {
        let memory = self.mem.as_ref().map(|memory| &memory.text);
        let values = [
            ("partition", self.partition.as_ref(), "SBATCH_PARTITION"),
            ("time", self.time.as_ref(), "SBATCH_TIMELIMIT"),
            ("mem", memory, "SBATCH_MEM_PER_NODE SBATCH_MEM_PER_CPU SBATCH_MEM_PER_GPU"),
            ("account", self.account.as_ref(), "SBATCH_ACCOUNT"),
            ("qos", self.qos.as_ref(), "SBATCH_QOS"),
            ("constraint", self.constraint.as_ref(), "SBATCH_CONSTRAINT"),
        ];
        values.into_iter().filter_map(|(name, value, variables)| Some((name, value?, variables)))
    }

    /// The `#SBATCH` lines that both jobs have.
    pub fn directives(&self) -> String {
        self.given().map(|(name, value, _)| format!("#SBATCH --{name}={value}\n")).collect()
    }

    /// The environment variables that would override the scripts.
    pub fn overriding_variables(&self) -> String {
        let always = ["SBATCH_ARRAY_INX SBATCH_CPUS_PER_TASK SBATCH_WAIT"];
        let all: Vec<&str> = always.into_iter().chain(self.given().map(|given| given.2)).collect();
        all.join(" ")
    }

    /// What follows an array's tasks, to limit how many run at once.
    pub fn limit_suffix(&self) -> String {
        self.array_limit.map_or(String::new(), |limit| format!("%{limit}"))
    }

    /// `--mem` as a change to the scenario. To Slurm 0 means all of a node's, which is not known here.
    pub fn memory_limit(&self) -> Option<Override> {
        let gigabytes = self.mem.as_ref().filter(|memory| memory.bytes > 0.0)?.bytes / 1e9;
        format!("limits.memory_gb={gigabytes}").parse().ok()
    }
}

#[derive(Clone)]
struct Memory {
    text: String,
    bytes: f64,
}

impl Memory {
    /// Slurm's units are powers of 1024, and a bare number counts in M.
    fn parse(text: &str) -> Result<Self, &'static str> {
        const MEND: &str = "write a whole number and K, M, G or T, such as 4G or 1500M";
        let digits = text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
        let count: u64 = text[..digits].parse().map_err(|_| MEND)?;
        let power = match text[digits..].to_ascii_uppercase().as_str() {
            "K" | "KB" => 1,
            "" | "M" | "MB" => 2,
            "G" | "GB" => 3,
            "T" | "TB" => 4,
            _ => return Err(MEND),
        };
        Ok(Self { text: text.to_owned(), bytes: count as f64 * 1024f64.powi(power) })
    }
}

/// An `#SBATCH` line has no quoting that can be relied on. To the shell it is a comment.
fn plain(text: &str) -> Result<String, String> {
    const MARKS: &str = "_-.,:@+/=&|*?![]()";
    if !text.is_empty() && text.chars().all(|c| c.is_ascii_alphanumeric() || MARKS.contains(c)) {
        Ok(text.to_owned())
    } else {
        Err(format!("use letters, digits and {MARKS} only; --sbatch=--NAME=VALUE takes any text"))
    }
}

/// A word that is no option would be taken by sbatch for the script.
fn long_option(text: &str) -> Result<String, &'static str> {
    let name = text.strip_prefix("--").and_then(|rest| rest.split('=').next()).unwrap_or_default();
    if name.is_empty() || !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-') {
        return Err("write one long option, as --NAME or --NAME=VALUE");
    }
    match RESERVED.iter().find(|(reserved, _)| *reserved == name) {
        Some((_, instead)) => Err(instead),
        None => Ok(text.to_owned()),
    }
}
