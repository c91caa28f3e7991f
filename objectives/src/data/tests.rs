//! Tables as people save them, and tables that must be refused.

use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use dinosim_formats::samples::Task;
use dinosim_formats::{Budget, File};
use std::sync::Arc;

use super::*;
use crate::Result;
use crate::context::Context;

const CLEAN: &str = "a,b,y\n1.5,2,0.25\n-3,4.5,1\n5,6,-2\n";

fn read(bytes: &[u8], keys: Value, task: Task) -> Result<Dataset> {
    read_both(bytes, None, keys, task)
}

fn read_both(bytes: &[u8], test: Option<&str>, keys: Value, task: Task) -> Result<Dataset> {
    let budget = Budget::of_gigabytes(1.0);
    let file = |name: &str, bytes: &[u8]| File::from_bytes(name.as_ref(), bytes.to_vec(), &budget);
    let test = test.map(|text| file("test.csv", text.as_bytes())).transpose()?;
    serde_json::from_value::<Source>(keys).unwrap().prepare(
        file("t.csv", bytes)?,
        test,
        task,
        &budget,
    )
}

/// Every feature, row after row.
fn cells(samples: &Samples) -> Vec<f64> {
    let mut cells = Vec::new();
    (0..samples.len() as u32).for_each(|row| samples.append_row(row, &mut cells));
    cells
}

#[track_caller]
fn assert_clean(bytes: &[u8], keys: Value) {
    let train = read(bytes, keys, Task::Regression).unwrap_or_else(|error| panic!("{error}")).train;
    assert_eq!(
        (cells(&train), train.targets),
        (vec![1.5, 2.0, -3.0, 4.5, 5.0, 6.0], vec![0.25, 1.0, -2.0])
    );
}

#[test]
fn every_way_of_saving_a_table_gives_the_same_numbers() {
    let german = CLEAN.replace(',', ";").replace('.', ",");
    for text in [
        CLEAN.to_owned(),
        format!("\u{feff}{CLEAN}"),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace('\n', "\n\n,,\n"),
        CLEAN.replace('\n', ",\n"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', "  "),
        CLEAN.replace(',', " , "),
        CLEAN.to_uppercase(),
        format!("# {CLEAN}"),
        format!("Measurements, second try\n\n{CLEAN}"),
        format!("sep=;\nMessung;;\n{german}"),
        german.replace(';', "\t"),
        "\"a\",\"b\",\"y\"\n\"1,5\",2,\"0,25\"\n-3,\"4,5\",1\n5,6,-2".into(),
        "\"a\" \"b\" \"y\"\n\"1\" 1.5 2 0.25\n\"2\" -3 4.5 1\n\"3\" 5 6 -2\n".into(),
        ",a,b,y\n0,1.5,2,0.25\n1,-3,4.5,1\n2,5,6,-2\n".into(),
        "Unnamed: 0,a,b,y\n7,1.5,2,0.25\n1,-3,4.5,1\n4,5,6,-2\n".into(),
        "0.25 1:1.5 2:2\n1 1:-3 2:4.5 # remark\n-2 1:5 2:6\n".into(),
        "0.25 0:1.5 1:2\n1 0:-3 1:4.5\n-2 0:5 1:6\n".into(),
    ] {
        assert_clean(text.as_bytes(), json!({}));
    }
    for mark in ["\u{feff}", ""] {
        let units: Vec<u16> = format!("{mark}{german}").encode_utf16().collect();
        assert_clean(
            &units.iter().flat_map(|unit| unit.to_le_bytes()).collect::<Vec<_>>(),
            json!({}),
        );
        assert_clean(
            &units.iter().flat_map(|unit| unit.to_be_bytes()).collect::<Vec<_>>(),
            json!({}),
        );
    }
    assert_clean(&CLEAN.as_bytes()[6..], json!({"target": -1}));
    assert_clean(CLEAN.as_bytes(), json!({"target": 2}));
}

#[test]
fn what_is_ambiguous_is_refused_with_its_line_and_column() {
    for (text, place) in [
        ("a,b,y\n1,2,3\n\n4,,6\n", "line 4, column 2 (`b`): the cell is empty"),
        ("a,b,y\n1,2,3\n4,five,6\n", "line 3, column 2 (`b`): `five` is not a number"),
        ("a,b,y\n1,2,3\n4,NaN,6\n", "line 3, column 2"),
        ("a,b,y\n1,2,3\n#N/A,5,6\n", "line 3, column 1"),
        ("a,b,y\n1,2,3\n4,5\n7,8,9\n", "line 3, column 3 (`y`): the row has 2 cells"),
        ("a,b,y\n1,2,3\n4,5,6,7\n7,8,9\n", "line 3, column 4: the row has 4 cells"),
        ("a\tb\ty\n1,200\t2\t3\n", "line 2, column 1 (`a`): the comma"),
        ("id,b,y\n1,2,3\n2,1,1\n3,0,0\n4,5,5\n5,1,2\n", "only counts the rows"),
        ("y,b,y\n1,2,3\n", "same name"),
        ("1 1:2 1:3\n", "line 1, column 3"),
        ("a,b,y\n", "no rows"),
        ("a,b,y\n1,2,3\n#4,5,6\n", "line 3: this may be a comment or a row"),
        ("index,b,y\n7,2,3\n2,1,1\n9,0,0\n4,5,5\n5,1,2\n", "only counts the rows"),
    ] {
        let error = read(
            text.as_bytes(),
            json!({"target": if text.contains(':') { Value::Null } else { json!("y") }}),
            Task::Regression,
        )
        .unwrap_err();
        assert!(
            error.to_string().starts_with("t.csv") && error.to_string().contains(place),
            "{error}"
        );
    }
}

#[test]
fn labels_may_be_bits_signs_or_words() {
    for [no, yes, yes_again] in [["0", "1", "1.0"], ["-1", "+1", "1"], ["cat", "dog", "dog"]] {
        let text = format!("a,label\n1,{yes}\n2,{no}\n3,{yes_again}\n");
        assert_eq!(
            read(text.as_bytes(), json!({}), Task::Classification).unwrap().train.targets,
            [1.0, 0.0, 1.0]
        );
    }
}

#[test]
fn a_label_in_two_spellings_is_one_class_or_an_error() {
    let classes = |third: &[u8]| {
        read(
            &["a,y\n1,café\n2,thé\n3,".as_bytes(), third].concat(),
            json!({}),
            Task::Classification,
        )
        .map(|data| data.classes.len())
    };
    assert_eq!(classes("cafe\u{301}".as_bytes()), Ok(2));
    assert!(
        ["Café".as_bytes(), "café.".as_bytes(), b"caf\xe9"]
            .into_iter()
            .all(|third| classes(third).is_err())
    );
}

#[test]
fn standardising_uses_the_training_rows_alone() {
    let rows: String = (0..20).map(|row| format!("{},0.1,{row}\n", row * row)).collect();
    let keys = json!({"standardize": true, "bias": true, "holdout": 0.25});
    let Dataset { train, test, .. } =
        read(format!("a,b,y\n{rows}").as_bytes(), keys, Task::Regression).unwrap();
    assert_eq!((train.len(), test.len()), (15, 5));
    assert!(test.targets.iter().all(|target| !train.targets.contains(target)));
    let moment = |column: usize, power| {
        (0..15).map(|row| cells(&train)[3 * row + column].powi(power)).sum::<f64>() / 15.0
    };
    assert!(moment(0, 1).abs() < 1e-14 && (moment(0, 2) - 1.0).abs() < 1e-14);
    assert!(moment(1, 2) == 0.0 && (moment(2, 1) - 1.0).abs() < 1e-15);
}

#[test]
fn trials_share_one_copy_of_a_compressed_file() {
    let folder = tempfile::tempdir().unwrap();
    let file = std::fs::File::create(folder.path().join("t.csv.gz")).unwrap();
    flate2::write::GzEncoder::new(file, flate2::Compression::fast())
        .write_all(CLEAN.as_bytes())
        .unwrap();
    let source = serde_json::from_value::<Source>(json!({"data": "t.csv.gz"})).unwrap();
    let [first, second] = [1, 2]
        .map(|seed| source.load(Task::Regression, Context::new(2, seed, folder.path())).unwrap().0);
    assert!(Arc::ptr_eq(&first, &second) && first.train.len() == 3);
}

#[test]
fn a_missing_value_takes_the_mean_of_the_training_rows() {
    let keys = json!({"missing": "mean", "categorical": ["c"]});
    let train = b"a,c,y\n1,u,0\n?,v,1\n5,,2\n9,v,\n3,v,4\n";
    let data = read_both(train, Some("c,a,y\nw,NA,7\nv,100,8\n"), keys, Task::Regression).unwrap();
    let thirds = [1.0 / 3.0, 2.0 / 3.0];
    assert_eq!(
        cells(&data.train),
        [1.0, 1.0, 0.0, 3.0, 0.0, 1.0, 5.0, thirds[0], thirds[1], 3.0, 0.0, 1.0]
    );
    assert_eq!(cells(&data.test), [3.0, 0.0, 0.0, 100.0, 0.0, 1.0]);
}

#[test]
fn a_test_file_shares_the_indices_and_classes_of_the_training_file() {
    let both =
        |test| read_both(b"1 0:1 2:3\n2 1:5\n3 0:2\n", Some(test), json!({}), Task::Classification);
    let data = both("3 1:7 9:4\n").unwrap();
    assert_eq!((cells(&data.test), data.test.targets), (vec![0.0, 7.0, 0.0], vec![2.0]));
    assert!(both("4 1:7\n").unwrap_err().to_string().contains("label `4`"));
}

#[test]
fn sparse_rows_stay_sparse_and_are_scaled_as_dense_ones_would_be() {
    let rows: String = (0..60).map(|row| format!("{row} {}:{}\n", 1 + row % 30, 1 + row)).collect();
    let prepared = |keys| read(rows.as_bytes(), keys, Task::Regression).unwrap();
    let sparse = prepared(json!({"standardize": true}));
    let dense = prepared(json!({"standardize": true, "centre": true})).train;
    assert!(sparse.train.stored() == 60 && dense.stored() == 1800);
    assert!(sparse.readings[0].warnings[0].contains("only scales"));
    // The two differ by each column's mean, and row 59 is 0 in the first 29.
    let sparse = cells(&sparse.train);
    let dense = cells(&dense);
    for cell in (0..1800).filter(|cell| cell % 30 < 29) {
        assert!((sparse[cell] - dense[cell] + dense[59 * 30 + cell % 30]).abs() < 1e-12);
    }
    let unit = prepared(json!({"normalize": "l2", "bias": true, "rows": 50, "holdout": 0.2})).train;
    assert!(unit.stored() == 80 && cells(&unit).iter().all(|cell| [0.0, 1.0].contains(cell)));
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_mutated_file_is_read_whole_or_refused_by_name(
        sample in prop::sample::select(vec![CLEAN, "1 1:2 3:4\n0 2:1\n1 1:7\n", ";a;y\n0;1,5;u\n1;2;v\n"]),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..3usize, prop::sample::select(b",;\t\n\r\" #:.-e019y\0\xff\xfe".to_vec())), 1..6),
        keys in prop::sample::select(vec![json!({}), json!({"target": -1, "standardize": true}), json!({"target": 0, "header": true, "holdout": 0.4})]),
        task in prop::sample::select(vec![Task::Regression, Task::Classification]),
    ) {
        let mut bytes = sample.as_bytes().to_vec();
        for (at, removed, byte) in edits {
            let at = at.index(bytes.len());
            bytes.splice(at..(at + removed).min(bytes.len()), [byte]);
        }
        match read(&bytes, keys, task) {
            Ok(Dataset { train, .. }) => prop_assert!(train.len() > 0 && cells(&train).len() == train.len() * train.width),
            Err(error) => prop_assert!(error.to_string().contains("t.csv") || error.key().is_some(), "{}", error),
        }
    }
}
