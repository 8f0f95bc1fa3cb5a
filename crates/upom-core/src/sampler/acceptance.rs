//! The constants of the acceptance rule, shared by the CPU's kernels and the GPU's.

/// The chance that a Metropolis visit proposes its flip.
pub const PROPOSAL_RATE: f32 = 15.0 / 16.0;

/// No draw of `-ln(uniform)` reaches this, so a flip that raises `beta * H` as much never happens.
///
/// One that lowers it as much has no reverse to balance, and is always made. Left to the proposal
/// rate, such bits would lag after a large step, and the first samples would bias the gradient.
pub const FROZEN: f32 = 16.7;
