//! Files as people in this field save them, through the binary.

use dinosim_tests::{Lab, SMALL, root};

/// Each case of `fixtures/saved` lists its acceptable outcomes in `expect.txt`.
#[test]
fn each_saved_file_gives_what_its_clean_copy_does_or_says_why_not() {
    let cases = root().join("tests/fixtures/saved").read_dir().unwrap();
    let cases: Vec<String> =
        cases.map(|case| case.unwrap().file_name().into_string().unwrap()).collect();
    assert_eq!(cases.len(), 33);
    for case in cases {
        let lab = Lab::copy_of(&format!("tests/fixtures/saved/{case}"));
        let ended = lab.sh("dinosim run scenario.toml --out saved --no-report");
        for outcome in lab.read("expect.txt").lines() {
            match outcome.strip_prefix("says ") {
                Some(word) => assert!(
                    matches!(ended.status, Some(0 | 2)) && ended.err.contains(word),
                    "{case}: {ended:?}"
                ),
                None => {
                    lab.sh("dinosim run clean.toml --out clean --no-report").ok();
                    assert_eq!(ended.status, Some(0), "{case}: {}", ended.err);
                    assert_eq!(
                        lab.read("saved/states.csv"),
                        lab.read("clean/states.csv"),
                        "{case}"
                    );
                }
            }
        }
    }
}

#[test]
fn check_and_the_report_say_how_each_file_was_read() {
    let lab = Lab::copy_of("tests/fixtures/saved/question-marks");
    lab.write("g", "% sym unweighted\n0 1\n1 2\n");
    let set = "scenario.toml --set 'network.topology={ kind = \"file\", path = \"g\" }'";
    let checked = lab.sh(&format!("dinosim check {set}; dinosim run {set} --out out")).ok().out;
    for said in [checked, lab.read("out/report.html")] {
        for fact in [
            "table with commas and a header",
            "12 rows, 3 features",
            "2 classes",
            "2 rows with a missing value",
            "3 nodes, 4 links, undirected",
        ] {
            assert!(said.contains(fact), "{fact} in {said}");
        }
    }
}

#[test]
fn a_latency_matrix_is_each_link_s_own_delay() {
    let lab = Lab::with(SMALL);
    lab.write("rtt.csv", "0,50,-1,9\n9,0,150,9\n9,9,0,250\n20,9,9,0\n");
    let measured =
        "--set 'network.latency={ kind = \"matrix\", path = \"rtt.csv\", scale = 0.01 }'";
    lab.run("matrix", measured).ok();
    let links = [0.5, 1.5, 2.5, 0.2]
        .iter()
        .zip(0..)
        .map(|(delay, from)| format!("{{ from = {from}, latency = {delay} }}"));
    lab.run("links", &format!("--set 'network.links=[{}]'", links.collect::<Vec<_>>().join(", ")))
        .ok();
    assert_eq!(lab.bytes("matrix"), lab.bytes("links"));
    lab.run("out", &format!("{measured} --set network.topology.kind=complete"))
        .refused(&["rtt.csv", "from 0 to 2 is missing"]);
}

#[test]
fn a_folder_with_several_sets_of_images_needs_one_to_be_chosen() {
    let keys = "name = 'mnist-logistic'\ndata = 'd'\nsamples = 'all'\nfeatures = 6\nmu = 1";
    let lab = Lab::with(&SMALL.replace("name = \"linear-regression\"\nsamples = 8\ndim = 5", keys));
    for (start, test, classes) in [
        ("MNIST/raw/", "t10k", 2),
        ("FashionMNIST/raw/", "t10k", 3),
        ("EMNIST/raw/emnist-letters-", "test", 4),
    ] {
        for part in ["train", test] {
            let labels: Vec<u8> = (0..12).map(|image| 1 + image % classes).collect();
            let pixels: Vec<u8> = labels
                .iter()
                .flat_map(|&label| (0..6).map(move |pixel| 255 * u8::from(pixel == label)))
                .collect();
            lab.write(
                &format!("d/{start}{part}-labels-idx1-ubyte"),
                [&[0, 0, 8, 1, 0, 0, 0, 12], &labels[..]].concat(),
            );
            lab.write(
                &format!("d/{start}{part}-images-idx3-ubyte"),
                [&[0, 0, 8, 3, 0, 0, 0, 12, 0, 0, 0, 2, 0, 0, 0, 3], &pixels[..]].concat(),
            );
        }
    }
    lab.run("out", "").refused(&["several sets", "`FashionMNIST`", "`MNIST`", "dataset ="]);
    for (set, classes) in
        [("MNIST", "2 classes"), ("FashionMNIST", "3 classes"), ("emnist-letters", "4 classes")]
    {
        lab.run("out", &format!("--set objective.dataset={set} --set rounds=3000")).ok();
        let run = &lab.runs("out")[0];
        assert!(run["accuracy"] == 1.0 && run["data"].as_str().unwrap().contains(classes), "{run}");
    }
}

#[test]
fn wide_sparse_data_runs_in_little_memory_to_an_exact_optimum() {
    let row = |row: usize| {
        format!("{} {}:1 {}:0.5 1000000:0.1\n", row % 2, 1 + row * 331, 700_000 + row % 7)
    };
    let method = "[[algorithm]]\nname = 'centralised'\nstep = { kind = 'constant', scale = 0.1 }";
    for (name, penalty) in [("logistic-regression", "mu = 8"), ("linear-regression", "ridge = 4")] {
        let lab = Lab::with(&format!(
            "rounds = 150\nobjective = {{ name = '{name}', data = 'd', {penalty} }}\nnetwork.agents = 4\nrecord.rows = 2\n{method}"
        ));
        lab.write("d", (0..200).map(row).collect::<String>());
        // Held dense, these rows would take 1.6 GB.
        lab.sh("ulimit -v 1200000 || true; dinosim run s.toml --out out --no-report --threads 1")
            .ok();
        let run = &lab.runs("out")[0];
        assert!(
            run["residual"].as_f64() < Some(1e-12) && run["optimum"]["accuracy"] == 0.0,
            "{run}"
        );
        lab.run("out", "--set limits.memory_gb=0.01").refused(&["limits.memory_gb"]);
    }
}
