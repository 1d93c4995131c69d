//! The open elements that decide how a parser reads what follows. A new parser is shown their start tags first.

/// Deeper ones are not followed.
const DEPTH: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// `svg` and `math`, inside which `<title/>` is empty and `<style>` holds elements.
    Foreign,
    /// An element of those two that holds HTML again.
    HoldsHtml,
    /// Its content is text, up to its own end tag.
    HoldsText,
    /// Its content is no part of the page until a script copies it.
    Template,
}

#[derive(Default)]
pub struct Context(Vec<(&'static str, Role)>);

impl Context {
    /// The name and the role of an element that starts here, if it matters. `is_html` is the parser's view of the
    /// element's content. A tag such as `<p>` ends an unclosed `svg`, which shows only in that.
    pub fn role_of(&mut self, name: &[u8], is_html: bool) -> Option<(&'static str, Role)> {
        let among = |names: &[&'static str], role: Role| {
            names.iter().find(|known| known.as_bytes().eq_ignore_ascii_case(name)).map(|known| (*known, role))
        };
        let inside = match self.0.last() {
            Some(("svg", _)) => among(&["desc", "title", "foreignObject"], Role::HoldsHtml),
            Some(("math", _)) => among(&["mi", "mo", "mn", "ms", "mtext"], Role::HoldsHtml),
            _ => None,
        };
        if inside.is_some() {
            return inside;
        }
        if is_html {
            self.0.pop_if(|(_, role)| *role == Role::Foreign);
        }
        // Most of a page's tags are such as `a`, `p`, `li` and `td`.
        if name.len() < "svg".len() {
            return None;
        }
        let texts =
            ["script", "style", "noscript", "title", "textarea", "iframe", "xmp", "noembed", "noframes", "plaintext"];
        among(&["svg", "math"], Role::Foreign)
            .or_else(|| among(&texts, Role::HoldsText))
            .or_else(|| among(&["template"], Role::Template))
    }

    /// Returns the depth to give to `close`.
    pub fn open(&mut self, element: (&'static str, Role)) -> usize {
        let depth = self.0.len();
        self.0.extend((depth < DEPTH).then_some(element));
        depth
    }

    pub fn depth(&self) -> usize {
        self.0.len()
    }

    pub fn close(&mut self, depth: usize) {
        self.0.truncate(depth);
    }

    /// The start tags that bring a new parser to this context. That parser then opens the elements again.
    pub fn take_start_tags(&mut self) -> Vec<u8> {
        self.0.drain(..).flat_map(|(name, _)| [b"<", name.as_bytes(), b">"].concat()).collect()
    }
}
