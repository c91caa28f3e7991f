//! Every reader on truncated and altered files: an error that names the file, or a sound result.

use dinosim_formats::idx::Images;
use dinosim_formats::samples::{self, Columns, Missing, Task};
use dinosim_formats::square::Square;
use dinosim_formats::{Nodes, Result, graph, trace};
use dinosim_support::random::{Purpose, stream};
use rand::RngExt;

use crate::common::{budget, file, fixtures};
use crate::traces;

const PIECES: [&[u8]; 20] = [
    b"",
    b"\0",
    b"\x01",
    b"\xff",
    b"\xff\xff\xff\x7f",
    b"0",
    b"7",
    b"-1",
    b"4294967295",
    b"1e308",
    b"nan",
    b"\n",
    b" ",
    b",",
    b"\"",
    b"#",
    b"(",
    b"[",
    b":",
    "é".as_bytes(),
];

/// Calls `read` on many damaged copies of each file. It says whether its result is sound.
fn survives(files: Vec<(String, Vec<u8>)>, copies: u64, read: impl Fn(&[u8], u64) -> Result<bool>) {
    let mut accepted = 0;
    for (name, original) in &files {
        for seed in 0..copies {
            let rng = &mut stream(seed, Purpose::Probe, original.len() as u64);
            let mut bytes = original.clone();
            if seed % 4 == 0 {
                bytes.truncate(rng.random_range(0..bytes.len()));
            }
            for _ in 0..seed % 4 {
                let at = rng.random_range(0..=bytes.len());
                let piece = PIECES[rng.random_range(0..PIECES.len())];
                let removed = if rng.random() { piece.len() } else { rng.random_range(0..4) };
                bytes.splice(at..(at + removed).min(bytes.len()), piece.iter().copied());
            }
            let outcome =
                std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| read(&bytes, seed / 4)));
            let outcome = outcome.unwrap_or_else(|_| panic!("{name}, seed {seed}"));
            accepted += u64::from(outcome.is_ok());
            assert!(
                outcome.unwrap_or_else(|error| error.message.starts_with('f')),
                "{name}, seed {seed}"
            );
        }
    }
    assert!(accepted > copies / 20, "{accepted}");
}

fn typed(texts: &[&str]) -> Vec<(String, Vec<u8>)> {
    texts.iter().map(|&text| (text.to_owned(), text.into())).collect()
}

#[test]
fn graphs_and_matrices() {
    let lists = typed(&[
        "5 3\n0 1\n1 2\n3 4\n",
        "% sym posweighted\n1 2 1 9\n3 4 2 9\n5 1 1 9\n",
        "0 1\n",
        "a\n",
    ]);
    survives([fixtures("digraph-"), lists].concat(), 1500, |bytes, seed| {
        let formats = [
            graph::Format::Edges,
            graph::Format::AdjacencyList,
            graph::Format::Matrix,
            graph::Format::Mtx,
        ];
        let format = formats.get(seed as usize % 16).copied().unwrap_or_default();
        let header = [true, false].get(seed as usize % 7).copied();
        let options =
            graph::Options { nodes: 5, format, header, relabel: seed % 5 == 0, symmetric: None };
        let square = Square::read(file("f", bytes)?, &budget())
            .and_then(|square| square.arranged(&Nodes::numbered(5), &budget()));
        let graph = graph::read(file("f", bytes)?, options, &budget())?;
        Ok(graph.links.iter().all(|&(from, to)| from.max(to) < 5)
            && square.ok().is_none_or(|square| square.matrix.rows == 5))
    });
}

#[test]
fn data() {
    let tables = typed(&["c;a;y\nu;1,5;p\n\"v\nw\";?;q\nTotal;1,5;\n", "e,x,y\np,b,n\n"]);
    survives([fixtures("data-"), tables].concat(), 2000, |bytes, seed| {
        let options = samples::Options {
            missing: (seed % 2 == 0).then_some(Missing::Drop),
            categorical: (seed % 5 == 0).then(|| Columns::One("auto".into())),
            target: (seed % 7 == 0).then_some(samples::Column::Place(-1)),
            ..Default::default()
        };
        let task = if seed % 3 == 0 { Task::Regression } else { Task::Classification };
        let features = samples::read(file("f", bytes)?, &options, task, &budget())?.features;
        Ok(features
            .entries()
            .all(|(_, column, value)| column < features.columns && value.is_finite()))
    });
}

#[test]
fn traces_and_contacts() {
    let rows = typed(&[
        "time,from,to,state\n1.5,0,1,down\n2,0,1,up\n0,2,2,crash\n",
        "1,5;0;1;down\n2;1;2;up\n",
    ]);
    survives(rows, 5000, |bytes, _| {
        let events = trace::read(file("f.txt", bytes)?, &Nodes::numbered(3), &budget())?.events;
        Ok(events.is_sorted_by(|a, b| a.time <= b.time)
            && events.iter().all(|event| event.from.max(event.to) < 3))
    });
    survives(typed(&traces::FORMS.map(|form| form.0)), 3000, |bytes, seed| {
        let contacts = traces::read(bytes, (seed % 2 == 0).then_some(20.0))?;
        Ok(contacts.iter().all(|&(pair, start, end)| {
            pair[0] < pair[1] && pair[1] < 3 && 0.0 <= start && start <= end
        }))
    });
}

#[test]
fn images() {
    let pixels = [&[0, 0, 8, 3, 0, 0, 0, 2, 0, 0, 0, 3, 0, 0, 0, 4][..], &[9; 24]].concat();
    survives(vec![("images".into(), pixels)], 5000, |bytes, _| {
        let images = Images::decode(file("f", bytes)?, file("f", [0, 0, 8, 1, 0, 0, 0, 2, 1, 0])?)?;
        Ok(images.pixels.len() == 2 * images.height * images.width)
    });
}
