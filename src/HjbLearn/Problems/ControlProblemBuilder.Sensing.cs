namespace HjbLearn;

// What is measured, and the noise.
public sealed partial class ControlProblemBuilder
{
    /// <summary>
    /// Says that a controller is given these readings, and not the state, which it estimates with an extended Kalman filter. It
    /// needs a sample time.
    /// </summary>
    /// <param name="readings">From the state to the readings.</param>
    /// <param name="noise">The standard deviation of each reading's error.</param>
    public ControlProblemBuilder WithMeasurements(Func<ExprVector, ExprVector> readings, params ReadOnlySpan<double> noise)
    {
        ArgumentNullException.ThrowIfNull(readings);
        return new(_draft with { Measurements = ((x, _) => readings(x), noise.ToArray()) });
    }

    /// <summary>The same for a problem with <see cref="WithParameters">parameters</see>, such as a sensor's bias.</summary>
    /// <param name="readings">From the state and the parameters to the readings.</param>
    /// <param name="noise">The standard deviation of each reading's error.</param>
    public ControlProblemBuilder WithMeasurements(
        Func<ExprVector, ExprVector, ExprVector> readings, params ReadOnlySpan<double> noise)
    {
        ArgumentNullException.ThrowIfNull(readings);
        return new(_draft with { Measurements = ((x, p) => readings(x, p.Value), noise.ToArray()) });
    }

    /// <summary>
    /// Says how far the plant strays from its model. Unless it is set, the filter allows each state a thousandth of a half-width
    /// in a sample, and a simulation adds none.
    /// </summary>
    /// <param name="noise">
    /// The standard deviation of what each state gains in one unit of time. In a time h it is √h times that.
    /// </param>
    public ControlProblemBuilder WithProcessNoise(params ReadOnlySpan<double> noise) =>
        new(_draft with { ProcessNoise = noise.ToArray() });

    /// <summary>
    /// Has the filter estimate a parameter, such as a load or a mass, and give that to the law. This removes an offset with no
    /// integrator. Call it once for each.
    /// </summary>
    /// <param name="index">The parameter, counted from 0. Its entry of a step's p is only the first guess.</param>
    /// <param name="drift">
    /// The standard deviation of what it gains in one unit of time. More follows a change sooner, and is noisier.
    /// </param>
    public ControlProblemBuilder WithEstimatedParameter(int index, double drift) =>
        new(_draft with { Estimated = [.. _draft.Estimated.Where(each => each.Index != index), (index, drift)] });
}
