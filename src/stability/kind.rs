//! The names that the result tables give to the signs of an equilibrium's eigenvalues.

/// The kind of an equilibrium, by its eigenvalues. A focus has a complex pair among them.
///
/// For a map or a forced model, a multiplier inside the unit circle counts as negative, and one outside as positive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Kind {
    /// All eigenvalues are real and negative.
    StableNode,
    /// All real parts are negative.
    StableFocus,
    /// All eigenvalues are real and positive.
    UnstableNode,
    /// All real parts are positive.
    UnstableFocus,
    /// All eigenvalues are real, with both signs.
    Saddle,
    /// Real parts have both signs.
    SaddleFocus,
    /// A real part is zero to within rounding.
    NonHyperbolic,
    /// There is no Jacobian here, and so no verdict.
    NonSmooth,
    /// A rest on a jump of the equations, to which both sides lead, and which attracts along the jump.
    StableSliding,
    /// A rest on a jump that repels across it or along it.
    UnstableSliding,
}

impl Kind {
    /// In the order of declaration, so that `kind as usize` indexes it.
    pub(crate) const NAMES: [&str; 10] = [
        "stable_node",
        "stable_focus",
        "unstable_node",
        "unstable_focus",
        "saddle",
        "saddle_focus",
        "non_hyperbolic",
        "non_smooth",
        "stable_sliding",
        "unstable_sliding",
    ];

    /// Of `size` eigenvalues, `unstable` have a positive real part and `stable` a negative one. `spirals`
    /// tells whether any is complex.
    #[inline(always)]
    pub(crate) fn of(size: i32, unstable: i32, stable: i32, spirals: bool) -> Self {
        let [node, focus] = match (unstable, stable) {
            _ if unstable + stable < size => [Self::NonHyperbolic; 2],
            (0, _) => [Self::StableNode, Self::StableFocus],
            (_, 0) => [Self::UnstableNode, Self::UnstableFocus],
            _ => [Self::Saddle, Self::SaddleFocus],
        };
        if spirals { focus } else { node }
    }

    /// The name used in the result tables.
    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// Whether every small disturbance dies away, by the eigenvalues.
    pub fn is_stable(self) -> bool {
        matches!(self, Self::StableNode | Self::StableFocus | Self::StableSliding)
    }
}
