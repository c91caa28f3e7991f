//! What is said of a compressor that is too coarse for its algorithm.

use dinosim_tests::Lab;

/// A perfect network, and a step too small to matter.
fn scenario(name: &str, compressor: &str) -> Lab {
    Lab::with(&format!(
        "format = 1\nrounds = 3000\n[objective]\nname = 'average'\ndim = 200\n[network]\nagents = 10\n\
         [[algorithm]]\nname = '{name}'\nstep = {{ kind = 'constant', scale = 1e-9 }}\ncompressor = {{ {compressor} }}\n"
    ))
}

fn explanation(lab: &Lab, arguments: &str) -> String {
    lab.run("out", &format!("--no-report {arguments}")).ok();
    lab.runs("out")[0]["explanation"].as_str().unwrap().to_owned()
}

#[test]
fn a_coarse_compressor_is_blamed_in_place_of_the_step_and_the_advice_works() {
    for (name, compressor) in [
        ("q-de-dgd", "kind = 'qsgd', bits = 3"),
        ("q-de-dgd", "kind = 'qsgd', bits = 4"),
        ("q-de-dgd", "kind = 'rand-k', fraction = 0.25"),
        ("choco-sgd", "kind = 'rand-k', fraction = 0.02"),
    ] {
        let lab = scenario(name, compressor);
        let warning = format!("warning: {name} is unstable from compression alone");
        lab.sh("dinosim check s.toml").ok().says(&[&warning]);
        lab.run("out", "--no-report").ok().says(&[&warning]);
        let said = explanation(&lab, "");
        assert!(said.contains("It diverged") && said.contains("compression alone"), "{said}");
        assert!(!said.contains("step"), "{said}");

        let advice = said.split_once("Set ").unwrap().1.split_once(',').unwrap().0.replace(' ', "");
        let fixed = lab.run("out", &format!("--no-report --set algorithm.{advice}")).ok();
        assert!(!fixed.err.contains("warning"), "{advice}: {}", fixed.err);
        assert!(lab.runs("out")[0]["residual"].as_f64().unwrap() < 1e-3, "{advice}");
    }
}

#[test]
fn an_error_as_large_as_the_input_breaks_the_assumption_of_q_de_dgd_alone() {
    let check = |name, dim| {
        let lab = scenario(name, "kind = 'qsgd', bits = 4");
        lab.sh(&format!("dinosim check s.toml --set objective.dim={dim}")).ok()
    };
    check("q-de-dgd", 784).says(&["ω < 1, but this one has ω² = 3"]);
    assert!(!check("q-de-dgd", 195).err.contains("ω²"));
    assert_eq!(check("choco-sgd", 784).err, "");
}

#[test]
fn a_changing_graph_and_a_large_step_are_still_named() {
    let lab = scenario("q-de-dgd", "kind = 'qsgd', bits = 3");
    let redrawn = "--set 'network.topology={ kind = \"erdos-renyi\", p = 0.7, redraw_every = 1 }'";
    let fine = "--set algorithm.compressor.bits=12";
    let both = explanation(&lab, redrawn);
    assert!(
        both.contains("compression alone") && both.contains("had missed an increment"),
        "{both}"
    );
    for (arguments, measured) in
        [(redrawn, "had missed an increment"), ("--set algorithm.step.scale=5", "above 2/L")]
    {
        let said = explanation(&lab, &format!("{arguments} {fine}"));
        assert!(said.contains(measured) && !said.contains("compression"), "{said}");
    }
}

#[test]
fn mixing_is_called_one_sided_only_where_it_was() {
    const ONE_SIDED: &str = "only one of two neighbours";
    let lab = scenario("choco-sgd", "kind = 'rand-k', fraction = 0.1");
    // A failure that never happens makes the network one that might change.
    let idle = "--set 'network.failures=[{ kind = \"crash\", agent = 0, at = 1e6 }]'";
    for network in ["", idle] {
        let said = explanation(&lab, &format!("--set algorithm.gamma=1 {network}"));
        assert!(said.contains("It diverged") && !said.contains(ONE_SIDED), "{said}");
    }
    let lossy = explanation(&lab, "--set 'network.loss={ kind = \"bernoulli\", p = 0.01 }'");
    assert!(lossy.contains(ONE_SIDED), "{lossy}");
}
