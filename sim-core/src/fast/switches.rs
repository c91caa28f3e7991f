//! Which fast paths a run may take.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FastPath {
    BroadcastBuffer,
    ReceiverLists,
    TimingWheel,
    WholeVectors,
    PullAndPush,
    Prefetch,
    OnePassSaga,
}

impl FastPath {
    pub const NAMED: [(&str, Self); 7] = [
        ("broadcast-buffer", Self::BroadcastBuffer),
        ("receiver-lists", Self::ReceiverLists),
        ("timing-wheel", Self::TimingWheel),
        ("whole-vectors", Self::WholeVectors),
        ("pull-and-push", Self::PullAndPush),
        ("prefetch", Self::Prefetch),
        ("one-pass-saga", Self::OnePassSaga),
    ];
}

/// A set of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FastPaths(u32);

impl FastPaths {
    pub const ALL: Self = Self(u32::MAX);
    pub const NONE: Self = Self(0);

    pub fn has(self, path: FastPath) -> bool {
        self.0 & 1 << path as u32 != 0
    }

    #[must_use]
    pub fn without(self, path: FastPath) -> Self {
        Self(self.0 & !(1 << path as u32))
    }

    /// All but those in a list of names with commas, of which `all` leaves none.
    pub fn all_but(list: &str) -> Result<Self, String> {
        let mut paths = Self::ALL;
        for word in list.split(',').map(str::trim).filter(|word| !word.is_empty()) {
            paths = match FastPath::NAMED.iter().find(|(name, _)| *name == word) {
                Some(&(_, path)) => paths.without(path),
                None if word == "all" => Self::NONE,
                None => {
                    let names = FastPath::NAMED.map(|(name, _)| name).join(", ");
                    return Err(format!(
                        "`{word}` is no fast path; give `all`, or some of {names}"
                    ));
                }
            };
        }
        Ok(paths)
    }

    /// A trace needs an event for each message.
    #[must_use]
    pub(crate) fn for_tracing(self) -> Self {
        self.without(FastPath::BroadcastBuffer).without(FastPath::ReceiverLists)
    }
}
