//! What the event queue holds.

/// A message on one link, which has a hold on its payload.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transit {
    pub link: u32,
    pub payload: u32,
}

/// What a link carries. Under resending a message goes by the number of its entry among the
/// [`Unacknowledged`](super::unacknowledged::Unacknowledged).
#[derive(Debug, Clone, Copy)]
pub(crate) enum Packet {
    Message(Transit),
    Copy { entry: u32, is_first: bool },
    Ack { entry: u32 },
}

impl Packet {
    /// Whether it is a message on its first try.
    pub fn is_first(self) -> bool {
        matches!(self, Self::Message(_) | Self::Copy { is_first: true, .. })
    }
}

/// A `stamp` is the serial number that was current when the event was scheduled.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Event {
    /// The next instant of the link history.
    Network,
    /// The objective moves to this whole time.
    Advance,
    /// A link's two ends learn of its state.
    Detect {
        link: u32,
        up: bool,
    },
    /// Packets have left over shared bandwidth.
    Depart,
    Deliver(Transit),
    DeliverCopy {
        entry: u32,
        stamp: u64,
    },
    DeliverAck {
        entry: u32,
        stamp: u64,
    },
    Resend {
        entry: u32,
        stamp: u64,
    },
    /// The end of an agent's round; under a barrier, a time at which it may end.
    Update(u32),
    /// In lock-step, one event stands for that of every agent, in their order.
    UpdateAll,
    Observe,
    /// A wait on this link can never end.
    Deadlock(u32),
    Send(u32),
    SendAll,
    /// Shared bandwidth is divided anew.
    Share,
}
