//! The results and the header in other people's tools, and other people's data in dinosim.

use dinosim_tests::{Lab, SMALL, root};

#[test]
fn fresh_cases_of_the_dense_oracle_match() {
    for seed in 0..25 {
        let lab = Lab::default();
        let agents = 2 + seed % 9;
        let dim = 1 + seed * 5 % 13;
        let window = 1 + seed % 6;
        let sizes = format!(
            "--agents {agents} --dim {dim} --keep {} --window {window} --rounds {}",
            1 + seed * 3 % dim,
            20 + seed
        );
        lab.sh(&format!("python3 \"$ROOT/reference/dense_oracle.py\" . --seed {seed} {sizes}"))
            .ok();
        lab.assert_expected_states();
    }
}

#[test]
fn the_manual_s_pandas_lines_run() {
    let lab = Lab::with(SMALL);
    lab.run("results", "").ok();
    let page = std::fs::read_to_string(root().join("docs/results.md")).unwrap();
    lab.write("load.py", page.split("```python\n").nth(1).unwrap().split("```").next().unwrap());
    assert!(lab.sh("python3 load.py").ok().out.contains("sparse-surplus"));
}

#[test]
fn the_schema_accepts_every_shipped_and_stored_scenario_and_no_misspelt_one() {
    let lab = Lab::with(SMALL);
    lab.write("wrong.toml", SMALL.replace("fraction", "fracton"));
    lab.run("out", "").ok();
    let validate = "import json, jsonschema, sys, tomllib\nfor f in sys.argv[1:]: jsonschema.validate(tomllib.load(open(f, 'rb')), json.load(open('schema.json')))";
    lab.write("validate.py", validate);
    lab.sh("dinosim schema > schema.json; python3 validate.py out/scenario.toml \"$ROOT\"/scenarios/*.toml \"$ROOT\"/tests/fixtures/*/*/scenario.toml").ok();
    assert_eq!(lab.sh("python3 validate.py wrong.toml").status, Some(1));
}

#[test]
fn the_header_and_the_template_compile_as_c_and_as_cpp() {
    let lab = Lab::default();
    lab.sh("dinosim plugin new . --lang c").ok();
    for compiler in ["cc -std=c99", "c++ -std=c++11 -x c++"] {
        let strict = "-Wall -Wextra -Wpedantic -Werror -O2 -fvisibility=hidden";
        lab.sh(&format!(
            "{compiler} {strict} -shared -fPIC plugin.c -o p.so -lm; dinosim plugin check p.so"
        ))
        .ok();
    }
}

#[test]
fn fashion_mnist_runs_at_full_size_from_debian_s_files() {
    let keys = "name = 'mnist-logistic'\ndata = '/usr/share/datasets/fashion-mnist'\nsamples = 'all'\nfeatures = 784";
    let lab = Lab::with(
        &SMALL
            .replace("name = \"linear-regression\"\nsamples = 8\ndim = 5", keys)
            .replace("normal", "zeros"),
    );
    lab.run("out", "--set rounds=600 --set algorithm.batch=64 --set algorithm.step.scale=2e-6 --set record.rows=4 --set optimum.evaluations=6").ok();
    let run = &lab.runs("out")[0];
    assert!(
        run["accuracy"].as_f64() > Some(0.7)
            && run["data"]
                .as_str()
                .unwrap()
                .contains("60000 training and 10000 test images, 784 features"),
        "{run}"
    );
}

#[test]
fn the_idx_reader_agrees_with_the_mnist_crate_on_full_size_files() {
    let folder = "/usr/share/datasets/fashion-mnist";
    let lab = Lab::with("");
    lab.sh(&format!("cp {folder}/*.gz . && gunzip *.gz")).ok();
    let theirs = mnist::MnistBuilder::new().base_path(lab.path("").to_str().unwrap()).finalize();
    let set = dinosim_formats::idx::choose(folder.as_ref(), None).unwrap();
    let [train, test] = set.read(&dinosim_formats::Budget::of_gigabytes(1.0)).unwrap();
    assert_eq!([train.labels.len(), test.labels.len()], [60_000, 10_000]);
    assert!(train.pixels == theirs.trn_img && train.labels == theirs.trn_lbl);
    assert!(test.pixels == theirs.tst_img && test.labels == theirs.tst_lbl);
}
