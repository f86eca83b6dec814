namespace HjbLearn;

/// <summary>The highest derivative of the labels that a fit uses.</summary>
public enum DerivativeOrder
{
    /// <summary>Values only.</summary>
    Value,

    /// <summary>Values and gradients.</summary>
    Gradient,

    /// <summary>Values, gradients and Hessians.</summary>
    Hessian,
}
