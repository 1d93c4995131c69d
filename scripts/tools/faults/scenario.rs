//! One exchange of the soak, drawn from a seed and its number alone.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::time::Duration;

use bytes::Bytes;

use crate::support::pages::{Delivery, Framing};

pub const BUFFER_LIMITS: [usize; 4] = [4 << 10, 32 << 10, 256 << 10, 1 << 20];

/// Each `@@` marks where the prefix must be put, and each `##` stands for a run of letters.
const PARTS: [&str; 14] = [
    "<a href='@@/a?b&amp;c' title=\"/d\">Acme Ltd</a>",
    "<li><img srcset='@@/a 1x, @@/b 2x' alt=Acme>",
    "<p style='background:url(@@/a)'>Acme and é",
    "<style>@import '@@/a'; a{b:url(@@/b)} /* url(/c) */</style>",
    "<script src=@@/a.js></script><script>if (a<b) '<a href=/a>'</script>",
    "<script type=importmap>{\"imports\": {\"a\": \"@@/a.js\"}}</script>",
    "<svg><title/><use href=@@/a#b /></svg>",
    "<noscript><img src=@@/a></noscript><textarea><a href=/a></textarea>",
    "<iframe srcdoc='<a href=&quot;@@/a&quot;>'></iframe>",
    "<!-- <a href=/a> ## -->",
    "<pre>##</pre>",
    "<img src='data:##'>",
    "<script data-a=##>'<a href=/a>'</script>",
    "<style>a{b:url(data:##) url(@@/a)}</style>",
];

/// The same for scripts, in which `«a»` marks what a deep mount passes through its function.
const STATEMENTS: [&str; 8] = [
    "if(a<b)/location.a'/.test(«location».href);",
    "x=`a${«b(c,[d])».location}location.e`/2;",
    "const{location:a}=«window»;f(«location»,{b:'location.c'});",
    "function f(location){return a?.b.c(d)[e]}",
    "/* a.location ## */",
    "x='##';",
    "x=`##`;",
    "a.##;",
];

/// Each has a mount of its own.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Page,
    /// Its mount also replaces a text.
    Replaced,
    /// A page with inline scripts, under a deep mount.
    Deep,
    Script,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Client {
    Prompt,
    /// It waits before it reads the body.
    Slow,
    /// It leaves after this many bytes.
    Vanishing(u64),
    Http2 {
        is_slow: bool,
    },
}

pub struct Scenario {
    pub delivery: Delivery,
    pub client: Client,
    /// The position of its buffer limit.
    pub listener: usize,
    pub kind: Kind,
    marked_page: String,
}

struct Dice(DefaultHasher);

impl Dice {
    fn below(&mut self, bound: usize) -> usize {
        self.0.write_u8(0);
        (self.0.finish() % bound as u64) as usize
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }
}

impl Scenario {
    pub fn draw(seed: u64, number: u64) -> Self {
        let mut dice = Dice(DefaultHasher::new());
        (seed, number).hash(&mut dice.0);
        let kind = dice.pick(&[Kind::Page, Kind::Replaced, Kind::Deep, Kind::Script]);
        let marked_page = if kind == Kind::Script { script(&mut dice) } else { page(&mut dice, kind == Kind::Deep) };
        let page = Bytes::from(marked_page.replace("@@", "").replace("%%", "").replace(['«', '»'], ""));
        // Half of the cuts are near the start, so that a small piece precedes a large one.
        let mut cuts: Vec<usize> = (0..dice.pick(&[0, 1, 2, 8, 40]))
            .map(|n| dice.below(if n % 2 == 0 { page.len().min(300) } else { page.len() }))
            .collect();
        cuts.extend([0, page.len()]);
        cuts.sort_unstable();
        let framing = dice.pick(&Framing::ALL);
        let delivery = Delivery {
            media_type: if kind == Kind::Script { "text/javascript" } else { "text/html" },
            pause: Duration::from_millis(dice.pick(&[0, 1, 1, 10])),
            // A closed connection would look like the end of such a page.
            breaks_off: dice.below(8) == 0 && framing != Framing::Close,
            ..Delivery::new(framing, cuts.windows(2).map(|cut| page.slice(cut[0]..cut[1])))
        };
        let clients = [
            Client::Prompt,
            Client::Prompt,
            Client::Slow,
            Client::Vanishing(0),
            Client::Vanishing(dice.below(page.len()) as u64),
            Client::Http2 { is_slow: false },
            Client::Http2 { is_slow: true },
        ];
        let (client, listener) = (dice.pick(&clients), dice.below(BUFFER_LIMITS.len()));
        Self { delivery, client, listener, kind, marked_page }
    }

    pub fn prefix(&self) -> &'static str {
        match self.kind {
            Kind::Page => "/app",
            Kind::Replaced => "/replaced",
            Kind::Deep | Kind::Script => "/deep",
        }
    }

    /// What the client must get. `script` is the element that its mount injects.
    pub fn wanted(&self, script: &str) -> String {
        let page = self.marked_page.replace("@@", self.prefix()).replace("%%", script);
        let page = page
            .replace("«location»", "«location,0»")
            .replace('«', r#"(typeof $rewright=="function"?$rewright:v=>v)("#)
            .replace('»', ")");
        if self.kind == Kind::Replaced { page.replace("Acme Ltd", "Us") } else { page }
    }
}

/// `%%` marks the place of the script.
fn page(dice: &mut Dice, has_scripts: bool) -> String {
    let mut body = parts(dice, &PARTS, 9);
    if has_scripts {
        body = format!("<script>{}</script>{body}<script>{}</script>", script(dice), script(dice));
    }
    format!("<!doctype html><html><head>%%</head><body>{body}</body></html>\n")
}

fn script(dice: &mut Dice) -> String {
    parts(dice, &STATEMENTS, 4)
}

/// One of them may be long, as those from `first_long` on can be.
fn parts(dice: &mut Dice, choices: &[&str], first_long: usize) -> String {
    let (count, long_part) = (dice.pick(&[1, 10, 100, 3_000]), dice.below(12));
    let part = |position: usize| {
        let length = if position == long_part { dice.pick(&[10, 40_000, 700_000, 1_300_000]) } else { dice.below(100) };
        let choices = if position == long_part { &choices[first_long..] } else { choices };
        dice.pick(choices).replace("##", &"x".repeat(length))
    };
    (0..count).map(part).collect()
}

impl std::fmt::Display for Scenario {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Delivery { framing, pieces, breaks_off, .. } = &self.delivery;
        let sizes: Vec<usize> = pieces.iter().map(Bytes::len).collect();
        let (prefix, client, limit) = (self.prefix(), self.client, BUFFER_LIMITS[self.listener]);
        write!(
            f,
            "{prefix}, {framing:?} in {sizes:?}, breaks off: {breaks_off}, client {client:?}, buffer limit {limit}"
        )
    }
}
