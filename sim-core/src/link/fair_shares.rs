//! Max-min fair rates for flows that each cross an uplink, a link of their own and a downlink.
//!
//! All rates rise together until a resource is full. That becomes the bottleneck of the flows that
//! cross it, and the others rise on. When a flow starts or ends, this is done again only as far as
//! the change reaches: a resource whose load changes releases the flows that it holds back, which
//! changes the load of their other resources in turn.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Rates that differ by less than this factor are equal.
const ROUNDING: f64 = 1.0 + 1e-12;

#[derive(Debug, Clone, Copy)]
struct Flow {
    /// The most that its own link carries.
    limit: f64,
    resources: [u32; 2],
    rate: f64,
    /// `None` while nothing but its `limit` holds it back.
    bottleneck: Option<u32>,
}

impl Flow {
    fn other(&self, resource: u32) -> u32 {
        self.resources[usize::from(self.resources[0] == resource)]
    }
}

#[derive(Debug, Default)]
struct Resource {
    capacity: f64,
    /// The running flows that cross it. One without a limit lists none.
    flows: Vec<u32>,
    /// The last call of `divide` in which it released its flows.
    released_in: u64,
}

#[derive(Debug, Default)]
pub(super) struct FairShares {
    flows: Vec<Flow>,
    resources: Vec<Resource>,
    /// The resources whose load has changed.
    disturbed: Vec<u32>,
    /// The flows whose rate may have.
    changed: Vec<u32>,
    /// Resources that are overloaded, by the bits of a rate at which they are full, or of a lower one.
    overloaded: BinaryHeap<Reverse<(u64, u32)>>,
    calls: u64,
    rates: Vec<f64>,
}

impl FairShares {
    /// Each flow that may ever run comes with its limit, and the numbers of its two resources.
    pub fn new(
        capacities: impl Iterator<Item = f64>,
        flows: impl Iterator<Item = (f64, [u32; 2])>,
    ) -> Self {
        let flow = |(limit, resources)| Flow { limit, resources, rate: 0.0, bottleneck: None };
        Self {
            flows: flows.map(flow).collect(),
            resources: capacities
                .map(|capacity| Resource { capacity, ..Resource::default() })
                .collect(),
            ..Self::default()
        }
    }

    pub fn start(&mut self, flow: usize) {
        self.free(flow as u32);
        for resource in self.flows[flow].resources {
            let Resource { capacity, flows, .. } = &mut self.resources[resource as usize];
            if capacity.is_finite() {
                flows.push(flow as u32);
                self.disturbed.push(resource);
            }
        }
    }

    pub fn end(&mut self, flow: usize) {
        for resource in self.flows[flow].resources {
            self.resources[resource as usize].flows.retain(|&other| other as usize != flow);
            self.disturbed.push(resource);
        }
    }

    /// Works out the rates, and calls `visit` with each flow whose rate may be another now.
    pub fn divide(&mut self, mut visit: impl FnMut(usize, f64)) {
        self.calls += 1;
        self.release_disturbed();
        while let Some(Reverse((bits, resource))) = self.overloaded.pop() {
            match self.full_at(resource) {
                // Some of its flows have met a bottleneck since, which leaves more for the rest.
                Some(rate) if rate > f64::from_bits(bits) * ROUNDING => {
                    self.overloaded.push(Reverse((rate.to_bits(), resource)));
                }
                Some(rate) => self.hold_back(resource, rate),
                None => {}
            }
            self.release_disturbed();
        }
        self.changed
            .drain(..)
            .for_each(|flow| visit(flow as usize, self.flows[flow as usize].rate));
    }

    fn free(&mut self, flow: u32) {
        let own = &mut self.flows[flow as usize];
        own.rate = own.limit;
        own.bottleneck = None;
        self.changed.push(flow);
    }

    /// Frees the flows that disturbed resources held back, and notes which resources are overloaded then.
    fn release_disturbed(&mut self) {
        let mut next = 0;
        while let Some(&resource) = self.disturbed.get(next) {
            next += 1;
            let released_in = &mut self.resources[resource as usize].released_in;
            if std::mem::replace(released_in, self.calls) == self.calls {
                continue;
            }
            for place in 0..self.resources[resource as usize].flows.len() {
                let flow = self.resources[resource as usize].flows[place];
                if self.flows[flow as usize].bottleneck == Some(resource) {
                    self.free(flow);
                    self.disturbed.push(self.flows[flow as usize].other(resource));
                }
            }
        }
        self.disturbed.sort_unstable();
        self.disturbed.dedup();
        while let Some(resource) = self.disturbed.pop() {
            let rate = self.full_at(resource);
            self.overloaded.extend(rate.map(|rate| Reverse((rate.to_bits(), resource))));
        }
    }

    /// The rate to which a resource must cut its fastest flows; `None` if it carries all as they are.
    fn full_at(&mut self, resource: u32) -> Option<f64> {
        let Resource { capacity, flows, .. } = &self.resources[resource as usize];
        self.rates.clear();
        self.rates.extend(flows.iter().map(|&flow| self.flows[flow as usize].rate));
        if self.rates.iter().sum::<f64>() / ROUNDING <= *capacity {
            return None;
        }
        self.rates.sort_unstable_by(f64::total_cmp);
        let mut spare = *capacity;
        for (slower, &rate) in self.rates.iter().enumerate() {
            let share = spare / (self.rates.len() - slower) as f64;
            if rate > share {
                return Some(share);
            }
            spare -= rate;
        }
        None
    }

    fn hold_back(&mut self, resource: u32, rate: f64) {
        for &number in &self.resources[resource as usize].flows {
            let flow = &mut self.flows[number as usize];
            if flow.rate > rate * ROUNDING {
                flow.rate = rate;
                flow.bottleneck = Some(resource);
                self.changed.push(number);
                let other = flow.other(resource);
                if self.resources[other as usize].released_in != self.calls {
                    self.disturbed.push(other);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use dinosim_support::random::{Purpose, stream};
    use rand::RngExt;

    use super::*;

    /// Rates are max-min fair exactly if they fit, and each flow is at its limit or is the fastest
    /// on a full resource.
    #[test]
    fn after_each_start_and_end_every_flow_has_a_bottleneck() {
        for seed in 0..300 {
            let mut rng = stream(seed, Purpose::Probe, 0);
            let mut pick = |values: &[f64]| match seed % 2 {
                0 => values[rng.random_range(0..values.len())],
                _ => values[rng.random_range(0..values.len())] * rng.random_range(1.0..2.0),
            };
            let uplinks: Vec<f64> = (0..6).map(|_| pick(&[6.0, 6.0, 12.0])).collect();
            let downlinks = (0..6).map(|_| pick(&[6.0, 6.0, 3.0, f64::INFINITY]));
            let capacities: Vec<f64> = uplinks.into_iter().chain(downlinks).collect();
            let flows: Vec<(f64, [u32; 2])> = (0..36)
                .map(|flow| (pick(&[1.0, f64::INFINITY, f64::INFINITY]), [flow / 6, 6 + flow % 6]))
                .collect();
            let mut shares = FairShares::new(capacities.iter().copied(), flows.iter().copied());
            let mut rates = [None; 36];
            for _ in 0..100 {
                for _ in 0..rng.random_range(1..4) {
                    let flow = rng.random_range(0..36);
                    rates[flow] = rates[flow].xor(Some(0.0));
                    if rates[flow].is_some() { shares.start(flow) } else { shares.end(flow) }
                }
                shares.divide(|flow, rate| rates[flow] = rates[flow].and(Some(rate)));
                let on = |resource: u32| {
                    let crossing = flows.iter().zip(rates);
                    crossing
                        .filter_map(move |(flow, rate)| rate.filter(|_| flow.1.contains(&resource)))
                };
                let load =
                    |resource: u32| on(resource).sum::<f64>() / capacities[resource as usize];
                assert!((0..12).all(|resource| load(resource) < 1.0 + 1e-9), "seed {seed}");
                for (&(limit, resources), rate) in flows.iter().zip(rates) {
                    let Some(rate) = rate else { continue };
                    let holds_back = |resource: u32| {
                        load(resource) > 1.0 - 1e-9 && on(resource).all(|other| other < rate + 1e-9)
                    };
                    assert!(rate <= limit, "seed {seed}");
                    assert!(rate == limit || resources.into_iter().any(holds_back), "seed {seed}");
                }
            }
        }
    }
}
