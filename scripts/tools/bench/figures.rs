//! Measured figures, and the targets that they are compared with.

/// The targets that have been compared with a figure.
#[derive(Default)]
pub struct Targets(Vec<(String, bool)>);

impl Targets {
    pub fn at_most(&mut self, what: &str, figure: f64, limit: f64) {
        let is_met = figure <= limit;
        self.0
            .push((format!("| {what} | {figure:.3} | {limit} | {} |", if is_met { "met" } else { "MISSED" }), is_met));
    }

    /// Prints the table, and returns whether every target is met.
    pub fn report(&self) -> bool {
        println!("\n## targets\n\n| Measure | Figure | At most | |\n|---|---|---|---|");
        self.0.iter().for_each(|(row, _)| println!("{row}"));
        self.0.iter().all(|(_, is_met)| *is_met)
    }
}

pub fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let figures = sorted(figures.collect());
    figures[figures.len() / 2]
}

/// The median, and the range in brackets.
pub fn spread(figures: impl Iterator<Item = f64>, decimals: usize) -> String {
    let figures = sorted(figures.collect());
    let [median, least, most] = [figures.len() / 2, 0, figures.len() - 1].map(|at| figures[at]);
    format!("{median:.decimals$} ({least:.decimals$} to {most:.decimals$})")
}

pub fn sorted(mut figures: Vec<f64>) -> Vec<f64> {
    figures.sort_by(f64::total_cmp);
    figures
}
