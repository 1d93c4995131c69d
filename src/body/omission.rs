//! Why a part of a body went on as it was.

#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Omission {
    #[error("it starts like UTF-16")]
    WideCharset,
    #[error("a tag or an import map is too long to hold")]
    LongTag,
    #[error("one chunk would grow past the limit")]
    Growth,
    #[error("a script's brackets and strings cannot be followed")]
    Syntax,
    #[error("an inline script or style is allowed by a hash that cannot be changed")]
    Hash,
}
