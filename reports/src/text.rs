//! Numbers for people, and users' text kept as text in each format.

/// Three significant digits, in scientific notation where that is shorter.
pub fn short(value: f64) -> String {
    match value.abs() {
        size if !size.is_finite() => "–".into(),
        size if size < 1e6 && value.fract() == 0.0 => (value + 0.0).to_string(),
        size if (0.01..1e6).contains(&size) => {
            format!("{value:.*}", (2.0 - size.log10().floor()).max(0.0) as usize)
        }
        _ => format!("{value:.2e}"),
    }
}

/// To so many significant digits.
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// A share, such as `12.5%`.
pub fn percent(share: f64) -> String {
    format!("{}%", short(100.0 * share))
}

/// `3 runs`, `1 run`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The first few of some items, as a list.
pub fn first_few(items: impl IntoIterator<Item = impl ToString>, shown: usize) -> String {
    let all: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let rest =
        if all.len() > shown { format!(" and {} more", all.len() - shown) } else { String::new() };
    all[..all.len().min(shown)].join(", ") + &rest
}

/// A warning under the label of its algorithm, unless it starts with that already.
pub fn labelled(label: &str, warning: &str) -> String {
    if warning.starts_with(&format!("{label} ")) {
        warning.into()
    } else {
        format!("{label}: {warning}")
    }
}

/// Text on one line, without the characters that XML forbids or a terminal obeys.
pub fn printable(text: &str) -> String {
    text.chars()
        .map(|c| if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') { ' ' } else { c })
        .collect()
}

/// A CSV cell that a spreadsheet will not take for a formula.
pub fn spreadsheet(text: &str) -> String {
    let formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && text.parse::<f64>().is_err();
    if formula || text.starts_with(['\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}

/// One word of a POSIX shell command.
pub fn shell(word: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_-./=:,+@".contains(c);
    if !word.is_empty() && word.chars().all(plain) {
        word.to_owned()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

pub fn markdown(text: &str) -> String {
    let escape = |c: char| match c {
        '<' => "&lt;".into(),
        '&' => "&amp;".into(),
        '\\' | '|' | '`' | '*' | '_' | '[' | ']' | '$' | '~' => format!("\\{c}"),
        _ => c.to_string(),
    };
    printable(text).chars().map(escape).collect()
}

/// The items without repeats, in the order in which they first come.
pub fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_digits() {
        let shown = [0.0, 5000.0, 0.012345, 12.345, 1234.5, 1.2345e-7, 4e9, f64::NAN].map(short);
        assert_eq!(shown, ["0", "5000", "0.0123", "12.3", "1234", "1.23e-7", "4.00e9", "–"]);
    }

    #[test]
    fn text_stays_text() {
        assert_eq!(markdown("a|<b>\n"), r"a\|&lt;b> ");
        assert_eq!(shell("it's $(x)"), r"'it'\''s $(x)'");
        assert_eq!(
            ["=1+1", "-0.5", "-x", "q = 1"].map(spreadsheet),
            ["'=1+1", "-0.5", "'-x", "q = 1"]
        );
    }
}
