//! Formulas of a few variables, such as `0.2 / (t + 10)^0.75`.
//!
//! `^` binds tighter than a leading minus and groups to the right, as in mathematics. The parser is
//! our own because an error must say where it is.

use crate::spelling::advice;

type Function = (&'static str, usize, fn(f64, f64) -> f64);

const FUNCTIONS: [Function; 7] = [
    ("sqrt", 1, |x, _| x.sqrt()),
    ("exp", 1, |x, _| libm::exp(x)),
    ("ln", 1, |x, _| libm::log(x)),
    ("cos", 1, |x, _| libm::cos(x)),
    ("floor", 1, |x, _| x.floor()),
    // Unlike f64::min, these pass a NaN on.
    ("min", 2, |a, b| if a < b || a.is_nan() { a } else { b }),
    ("max", 2, |a, b| if a > b || a.is_nan() { a } else { b }),
];
/// This also bounds the parser's recursion.
const MAX_LENGTH: usize = 500;

#[derive(Debug, Clone)]
pub enum Formula {
    Number(f64),
    /// By its place among the names that it was parsed with.
    Variable(usize),
    Apply(fn(f64, f64) -> f64, Box<[Formula; 2]>),
}

struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
    variables: &'a [&'a str],
}

/// What is wrong and where, and how to fix it.
type Parsed = Result<Formula, [String; 2]>;

fn apply(function: fn(f64, f64) -> f64, left: Formula, right: Formula) -> Formula {
    Formula::Apply(function, Box::new([left, right]))
}

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start();
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn fail(&self, problem: &str, fix: impl Into<String>) -> Parsed {
        let done = &self.text[..self.text.len() - self.rest.len()];
        let place = format!(
            "at character {} of the formula `{done}▸{}`",
            done.chars().count() + 1,
            self.rest
        );
        Err([format!("{problem} {place}"), fix.into()])
    }

    fn sum(&mut self) -> Parsed {
        let mut left = self.product()?;
        loop {
            left = match () {
                () if self.eat("+") => apply(|a, b| a + b, left, self.product()?),
                () if self.eat("-") => apply(|a, b| a - b, left, self.product()?),
                () => return Ok(left),
            };
        }
    }

    fn product(&mut self) -> Parsed {
        let mut left = self.signed()?;
        loop {
            left = match () {
                () if self.eat("*") => apply(|a, b| a * b, left, self.signed()?),
                () if self.eat("/") => apply(|a, b| a / b, left, self.signed()?),
                () => return Ok(left),
            };
        }
    }

    fn signed(&mut self) -> Parsed {
        if self.eat("-") {
            return Ok(apply(|_, b| -b, Formula::Number(0.0), self.signed()?));
        }
        let base = self.atom()?;
        if self.eat("^") || self.eat("**") {
            Ok(apply(libm::pow, base, self.signed()?))
        } else {
            Ok(base)
        }
    }

    fn closed(&mut self, inner: Formula) -> Parsed {
        if self.eat(")") {
            Ok(inner)
        } else {
            self.fail("a `)` is missing", "close each bracket, and write * between factors")
        }
    }

    fn atom(&mut self) -> Parsed {
        if self.eat("(") {
            let inner = self.sum()?;
            return self.closed(inner);
        }
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let mut ends = (1..=self.rest.len())
                .rev()
                .filter_map(|end| Some((self.rest.get(..end)?.parse().ok()?, end)));
            if let Some((number, end)) = ends.next() {
                self.rest = &self.rest[end..];
                return Ok(Formula::Number(number));
            }
        }
        let is_of_name = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
        let end = self.rest.find(|c| !is_of_name(c)).unwrap_or(self.rest.len());
        let (name, after) = self.rest.split_at(end);
        if let Some(place) = self.variables.iter().position(|&variable| variable == name) {
            self.rest = after;
            return Ok(Formula::Variable(place));
        }
        match FUNCTIONS.iter().find(|function| function.0 == name) {
            Some(function) => {
                self.rest = after;
                self.call(function)
            }
            None if name.is_empty() => self.fail(
                "a number, a name or `(` is missing",
                format!("write a formula such as \"0.2 / ({} + 10)^0.75\"", self.variables[0]),
            ),
            None => {
                let known = self
                    .variables
                    .iter()
                    .copied()
                    .chain(FUNCTIONS.iter().map(|function| function.0));
                self.fail(
                    &format!("`{name}` is unknown"),
                    advice(if name == "log" { "ln" } else { name }, known),
                )
            }
        }
    }

    fn call(&mut self, &(name, arguments, function): &Function) -> Parsed {
        let usage = format!("write {name}({})", if arguments == 1 { "x" } else { "a, b" });
        if !self.eat("(") {
            return self.fail("a `(` is missing", usage);
        }
        let first = self.sum()?;
        let second = match arguments {
            1 => Formula::Number(0.0),
            _ if self.eat(",") => self.sum()?,
            _ => return self.fail("a second argument is missing", usage),
        };
        self.closed(apply(function, first, second))
    }
}

impl Formula {
    /// There must be at least one variable.
    pub fn parse(text: &str, variables: &[&str]) -> Parsed {
        if text.len() > MAX_LENGTH {
            return Err([
                format!("the formula has more than {MAX_LENGTH} characters"),
                "shorten it".into(),
            ]);
        }
        let mut parser = Parser { text, rest: text, variables };
        let formula = parser.sum()?;
        match parser.rest.trim_start() {
            "" => Ok(formula),
            _ => parser.fail(
                "an operator is missing",
                "write + - * / or ^ between terms, and decimals with a point",
            ),
        }
    }

    /// `values` has one for each variable.
    pub fn at(&self, values: &[f64]) -> f64 {
        match self {
            Self::Number(number) => *number,
            Self::Variable(place) => values[*place],
            Self::Apply(function, operands) => {
                function(operands[0].at(values), operands[1].at(values))
            }
        }
    }

    pub fn uses(&self, variable: usize) -> bool {
        match self {
            Self::Number(_) => false,
            Self::Variable(place) => *place == variable,
            Self::Apply(_, operands) => operands.iter().any(|operand| operand.uses(variable)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Formula;

    const VARIABLES: [&str; 7] = ["t", "n", "T", "L", "L_mean", "mu", "pi"];

    #[test]
    fn formulas_read_as_in_mathematics() {
        for (text, value) in [
            ("-t^2 + 20", 4.0),
            ("2^3^2", 512.0),
            ("2 ** -1 / t / 2", 0.0625),
            ("10 - t - 3", 3.0),
            ("1e-1*min(t, n) + max(L, mu)", 8.4),
            ("sqrt(t)*floor(2.7) + ln(exp(1)) - cos(pi*t/T*25)", 6.0),
        ] {
            let found = Formula::parse(text, &VARIABLES).unwrap().at(&[
                4.0,
                10.0,
                100.0,
                8.0,
                7.0,
                0.5,
                std::f64::consts::PI,
            ]);
            assert!((found - value).abs() < 1e-14, "{text}: {found}");
        }
    }

    #[test]
    fn a_fault_is_pointed_at() {
        for (text, place) in [
            ("1/(t", "`1/(t▸`"),
            ("0,5", "`0▸,5`"),
            ("2t", "`2▸t`"),
            ("1/sqr(t)", "`1/▸sqr(t)`"),
            ("min(t)", "`min(t▸)`"),
            ("", "`▸`"),
            ("1/√t", "`1/▸√t`"),
        ] {
            assert!(Formula::parse(text, &VARIABLES).unwrap_err()[0].contains(place), "{text}");
        }
    }
}
