//! The one error type of the project.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done. A time limit or an infeasible problem is a status, not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file's content is wrong.
    #[error("{file}{}: {cause}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Input {
        /// The file, or another name for where the text came from.
        file: String,
        /// The line, counted from 1, when the fault has one.
        line: Option<usize>,
        /// What is wrong.
        cause: String,
    },
    /// A file could not be read or written.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file or folder.
        path: PathBuf,
        /// The operating system's reason.
        source: std::io::Error,
    },
    /// A value or a setting cannot be used.
    #[error("{0}")]
    Invalid(String),
    /// A name is that of no variable of the model.
    #[error("the model has no variable '{0}'")]
    UnknownVariable(String),
    /// The request is sound, but this method, sampler or backend cannot take it. Another may.
    #[error("{0}")]
    Unsupported(String),
    /// The work would not fit in memory. Fewer chains, or a smaller batch, may.
    #[error("{0}")]
    TooLarge(String),
    /// The GPU cannot be opened, was lost, or is out of memory.
    #[error("{0}")]
    Device(String),
    /// Training met a number that is not finite. The generations before it are sound.
    #[error(
        "the loss or its gradient is NaN or infinite in generation {generation}; lower the learning rate, the \
         step size or the loss's coefficients"
    )]
    #[non_exhaustive]
    Diverged {
        /// Its number, from 1.
        generation: usize,
    },
    /// Stored values are those of another architecture.
    #[error("{message}")]
    #[non_exhaustive]
    Mismatch {
        /// The first parameter that differs.
        parameter: String,
        /// How it differs, and where the values came from.
        message: String,
    },
    /// A recipe or a checkpoint is for a user's model that this program does not have.
    #[error("{file}: this program has no model '{name}'; use the one whose catalog has it")]
    #[non_exhaustive]
    UnknownModel {
        /// The file, or another name for where the text came from.
        file: String,
        /// The model's name.
        name: String,
    },
    /// A stop ended work that has no result until it is whole.
    #[error("interrupted")]
    Interrupted,
    /// A sampler supplied by the caller failed.
    #[error("the sampler failed: {0}")]
    Sampler(Box<dyn std::error::Error + Send + Sync>),
}

impl Error {
    /// A fault in the content of `file`.
    pub fn input(file: impl Display, line: Option<usize>, cause: impl Display) -> Self {
        Self::Input { file: file.to_string(), line, cause: cause.to_string() }
    }

    /// A failure to read or write `path`.
    pub fn io(path: impl AsRef<Path>, source: std::io::Error) -> Self {
        Self::Io { path: path.as_ref().to_owned(), source }
    }

    /// A value or a setting that cannot be used.
    pub fn invalid(cause: impl Display) -> Self {
        Self::Invalid(cause.to_string())
    }

    /// An [`Error::Diverged`].
    pub fn diverged(generation: usize) -> Self {
        Self::Diverged { generation }
    }

    /// An [`Error::Mismatch`].
    pub fn mismatch(parameter: &str, message: String) -> Self {
        Self::Mismatch { parameter: parameter.to_owned(), message }
    }

    /// An [`Error::UnknownModel`].
    pub fn unknown_model(file: &str, name: &str) -> Self {
        Self::UnknownModel { file: file.to_owned(), name: name.to_owned() }
    }

    /// The same kind of error, with `place` before a message that is free text.
    pub fn within(mut self, place: impl Display) -> Self {
        if let Self::Invalid(message)
        | Self::Unsupported(message)
        | Self::TooLarge(message)
        | Self::Device(message)
        | Self::Mismatch { message, .. } = &mut self
        {
            *message = format!("{place}: {message}");
        }
        self
    }
}
