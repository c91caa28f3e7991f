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
