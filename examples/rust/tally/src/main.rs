use std::{error::Error, fs, path::PathBuf};

use clap::Parser;

/// Prints the total of a list of expenses.
#[derive(Parser)]
struct Arguments {
    /// A JSON file such as expenses.json
    file: PathBuf,
    /// Count only this category
    #[arg(long)]
    category: Option<String>,
}

fn main() -> Result<(), Box<dyn Error>> {
    let Arguments { file, category } = Arguments::parse();
    let cents = ledger::total(&fs::read_to_string(file)?, category.as_deref())?;
    println!("Total: {}.{:02}", cents / 100, cents % 100);
    Ok(())
}
