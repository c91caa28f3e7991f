//! Uplinks and downlinks against SimGrid.

use std::cell::RefCell;

use dinosim_core::engine::TraceEvent;
use dinosim_core::network::Network;
use dinosim_core::spec::{NetworkSpec, Topology};
use dinosim_core::{Agent, Algorithm, Context, Inbox, Outbox, To};
use serde_json::{Value, json};

use crate::harness::{SMALL, Setup, constant};

thread_local! {
    /// The links of the case that is running, each with the bits of its first rounds' messages.
    static LINKS: RefCell<Vec<Value>> = const { RefCell::new(Vec::new()) };
}

struct Sender(Vec<f64>);

impl Agent for Sender {
    fn send(&mut self, cx: &mut Context<'_>, out: &mut Outbox<'_>) {
        LINKS.with_borrow(|links| {
            for link in links.iter().filter(|link| link["from"] == cx.agent()) {
                if let Some(bits) = link["bits"][cx.round() as usize - 1].as_u64() {
                    out.send(To::Agent(link["to"].as_u64().unwrap() as usize), &[], 0, bits);
                }
            }
        });
    }

    fn update(&mut self, _: &mut Context<'_>, _: &Inbox<'_>) {}

    fn estimate(&self) -> &[f64] {
        &self.0
    }
}

fn assert_arrivals(case: &Value) {
    let links = case["links"].as_array().unwrap();
    let periods = case["periods"].as_array().unwrap();
    let ends = |link: &Value| ["from", "to"].map(|end| link[end].as_u64().unwrap() as usize);
    let own = |link: &Value| json!({"from": link["from"], "to": link["to"], "bandwidth": link["bandwidth"]});
    let keys = json!({
        "agents": periods.len(),
        "uplink": case["uplink"],
        "downlink": case["downlink"],
        "links": links.iter().map(own).collect::<Vec<_>>(),
    });
    let spec =
        NetworkSpec { topology: Topology::Complete {}, ..serde_json::from_value(keys).unwrap() };
    let slowdown = |(agent, factor)| format!("{{ agent = {agent}, factor = {factor} }}");
    let slowdown: Vec<String> = periods.iter().enumerate().map(slowdown).collect();
    let setup = Setup::new(SMALL, &format!("agents = {}", periods.len()), 2000, 1);
    let setup = Setup { network: Network::new(&spec, 1).unwrap(), ..setup }
        .asynchronous(&format!("slowdown = [{}]", slowdown.join(", ")));
    LINKS.set(links.clone());
    let sender = Algorithm::new("sender", |_, x| Box::new(Sender(x)));
    let mut arrivals = Vec::new();
    setup.simulate(
        &setup.settings_of(sender, &constant("sender", 0.1)),
        Some(&mut |time, event| {
            if let TraceEvent::Deliver { from, to, .. } = event {
                arrivals.push(([from, to], time.units()));
            }
        }),
    );
    for link in links {
        let ours: Vec<f64> =
            arrivals.iter().filter(|own| own.0 == ends(link)).map(|own| own.1).collect();
        let theirs = link["arrivals"].as_array().unwrap();
        // Each end is rounded to a tick, which moves those after it.
        let agree = |(ours, theirs): (&f64, &Value)| (ours - theirs.as_f64().unwrap()).abs() < 2e-5;
        assert!(
            ours.len() == theirs.len() && ours.iter().zip(theirs).all(agree),
            "{link}: {ours:?}"
        );
    }
}

#[test]
fn transfers_end_when_they_do_in_simgrid() {
    let cases: Vec<Value> =
        serde_json::from_str(include_str!("../../../tests/fixtures/simgrid.json")).unwrap();
    assert_eq!(cases.len(), 40);
    cases.iter().for_each(assert_arrivals);
}

#[test]
fn a_case_that_can_be_worked_out_by_hand() {
    let link = |(from, to, arrival): (u32, u32, f64)| json!({"from": from, "to": to, "bits": [640], "arrivals": [arrival]});
    let links = [
        (2, 0, 8.0 / 3.0),
        (3, 0, 32.0 / 3.0),
        (0, 1, 16.0),
        (0, 3, 16.0),
        (0, 2, 32.0),
        (1, 2, 32.0),
        (3, 2, 32.0),
    ];
    assert_arrivals(&json!({
        "uplink": [100, 50, 400, 80],
        "downlink": [300, 1000, 60, 1000],
        "periods": [1, 1, 1, 1],
        "links": links.map(link),
    }));
}

#[test]
fn a_hub_pays_for_its_degree_whether_it_blocks_or_waits() {
    // The hub sends five messages of 320 bits in each round.
    let star = || Setup::new(SMALL, "agents = 6, topology = { kind = 'star' }, uplink = 160", 1, 1);
    for setup in [star().asynchronous("blocking = true"), star().behind_barrier("scope = 'all'")] {
        let outcome = setup.for_rounds(20).run(&constant("dgd", 0.01));
        assert_eq!(outcome.samples.last().unwrap().time, 200.0);
        assert_eq!((outcome.time_use[0].period, outcome.time_use[0].sending), (20.0, 180.0));
    }
}
