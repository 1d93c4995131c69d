//! Every bound on a configuration or a message. `docs/limits.md` states them for users.

pub const CONFIG_BYTES: usize = 32 << 20;
pub const CONFIG_DEPTH: usize = 64;
/// JSON values outside `redirects`, whose entries cost far less memory than their parsed form.
pub const CONFIG_VALUES: usize = 2_000_000;
/// JSON objects in one rule, or in all the keys that are no lists. An object costs far more than its `{}`.
pub const PART_OBJECTS: usize = 500_000;
/// Values in a file that the command reads, with the keys of YAML.
pub const FILE_VALUES: usize = 8_000_000;
pub const YAML_ALIASES: usize = 100_000;
/// What the aliases of one YAML document may expand to.
pub const YAML_ALIAS_VALUES: usize = 1_000_000;
/// Counted after imports are translated.
pub const RULES: usize = 100_000;
pub const SHARES: usize = 256;
/// Edits and directives that Ingresses are translated to, and stretches of 256 bytes in them.
pub const IMPORTED_PARTS: usize = 200_000;
/// ConfigMaps of ingress-nginx. Each path is translated once for each of its controllers.
pub const CONTROLLERS: usize = 100;
pub const SNIPPET_DIRECTIVES: usize = 2_000;
pub const SNIPPET_DEPTH: usize = 8;
pub const LOOK_AHEADS: usize = 16;
pub const SECRETS: usize = 1_000;
pub const PROBLEMS: usize = 1_000;

pub const PATTERN_BYTES: usize = 8 << 10;
pub const PATTERN_GROUPS: usize = 64;
pub const PATTERNS: usize = 50_000;
/// A pattern that compiles to more than this counts as large.
pub const SMALL_PATTERN_MEMORY: usize = 8 << 10;
pub const PATTERN_MEMORY: usize = 256 << 10;
pub const LARGE_PATTERNS: usize = 256;
/// The working memory that the patterns of a configuration may keep between searches.
pub const SEARCH_MEMORY: usize = 64 << 20;
/// The NFA behind one automaton, and the states that it may have worked out.
pub const AUTOMATON_MEMORY: usize = 8 << 20;
pub const AUTOMATON_CACHE: usize = 2 << 20;
/// All the automata of a configuration, and what each of its patterns adds to that.
pub const AUTOMATA_MEMORY: usize = 32 << 20;
pub const AUTOMATA_MEMORY_FOR_A_PATTERN: usize = 1 << 10;
/// The work that one message may cause. See `pattern::Budget`.
pub const STEPS: u64 = 50_000_000;
pub const STEPS_FOR_A_BODY_BYTE: u64 = 64;
/// What a request may spend besides, on searching its headers, cookies and parameters for many patterns at once.
pub const STEPS_FOR_CHOOSING: u64 = 25_000_000;
/// Automata for single patterns that one message may have built, before it pays for each.
pub const FREE_BUILDS: u8 = 4;
pub const STEPS_FOR_A_BUILD: u64 = 500_000;
/// Matches that one replacement makes, or that an index such as `${name[3]}` may skip.
pub const MATCHES: usize = 1_000;

/// Headers in a `respond`. The host takes no more than 1,024 from the module, edits included.
pub const REPLY_HEADERS: usize = 256;
/// A rewritten URL, a `Location` or a header value.
pub const VALUE_BYTES: usize = 64 << 10;

/// JSON values in a token or in a secret store's answer.
pub const MESSAGE_VALUES: usize = 10_000;
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub const STORE_ANSWER_BYTES: usize = 1 << 20;

/// How often one request may ask an authorizer.
pub const AUTHORIZERS: usize = 8;
/// The module's own call to a backend: how long it may take, and the body of its answer.
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub const CALL_SECONDS: u64 = 5;
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub const ANSWER_BYTES: usize = 1 << 20;
/// What one check of a password may cost, since a worker does nothing else meanwhile.
pub const PASSWORD_BYTES: usize = 128;
pub const BCRYPT_COST: u32 = 12;
pub const SHA_CRYPT_ROUNDS: u32 = 100_000;

pub const DEFAULT_BODY_BYTES: u32 = 1 << 20;
pub const BODY_BYTES: u32 = 16 << 20;
pub const DEFAULT_BODY_TIMEOUT_MS: u32 = 10_000;

/// A tag or an import map, which is held until it is whole.
pub const TAG_BYTES: usize = 1 << 20;
/// The same, while bodies have used up the memory that they share.
#[cfg_attr(not(any(test, target_os = "wasi")), allow(dead_code, reason = "for the filter"))]
pub const SHORT_TAG_BYTES: usize = 8 << 10;
/// A URL in a body.
pub const LINK_BYTES: usize = 8 << 10;
/// A public prefix that is written into bodies. It can come from a client.
pub const PREFIX_BYTES: usize = 1 << 10;
pub const REPLACEMENTS: usize = 64;
pub const REPLACED_BYTES: usize = 1 << 10;
pub const REPLACEMENT_BYTES: usize = 8 << 10;
/// What one chunk of a body may gain, beyond four times its size.
pub const CHUNK_GROWTH_BYTES: usize = 4 << 20;

/// The budget of a VM, which has 1 GiB. A load may fill it this far, with all else that the VM holds.
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub const MEMORY_FOR_LOADING: usize = 832 << 20;
/// Past this, new requests are refused. The rest is for gaps in the heap, and for the work of one callback.
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub const MEMORY_FOR_REQUESTS: usize = 896 << 20;
/// What all bodies that are being rewritten may hold.
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub const MEMORY_FOR_BODIES: usize = 128 << 20;
/// Idle rule sets that stay compiled when another is loaded.
#[cfg_attr(not(target_os = "wasi"), allow(dead_code, reason = "for the filter"))]
pub const MEMORY_FOR_IDLE_RULES: usize = 64 << 20;

/// Variables that one request may hold.
pub const STORED_VALUES: usize = 256;
pub const DEFAULT_HOPS: u32 = 6;
pub const HOPS: u32 = 64;
