//! The event trace.

use serde::Serialize;

use crate::cause::Cause;
use crate::spec::AgentState;
use crate::time::Time;

/// One line of the event trace.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum TraceEvent {
    Send {
        from: usize,
        to: usize,
        message: u64,
        bits: u64,
    },
    Deliver {
        from: usize,
        to: usize,
        message: u64,
    },
    Lose {
        from: usize,
        to: usize,
        message: u64,
        cause: Cause,
    },
    /// A further copy of a message, with its number from 2.
    Resend {
        from: usize,
        to: usize,
        message: u64,
        bits: u64,
        copy: u64,
    },
    /// A copy arrives after another has.
    Duplicate {
        from: usize,
        to: usize,
        message: u64,
    },
    /// An acknowledgement is sent back. This and the next two name the ends of the message itself.
    Ack {
        from: usize,
        to: usize,
        message: u64,
        bits: u64,
    },
    AckLost {
        from: usize,
        to: usize,
        message: u64,
        cause: Cause,
    },
    Acknowledged {
        from: usize,
        to: usize,
        message: u64,
    },
    /// No copy of a message has arrived, and none will.
    GiveUp {
        from: usize,
        to: usize,
        message: u64,
    },
    /// A message has arrived after its round's barrier.
    Late {
        from: usize,
        to: usize,
        message: u64,
    },
    /// An agent's wait ends, of which the last part was for this sender.
    Wait {
        agent: usize,
        round: u64,
        sender: usize,
        waited: f64,
    },
    /// An agent goes on without this sender's message.
    Timeout {
        agent: usize,
        round: u64,
        sender: usize,
    },
    Deadlock {
        agent: usize,
        round: u64,
        sender: usize,
    },
    Update {
        agent: usize,
        round: u64,
        inbox: usize,
    },
    Link {
        from: usize,
        to: usize,
        up: bool,
    },
    /// The two ends learn of a link's state.
    Detect {
        from: usize,
        to: usize,
        up: bool,
    },
    Agent {
        agent: usize,
        state: AgentState,
    },
}

impl TraceEvent {
    /// Writes it as one of JSON Lines.
    pub fn write_line(self, time: Time, file: &mut dyn std::io::Write) -> std::io::Result<()> {
        #[derive(Serialize)]
        struct Line {
            time: f64,
            #[serde(flatten)]
            event: TraceEvent,
        }
        serde_json::to_writer(&mut *file, &Line { time: time.units(), event: self })?;
        file.write_all(b"\n")
    }
}

/// Receives the event trace.
pub type Tracer<'a> = &'a mut dyn FnMut(Time, TraceEvent);
