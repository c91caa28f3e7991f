//! Each algorithm against its matrix form, as its paper writes it. No message is passed here.

use dinosim_core::engine::TraceEvent;

use crate::harness::constant;
use crate::matrices::*;

#[test]
fn sparse_and_robust_surplus() {
    for (case, (window, keep)) in cases(DIRECTED).zip([(1, 1), (2, 2), (3, 5), (4, 3), (7, 4)]) {
        let mut x = zeros();
        let mut y = zeros();
        let mut stored = (zeros(), zeros());
        for t in 0..ROUNDS {
            if t % window == 0 {
                stored = (0.1 * &y, 0.2 / (t / window + 1) as f64 * &case.g(&x));
            }
            let mixed = case.masked(t, keep, &x, Round::rows);
            y = case.masked(t, keep, &y, Round::columns) + &x - &mixed;
            x = mixed;
            if t % window == window - 1 {
                x = x + &stored.0 - &stored.1;
                y = y - &stored.0;
            }
        }
        for name in ["sparse-surplus", "robust-surplus"] {
            let keys = format!(
                "epsilon = 0.1, window = {window}, step = {{ kind = 'inverse', scale = 0.2 }}, compressor = {{ kind = 'round-robin', keep = {keep} }}"
            );
            case.expect(&format!("name = '{name}', {keys}"), &x);
        }
    }
}

#[test]
fn sparse_tracking_and_push_pull() {
    for (case, keep) in cases(DIRECTED).zip([1, 2, 4, D, D]) {
        let mut x = zeros();
        let mut y = case.g(&zeros());
        for t in 0..ROUNDS {
            let next = case.masked(t, keep, &(x.clone() - &(A * &y)), Round::rows);
            y = case.masked(t, keep, &y, Round::columns) + &case.g(&next) - &case.g(&x);
            x = next;
        }
        case.expect(
            &format!(
                "{}, compressor = {{ kind = 'round-robin', keep = {keep} }}",
                constant("sparse-tracking", A)
            ),
            &x,
        );
        (keep == D).then(|| case.expect(&constant("push-pull", A), &x));
    }
}

#[test]
fn gradient_push_and_its_uncompressed_variants() {
    for (case, fixed) in cases(DIRECTED)
        .map(|case| (case, false))
        .chain(cases(FIXED_DIRECTED).map(|case| (case, true)))
    {
        let mut x = zeros();
        let mut w = ones();
        let mut z = zeros();
        for c in case.rounds.iter().map(Round::columns) {
            w = &c * &w;
            z = (&c * &x).over(&w);
            x = &c * &x - &(A * &case.g(&z));
        }
        case.expect(&constant("gradient-push", A), &z);
        case.expect(&constant("q-grad-push", A), &z);
        case.expect(&format!("{}, batch = 8", constant("stochastic-gradient-push", A)), &z);
        fixed.then(|| case.expect(&constant("q-de-dgd", A), &z));
    }
}

#[test]
fn q_de_dgd() {
    for case in cases(FIXED_DIRECTED) {
        let mut x = zeros();
        let mut public = zeros();
        let mut w = ones();
        let mut z = zeros();
        let c = case.rounds[0].columns();
        for t in 0..ROUNDS {
            public = two_of(t, &(x.clone() - &public)) + &public;
            x = x - &public + &(&c * &public);
            w = &c * &w;
            z = x.over(&w);
            x = x - &(A * &case.g(&z));
        }
        case.expect(
            &format!(
                "{}, compressor = {{ kind = 'round-robin', keep = 2 }}",
                constant("q-de-dgd", A)
            ),
            &z,
        );
    }
}

#[test]
fn push_diging() {
    for case in cases(DIRECTED) {
        let mut u = zeros();
        let mut v = ones();
        let mut x = zeros();
        let mut y = case.g(&zeros());
        for c in case.rounds.iter().map(Round::columns) {
            u = &c * &(u - &(0.01 * &y));
            v = &c * &v;
            y = &c * &y + &case.g(&u.over(&v)) - &case.g(&x);
            x = u.over(&v);
        }
        case.expect(&constant("push-diging", 0.01), &x);
    }
}

#[test]
fn d_dgd() {
    for case in cases(FIXED_DIRECTED) {
        let mut x = zeros();
        let mut y = zeros();
        let a = case.rounds[0].rows();
        let b = case.rounds[0].columns();
        for _ in 0..ROUNDS {
            (x, y) = (
                &a * &x + &(0.05 * &y) - &(A * &case.g(&x)),
                &b * &y + &x - &(&a * &x) - &(0.05 * &y),
            );
        }
        case.expect(&constant("d-dgd", A), &x);
    }
}

#[test]
fn dgd_and_diging() {
    for case in cases(UNDIRECTED) {
        let x = case
            .rounds
            .iter()
            .fold(zeros(), |x, round| &round.metropolis() * &x - &(A * &case.g(&x)));
        case.expect(&constant("dgd", A), &x);
        let mut x = zeros();
        let mut y = case.g(&zeros());
        for w in case.rounds.iter().map(Round::metropolis) {
            let next = &w * &x - &(A * &y);
            y = &w * &y + &case.g(&next) - &case.g(&x);
            x = next;
        }
        case.expect(&constant("diging", A), &x);
    }
}

#[test]
fn extra_and_nids() {
    for case in cases(FIXED_UNDIRECTED) {
        let w = case.rounds[0].metropolis();
        let lazy = 0.5 * &(eye() + &w);
        let first = (zeros(), -A * &case.g(&zeros()));
        let change = |old: &M, x: &M| A * &(case.g(x) - &case.g(old));
        let (_, x) = (1..ROUNDS).fold(first.clone(), |(old, x), _| {
            (x.clone(), &w * &x + &x - &(&lazy * &old) - &change(&old, &x))
        });
        case.expect(&constant("extra", A), &x);
        let (_, x) = (1..ROUNDS)
            .fold(first, |(old, x), _| (x.clone(), &lazy * &(2.0 * &x - &old - &change(&old, &x))));
        case.expect(&constant("nids", A), &x);
    }
}

#[test]
fn choco_sgd() {
    for case in cases(FIXED_UNDIRECTED) {
        let mut x = zeros();
        let mut public = zeros();
        let w = case.rounds[0].metropolis();
        for t in 0..ROUNDS {
            x = x.clone() - &(A * &case.g(&x));
            public = two_of(t, &(x.clone() - &public)) + &public;
            x = x + &(0.3 * &(&w * &public - &public));
        }
        case.expect(
            &format!(
                "{}, gamma = 0.3, compressor = {{ kind = 'round-robin', keep = 2 }}",
                constant("choco-sgd", A)
            ),
            &x,
        );
    }
}

#[test]
fn ad_psgd() {
    for case in cases(FIXED_UNDIRECTED) {
        // The trace says who was picked: each request is followed by its reply.
        let trace = case.setup.traced(&constant("ad-psgd", A)).1;
        let pairs: Vec<_> = trace
            .iter()
            .filter_map(|event| {
                if let TraceEvent::Send { from, to, .. } = event.1 {
                    Some([from, to])
                } else {
                    None
                }
            })
            .step_by(2)
            .collect();
        let mut x = zeros();
        for round in pairs.chunks(N) {
            let stale = A * &case.g(&x);
            let average = |pair: &[usize; 2]| {
                eye()
                    .map(|i, j, own| if pair.contains(&i) && pair.contains(&j) { 0.5 } else { own })
            };
            x = round.iter().fold(x, |x, pair| &average(pair) * &x) - &stale;
        }
        case.expect(&constant("ad-psgd", A), &x);
    }
}

#[test]
fn centralised() {
    for case in cases(DIRECTED) {
        let mean = matrix(N, N, |_, _| 1.0 / N as f64);
        case.expect(
            &constant("centralised", A),
            &(0..ROUNDS).fold(zeros(), |x, _| x.clone() - &(A * &(&mean * &case.g(&x)))),
        );
    }
}
