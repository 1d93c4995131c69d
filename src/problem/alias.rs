//! Where a mistake in a shorthand's long form was written. The long form is in no file.

use super::Place;

pub struct Alias {
    long_form: Place,
    written: Place,
    keeps_inner_steps: bool,
}

impl Alias {
    /// Every mistake at or under `long_form` is reported at `written`.
    pub fn collapsing(long_form: Place, written: Place) -> Self {
        Self { long_form, written, keeps_inner_steps: false }
    }

    /// For a part that the long form has copied whole, with the keys inside it.
    pub fn moving(long_form: Place, written: Place) -> Self {
        Self { long_form, written, keeps_inner_steps: true }
    }

    /// `None` if `place` is not part of this long form.
    pub fn resolve(&self, place: &Place) -> Option<Place> {
        let depth = place.ancestors().position(|ancestor| *ancestor == self.long_form)?;
        let steps = place.steps();
        let inner = steps.iter().skip(steps.len() - if self.keeps_inner_steps { depth } else { 0 });
        Some(inner.fold(self.written.clone(), |place, step| place.step((*step).clone())))
    }
}
