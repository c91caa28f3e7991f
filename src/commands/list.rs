//! `dinosim list`.

use dinosim_core::{Algorithm, Assumption, Compression, Suits};
use dinosim_objectives::builtin;
use dinosim_reports::present::Table;

use crate::terminal::output;
use dinosim_study::Result;
use dinosim_study::scenario::Registry;
use dinosim_study::scenario::schema::{description, keys, kinds, schema};

#[derive(clap::Args)]
pub struct Args {
    /// Print the algorithms alone, as the Markdown tables of the manual
    #[arg(long)]
    markdown: bool,
}

fn table(header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Table {
    let rows = rows.map(|row| {
        row.into_iter()
            .map(|cell| if cell.is_empty() { "–".to_owned() } else { cell }.into())
            .collect()
    });
    Table {
        header: header.iter().map(|&name| name.into()).collect(),
        rows: rows.collect(),
        note: String::new(),
    }
}

fn needs(algorithm: &Algorithm) -> Vec<String> {
    let assumptions: Vec<&str> =
        algorithm.assumptions.iter().map(|assumption| assumption.name()).collect();
    let parameters: Vec<&str> =
        algorithm.parameters.iter().map(|parameter| parameter.name).collect();
    vec![
        algorithm.name.into(),
        assumptions.join(", "),
        algorithm.compressor_names(),
        parameters.join(", "),
        algorithm.ledger().unwrap_or_default().into(),
    ]
}

/// What it is made for, by what its theory assumes.
fn choice(algorithm: &Algorithm) -> Vec<String> {
    let assumes = |assumption| algorithm.assumptions.contains(&assumption);
    let takes = |family| algorithm.compression.contains(&family);
    let listed = |items: &[(bool, &str)]| {
        items.iter().filter(|item| item.0).map(|item| item.1).collect::<Vec<_>>().join(", ")
    };
    let undirected = assumes(Assumption::SymmetricLinks) || assumes(Assumption::TwoWayLinks);
    let own_clocks = !assumes(Assumption::LockStep);
    let exact = match algorithm.suits {
        [Suits::ExactAnswersFromSamples, ..] => "yes, from samples",
        [_, ..] => "yes",
        [] => "",
    };
    vec![
        algorithm.name.into(),
        listed(&[
            (undirected, "undirected"),
            (!undirected, "directed"),
            (assumes(Assumption::StaticGraph), "fixed"),
        ]),
        listed(&[
            (!assumes(Assumption::NoLoss), "loss"),
            (own_clocks && !assumes(Assumption::NoLatency), "delay"),
            (own_clocks, "clocks"),
            (own_clocks && !assumes(Assumption::EqualRates), "stragglers"),
        ]),
        listed(&[(takes(Compression::Masks), "masks"), (takes(Compression::Qsgd), "quantisers")]),
        exact.into(),
        listed(&[(algorithm.is_proximal(), "prox")]),
    ]
}

impl Args {
    pub fn execute(self, registry: &Registry) -> Result<()> {
        let about = |algorithm: &Algorithm| {
            [algorithm.name, algorithm.summary, algorithm.citation].map(String::from).into()
        };
        let networked = registry.all.iter().filter(|algorithm| !algorithm.is_centralised());
        let mut tables = vec![
            table(
                &["algorithm", "graph", "made for", "compression", "exact", "non-smooth"],
                networked.map(choice),
            ),
            table(&["algorithm", "what it is", "source"], registry.all.iter().map(about)),
            table(
                &["algorithm", "assumes", "compressors", "own keys", "ledger"],
                registry.all.iter().map(needs),
            ),
        ];
        if self.markdown {
            return output(&tables.iter().map(Table::markdown).collect::<Vec<_>>().join("\n"));
        }
        tables[1] = table(
            &["algorithm", "what it is"],
            registry
                .all
                .iter()
                .map(|algorithm| vec![algorithm.name.into(), algorithm.summary.into()]),
        );
        tables.push(table(
            &["objective", "what it is"],
            builtin::ALL.iter().map(|entry| vec![entry.name.into(), entry.summary.into()]),
        ));
        let root = schema(registry);
        for (heading, definition) in [
            ("topology", "Topology"),
            ("failure", "Failure"),
            ("loss", "Loss"),
            ("latency, period", "Distribution"),
            ("latency", "Measured"),
            ("compressor", "Compressor"),
            ("step", "Step"),
            ("weights", "WeightsSpec"),
            ("init", "Init"),
        ] {
            let row = |(kind, form): (&str, _)| {
                vec![
                    kind.into(),
                    keys(&root, form).iter().map(|key| key.0).collect::<Vec<_>>().join(", "),
                    description(form),
                ]
            };
            tables.push(table(
                &[heading, "keys", "what it is"],
                kinds(&root["definitions"][definition]).map(row),
            ));
        }
        output(&tables.iter().map(Table::plain).collect::<Vec<_>>().join("\n"))
    }
}
