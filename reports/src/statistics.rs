//! Intervals of 95% confidence, and the digits that they support.

/// The normal distribution's quantile for 97.5%.
const Z: f64 = 1.959_963_984_540_054;
const TAIL: f64 = 0.025;

/// An estimate, and its interval. An end that the data leave open is infinite.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Estimate {
    pub value: f64,
    pub low: f64,
    pub high: f64,
}

/// Student's quantile for 97.5%, by Fisher's expansion. From 4 degrees on it is within 0.001.
fn student(degrees: usize) -> f64 {
    let series: [(&[f64], f64); 4] = [
        (&[1.0, 1.0], 4.0),
        (&[3.0, 16.0, 5.0], 96.0),
        (&[-15.0, 17.0, 19.0, 3.0], 384.0),
        (&[-945.0, -1920.0, 1482.0, 776.0, 79.0], 92160.0),
    ];
    let term = |(order, (factors, divisor)): (i32, (&[f64], f64))| {
        let odd_powers = factors.iter().rev().fold(0.0, |sum, factor| sum * Z * Z + factor) * Z;
        odd_powers / divisor / (degrees as f64).powi(order)
    };
    Z + (1..).zip(series).map(term).sum::<f64>()
}

impl Estimate {
    /// The mean of at least five values, with Student's interval.
    pub fn of_mean(values: &[f64]) -> Self {
        let count = values.len() as f64;
        let value = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|one| (one - value).powi(2)).sum::<f64>() / (count - 1.0);
        let margin = student(values.len() - 1) * (variance / count).sqrt();
        Self { value, low: value - margin, high: value + margin }
    }

    /// The median, between the two values that the sign test gives. That takes at least six.
    pub fn of_median(values: &[f64]) -> Self {
        let mut sorted = values.to_vec();
        sorted.sort_by(f64::total_cmp);
        let count = sorted.len();
        // So many values can lie below the median no more often than `TAIL`. Logarithms keep 2⁻ⁿ above 0.
        let mut log_chance = -(count as f64) * 2f64.ln();
        let mut tail = log_chance.exp();
        let mut outside = 0;
        while tail <= TAIL {
            outside += 1;
            log_chance += ((count + 1 - outside) as f64 / outside as f64).ln();
            tail += log_chance.exp();
        }
        let middle = [sorted[(count - 1) / 2], sorted[count / 2]];
        let value = if middle[0] == middle[1] { middle[0] } else { (middle[0] + middle[1]) / 2.0 };
        match outside {
            0 => Self { value, low: f64::NEG_INFINITY, high: f64::INFINITY },
            _ => Self { value, low: sorted[outside - 1], high: sorted[count - outside] },
        }
    }

    /// The share of successes, with Wilson's interval.
    pub fn of_share(successes: usize, trials: usize) -> Self {
        let (value, count) = (successes as f64 / trials as f64, trials as f64);
        let centre = value + Z * Z / (2.0 * count);
        let margin = Z * (value * (1.0 - value) / count + (Z / (2.0 * count)).powi(2)).sqrt();
        let [low, high] = [centre - margin, centre + margin]
            .map(|end| (end / (1.0 + Z * Z / count)).clamp(0.0, 1.0));
        Self { value, low, high }
    }

    /// For a rising function.
    #[must_use]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        Self { value: function(self.value), low: function(self.low), high: function(self.high) }
    }

    /// Without the digits that lie well within the interval, whose ends are rounded outwards. No
    /// number has fewer than one digit, or more than four.
    #[must_use]
    pub fn rounded(self) -> Self {
        let width = self.high - self.low;
        let cut = |value: f64, round: fn(f64) -> f64| {
            if value == 0.0 || !value.is_finite() {
                return value;
            }
            let size = value.abs();
            let doubt = if width.is_finite() { width / 2.0 } else { size / 10.0 };
            let place = doubt.clamp(size / 1000.0, size).log10().floor();
            let units = value / 10f64.powf(place);
            let units =
                if (units - units.round()).abs() < 1e-9 { units.round() } else { round(units) };
            format!("{units}e{place}").parse().unwrap_or(value)
        };
        Self {
            value: cut(self.value, f64::round),
            low: cut(self.low, f64::floor),
            high: cut(self.high, f64::ceil),
        }
    }

    /// Such as `1.4 (1.2 to 1.7)`.
    pub fn shown(self) -> String {
        let Self { value, low, high } = self.rounded();
        if low == high {
            return plain(value);
        }
        format!("{} ({} to {})", plain(value), plain(low), plain(high))
    }
}

/// A rounded number with all its digits, and no more.
pub fn plain(value: f64) -> String {
    match value.abs() {
        f64::INFINITY => if value < 0.0 { "−∞" } else { "∞" }.into(),
        size if size == 0.0 || (1e-3..1e6).contains(&size) => (value + 0.0).to_string(),
        _ => format!("{value:e}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_and_intervals_are_those_of_the_tables() {
        for (degrees, quantile) in [(4, 2.776), (9, 2.262), (30, 2.042), (100_000, 1.960)] {
            assert!((student(degrees) - quantile).abs() < 1e-3);
        }
        let ranks = |count: u32| {
            let median = Estimate::of_median(&Vec::from_iter((1..=count).map(f64::from)));
            [median.low, median.high]
        };
        assert_eq!(ranks(5), [f64::NEG_INFINITY, f64::INFINITY]);
        assert_eq!([ranks(6), ranks(20), ranks(100)], [[1.0, 6.0], [6.0, 15.0], [40.0, 61.0]]);
        assert_eq!(ranks(2000), [956.0, 1045.0]);
        let share = Estimate::of_share(19, 20);
        assert!((share.low - 0.7639).abs() < 1e-4 && (share.high - 0.9911).abs() < 1e-4);
    }

    #[test]
    fn only_the_digits_that_the_interval_supports_are_shown() {
        let shown = |value, low, high| Estimate { value, low, high }.shown();
        assert_eq!(shown(63.5, 13.5, 135.0), "60 (10 to 140)");
        assert_eq!(shown(0.6413, 0.6321, 0.6498), "0.641 (0.632 to 0.65)");
        assert_eq!(shown(0.00123, 0.00041, 0.0312), "0.001 (4e-4 to 0.04)");
        assert_eq!(shown(2.0, 2.0, 2.0), "2");
    }
}
