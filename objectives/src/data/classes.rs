//! From labels to numbered classes.

use dinosim_formats::names::{distinct_names, place_of};
use dinosim_formats::text::Decimal;
use unicode_normalization::UnicodeNormalization;

/// More classes than this are taken for a regression target given by mistake.
const MAX_CLASSES: usize = 200;

/// Numbers the classes in rising or natural order. `1`, `+1` and `1.0` are one class.
pub(super) fn number_classes(
    labels: &[String],
    targets: &mut [f64],
) -> Result<Vec<String>, String> {
    let numbers: Option<Vec<f64>> = labels
        .iter()
        .map(|label| Decimal::Auto.parse(&label.replace(',', ".")).ok().map(|x| x + 0.0))
        .collect();
    let classes = if let Some(numbers) = numbers {
        let mut values = numbers.clone();
        values.sort_by(f64::total_cmp);
        values.dedup();
        for (target, number) in targets.iter_mut().zip(numbers) {
            *target = values.partition_point(|&value| value < number) as f64;
        }
        values.iter().map(f64::to_string).collect()
    } else {
        let names = distinct_names(labels.iter().map(String::as_str));
        for (target, label) in targets.iter_mut().zip(labels) {
            *target = place_of(&names, label).unwrap_or_default() as f64;
        }
        names
    };
    if !(2..=MAX_CLASSES).contains(&classes.len()) {
        return Err(format!(
            "the target has {} different values, and a classifier takes 2 to {MAX_CLASSES}; \
             choose another `target`, or use linear-regression",
            classes.len()
        ));
    }
    let plain = |name: &str| {
        name.trim_end_matches('.')
            .nfkc()
            .filter(|c| !c.is_whitespace())
            .collect::<String>()
            .to_lowercase()
    };
    for (index, class) in classes.iter().enumerate() {
        if let Some(similar) = classes[..index].iter().find(|other| plain(other) == plain(class)) {
            return Err(format!(
                "the labels `{similar}` and `{class}` are nearly the same; spell them alike, or rename one"
            ));
        }
    }
    Ok(classes)
}
