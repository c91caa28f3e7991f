//! PHOLD: each actor starts with one message, and answers each that it gets by sending one to a
//! random neighbour after a random delay. Both kernels run the same actor code.

use std::cell::RefCell;
use std::hint::black_box;
use std::rc::Rc;
use std::time::Instant;

use dinosim_core::queue::{EventQueue, Phase};
use dinosim_core::time::Time;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use simcore::{Event, EventHandler, Simulation, SimulationContext};

const ACTORS: u32 = 1000;
const NEIGHBOURS: u32 = 8;
const EVENTS: u64 = 5_000_000;

#[derive(Clone, Copy, serde::Serialize)]
pub struct Token {
    hops: u32,
}

struct Actor {
    id: u32,
    rng: Pcg64Mcg,
}

impl Actor {
    fn new(id: u32) -> Self {
        Self { id, rng: Pcg64Mcg::seed_from_u64(id.into()) }
    }

    /// The receiver, and the delay.
    fn choose(&mut self) -> (u32, f64) {
        (
            (self.id + self.rng.random_range(1..=NEIGHBOURS)) % ACTORS,
            0.1 - (1.0 - self.rng.random::<f64>()).ln(),
        )
    }
}

/// Events per second.
pub fn on_dinosim<Q: EventQueue<(u32, Token)> + Default>() -> f64 {
    trait Handler<Q> {
        fn on(&mut self, token: Token, now: Time, queue: &mut Q);
    }
    impl<Q: EventQueue<(u32, Token)>> Handler<Q> for Actor {
        fn on(&mut self, token: Token, now: Time, queue: &mut Q) {
            let (to, delay) = self.choose();
            queue.push(
                now + Time::from_units(delay),
                Phase::Delivery,
                (to, Token { hops: token.hops + 1 }),
            );
        }
    }
    // Boxed, as the engine's agents are.
    let mut actors: Vec<Box<dyn Handler<Q>>> =
        black_box((0..ACTORS).map(|id| Box::new(Actor::new(id)) as _).collect());
    let mut queue = Q::default();
    actors.iter_mut().for_each(|actor| actor.on(Token { hops: 0 }, Time::ZERO, &mut queue));
    let began = Instant::now();
    for _ in 0..EVENTS {
        let (now, (to, token)) = queue.pop().expect("every event makes another");
        actors[to as usize].on(token, now, &mut queue);
    }
    EVENTS as f64 / began.elapsed().as_secs_f64()
}

/// Events per second.
pub fn on_simcore() -> f64 {
    struct Component(Actor, SimulationContext);
    impl Component {
        fn pass(&mut self, hops: u32) {
            let (to, delay) = self.0.choose();
            self.1.emit(Token { hops }, to, delay);
        }
    }
    impl EventHandler for Component {
        fn on(&mut self, event: Event) {
            self.pass(event.data.downcast_ref::<Token>().map_or(0, |token| token.hops + 1));
        }
    }
    let mut simulation = Simulation::new(1);
    for id in 0..ACTORS {
        let mut component = Component(Actor::new(id), simulation.create_context(id.to_string()));
        component.pass(1);
        assert_eq!(simulation.add_handler(id.to_string(), Rc::new(RefCell::new(component))), id);
    }
    let began = Instant::now();
    assert!(simulation.steps(EVENTS));
    EVENTS as f64 / began.elapsed().as_secs_f64()
}
