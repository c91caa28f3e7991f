use std::io::Write;

use dinosim_formats::samples::{self, Column, Columns, Missing, Options, Records, Targets, Task};
use dinosim_formats::{Budget, File, Result};

use crate::common::{assert_refused, budget, file, fixtures, resaved};

const FEATURES: [f64; 15] =
    [0.5, 0.0, -2.0, 0.0, 0.0, 0.0, 1.25, 3.0, 0.0, 0.0, -1.0, 4.0, 7.0, 0.0, 0.125];

fn read(name: &str, bytes: impl AsRef<[u8]>, options: &Options) -> Result<Records> {
    samples::read(file(name, bytes)?, options, Task::Classification, &budget())
}

fn cells(records: &Records) -> Vec<f64> {
    records.features.clone().into_dense(&budget()).unwrap().values().to_vec()
}

fn ignoring(name: &str) -> Options {
    Options { ignore: vec![Column::Name(name.into())], ..Options::default() }
}

#[test]
fn every_saved_form_of_a_data_set_is_that_data_set() {
    for (name, bytes) in fixtures("data-") {
        let records = read(&name, bytes, &Options::default()).unwrap();
        assert_eq!(cells(&records), FEATURES, "{name}");
        assert_eq!(
            records.targets,
            Targets::Labels(["1", "-1", "-1", "1", "1"].map(String::from).into()),
            "{name}"
        );
    }
}

#[test]
fn what_cannot_be_read_is_named_for_what_it_is() {
    let named = Options { features: Some(Columns::One("X".into())), ..Options::default() };
    for (name, bytes) in fixtures("foreign-") {
        let extension = name.split_once('.').map_or("", |parts| parts.1);
        assert_refused(
            read(&format!("f.{extension}"), &bytes, &named),
            name[8..].split('.').next().unwrap(),
        );
    }
    assert_refused(read("f.mat", "MATLAB 7.3 MAT-file\0\0", &named), "MATLAB 7.3");
}

#[test]
fn nothing_within_quotes_ends_a_row_or_splits_a_cell() {
    for note in [
        "\"two\n# lines\"",
        "\"a\n\n\"\"b\"\"\n#\"",
        "\"x;y;z\"",
        "\"x\ty|z,1,2\"",
        "x;y",
        "5\" nail",
    ] {
        for separator in [",", "\t", "|"] {
            let rows: String = (1..=4)
                .map(|row| format!("{row}.5{separator}{}{separator}{note}\n", row % 2))
                .collect();
            for bytes in resaved(&format!("a{separator}y{separator}note\n{rows}")) {
                assert_eq!(
                    cells(&read("f", bytes, &ignoring("note")).unwrap()),
                    [1.5, 2.5, 3.5, 4.5],
                    "{rows}"
                );
            }
        }
    }
    for rest in ["\"ok\n3,1,ok\n", "\"ok\n3,1,\"ok\n4,0,ok\n"] {
        assert_refused(
            read("f", format!("a,y,note\n1,0,ok\n2,1,{rest}"), &ignoring("note")),
            "line 3: a quote opens",
        );
    }
}

#[test]
fn a_total_is_no_sample() {
    let rows = "n,1.5,2,1\ns,2.5,-7,0\ne,5,1,1\n";
    for table in [
        format!("{rows}Total,9,-4,2\n"),
        format!("{rows}Grand total:,9.0,-4\n"),
        format!("SUM,9,-4,\n{rows}"),
        format!("{rows}Mean,3.0,-1.33,0.67\n"),
        rows.replace("e,", "Subtotal,4,-5,1\ne,"),
    ] {
        let records = read("f", format!("site,a,b,y\n{table}"), &ignoring("site")).unwrap();
        assert_eq!(cells(&records), [1.5, 2.0, 2.5, -7.0, 5.0, 1.0], "{table}");
        assert!(records.reading.warnings[0].contains("a total"));
    }
    assert_refused(
        read("f", format!("site,a,b,y\n{rows}Total,1,1,0\n"), &ignoring("site")),
        "marks a total",
    );
    let bare = read("f", format!("site,a,b,y\n{rows},9,-4,2\n"), &ignoring("site")).unwrap();
    assert!(bare.reading.warnings[0].contains("rows = 3"));
    let classes =
        read("f", "a,y\n1,average\n2,good\n3,good\n2.5,average\n", &Options::default()).unwrap();
    assert_eq!(classes.features.rows, 4);
}

#[test]
fn several_labels_in_a_row_are_refused_by_name() {
    for text in [
        "1,2,3 1:1\n2 1:2\n",
        "1 1:1\n1,2 1:2\n1,20 1:3\n",
        "1 1:0.5\n 1:2 2:1\n2 1:1\n",
        "1,2 1:1\n1,3 1:2\n",
    ] {
        assert_refused(read("f", text, &Options::default()), "multi-label");
    }
}

#[test]
fn categories_expand_in_place_and_missing_values_drop_their_row() {
    let options = Options {
        categorical: Some(Columns::One("auto".into())),
        missing: Some(Missing::Drop),
        ..Options::default()
    };
    let records =
        read("f", "a,c,b,y\n1,red,2,0\n3,?,4,1\n5,blue,NA,1\n6,blue,7,1\n8,red,9,\n", &options)
            .unwrap();
    assert_eq!(cells(&records), [1.0, 0.0, 1.0, 2.0, 6.0, 1.0, 0.0, 7.0]);
    assert!(records.reading.to_string().ends_with("skipped 3 rows with a missing value"));
    let first = Options { target: Some(Column::Place(0)), ..options };
    assert_eq!(read("f", "e,x,y\np,b,y\ne,x,n\np,b,n\n", &first).unwrap().features.rows, 4);
    let numbers = Options { categorical: Some(Columns::One("c".into())), ..Options::default() };
    assert_eq!(
        cells(&read("f", "c,y\n10,0\n-2,1\n10.0,1\n", &numbers).unwrap()),
        [0.0, 1.0, 1.0, 0.0, 0.0, 1.0]
    );
}

#[test]
fn sizes_are_checked_before_anything_is_decompressed_or_allocated() {
    let pack = |bytes: &[u8]| {
        let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
        packer.write_all(bytes).unwrap();
        packer.finish().unwrap()
    };
    let zeros = pack(&vec![b'0'; 1 << 20]).repeat(2000);
    assert_refused(file("f", &zeros), "limits.memory_gb");
    assert_refused(
        File::from_bytes("f".as_ref(), pack(&zeros), &Budget::of_gigabytes(8.0)),
        "500 times its size",
    );
    assert_refused(file("f", pack(&pack(&pack(&pack(b"a,y"))))), "more than 3 times");
    let huge = "%%MatrixMarket matrix coordinate real general\n4000000000 9 1\n1 1 1\n";
    assert_refused(read("f", huge, &Options::default()), "limits.memory_gb");
}

fn lenient() -> Options {
    Options {
        target: Some(Column::Place(-1)),
        categorical: Some(Columns::One("auto".into())),
        missing: Some(Missing::Mean),
        ..Options::default()
    }
}

#[test]
fn a_sample_is_no_header_and_a_header_no_sample() {
    for first in ["red,?,a", "red,,a", "?,NA,a"] {
        let records = read("f", format!("{first}\nblue,2,b\nred,4,a\n"), &lenient()).unwrap();
        assert_eq!(records.features.rows, 3, "{first}");
    }
    assert_refused(read("f", "site,2019,2020\na,1,2\nb,3,4\n", &lenient()), "header = true");
    let named = Options { target: None, ..lenient() };
    assert_refused(read("f", "a,b,y\nu,v,p\na,b,y\nw,z,q\n", &named), "line 3");
    assert_refused(read("f", "1,y,5\n2,n,6\n4,y,1\n", &Options::default()), "target = ");
}

#[test]
fn a_mark_among_numbered_classes_is_no_class() {
    for mark in ["None", "-", "."] {
        let records = read("f", format!("a,y\n1,0\n2,{mark}\n3,1\n"), &lenient()).unwrap();
        assert_eq!(cells(&records), [1.0, 3.0]);
    }
    assert_eq!(read("f", "a,y\n1,+\n2,-\n", &lenient()).unwrap().features.rows, 2);
}

#[test]
fn two_spellings_of_a_category_get_a_warning() {
    let records = read("f", "c,y\nRed,0\nred,1\nblue,1\n", &lenient()).unwrap();
    assert!(records.reading.warnings[0].contains("`Red` and `red`"));
}

#[test]
fn statistics_below_a_table_are_left_out_or_warned_of() {
    let table = "s,a,b,y\np,1,2,0\nq,3,4,1\nr,6,9,1\n";
    let footer = "Total,10,15,2\nMean,3.33,5,0.67\nStd,2.5,3.6,0.57\nMax,6,9,1\n";
    assert_eq!(read("f", format!("{table}{footer}"), &ignoring("s")).unwrap().features.rows, 3);
    let state = format!("{}Total,10,15,2\n", table.replace("q,", "SD,"));
    assert_eq!(read("f", state, &ignoring("s")).unwrap().features.rows, 3);
    let rounded = read("f", format!("{table}Average,3,5,1\n"), &ignoring("s")).unwrap();
    assert!(rounded.reading.warnings[0].contains("`Average` on line 5 is read as a sample"));
    let graded = read("f", "a,y\n1,good\n3,bad\n2,average\n7,bad\n", &Options::default()).unwrap();
    assert_eq!(graded.features.rows, 4);
}

#[test]
fn a_stored_false_in_a_sparse_logical_matrix_is_zero() {
    let (name, bytes) = fixtures("logical-").remove(0);
    assert_eq!(
        cells(&read(&name, bytes, &Options::default()).unwrap()),
        [0.0, 0.0, 1.0, 1.0, 1.0, 0.0]
    );
}

#[test]
fn a_class_or_a_place_with_the_name_of_a_summary_is_a_sample() {
    for name in ["average", "ALL", "Mean", "total", "All Saints"] {
        // Among zeros and ones, many a row is the sum or the mean of those before it.
        let row = |k: usize| {
            format!("{},{},0,{}\n", k / 4 % 2, k / 8 % 2, ["good", "poor", name, "poor"][k % 4])
        };
        let table = format!("a,b,c,y\n{}", (0..64).map(row).collect::<String>());
        let records = read("f", &table, &Options::default()).unwrap();
        assert!(records.features.rows == 64 && records.reading.warnings.is_empty(), "{name}");
    }
    let once = "a,b,y\n1,2,good\n3,6,poor\n2,4,average\n";
    assert_refused(read("f", once, &Options::default()), "may be a sample");
    assert_eq!(
        read("f", format!("{once}7,7,poor\n"), &Options::default()).unwrap().features.rows,
        4
    );
}

#[test]
fn the_labels_of_rows_that_hold_nothing_count_towards_the_memory_limit() {
    let tall = "%%MatrixMarket matrix coordinate real general\n1000000 2 1\n1 2 1\n";
    let options = Options { target: Some(Column::Place(-1)), ..Options::default() };
    assert_refused(read("f", tall, &options), "limits.memory_gb");
}
