//! What the event queue holds.

/// A message on one link, which has a hold on its payload.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transit {
    pub link: u32,
    pub payload: u32,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum Event {
    /// The next instant of the link history.
    Network,
    /// A link's two ends learn of its state.
    Detect {
        link: u32,
        up: bool,
    },
    Deliver(Transit),
    Update(u32),
    /// In lock-step, one event stands for that of every agent, in their order.
    UpdateAll,
    Observe,
    Send(u32),
    SendAll,
}
