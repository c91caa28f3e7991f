//! Wrong input exits 2, naming the file, the place and the fix, and writes nothing.

use dinosim_tests::{Lab, SMALL};

#[test]
fn a_wrong_key_or_value_is_shown_on_its_line() {
    for (right, wrong, words) in [
        (
            "rounds = 50",
            "ruonds = 50",
            &["line 2", "unknown key `ruonds`", "did you mean `rounds`"][..],
        ),
        ("rounds = 50", "", &["lacks the key `rounds`", "rounds = 1000"]),
        ("rounds = 50", "rounds = -5", &["line 2", "`rounds` is `-5`"]),
        ("rounds = 50", "rounds = 0", &["line 2", "from 1 to"]),
        ("format = 1", "format = 2", &["line 1", "install a newer dinosim"]),
        ("format = 1", "seed 7", &["line 1", "not TOML"]),
        ("samples = 8", "sample = 8", &["line 7", "did you mean `samples`"]),
        (
            "\"linear-regression\"",
            "\"linear_regresion\"",
            &["line 6", "did you mean `linear-regression`"],
        ),
        ("agents = 4", "agents = 0", &["line 11", "at least 1"]),
        ("\"ring\"", "\"rign\"", &["line 12", "did you mean `ring`"]),
        ("\"ring\"", "\"complete\", p = 1", &["line 12", "unknown key `p`"]),
        ("\"ring\"", "\"erdos-renyi\", p = 0,5", &["line 12", "with a point"]),
        ("\"ring\"", "\"erdos-renyi\", p = nan", &["line 12", "finite number"]),
        ("{ kind = \"ring\" }", "\"ring\"", &["line 12", "topology = { kind = \"ring\" }"]),
        (
            "agents = 4",
            "agents = 4\nfailures = [\n{ kind = 'crash', agent = 4, at = 1 }]",
            &["line 13", "no agent 4", "0 to 3"],
        ),
        (
            "agents = 4",
            "agents = 4\nlinks = [{ from = 1, to = 0, latency = 1 }]",
            &["line 12", "no link from 1 to 0"],
        ),
        ("\"sparse-surplus\"", "\"sparse-surpls\"", &["line 15", "did you mean `sparse-surplus`"]),
        (
            "\"sparse-surplus\"",
            "\"sparse-surplus\"\nepsilom = 0.1",
            &["line 16", "did you mean `epsilon`"],
        ),
        ("\"sparse-surplus\"", "\"sparse-surplus\"\nwindow = 1.5", &["line 16", "whole number"]),
        (
            "\"sparse-surplus\"",
            "\"gradient-push\"",
            &["line 17", "`rand-k` makes no sense with `gradient-push`"],
        ),
        (
            "fraction = 0.4",
            "fraction = 0",
            &["line 17", "`fraction` is 0", "above 0 and at most 1"],
        ),
        ("fraction = 0.4", "fracton = 0.4", &["line 17", "did you mean `fraction`"]),
        ("fraction = 0.4", "keep = 6", &["line 17", "at most 5"]),
        (
            "0.4 }",
            "0.4 }\n[timing]\nkind = 'async'\nperiod = { kind = 'constant', value = 0 }",
            &["line 20", "period of at least"],
        ),
        (
            "0.4 }",
            "0.4 }\n[timing]\nslowdown = [{ agent = 0, factor = 5 }]",
            &["line 18", "kind = \"async\""],
        ),
        (
            "0.4 }",
            "0.4 }\n[sweep]\n'algorithm.compressor.fraction' = [0.5, 2]",
            &["line 19", "`fraction` is 2"],
        ),
        (
            "0.4 }",
            "0.4 }\n[sweep]\n'network.agnets' = [2, 3]",
            &["line 19", "did you mean `agents`"],
        ),
        (
            "0.4 }",
            "0.4 }\n[[algorithm]]\nname = 'sparse-surplus'\nstep = { kind = 'inverse', scale = 1 }",
            &["line 18", "`label` of its own"],
        ),
    ] {
        let lab = Lab::with(&SMALL.replace(right, wrong));
        lab.run("out", "").refused(words).says(&["s.toml"]);
        assert!(!lab.path("out").exists());
    }
}

#[test]
fn a_wrong_command_line_is_named() {
    let lab = Lab::with(SMALL);
    lab.run("out", "--set network.agnets=3")
        .refused(&["--set network.agnets=3", "did you mean `agents`"]);
    lab.run("out", "--set algorithm.3.epsilon=1").refused(&["1 entries"]);
    lab.run("out", "--shard 3/3").refused(&["from 0 to N − 1"]);
    lab.run("s.toml/out", "").refused(&["cannot write here"]);
    lab.sh("dinosim run none.toml --out out").refused(&["none.toml", "check the path"]);
    lab.sh("dinosim example partiton").refused(&["did you mean `partition`"]);
    lab.sh("dinosim report .").refused(&["manifest.json"]);
}

#[test]
fn a_wrong_edge_or_link_event_is_shown_on_its_line() {
    for (file, content, words) in [
        (
            "edges.csv",
            "from,to\n0,1\n1,4\n",
            &["edges.csv, line 3, column 2", "no agent `4`", "0 to 3"][..],
        ),
        ("edges.csv", "0 1\n1 2\n2 x\n", &["edges.csv, line 3, column 2", "no agent `x`"]),
        ("edges.csv", "from,to\n0,1\n2\n1,2\n", &["edges.csv, line 3"]),
        ("edges.csv", "a b\nb c\n", &["edges.csv", "3 nodes", "4 agents"]),
        (
            "edges.csv",
            "0,1,0,0\n0,0,1,0\n0,0,0,nan\n1,0,0,0\n",
            &["edges.csv", "from 2 to 3 is missing"],
        ),
        (
            "links.csv",
            "time,from,to,state\n1,1,0,down\n2,1,0,of\n",
            &["links.csv, line 3, column 4", "up or down"],
        ),
        (
            "links.csv",
            "time,from,to,state\n\n-1,1,0,down\n",
            &["links.csv, line 3, column 1", "negative"],
        ),
        ("links.csv", "time,from,to,state\n1,1,1,down\n", &["links.csv, line 2", "crash"]),
    ] {
        let lab = Lab::copy_of("tests/fixtures/oracle/lockstep-small");
        lab.write(file, content);
        lab.sh("dinosim run scenario.toml --out out").refused(words);
    }
}

#[test]
fn a_scenario_that_cannot_fit_is_refused_before_allocating() {
    let lab = Lab::with(SMALL);
    for changes in [
        "network.agents=1000000000",
        "network.agents=1000000 --set network.topology.kind=complete",
        "objective.dim=10000000000",
        "objective.samples=1e12",
        "'objective={ name = \"average\", dim = 1e10 }'",
        "rounds=1e9 --set record.every=1",
    ] {
        // Under this limit on its address space, any large allocation would abort the process.
        lab.sh(&format!("ulimit -v 500000 || true; dinosim run s.toml --out out --set {changes}"))
            .refused(&["GB of memory", "the limit is 8 GB", "limits.memory_gb"]);
    }
    lab.run("out", "--set trials=1e12").refused(&["limits.runs"]);
    lab.run("out", "--set limits.memory_gb=1e-6").refused(&["the limit is 1.00e-6 GB"]);
}

#[test]
fn divergence_and_broken_assumptions_are_results() {
    let lab = Lab::with(SMALL);
    lab.run("out", "--set algorithm.step.scale=50").ok().says(&["warning", "diverged", "2/L"]);
    assert_eq!(lab.runs("out")[0]["status"], "diverged");
    lab.run("out", "--set algorithm.step.scale=1e300").ok();
    assert!(!lab.bytes("out").to_lowercase().contains("nan") && !lab.bytes("out").contains("inf"));
    lab.run("out", "--set algorithm.name=extra --set 'algorithm.compressor={ kind = \"none\" }'")
        .ok()
        .says(&["extra assumes symmetric links"]);
    assert!(!lab.run("out", "").ok().err.contains("warning"));
}

#[test]
fn a_value_of_the_wrong_form_is_refused_in_plain_words() {
    let lab = Lab::with(SMALL);
    for (change, words) in [
        ("init=[1]", "init = \"normal\""),
        ("network.topology.kind=3", "the name of a kind"),
        ("timing.kind={ a = 1 }", "timing.kind"),
        ("timing=[[1]]", "timing"),
        ("objective.samples=1.5", "a whole number"),
        ("objective.constraint=box", "with a `kind`"),
        ("objective.constraint={ kind = [] }", "the name of a kind"),
        ("objective.loss=hubber", "did you mean `huber`"),
    ] {
        let said = lab.run("out", &format!("--set '{change}'")).refused(&[words]).err;
        for jargon in ["variant", "identifier", "enum", "struct", "usize", "sequence", "invalid"] {
            assert!(!said.contains(jargon), "{said}");
        }
    }
}
