//! Adds up expenses.

use serde::Deserialize;

#[derive(Deserialize)]
struct Expense {
    category: String,
    cents: u64,
}

/// The sum of a JSON list of expenses, in cents: of one category, or of all.
pub fn total(json: &str, category: Option<&str>) -> serde_json::Result<u64> {
    let expenses: Vec<Expense> = serde_json::from_str(json)?;
    let wanted = |expense: &&Expense| category.is_none() || category == Some(&expense.category);
    Ok(expenses.iter().filter(wanted).map(|one| one.cents).sum())
}

#[test]
fn adds_up_one_category_or_all() {
    let json = r#"[{"category": "tea", "cents": 250}, {"category": "bus", "cents": 300}]"#;
    assert_eq!(total(json, Some("tea")).unwrap(), 250);
    assert_eq!(total(json, None).unwrap(), 550);
}
