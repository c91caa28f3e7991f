//! From stored runs to what people read: findings, a table, figures and one page.

mod figures;
mod findings;
mod maps;
mod page;
mod replay;
mod report;
mod table;
mod waiting;

pub use figures::{Choice, Figure, chart, chosen_figure};
pub use page::{Page, Section};
pub use report::write_report;
pub use table::Table;
