//! Every built-in objective against finite differences and its own optimality conditions.

use serde_json::{Value, json};

use super::*;
use dinosim_support::random::{Purpose, normals, stream};
use dinosim_support::vector::{add_scaled, dot, norm, squared_distance};

const AGENTS: usize = 3;

fn build(name: &str, keys: &Value, directory: &Path) -> Result<Box<dyn Objective>> {
    from_json(name, &keys.to_string(), AGENTS, 7, directory)
}

/// The smooth objectives, in each of their forms.
fn smooth() -> Vec<Box<dyn Objective>> {
    let folder = tempfile::tempdir().unwrap();
    let mut table = String::from("a,b,c,two,three\n");
    for (row, x) in normals(&mut stream(3, Purpose::Probe, 0), 3 * 450).chunks(3).enumerate() {
        let three = ["red", "green", "blue"][(row % 2 + usize::from(x[1] > 0.0)) % 3];
        table += &format!(
            "{},{},{},{},{three}\n",
            x[0],
            x[1],
            x[2],
            if x[0] + x[2] > (row % 3) as f64 { 1 } else { -1 }
        );
    }
    std::fs::write(folder.path().join("t.csv"), table).unwrap();
    let sparse =
        |row: usize| format!("{} {}:{} 40:0.5\n", row % 3, 1 + row * 7 % 39, (row as f64).sin());
    std::fs::write(folder.path().join("s.txt"), (0..90).map(sparse).collect::<String>()).unwrap();
    [
        ("average", json!({"dim": 5})),
        ("linear-regression", json!({"samples": 12, "dim": 7, "ridge": 0.5})),
        ("linear-regression", json!({"samples": 3, "dim": 8})),
        (
            "linear-regression",
            json!({"data": "t.csv", "target": "two", "ignore": ["three"], "bias": true}),
        ),
        ("logistic-regression", json!({"data": "t.csv", "target": "two", "ignore": ["three"]})),
        (
            "logistic-regression",
            json!({"data": "t.csv", "target": "three", "standardize": true, "mu": 0.1}),
        ),
        ("mnist-logistic", json!({"samples": 30})),
        ("logistic-regression", json!({"data": "s.txt", "bias": true})),
        ("linear-regression", json!({"data": "s.txt", "standardize": true})),
    ]
    .iter()
    .map(|(name, keys)| build(name, keys, folder.path()).unwrap())
    .collect()
}

fn gradient(objective: &dyn Objective, agent: usize, x: &[f64]) -> Vec<f64> {
    let mut out = vec![f64::NAN; x.len()];
    objective.gradient(agent, x, &mut out).unwrap();
    out
}

#[test]
fn gradients_match_finite_differences() {
    let mut rng = stream(1, Purpose::Probe, 0);
    for objective in
        smooth().into_iter().chain([build("median", &json!({"dim": 4}), "".as_ref()).unwrap()])
    {
        for agent in (0..AGENTS).cycle().take(12) {
            let x = normals(&mut rng, objective.dim());
            let direction = normals(&mut rng, objective.dim());
            let value = |h: f64| {
                objective
                    .value(
                        agent,
                        &x.iter().zip(&direction).map(|(x, d)| x + h * d).collect::<Vec<_>>(),
                    )
                    .unwrap()
            };
            let gradient = gradient(&*objective, agent, &x);
            let error = (value(1e-6) - value(-1e-6)) / 2e-6 - dot(&gradient, &direction);
            assert!(error.abs() < 1e-6 * norm(&gradient), "{}: {error}", objective.description());
        }
    }
}

#[test]
fn the_members_gradients_cancel_at_their_optimum() {
    for objective in smooth() {
        for members in [[true; 3], [true, false, true]] {
            let x = objective.optimum(&members).unwrap().unwrap();
            let mut total = vec![0.0; x.len()];
            (0..AGENTS)
                .filter(|&agent| members[agent])
                .for_each(|agent| add_scaled(&mut total, 1.0, &gradient(&*objective, agent, &x)));
            assert!(norm(&total) < 1e-11, "{}: {}", objective.description(), norm(&total));
        }
    }
}

#[test]
fn separable_classes_without_mu_have_no_optimum() {
    let folder = tempfile::tempdir().unwrap();
    for (last, exists) in [(1, false), (0, true)] {
        let file = format!("{last}.csv");
        std::fs::write(
            folder.path().join(&file),
            format!("a,y\n-2,0\n-1,0\n1,1\n2,1\n0.5,{last}\n"),
        )
        .unwrap();
        let objective =
            build("logistic-regression", &json!({"data": file, "mu": 0}), folder.path()).unwrap();
        assert_eq!(objective.optimum(&[true; AGENTS]).unwrap().is_some(), exists);
    }
}

#[test]
fn totals_and_curvatures_agree_with_the_local_functions() {
    let mut rng = stream(2, Purpose::Probe, 0);
    for objective in smooth() {
        let x = normals(&mut rng, objective.dim());
        let y = normals(&mut rng, objective.dim());
        let sum: f64 = (0..AGENTS).map(|agent| objective.value(agent, &x).unwrap()).sum();
        assert!(
            objective
                .total_value(&x)
                .unwrap()
                .is_none_or(|total| (total / sum - 1.0).abs() < 1e-12)
        );
        let bounds = objective.curvature(Some(1)).unwrap().unwrap();
        let slope =
            (squared_distance(&gradient(&*objective, 1, &x), &gradient(&*objective, 1, &y))
                / squared_distance(&x, &y))
            .sqrt();
        assert!(bounds.strong_convexity - 1e-9 <= slope && slope <= bounds.smoothness + 1e-9);
    }
}

#[test]
fn mini_batch_gradients_are_unbiased() {
    for objective in &smooth()[1..6] {
        let x = vec![0.5; objective.dim()];
        let exact = gradient(&**objective, 0, &x);
        let mut mean = vec![0.0; x.len()];
        let mut one = x.clone();
        for seed in 0..20_000 {
            objective.batch_gradient(0, &x, 2, seed, &mut one).unwrap();
            add_scaled(&mut mean, 1.0 / 20_000.0, &one);
        }
        assert!(squared_distance(&one, &exact) > 1e-6);
        assert!(
            squared_distance(&mean, &exact).sqrt() < 0.04 * norm(&exact),
            "{}",
            objective.description()
        );
    }
}

#[test]
fn a_wrong_key_is_named_with_its_fix() {
    for (name, keys, key, fix) in [
        ("linear-regression", json!({"sampels": 3}), "sampels", "did you mean `samples`"),
        ("linear-regression", json!({"dim": 0}), "dim", "1 or more"),
        ("linear-regression", json!({"target": "y"}), "target", "add data ="),
        ("linear-regression", json!({"normalize": "l1"}), "normalize", "`l2`"),
        ("mnist-logistic", json!({"samples": 1000}), "samples", "give the full files"),
        ("averge", json!({}), "name", "did you mean `average`"),
    ] {
        let error = build(name, &keys, "".as_ref()).err().unwrap();
        assert!(error.key() == Some(key) && error.to_string().contains(fix), "{error}");
    }
}
