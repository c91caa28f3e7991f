use dinosim_formats::Result;
use dinosim_formats::contacts::{self, Options};

use crate::common::{assert_refused, budget, file, resaved};

pub const FORMS: [(&str, Option<f64>); 9] = [
    ("100 0 1\n120 1 0\n120 1 2\n180 0 1\n", Some(20.0)),
    (
        "100 1558 1560 3B 3B\n120 1558 1560 3B 3B\n120 1567 1560 1A 3B\n180 1558 1560 3B 3B\n",
        Some(20.0),
    ),
    ("i j t\n0 1 180\n0 1 100\n0 1 120\n1 2 120\n", Some(20.0)),
    (
        "1 2 100 140 1 0\n2 1 110 130 1 0\n2 3 120 140 1 0\n3 1 150 150 1 0\n1 2 180 200 2 40\n",
        None,
    ),
    ("start end from to\n100 140 a b\n120 140 b c\n180 200 a b\n", None),
    (
        "100 CONN p0 p1 up\n110 C M1 p0 p2 64\n120 CONN p1 p2 up\n140 CONN p1 p0 down\n140 CONN p1 p2 down\n180 CONN p0 p1 up\n200 CONN p0 p1 down\n",
        None,
    ),
    (
        "100 CONN 0 1 up bt\n110 CONN 0 1 up wifi\n115 CONN 0 1 down bt\n120 CONN 1 2 up bt\n140 CONN 0 1 down wifi\n140 CONN 1 2 down bt\n180 CONN 0 1 up bt\n200 CONN 0 1 down bt\n",
        None,
    ),
    ("1 2 100 140\n2 3 120 120\n1 2 180 180\n", Some(20.0)),
    ("% sym positive\n1 2 1 100\n2 1 3 120\n2 3 1 120\n1 3 0 150\n1 2 1 180\n", Some(20.0)),
];

pub fn read(bytes: impl AsRef<[u8]>, duration: Option<f64>) -> Result<Vec<([u32; 2], f64, f64)>> {
    let trace = contacts::read(
        file("f.txt", bytes)?,
        Options { nodes: 3, duration, relabel: None },
        &budget(),
    )?;
    Ok(trace.contacts.iter().map(|contact| (contact.pair, contact.start, contact.end)).collect())
}

#[test]
fn every_form_of_a_trace_gives_the_same_contacts() {
    for (form, duration) in FORMS {
        for bytes in [" ", "\t", ",", ";"]
            .iter()
            .flat_map(|separator| resaved(&form.replace(' ', separator)))
        {
            assert_eq!(
                read(bytes, duration).unwrap(),
                [([0, 1], 0.0, 40.0), ([0, 1], 80.0, 100.0), ([1, 2], 20.0, 40.0)],
                "{form}"
            );
        }
    }
}

#[test]
fn a_trace_that_does_not_fit_its_keys_is_refused() {
    assert_refused(read(FORMS[0].0, None), "add `duration`");
    assert_refused(read(FORMS[4].0, Some(20.0)), "`duration` would be ignored");
    assert_refused(read("0 1 5 9\n1 2 9 11\n", Some(20.0)), "`duration` would be ignored");
    assert_refused(read("% sym positive\n1 2 1 100\n2 3 1 120\n", None), "add `duration`");
    assert_refused(read("1 2 1 1200000000\n2 3 1 1200000020\n", None), "from to weight time");
    assert_refused(read("0 1 100\n1 2 120\n0 2 140\n", Some(20.0)), "read as contacts `t i j`");
    assert_refused(read("0 1 5 9\n1 2 9 5\n", None), "line 2, column 4");
}

#[test]
fn no_column_that_times_a_contact_is_passed_over() {
    for (rows, words) in [
        ("0 0 1 up\n1 1 2 up\n2 0 1 down\n", "its rows are events"),
        ("i,j,start,duration\n0,1,10,50\n1,2,20,70\n", "durations"),
        ("src,dst,unix\n0,1,2\n1,2,0\n", "no column is called `time`"),
        ("0 1 1\n1 2 2\n", "order of the columns"),
    ] {
        assert_refused(read(rows, Some(1.0)), words);
    }
    assert_refused(read("0 CONN 0 1 up\n5 CONN 1 2 up\n7 CON 0 1 down\n", None), "line 3");
}

#[test]
fn a_further_column_of_numbers_is_no_end() {
    let contacts = read("100 0 1 5\n120 1 2 5\n", Some(20.0)).unwrap();
    assert_eq!(contacts, [([0, 1], 0.0, 20.0), ([1, 2], 20.0, 40.0)]);
}

#[test]
fn a_dynamic_konect_file_adds_and_removes_its_links() {
    let contacts = read("% sym dynamic\n1 2 +1 10\n2 3 +1 15\n1 2 -1 30\n", None).unwrap();
    assert_eq!(contacts, [([0, 1], 0.0, 20.0), ([1, 2], 5.0, f64::INFINITY)]);
}
