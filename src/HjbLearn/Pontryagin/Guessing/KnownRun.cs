namespace HjbLearn.Pontryagin.Guessing;

/// <summary>A trajectory that the plant is known to follow, such as a closed loop's, in the user's units.</summary>
/// <param name="Times">Rising times from 0, close enough to resolve it.</param>
/// <param name="StateAndControl">From a time up to the last of those to the state, followed by the control.</param>
internal sealed record KnownRun(double[] Times, Func<double, double[]> StateAndControl);
