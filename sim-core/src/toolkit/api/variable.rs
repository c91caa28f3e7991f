//! A method's variables, and how each travels.

use crate::agent::Conserved;
use crate::weights::Use;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verb {
    Keep,
    Mix,
    Pull,
    Push,
    Exchange,
    Address,
    Pair,
}

impl Verb {
    /// What it asks of the scenario's weights.
    pub fn use_of_weights(self) -> Option<Use> {
        match self {
            Self::Mix => Some(Use::Mix),
            Self::Pull => Some(Use::Pull),
            Self::Push => Some(Use::Push),
            Self::Keep | Self::Exchange | Self::Address | Self::Pair => None,
        }
    }

    /// Whether a round on a faultless network leaves the sum over the agents as it is.
    fn conserves(self) -> bool {
        match self {
            Self::Mix | Self::Push | Self::Pair => true,
            Self::Keep | Self::Pull | Self::Exchange | Self::Address => false,
        }
    }
}

/// The γ of I + γ(W − I).
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Damping {
    Fixed(f64),
    /// The parameter of this name.
    By(&'static str),
}

/// Who compresses a variable.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Coding {
    Toolkit,
    Nobody,
    Author,
    Priced(u64),
}

/// One of a method's variables: a vector of d entries, unless it says otherwise.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Variable {
    pub(crate) verb: Verb,
    pub(crate) reliable: bool,
    pub(crate) differences: bool,
    pub(crate) contractive: bool,
    pub(crate) damping: Damping,
    pub(crate) remembers: bool,
    /// `None` for d.
    pub(crate) length: Option<usize>,
    pub(crate) coding: Coding,
    name: Option<&'static str>,
    pub(crate) counted: bool,
}

impl Variable {
    const fn new(verb: Verb) -> Self {
        Self {
            verb,
            reliable: false,
            differences: false,
            contractive: matches!(verb, Verb::Mix),
            damping: Damping::Fixed(1.0),
            remembers: false,
            length: None,
            coding: Coding::Toolkit,
            name: None,
            counted: false,
        }
    }

    /// It stays with the agent.
    pub const fn kept() -> Self {
        Self::new(Verb::Keep)
    }

    /// The agent gets (Wv)ᵢ. The weight of a message that did not arrive stays with its own value.
    pub const fn mixed() -> Self {
        Self::new(Verb::Mix)
    }

    /// The agent gets the mean of its own value and each neighbour's newest: (Rv)ᵢ, for a
    /// row-stochastic R. Under a mask, that is coordinate by coordinate.
    pub const fn pulled() -> Self {
        Self::new(Verb::Pull)
    }

    /// The agent splits it evenly among itself and its out-neighbours, and gets its own share and
    /// all that arrived: (Cv)ᵢ, for a column-stochastic C. Under a mask it keeps the other coordinates.
    pub const fn pushed() -> Self {
        Self::new(Verb::Push)
    }

    /// Every out-neighbour gets it, and reads it with [`Me::heard`](super::Me::heard). Coordinates
    /// that a mask left out are 0.
    pub const fn exchanged() -> Self {
        Self::new(Verb::Exchange)
    }

    /// Each out-neighbour gets what [`Me::address`](super::Me::address) gave it, and reads that
    /// with [`Me::heard`](super::Me::heard). A method has at most one of these.
    pub const fn addressed() -> Self {
        Self::new(Verb::Address)
    }

    /// In each round the agent picks one neighbour at random, and both replace the variable with
    /// their mean, as soon as the request and the reply arrive. No other variable may travel.
    pub const fn paired() -> Self {
        Self::new(Verb::Pair)
    }

    /// One number, such as push-sum's weight. No mask or quantiser touches it.
    #[must_use]
    pub const fn scalar(self) -> Self {
        self.of_length(1)
    }

    /// A vector of another length than d. No mask or quantiser touches it.
    #[must_use]
    pub const fn of_length(self, length: usize) -> Self {
        Self { length: Some(length), ..self }
    }

    /// Pushes running sums of the shares, so that the next message makes up for a lost one. They
    /// are never rounded.
    #[must_use]
    pub const fn reliably(self) -> Self {
        Self { reliable: true, ..self }
    }

    /// Mixes or pushes a public copy v̂ in its place, and sends only Q(v − v̂), which the agent and
    /// its receivers add to their copies. The agent gets v + ((W − I)v̂)ᵢ.
    #[must_use]
    pub const fn by_differences(self) -> Self {
        Self { differences: true, ..self }
    }

    /// Says whether its [differences](Self::by_differences) are scaled by
    /// [`Context::contraction_factor`](crate::Context::contraction_factor). By default mixed ones are, as
    /// in CHOCO-SGD, and pushed ones stay unbiased.
    #[must_use]
    pub const fn contractive(self, contractive: bool) -> Self {
        Self { contractive, ..self }
    }

    /// Mixes with (I + W)/2.
    #[must_use]
    pub const fn lazily(self) -> Self {
        Self { damping: Damping::Fixed(0.5), ..self }
    }

    /// Mixes with I + γ(W − I), where γ is the parameter of this name.
    #[must_use]
    pub const fn damped_by(self, parameter: &'static str) -> Self {
        Self { damping: Damping::By(parameter), ..self }
    }

    /// Pulls the last value that it ever heard from each neighbour, also in a round without a message.
    #[must_use]
    pub const fn remembering(self) -> Self {
        Self { remembers: true, ..self }
    }

    /// It travels in 64 bits, whatever the compressor.
    #[must_use]
    pub const fn exact(self) -> Self {
        Self { coding: Coding::Nobody, ..self }
    }

    /// It holds a result of [`Me::compress`](super::Me::compress), so it travels as it is, and costs
    /// the compressor's bits.
    #[must_use]
    pub const fn compressed_already(self) -> Self {
        Self { coding: Coding::Author, ..self }
    }

    /// It is coded in a way of the method's own, so it travels as it is, and costs these bits.
    #[must_use]
    pub const fn costing(self, bits: u64) -> Self {
        Self { coding: Coding::Priced(bits), ..self }
    }

    /// Has the ledger follow this variable's sum, under this name. By default it follows the last
    /// vector that is mixed, pushed or paired.
    #[must_use]
    pub const fn in_ledger(self, name: &'static str) -> Self {
        Self { name: Some(name), ..self }
    }

    /// Counts it in the ledger's sum too, as x is counted in Σ(x + y).
    #[must_use]
    pub const fn counted(self) -> Self {
        Self { counted: true, ..self }
    }

    /// A vector of d entries again.
    #[doc(hidden)]
    #[must_use]
    pub const fn of_dimension(self) -> Self {
        Self { length: None, ..self }
    }

    /// Whether the verbs apply the scenario's compressor to it.
    #[doc(hidden)]
    pub fn is_left_to_the_toolkit(&self) -> bool {
        self.length.is_none() && self.coding == Coding::Toolkit
    }

    /// Whether its verb takes a mean, which an `aggregate` can replace.
    #[doc(hidden)]
    pub fn has_mean(&self) -> bool {
        matches!(self.verb, Verb::Mix | Verb::Pull)
    }

    /// What makes a method's list of variables meaningless, if anything does.
    pub(crate) fn fault_among(variables: &[Self]) -> Option<&'static str> {
        let count = |verb: Verb| variables.iter().filter(|variable| variable.verb == verb).count();
        let misuses_differences = |variable: &Self| {
            let is_fit =
                variable.length.is_none() && matches!(variable.verb, Verb::Mix | Verb::Push);
            variable.differences && !is_fit
        };
        if variables[0].length.is_some() {
            Some("its first variable is its estimate, so it must have d entries")
        } else if count(Verb::Address) > 1 {
            Some("it has several addressed variables; join them in one")
        } else if count(Verb::Pair) > 0 && count(Verb::Keep) < variables.len() - 1 {
            Some("it has a paired variable, so all the others must be kept")
        } else if variables.iter().any(misuses_differences) {
            Some("only a mixed or a pushed vector of d entries can travel by differences")
        } else {
            None
        }
    }

    fn conserves(&self) -> bool {
        self.length.is_none() && self.verb.conserves()
    }
}

/// The variable that the ledger follows, and the pushed scalar that is its weight.
pub(crate) fn followed(variables: &[Variable]) -> Option<(usize, Option<usize>)> {
    let named =
        variables.iter().position(|variable| variable.conserves() && variable.name.is_some());
    let vector = named.or(variables.iter().rposition(Variable::conserves))?;
    let is_weight = |other: &Variable| {
        other.verb == Verb::Push
            && other.length == Some(1)
            && other.reliable == variables[vector].reliable
    };
    Some((vector, variables.iter().rposition(is_weight)))
}

/// The sum that these variables conserve. With `reliable`, every push is so.
pub(crate) fn conserved_by(variables: &[Variable], reliable: bool) -> Option<Conserved> {
    let (vector, weight) = followed(variables)?;
    let vector = variables[vector];
    let plain_name = match (vector.verb, weight) {
        (Verb::Push, Some(_)) => "push-sum mass",
        (Verb::Push, None) => "pushed mass",
        _ => "mixed variable",
    };
    Some(Conserved {
        name: vector.name.unwrap_or(plain_name),
        weighted: weight.is_some(),
        running_sums: vector.verb == Verb::Push
            && (reliable || vector.reliable)
            && !vector.differences,
        surplus: variables.iter().any(|variable| variable.counted),
    })
}
