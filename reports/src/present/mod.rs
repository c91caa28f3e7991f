//! From stored runs to what people read: findings, a table, figures and one page.

mod charts;
mod choice;
mod figures;
mod findings;
mod maps;
mod page;
mod quantity;
mod replay;
mod report;
mod table;
mod waiting;

pub use charts::chart;
pub use choice::Choice;
pub use figures::{Figure, chosen_chart};
pub use page::{Page, Section};
pub use report::write_report;
pub use table::Table;
